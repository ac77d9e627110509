# A point's local size: the rows, all at that point, that would tell as much about it as the fit.
# It is 1 / (a' M a), where a = G^-1 x, G sums weight * x x', and M sums squared weight * x x'.

from .simplex cimport Problem


cdef struct Leverage:  # zero it before its first use
    Py_ssize_t p
    double* factor  # G's Cholesky factor, by rows; a direction that has no weight is left at zero
    double* meat    # M's lower triangle
    double* loading


cdef bint measure_leverage(
    Leverage* self, const Problem* problem, const double* weights, const double* squares
) noexcept nogil
cdef void solve_moments(const Leverage* self, double* a) noexcept nogil
cdef double local_size(Leverage* self, const double* point, double n) noexcept nogil
cdef void free_leverage(Leverage* self) noexcept nogil
