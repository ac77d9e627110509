"""Draw, solve, smooth and minimise, for a block of replicates in one workspace."""

from libc.math cimport NAN
from libc.stdlib cimport free
from libc.string cimport memset

from .basins cimport MAX_BASINS
from .mode cimport Mode, ModeFinder, find_modes, free_finder, highest, prepare_finder, use_path
from .simplex cimport Solver, allocate_solver, free_solver, is_determined, solve
from .streams cimport Stream, next_bits, open_stream, to_uniform
from .support cimport INTERRUPTED, LOST_ACCURACY, NO_MEMORY, OK, count_up_to, interrupted, resize


cdef struct Workspace:
    Solver solver
    ModeFinder finder
    double* weights


cdef Status draw_weights(Workspace* work, const Units* units, Stream stream) noexcept nogil:
    cdef double position, total = units.cumulative[units.count - 1]
    cdef int64_t _, member
    cdef Py_ssize_t unit
    memset(work.weights, 0, work.solver.problem.n * sizeof(double))
    for _ in range(<int64_t>total):
        position = to_uniform(next_bits(&stream)) * total
        if total == units.count:
            unit = <Py_ssize_t>position
        else:
            unit = count_up_to(units.cumulative, units.count - 1, position)
        for member in range(units.starts[unit], units.starts[unit + 1]):
            work.weights[units.rows[member]] += units.weights[member]
        if interrupted(work.solver.monitor, 20):
            return INTERRUPTED
    return OK


cdef Status estimate(Workspace* work, const Targets* targets, double* out) noexcept nogil:
    """One replicate. A point that it cannot estimate gets NaN, for the caller to report."""
    cdef Py_ssize_t k, n_basins
    cdef const double* point
    cdef const Basin* basins
    cdef Mode modes[MAX_BASINS]
    cdef Status status = solve(&work.solver, work.weights, 0, 1)
    for k in range(targets.count):
        out[k] = NAN
    if status == LOST_ACCURACY:
        return OK
    if status == OK:
        status = use_path(&work.finder, &work.solver.path)
    for k in range(targets.count):
        point = targets.points + k * work.solver.problem.p
        if status == OK and is_determined(&work.solver, point):
            basins = targets.basins + targets.starts[k]
            n_basins = targets.starts[k + 1] - targets.starts[k]
            status = find_modes(&work.finder, point, basins, n_basins, modes)
            if status == OK:
                out[k] = modes[highest(basins, modes, n_basins)].estimate
    return status


cdef Status resample_modes(
    Problem problem, Units units, Targets targets, Settings settings, uint64_t seed,
    Py_ssize_t first, Py_ssize_t last, bint vector, Monitor* monitor, double* out
) noexcept nogil:
    """Write a row of modes to `out` for each replicate from `first` up to `last`."""
    cdef Workspace work
    cdef Py_ssize_t replicate
    cdef Status status = NO_MEMORY
    memset(&work, 0, sizeof(work))
    prepare_finder(&work.finder, settings, monitor)
    if (allocate_solver(&work.solver, problem, vector, monitor)
            and resize(&work.weights, problem.n, sizeof(double))):
        status = OK
    for replicate in range(first, last):
        if status == OK:
            status = draw_weights(&work, &units, open_stream(seed, replicate))
        if status == OK:
            status = estimate(&work, &targets, out + (replicate - first) * targets.count)
    free_solver(&work.solver)
    free_finder(&work.finder)
    free(work.weights)
    return status
