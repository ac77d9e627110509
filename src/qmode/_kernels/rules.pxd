# The rules that the exact estimate and the one on a grid share.
#
# A .pxd file cannot give a value to a floating-point constant, so each is named inside its rule.
# They were chosen by simulation. docs/method.md says what each rule buys.

from libc.math cimport pow


cdef inline double bandwidth_rate(double n) noexcept nogil:
    """Return the factor by which bandwidths shrink with the sample size."""
    # At this rate the squared bias and the variance of the mode shrink equally fast.
    cdef double EXPONENT = -1.0 / 7
    return pow(n, EXPONENT)


cdef inline double pilot_bandwidth(double rate) noexcept nogil:
    """Return the bandwidth of the first search, when the mode's tau is not yet known."""
    # This is half of what the automatic rule gives at the median, so that the first search can
    # also see a mode near an end.
    cdef double PILOT_SCALE = 0.6
    return PILOT_SCALE * rate


cdef inline double automatic_bandwidth(double rate, double tau) noexcept nogil:
    """Return the bandwidth for a mode at tau, as a share of the distance to the nearer end."""
    # A larger scale lowers the variance and raises the bias.
    cdef double SCALE = 2.4
    # A mode far from the median means a skewed distribution, which smoothing biases most, so this
    # power narrows its window.
    cdef double SKEW_EXPONENT = 0.15
    # The window stops short of the ends of (0, 1), where a few extreme rows decide the quantiles.
    cdef double LARGEST_SHARE = 0.95
    cdef double to_nearer_end = min(tau, 1 - tau)
    return min(SCALE * rate * pow(2 * to_nearer_end, SKEW_EXPONENT), LARGEST_SHARE) * to_nearer_end


cdef inline int count_searches(double bandwidth) noexcept nogil:
    """Return how often to minimise the sparsity. A bandwidth of zero asks for the automatic one."""
    # The pilot's tau is noisy, so the bandwidth that it gives is chosen again from the next tau.
    cdef int AUTOMATIC_SEARCHES = 3
    return 1 if bandwidth > 0 else AUTOMATIC_SEARCHES


cdef inline double least_epsilon(double n, Py_ssize_t n_columns) noexcept nogil:
    """Return how near to an end of tau the rows let a search go, with epsilon="auto"."""
    # With fewer rows beyond it, a quantile is decided by the extreme ones.
    cdef double ROWS_PER_COLUMN = 10
    # Nearer than this, the draws' grid would not resolve the window.
    cdef double NEAREST = 0.005
    return max(ROWS_PER_COLUMN * n_columns / n, NEAREST)


cdef struct Range:
    double low, high


cdef inline Range range_beyond(
    double tau, double epsilon, double least, Range counted
) noexcept nogil:
    """Return the taus on which a search that ended at `tau` goes on. It is empty if low >= high.

    `counted` is the range that is left without outliers, from which the search keeps its distance.
    """
    cdef double SLACK = 1e-9
    if tau <= epsilon + SLACK:
        return Range(least + counted.low, epsilon)
    if tau >= 1 - epsilon - SLACK:
        return Range(1 - epsilon, counted.high - least)
    return Range(tau, tau)


cdef inline double outlier_jump(double interdecile_range) noexcept nogil:
    """Return the size above which a jump in a tail of the quantile function leads to outliers.

    Such a jump would repel every window that reached it, so the range of tau ends there.
    """
    # The multiple is large so that an ordinary long tail is left alone.
    cdef double INTERDECILE_RANGES = 10
    return INTERDECILE_RANGES * interdecile_range


cdef inline double outlier_tail(double epsilon) noexcept nogil:
    """Return how far from each end of (0, 1) to look for a jump that leads to outliers."""
    # More rows than this share are a part of the distribution, and not outliers.
    cdef double LONGEST_TAIL = 0.05
    # The range that is left must extend beyond [epsilon, 1 - epsilon], where the mode is sought.
    cdef double SHARE_OF_EPSILON = 0.5
    return min(LONGEST_TAIL, SHARE_OF_EPSILON * epsilon)
