"""The mode at a point: the smoothed quantile at the tau where the sparsity is least."""

from libc.math cimport fabs, pow
from libc.stdlib cimport free, qsort

from .minimiser cimport free_minimiser, minimise_sparsity
from .path cimport coefficients_at, free_path, reserve_steps
from .smoothing cimport attach_path, free_smoother, smooth
from .support cimport NO_MEMORY, OK, dot, resize

from .._base import limits

# Wild responses are looked for this far from each end, and never as far as epsilon.
cdef double WILD_TAIL = 0.05

cdef double SMALLEST_BANDWIDTH = limits.SMALLEST_BANDWIDTH
cdef double QUANTILE_ROUNDING = limits.QUANTILE_ROUNDING


cdef inline double pilot_bandwidth(double n) noexcept nogil:
    return 0.6 * pow(n, -1.0 / 7)


cdef inline double automatic_bandwidth(double n, double tau) noexcept nogil:
    """A share of the distance to the nearer end.

    A mode far from the median means a skewed law, which smoothing biases, so the share is less.
    """
    cdef double room = min(tau, 1 - tau)
    cdef double share = 2.4 * pow(n, -1.0 / 7) * pow(2 * room, 0.15)
    return max(min(share, 0.95) * room, SMALLEST_BANDWIDTH)


cdef void prepare_finder(ModeFinder* finder, Settings settings, Monitor* monitor) noexcept nogil:
    finder.settings = settings
    finder.minimiser.monitor = monitor
    finder.sorted.p = 1


cdef void free_finder(ModeFinder* finder) noexcept nogil:
    free_smoother(&finder.smoother)
    free_minimiser(&finder.minimiser)
    free_path(&finder.sorted)
    free(finder.steps)


cdef inline bint attach(ModeFinder* finder, const Path* path) noexcept nogil:
    return attach_path(&finder.smoother, path, min(WILD_TAIL, finder.settings.epsilon / 2))


cdef Status use_path(ModeFinder* finder, const Path* path) noexcept nogil:
    """Estimate from `path`, which spans (0, 1), until told of another."""
    cdef bint ready
    finder.path = path
    if finder.settings.rearrange:
        ready = (reserve_steps(&finder.sorted, path.count)
                 and resize(&finder.steps, path.count, sizeof(Step)))
    else:
        ready = attach(finder, path)
    return OK if ready else NO_MEMORY


cdef int by_value(const void* a, const void* b) noexcept nogil:
    cdef double first = (<const Step*>a).value, second = (<const Step*>b).value
    return (first > second) - (first < second)


cdef void rearrange(ModeFinder* finder, const double* point) noexcept nogil:
    """Sort the steps of the point's quantile function, keeping their lengths."""
    cdef const Path* path = finder.path
    cdef Path* out = &finder.sorted
    cdef Py_ssize_t j
    for j in range(path.count):
        finder.steps[j] = Step(dot(point, path.coefficients + j * path.p, path.p),
                               path.breakpoints[j + 1] - path.breakpoints[j])
    qsort(finder.steps, path.count, sizeof(Step), by_value)
    out.count = path.count
    out.breakpoints[0] = 0
    for j in range(path.count):
        out.coefficients[j] = finder.steps[j].value
        out.breakpoints[j + 1] = out.breakpoints[j] + finder.steps[j].length
    finder.minimiser.monitor.work += 200.0 * path.count


cdef void settle_on_heap(const ModeFinder* finder, const double* point, Mode* mode) noexcept nogil:
    """A value that holds both quartiles is the mode, even if the window reaches past it."""
    cdef const Path* path = finder.smoother.path
    cdef const double* middle = coefficients_at(path, 0.5)
    cdef double median = dot(point, middle, path.p), terms = 0, rounding
    cdef Py_ssize_t j
    for j in range(path.p):
        terms += fabs(point[j] * middle[j])
    rounding = QUANTILE_ROUNDING * max(terms, finder.settings.size)
    if (fabs(dot(point, coefficients_at(path, 0.25), path.p) - median) <= rounding
            and fabs(dot(point, coefficients_at(path, 0.75), path.p) - median) <= rounding):
        mode.estimate, mode.rounding = median, rounding


cdef Status find_mode(
    ModeFinder* finder, const double* point, double bandwidth, Mode* mode
) noexcept nogil:
    """Estimate at a whitened point. A bandwidth of zero asks for the automatic one."""
    cdef Minimiser* minimiser = &finder.minimiser
    cdef double one = 1, n = finder.settings.n
    cdef double h = max(bandwidth, SMALLEST_BANDWIDTH) if bandwidth > 0 else pilot_bandwidth(n)
    cdef int attempt
    cdef Status status
    if finder.settings.rearrange:
        rearrange(finder, point)
        if not attach(finder, &finder.sorted):
            return NO_MEMORY
        point = &one
    for attempt in range(1 if bandwidth > 0 else 3):
        if attempt:
            h = automatic_bandwidth(n, minimiser.tau)
        status = minimise_sparsity(minimiser, &finder.smoother, point, h, finder.settings.epsilon)
        if status != OK:
            return status
    mode[0] = Mode(smooth(&finder.smoother, point, minimiser.tau, &minimiser.band, 0),
                   minimiser.tau, h, minimiser.sparsity,
                   smooth(&finder.smoother, point, minimiser.tau, &minimiser.band, 3), 0)
    settle_on_heap(finder, point, mode)
    return OK
