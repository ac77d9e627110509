"""The compiled face: align arrays, check shapes, allocate, release the GIL, call the kernels."""

from libc.stdint cimport int64_t, uint8_t, uint64_t
from libc.string cimport memcpy, memset

from qmode._kernels cimport conditioning, pivotal, resampling, simplex, smoothing

from ._kernels.mode cimport (
    Mode, ModeFinder, Settings, find_mode, free_finder, prepare_finder, use_path,
)
from ._kernels.path cimport Path
from ._kernels.support cimport (
    INTERRUPTED, LOST_ACCURACY, NO_MEMORY, OK, Monitor, Status, interrupted,
)

import numpy as np

from ._base.alignment import with_aligned_arrays
from ._exceptions import SolverError


cdef extern from "dispatch.h":
    bint qm_has_avx2()


cdef extern from "Python.h":
    int PyErr_CheckSignals()
    int raise_pending "(PyErr_Occurred() ? -1 : 0)"


cdef bint should_stop(void* cancelled) noexcept nogil:
    """Stop if another thread has set the flag, or if a signal handler raises, as Ctrl-C's does."""
    if cancelled != NULL and (<volatile uint8_t*>cancelled)[0]:
        return True
    with gil:
        return PyErr_CheckSignals() != 0


cdef Monitor new_monitor(const uint8_t[::1] cancelled=None):
    cdef void* flag = NULL if cancelled is None else <void*>&cancelled[0]
    return Monitor(should_stop, flag, 0)


cdef int pending_error() except -1:
    return raise_pending


cdef int check(Status status) except -1:
    if status == NO_MEMORY:
        raise MemoryError("qmode ran out of memory. Use fewer rows, columns, points or threads.")
    if status == LOST_ACCURACY:
        raise SolverError(
            "The solver's own check of optimality failed, and starting afresh did not repair it. "
            "Look for nearly dependent columns or extreme values in X, y and the weights."
        )
    if status == INTERRUPTED:
        pending_error()
        raise InterruptedError("The run was cancelled.")
    return 0


cdef int require(bint condition) except -1:
    if not condition:
        raise ValueError("The arrays passed to a kernel do not fit together.")
    return 0


cdef simplex.Problem as_problem(const double[:, ::1] columns, const double[::1] y) except *:
    require(columns.shape[0] > 0 and 0 < columns.shape[1] == y.shape[0] < 2147483640)
    return simplex.Problem(y.shape[0], columns.shape[0], &columns[0, 0], &y[0])


cdef Path as_path(const double[::1] breakpoints, const double[:, ::1] coefficients) except *:
    cdef Py_ssize_t count = coefficients.shape[0], p = coefficients.shape[1]
    require(count > 0 and p > 0 and breakpoints.shape[0] == count + 1)
    return Path(p, count, count, <double*>&breakpoints[0], <double*>&coefficients[0, 0])


def has_avx2():
    return qm_has_avx2()


@with_aligned_arrays
def condition(const double[:, ::1] X, const double[::1] y, bint fit_intercept):
    """Return the arrays of a `Conditioned`: columns, y, transform, offset and source."""
    cdef Py_ssize_t n = y.shape[0], width = X.shape[1] + fit_intercept
    require(X.shape[0] == n and n > 0 and width > 0)
    arrays = (np.empty((width, n)), np.empty(n), np.empty((width, width)), np.empty(width),
              np.empty(width, np.intp))
    cdef double[:, ::1] columns = arrays[0], transform = arrays[2]
    cdef double[::1] reduced = arrays[1], offset = arrays[3]
    cdef Py_ssize_t[::1] source = arrays[4]
    cdef conditioning.Conditioned out = conditioning.Conditioned(
        n, width, 0, &columns[0, 0], &reduced[0], &transform[0, 0], &offset[0], &source[0])
    cdef const double* covariates = &X[0, 0] if X.shape[1] else NULL
    cdef Monitor monitor = new_monitor()
    cdef Status status
    with nogil:
        status = conditioning.condition(covariates, &y[0], fit_intercept, &out, &monitor)
    check(status)
    return (arrays[0][:out.rank], *arrays[1:])


@with_aligned_arrays
def solve(
    const double[:, ::1] columns, const double[::1] y, const double[::1] weights, *,
    double low, double high, bint vector, Py_ssize_t fault_interval=0,
):
    """Return the process's breakpoints and coefficients, and how often it needed repair."""
    cdef simplex.Problem problem = as_problem(columns, y)
    cdef simplex.Solver solver
    cdef Monitor monitor = new_monitor()
    cdef Status status = NO_MEMORY
    cdef double[::1] breakpoints
    cdef double[:, ::1] coefficients
    require(weights.shape[0] == problem.n and 0 <= low < high <= 1)
    memset(&solver, 0, sizeof(solver))
    solver.fault_interval = fault_interval
    try:
        with nogil:
            if simplex.allocate_solver(&solver, problem, vector, &monitor):
                status = simplex.solve(&solver, &weights[0], low, high)
        check(status)
        arrays = np.empty(solver.path.count + 1), np.empty((solver.path.count, problem.p))
        breakpoints, coefficients = arrays
        memcpy(&breakpoints[0], solver.path.breakpoints, arrays[0].nbytes)
        memcpy(&coefficients[0, 0], solver.path.coefficients, arrays[1].nbytes)
        return (*arrays, solver.repairs)
    finally:
        simplex.free_solver(&solver)


@with_aligned_arrays
def smooth(
    const double[::1] breakpoints, const double[:, ::1] coefficients, *,
    const double[:, ::1] points, const double[:, :] tau, const double[::1] bandwidths,
    int derivative,
):
    """The smoothed quantile, or a derivative, of each point at its row of `tau`."""
    cdef Path path = as_path(breakpoints, coefficients)
    cdef Py_ssize_t k, i
    require(points.shape[1] == path.p and points.shape[0] == tau.shape[0] == bandwidths.shape[0])
    result = np.empty((tau.shape[0], tau.shape[1]))
    cdef double[:, ::1] out = result
    cdef smoothing.Smoother smoother
    cdef smoothing.Bandwidth band
    cdef Monitor monitor = new_monitor()
    cdef Status status
    with nogil:
        memset(&smoother, 0, sizeof(smoother))
        status = OK if smoothing.attach_path(&smoother, &path, 0) else NO_MEMORY
        for k in range(tau.shape[0]):
            band = smoothing.make_bandwidth(bandwidths[k])
            for i in range(tau.shape[1]):
                if status != OK:
                    break
                out[k, i] = smoothing.smooth(&smoother, &points[k, 0], tau[k, i], &band, derivative)
                if interrupted(&monitor, 400 + 20 * path.p):
                    status = INTERRUPTED
        smoothing.free_smoother(&smoother)
    check(status)
    return result


@with_aligned_arrays
def modes(
    const double[::1] breakpoints, const double[:, ::1] coefficients, *,
    const double[:, ::1] points, const double[::1] bandwidths, Settings settings,
):
    """A row for each point: estimate, tau, bandwidth, sparsity, curvature and rounding."""
    cdef Path path = as_path(breakpoints, coefficients)
    cdef Py_ssize_t k
    require(points.shape[1] == path.p and points.shape[0] == bandwidths.shape[0])
    result = np.empty((points.shape[0], 6))
    cdef double[:, ::1] out = result
    cdef ModeFinder finder
    cdef Monitor monitor = new_monitor()
    cdef Status status
    with nogil:
        memset(&finder, 0, sizeof(finder))
        prepare_finder(&finder, settings, &monitor)
        status = use_path(&finder, &path)
        for k in range(points.shape[0]):
            if status == OK:
                status = find_mode(&finder, &points[k, 0], bandwidths[k], <Mode*>&out[k, 0])
        free_finder(&finder)
    check(status)
    return result


@with_aligned_arrays
def resample_modes(
    uint64_t seed, Py_ssize_t first, Py_ssize_t last, const uint8_t[::1] cancelled, bint vector, *,
    const double[:, ::1] columns, const double[::1] y, const double[::1] cumulative,
    const int64_t[::1] starts, const int64_t[::1] rows, const double[::1] weights,
    const double[:, ::1] points, const double[::1] bandwidths, Settings settings,
):
    """Replicates `first` up to `last` of the nonparametric bootstrap."""
    cdef simplex.Problem problem = as_problem(columns, y)
    require(0 < cumulative.shape[0] == starts.shape[0] - 1 and first < last)
    require(starts[cumulative.shape[0]] == rows.shape[0] == weights.shape[0])
    require(points.shape[1] == problem.p and 0 < points.shape[0] == bandwidths.shape[0])
    result = np.empty((last - first, points.shape[0]))
    cdef double[:, ::1] out = result
    cdef resampling.Units units = resampling.Units(
        cumulative.shape[0], &cumulative[0], &starts[0], &rows[0], &weights[0])
    cdef resampling.Targets targets = resampling.Targets(
        points.shape[0], &points[0, 0], &bandwidths[0])
    cdef Monitor monitor = new_monitor(cancelled)
    cdef Status status
    with nogil:
        status = resampling.resample_modes(
            problem, units, targets, settings, seed, first, last, vector, &monitor, &out[0, 0])
    check(status)
    return result


@with_aligned_arrays
def draw_errors(
    uint64_t seed, Py_ssize_t first, Py_ssize_t last, const uint8_t[::1] cancelled, bint vector, *,
    const double[:, ::1] columns, const double[:, ::1] scores, const double[:, ::1] loadings,
    const double[::1] sizes, const double[::1] ranks,
):
    """Draws `first` up to `last` of the pivotal bootstrap; `ranks` may be None."""
    cdef simplex.Problem problem = as_problem(columns, sizes)
    require(0 < scores.shape[0] == loadings.shape[0] and loadings.shape[1] == problem.p)
    require(scores.shape[1] * sizeof(double) == sizeof(pivotal.Score) and first < last)
    require(ranks is None or ranks.shape[0] == problem.n)
    result = np.empty((last - first, scores.shape[0]))
    cdef double[:, ::1] out = result
    cdef const double* own_ranks = NULL if ranks is None else <double*>&ranks[0]
    cdef pivotal.Influence influence = pivotal.Influence(
        scores.shape[0], <const pivotal.Score*>&scores[0, 0], &loadings[0, 0], &sizes[0], own_ranks)
    cdef Monitor monitor = new_monitor(cancelled)
    cdef Status status
    with nogil:
        status = pivotal.draw_errors(
            problem, influence, seed, first, last, vector, &monitor, &out[0, 0])
    check(status)
    return result
