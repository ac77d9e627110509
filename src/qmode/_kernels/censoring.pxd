# Portnoy's (2003) walk for right-censored rows.
#
# When the plane first reaches a censored row, at tau_i, the row keeps the share
# (tau - tau_i) / (1 - tau_i) of its weight where it is, and the rest goes to infinity. That rest is
# (1 - tau) * rate, with rate = weight / (1 - tau_i). While the row is on or below the plane, its
# rest is above it and so slows the duals' drive. In the basis, its bound grows at that rate.

from libc.math cimport INFINITY, fabs
from libc.stdint cimport int8_t

from .basis cimport ABOVE, BELOW, PLACEHOLDER, Basis, Entering, velocities
from .rows cimport Rows, add_row
from .support cimport add_scaled


cdef enum:
    OBSERVED = 0
    UNREACHED = -1


cdef struct Censoring:
    double* rates       # by id: positive, or one of those two
    int8_t* came_from   # the side that each slot's row was on
    Py_ssize_t n_events_above


cdef inline double rate_in(
    const Censoring* self, const Basis* basis, Py_ssize_t slot
) noexcept nogil:
    return 0 if basis.ids[slot] == PLACEHOLDER else self.rates[basis.ids[slot]]


cdef inline void begin_censoring(Censoring* self, const Rows* rows, Basis* basis) noexcept nogil:
    """At tau = 0, the plane has reached the rows that are not above it."""
    cdef Py_ssize_t i
    self.n_events_above = 0
    for i in range(rows.count):
        self.n_events_above += self.rates[i] == <double>OBSERVED and basis.sides[i] == ABOVE
        if self.rates[i] != <double>OBSERVED and basis.sides[i] != ABOVE:
            self.rates[i] = rows.weights[i]
            add_row(basis.drive, rows.weights[i], rows, i)
    for i in range(basis.p):
        self.came_from[i] = ABOVE
        if rate_in(self, basis, i) > 0:
            basis.weights[i] = basis.duals[i] = 0


cdef inline bint has_outrun_events(const Censoring* self, const Basis* basis) noexcept nogil:
    """Whether the plane rests on a censored row, with nothing observed above it."""
    cdef Py_ssize_t slot
    for slot in range(0 if self.n_events_above else basis.p):
        if rate_in(self, basis, slot) > 0:
            return True
    return False


cdef inline double next_censored_breakpoint(
    const Censoring* self, const Basis* basis, double still, Py_ssize_t* leaving, int* new_side
) noexcept nogil:
    """A censored row with no dual, and none to come, does not hold the plane up either."""
    cdef double time, velocity, rate, soonest = INFINITY
    cdef Py_ssize_t slot
    cdef int side
    leaving[0], new_side[0] = 0, BELOW
    for slot in range(basis.p):
        velocity, rate = velocities(basis)[slot], rate_in(self, basis, slot)
        time, side = INFINITY, BELOW
        if basis.ids[slot] == PLACEHOLDER:
            continue
        if velocity < -still:
            time = basis.duals[slot] / -velocity
        elif velocity - rate > still:
            time, side = (basis.weights[slot] - basis.duals[slot]) / (velocity - rate), ABOVE
        elif rate > 0 and self.came_from[slot] == ABOVE:
            time = 0 if max(fabs(velocity), basis.duals[slot]) <= still else INFINITY
        if time < soonest:
            soonest, leaving[0], new_side[0] = time, slot, side
    return max(soonest, 0)


cdef inline void grow_bounds(const Censoring* self, Basis* basis, double interval) noexcept nogil:
    cdef Py_ssize_t slot
    for slot in range(basis.p):
        basis.weights[slot] += interval * rate_in(self, basis, slot)


cdef inline void change_drive(Basis* basis, Py_ssize_t slot, double rate) noexcept nogil:
    add_scaled(basis.drive, rate, basis.rows + slot * (basis.p + 1), basis.p)
    velocities(basis)[slot] += rate


cdef inline void before_exchange(
    Censoring* self, Basis* basis, Py_ssize_t slot, int new_side, const Entering* entering
) noexcept nogil:
    """A row that the plane leaves at the tau at which it came was touched, and not reached."""
    cdef double rate = rate_in(self, basis, slot)
    if new_side == ABOVE and rate > 0:
        change_drive(basis, slot, -rate)
        if basis.weights[slot] <= 1e-13 * rate:
            self.rates[basis.ids[slot]] = UNREACHED
    self.n_events_above += new_side == ABOVE and rate == <double>OBSERVED
    self.came_from[slot] = basis.sides[entering.id]


cdef inline void after_exchange(
    Censoring* self, Basis* basis, Py_ssize_t slot, double tau
) noexcept nogil:
    cdef double* rate = self.rates + basis.ids[slot]
    cdef bint was_above = self.came_from[slot] == ABOVE
    if rate[0] == <double>OBSERVED:
        self.n_events_above -= was_above
        return
    if rate[0] < 0:
        rate[0], basis.weights[slot] = basis.weights[slot] / (1 - tau), 0
    else:
        basis.weights[slot] = max(basis.weights[slot] - (1 - tau) * rate[0], 0)
    basis.duals[slot] = basis.weights[slot] * was_above
    change_drive(basis, slot, rate[0] * was_above)


cdef inline void add_rests(
    double* total, const Censoring* self, const Rows* rows, const Basis* basis, double tau
) noexcept nogil:
    """What has gone to infinity, of the rows that are not above the plane."""
    cdef Py_ssize_t i
    for i in range(rows.count):
        if self.rates[i] > 0 and basis.sides[i] != ABOVE:
            add_row(total, (1 - tau) * self.rates[i], rows, i)
