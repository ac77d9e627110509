# One point's quantile function with its steps sorted, so that it never falls.

from .path cimport Path


cdef struct Step:
    double value, length


cdef struct Rearranged:  # zero it before its first use
    Step* steps  # increasing, and then as much room again for sorting
    Py_ssize_t count, capacity
    Path part    # some of the steps, as a law of their own


cdef bint rearrange(Rearranged* out, const Path* path, const double* point) noexcept nogil
cdef double take_part(Rearranged* self, Py_ssize_t first, double ceiling) noexcept nogil
cdef void free_rearranged(Rearranged* self) noexcept nogil
