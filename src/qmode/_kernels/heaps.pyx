"""Find the lone heaps of y, and tell where one of them is the mode."""

from libc.math cimport INFINITY, NAN, copysign, fabs, sqrt

from .support cimport clip

# A lone heap has this many times the weight of every value but one within so much of the mass on
# either side. The exception lets two heaps stand side by side, as 35 and 40 hours do.
cdef double LONE_RATIO = 2
cdef double NEIGHBOURHOOD = 0.15

cdef double STANDARD_ERRORS = 2  # by which a count or a correction must stand out of its noise

# The least shares with which a lone heap is the mode: at the quantiles' own peak, and elsewhere.
cdef double SHARE_AT_PEAK = 0.05
cdef double SHARE_ELSEWHERE = 0.15
# The peak is as wide as the estimate's window, but at least this many interdecile ranges each way,
# since straight quantiles may put the spike that a heap makes a little beside it.
cdef double NARROWEST_WINDOW = 0.05
cdef double LEAD_OVER_LATTICE = 1.5  # it must also be this many times as likely as any other value

# A fitted share is not believed further than this many interdecile ranges beyond the outer deciles.
cdef double REACH = 0.5
cdef double ROUNDING = 1e-10  # of a value: far more than the error of a flat plane's quantiles


cdef bint is_lone(Tally tally, Py_ssize_t position, double total_weight) noexcept nogil:
    """Tell whether the value at this position is far more common than those around it."""
    cdef double surely = 1 - STANDARD_ERRORS / sqrt(tally.observations[position])
    cdef double passed, limit = surely * tally.weights[position] / LONE_RATIO
    cdef Py_ssize_t side, direction, k, n_as_common = 0
    for side in range(2):
        direction, passed = 2 * side - 1, 0
        k = position + direction
        while 0 <= k < tally.count and passed < NEIGHBOURHOOD * total_weight:
            n_as_common += tally.weights[k] > limit
            if n_as_common > 1:
                return False
            passed += tally.weights[k]
            k += direction
    return True


cdef inline Py_ssize_t node_below(double share, double* beyond) noexcept nogil:
    """Return the node below a share, and set `beyond` to how far it lies towards the next."""
    cdef double position = clip(share, 0, 1) * (N_SHARE_NODES - 1)
    cdef Py_ssize_t node = min(<Py_ssize_t>position, N_SHARE_NODES - 2)
    beyond[0] = position - node
    return node


cdef void find_corrections(FittedRows rows, double value, double* corrections) noexcept nogil:
    """Write how far the rows with each fitted share clearly disagree with it.

    A regression is straight, but a top code's share is zero for most rows and then rises steeply.
    """
    cdef double weights[N_SHARE_NODES]
    cdef double variances[N_SHARE_NODES]
    cdef double beyond, share, part, excess
    cdef Py_ssize_t i, k, node
    for k in range(N_SHARE_NODES):
        weights[k] = variances[k] = corrections[k] = 0
    for i in range(rows.count):
        node, share = node_below(rows.shares[i], &beyond), clip(rows.shares[i], 0, 1)
        for k in range(node, node + 2):
            part = beyond if k > node else 1 - beyond
            weights[k] += part * rows.weights[i]
            corrections[k] += part * rows.weights[i] * ((rows.y[i] == value) - share)
            variances[k] += part * part * rows.squares[i] * share * (1 - share)
    for k in range(N_SHARE_NODES):
        excess = fabs(corrections[k]) - STANDARD_ERRORS * sqrt(variances[k])
        corrections[k] = copysign(excess, corrections[k]) / weights[k] if excess > 0 else 0


cdef double corrected(double share, const double* corrections) noexcept nogil:
    cdef double beyond
    cdef const double* pair = corrections + node_below(share, &beyond)
    return clip(clip(share, 0, 1) + pair[0] + beyond * (pair[1] - pair[0]), 0, 1)


cdef double shrunk(double share, double overall, double local_size) noexcept nogil:
    """Move a point's share towards that of the whole sample, by up to one standard error."""
    cdef double error = sqrt(share * (1 - share) / local_size)
    return share + clip(overall - share, -error, error)


cdef bint is_within_reach(double value, Place place) noexcept nogil:
    cdef double half_range = fabs(place.high - place.low) / 2
    cdef double rounding = ROUNDING * (fabs(value) + place.resolution)
    return fabs(value - (place.low + place.high) / 2) <= (1 + 2 * REACH) * half_range + rounding


cdef double least_share(double value, Place place) noexcept nogil:
    """Return the share with which a lone heap at this value takes the mode from the quantiles."""
    cdef double window = max(
        place.bandwidth * fabs(place.sparsity), NARROWEST_WINDOW * fabs(place.high - place.low))
    if fabs(value - place.estimate) <= window + ROUNDING * (fabs(value) + place.resolution):
        return SHARE_AT_PEAK
    if place.sparsity == 0:
        return INFINITY
    return max(SHARE_ELSEWHERE, place.resolution / fabs(place.sparsity))  # that of one step there


cdef inline double in_standard_errors(double gap, double variance, double size) noexcept nogil:
    return gap / sqrt(variance / size) if variance > 0 else copysign(INFINITY, gap)


cdef Choice choose_heap(Heaps heaps, const double* shares, Place place) noexcept nogil:
    """Compare the heaps, which have these fitted `shares` at a point, with the peak there."""
    cdef Choice choice = Choice(NAN, -INFINITY, NAN, INFINITY)
    cdef double share, needed, first = 0, second = 0, on_lattice = 0
    cdef Py_ssize_t k
    for k in range(heaps.count):
        if not is_within_reach(heaps.values[k], place):
            continue
        share = corrected(shares[k], heaps.corrections + k * N_SHARE_NODES)
        share = shrunk(share, heaps.overall[k], place.local_size)
        if not heaps.is_lone[k]:
            on_lattice = max(on_lattice, share)
        elif share > first:
            first, second = share, first
            choice.value, choice.rival = heaps.values[k], choice.value
        elif share > second:
            second, choice.rival = share, heaps.values[k]
    if first > 0:
        needed = max(least_share(choice.value, place), LEAD_OVER_LATTICE * on_lattice)
        needed += 1 / place.local_size  # so that one row never makes a heap
        choice.lead = in_standard_errors(first - needed, first * (1 - first), place.local_size)
    if second > 0:
        choice.rival_lead = in_standard_errors(first - second, first + second, place.local_size)
    return choice
