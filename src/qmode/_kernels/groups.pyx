"""The ratio tests of the grouped simplex method."""

from libc.float cimport DBL_EPSILON
from libc.math cimport INFINITY, fabs, sqrt
from libc.stdlib cimport free
from libc.string cimport memset

from .basis cimport ABOVE, BASIC, PLACEHOLDER, PRIMAL_DRIFT, tie_tolerance
from .rows cimport MIN_RATE
from .streams cimport scramble, to_uniform
from .support cimport add_scaled, dot, resize, sort_few

cdef enum:
    SAMPLE_SIZE = 31


cdef double typical_size(const double* y, Py_ssize_t n) noexcept nogil:
    cdef double sample[SAMPLE_SIZE]
    cdef Py_ssize_t i
    for i in range(SAMPLE_SIZE):
        sample[i] = fabs(y[(2 * i + 1) * n // (2 * SAMPLE_SIZE)])
    sort_few(sample, SAMPLE_SIZE)
    return sample[SAMPLE_SIZE // 2]


cdef bint load_groups(
    Groups* self, const GroupedProblem* problem, const double* weights
) noexcept nogil:
    """Take the rows that count, group by group. They are all above the plane, and none is a key."""
    cdef Py_ssize_t g, i, j, n = problem.n, p = problem.p
    cdef Group* group
    cdef double* row
    self.p, self.count, self.n_members, self.n_shadows = p, problem.n_groups, 0, 0
    self.typical = typical_size(problem.y, n)
    if not (resize(&self.each, self.count, sizeof(Group))
            and resize(&self.reaches, self.count, sizeof(Reach))
            and resize(&self.members, n, sizeof(Member))
            and resize(&self.rows, n, (p + 1) * sizeof(double))
            and resize(&self.shadow_beta, p, sizeof(double))):
        return False
    memset(self.each, 0, self.count * sizeof(Group))
    memset(self.reaches, 0, self.count * sizeof(Reach))
    memset(self.shadow_beta, 0, p * sizeof(double))
    memset(self.sides, ABOVE, n)
    for i in range(n):
        self.each[problem.groups[i]].last += weights[i] > 0
    for g in range(self.count):
        group = self.each + g
        group.first, self.n_members = self.n_members, self.n_members + group.last
        group.last, group.key = group.first, -1
    for i in range(n):
        if weights[i] > 0:
            group = self.each + problem.groups[i]
            row = self.rows + group.last * (p + 1)
            for j in range(p):
                row[j] = problem.columns[j * n + i]
            row[p] = problem.y[i]
            self.members[group.last] = Member(
                weights[i], 0, sqrt(dot(row, row, p)), <int32_t>problem.groups[i])
            group.last, group.weight = group.last + 1, group.weight + weights[i]
    return True


cdef void free_groups(Groups* self) noexcept nogil:
    free(self.each)
    free(self.reaches)
    free(self.members)
    free(self.rows)
    free(self.shadow_beta)


cdef void from_key(const Groups* self, Py_ssize_t member, double* out) noexcept nogil:
    """A member's covariates and y, less those of its key."""
    cdef const double* key = row_of(self, self.each[self.members[member].group].key)
    cdef Py_ssize_t j
    for j in range(self.p + 1):
        out[j] = row_of(self, member)[j] - key[j]


cdef inline double residual_of(
    const Groups* self, Py_ssize_t i, Py_ssize_t key, const double* beta
) noexcept nogil:
    """From differences, so that it is as exact among wild values of y as among others."""
    cdef const double* row = row_of(self, i)
    cdef const double* base = row_of(self, key)
    cdef double fitted = 0
    cdef Py_ssize_t j
    for j in range(self.p):
        fitted += (row[j] - base[j]) * beta[j]
    return (row[self.p] - base[self.p]) - fitted


cdef inline double tie_between(
    const Groups* self, Py_ssize_t i, Py_ssize_t key, double tolerance
) noexcept nogil:
    """A residual up to this size is rounding error. `tolerance` is the slopes' own."""
    cdef double y = row_of(self, key)[self.p]
    return (tolerance * (self.members[i].length + self.members[key].length)
            + 8 * DBL_EPSILON * (fabs(y) * (row_of(self, i)[self.p] != y) + self.typical))


cdef inline double shadow_level(const Groups* self, Py_ssize_t i) noexcept nogil:
    return self.members[i].shadow - dot(row_of(self, i), self.shadow_beta, self.p)


cdef inline double shadow_slack(Groups* self, Py_ssize_t i, Py_ssize_t key) noexcept nogil:
    """It is positive: a shadow on the wrong side is cast anew."""
    cdef double fresh, slack = self.sides[i] * (shadow_level(self, i) - shadow_level(self, key))
    if slack > 0:
        return slack
    self.n_shadows += 1
    fresh = 0.5 + to_uniform(scramble(self.n_shadows))
    self.members[i].shadow += self.sides[i] * (fresh - slack)
    return fresh


cdef Hit next_key(Groups* self, Py_ssize_t g, const double* beta) noexcept nogil:
    """The first row that the group's intercept meets as it rises. It leaves `above` without it."""
    cdef Group* group = self.each + g
    cdef Py_ssize_t i, key = group.key
    cdef double slack, tolerance = tie_tolerance(beta, self.p)
    cdef Hit tied = Hit(-1, 0, INFINITY), hit = Hit(-1, INFINITY, 0)
    group.above = 0
    for i in range(group.first, group.last):
        if self.sides[i] != ABOVE:
            continue
        group.above += self.members[i].weight
        if key >= 0 and residual_of(self, i, key, beta) <= tie_between(self, i, key, tolerance):
            slack = shadow_slack(self, i, key)
            if slack < tied.shadow_step:
                tied = Hit(i, 0, slack)
        elif hit.member < 0 or residual_of(self, i, hit.member, beta) < 0:
            hit.member = i
    if tied.member >= 0:
        hit = tied
    if hit.member >= 0:
        group.above -= self.members[hit.member].weight
    return hit


cdef void scan_group(
    Groups* self, Py_ssize_t g, const Basis* basis, double tolerance, Hit* best
) noexcept nogil:
    """Improve on the best hit so far, and measure the group's reach."""
    cdef const Group* group = self.each + g
    cdef Py_ssize_t i, key = group.key, p = self.p
    cdef double slack, rate, length, room, key_speed = dot(row_of(self, key), basis.edge, p)
    cdef Reach reach = Reach(INFINITY, INFINITY)
    for i in range(group.first, group.last):
        length = self.members[i].length + self.members[key].length
        if self.sides[i] == BASIC or length == 0:
            continue
        slack = self.sides[i] * residual_of(self, i, key, basis.beta)
        room = max(slack - tie_between(self, i, key, tolerance), 0)
        reach.real = min(room / length, reach.real)
        if room == 0:
            slack = shadow_slack(self, i, key)
            reach.shadow = min(slack / length, reach.shadow)
        elif room > best.step * length:
            continue
        rate = self.sides[i] * (dot(row_of(self, i), basis.edge, p) - key_speed)
        if rate > MIN_RATE * length:
            if room > 0 and slack < best.step * rate:
                best[0] = Hit(i, slack / rate, INFINITY)
            elif room == 0 and slack < best.shadow_step * rate:
                best[0] = Hit(i, 0, slack / rate)
    self.reaches[g] = reach


cdef Hit first_on_edge(Groups* self, const Basis* basis) noexcept nogil:
    """The first of all rows that the slopes meet along the edge, while every key stays."""
    cdef Hit best = Hit(-1, INFINITY, INFINITY)
    cdef double tolerance = tie_tolerance(basis.beta, self.p)
    cdef Py_ssize_t g
    for g in range(self.count):
        if (self.reaches[g].real <= best.step and self.reaches[g].shadow <= best.shadow_step
                and self.each[g].key >= 0):
            scan_group(self, g, basis, tolerance, &best)
    return best


cdef void advance(Groups* self, const Basis* basis, Hit hit) noexcept nogil:
    """Follow an exchange that the basis has just made."""
    cdef Py_ssize_t g, slot
    cdef Member* member
    if hit.step == 0:
        add_scaled(self.shadow_beta, hit.shadow_step, basis.edge, self.p)
        for g in range(self.count):
            self.reaches[g].shadow -= hit.shadow_step
        return
    for g in range(self.count):
        self.reaches[g] = Reach(self.reaches[g].real - hit.step, 0)
    memset(self.shadow_beta, 0, self.p * sizeof(double))
    for slot in range(self.p):
        if basis.ids[slot] != PLACEHOLDER:
            member = self.members + basis.ids[slot]
            member.shadow = self.members[self.each[member.group].key].shadow


cdef bint is_on_its_side(const Groups* self, Py_ssize_t i, const double* beta) noexcept nogil:
    cdef Py_ssize_t key = self.each[self.members[i].group].key
    cdef double residual = residual_of(self, i, key, beta)
    cdef double miss = fabs(residual) if self.sides[i] == BASIC else -self.sides[i] * residual
    return miss <= <double>PRIMAL_DRIFT * tie_between(self, i, key, tie_tolerance(beta, self.p))
