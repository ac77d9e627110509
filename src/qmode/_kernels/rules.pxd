# The rules that the exact estimate and the one on a grid share.

from libc.math cimport pow


cdef inline double bandwidth_rate(double n) noexcept nogil:
    return pow(n, -1.0 / 7)


cdef inline double pilot_bandwidth(double rate) noexcept nogil:
    return 0.6 * rate


cdef inline double automatic_bandwidth(double rate, double tau) noexcept nogil:
    """A share of the distance to the nearer end.

    A mode far from the median means a skewed law, which smoothing biases, so the share is less.
    """
    cdef double room = min(tau, 1 - tau)
    return min(2.4 * rate * pow(2 * room, 0.15), 0.95) * room


cdef inline int count_searches(double bandwidth) noexcept nogil:
    """A given bandwidth takes one. The automatic one takes a pilot, and is then chosen twice."""
    return 1 if bandwidth > 0 else 3


cdef inline double wild_jump(double between_deciles) noexcept nogil:
    """A larger jump in a tail would repel every window that reached it, so the range ends there."""
    return 10 * between_deciles


cdef inline double wild_tail(double epsilon) noexcept nogil:
    """How far from each end such jumps are looked for."""
    return min(0.05, epsilon / 2)
