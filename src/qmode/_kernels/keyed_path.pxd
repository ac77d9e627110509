# The process of a model with an intercept for each group.
#
# A group's plane passes through one of its rows, its key. So the slopes, which change seldom, and
# each group's list of keys give every intercept, in far less room than a column for each takes.

from libc.math cimport INFINITY
from libc.stdint cimport int64_t

from .path cimport Path, record_step
from .support cimport dot


cdef struct KeyedPath:
    Path slopes
    int64_t* starts  # group g has the keys from starts[g] to starts[g + 1]
    double* keys     # for each: the tau from which it holds, its covariates, and its y


cdef inline bint path_of_group(
    const KeyedPath* keyed, Py_ssize_t group, double* scratch, Path* out
) noexcept nogil:
    """Its intercept, and then the slopes. `scratch` needs room for one step."""
    cdef const Path* slopes = &keyed.slopes
    cdef Py_ssize_t j, step = 0, p = slopes.p, width = p + 2
    cdef const double* key = keyed.keys + keyed.starts[group] * width
    cdef const double* last = keyed.keys + (keyed.starts[group + 1] - 1) * width
    cdef double next_key, tau = slopes.breakpoints[0], end = slopes.breakpoints[slopes.count]
    out.p, out.count = p + 1, 0
    while tau < end:
        while slopes.breakpoints[step + 1] <= tau:
            step += 1
        while key < last and key[width] <= tau:
            key += width
        for j in range(p):
            scratch[j + 1] = slopes.coefficients[step * p + j]
        scratch[0] = key[p + 1] - dot(key + 1, scratch + 1, p)
        if not record_step(out, tau, scratch):
            return False
        next_key = key[width] if key < last else INFINITY
        tau = min(slopes.breakpoints[step + 1], next_key)
    out.breakpoints[out.count] = end
    return True
