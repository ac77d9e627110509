# The quantile process: a step function of tau with a vector of coefficients on each step.

from libc.stdlib cimport free

from .support cimport count_up_to, resize


cdef struct Path:
    Py_ssize_t p
    Py_ssize_t count      # of steps
    Py_ssize_t capacity
    double* breakpoints   # count + 1, increasing; step k holds from breakpoint k to k + 1
    double* coefficients  # count x p


cdef inline bint reserve_steps(Path* path, Py_ssize_t count) noexcept nogil:
    if count > path.capacity:
        count += count // 2
        if not (resize(&path.breakpoints, count + 1, sizeof(double))
                and resize(&path.coefficients, count * path.p, sizeof(double))):
            return False
        path.capacity = count
    return True


cdef inline double same_tau() noexcept nogil:
    """Breakpoints this close are one breakpoint, split by rounding."""
    return 1e-13


cdef inline bint record_step(Path* path, double tau, const double* beta) noexcept nogil:
    """Start a step at tau; it replaces the last step if that has no length."""
    cdef Py_ssize_t j
    if path.count == 0 or tau > path.breakpoints[path.count - 1] + same_tau():
        if not reserve_steps(path, path.count + 1):
            return False
        path.breakpoints[path.count] = tau
        path.count += 1
    for j in range(path.p):
        path.coefficients[(path.count - 1) * path.p + j] = beta[j]
    return True


cdef inline void free_path(Path* path) noexcept nogil:
    free(path.breakpoints)
    free(path.coefficients)


cdef inline Py_ssize_t step_at(const Path* path, double tau) noexcept nogil:
    """The step that holds tau; at a breakpoint, the one that starts there."""
    return count_up_to(path.breakpoints + 1, path.count - 1, tau)


cdef inline const double* coefficients_at(const Path* path, double tau) noexcept nogil:
    return path.coefficients + step_at(path, tau) * path.p
