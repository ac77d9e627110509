"""Local sizes for the C interface, which cannot ask NumPy for them."""

from libc.math cimport sqrt
from libc.stdlib cimport free

from .support cimport dot, resize

cdef double DEPENDENT = 1e-12  # of a column's squared length, once the earlier ones are taken out


cdef void second_moments(const Problem* problem, const double* weights, double* out) noexcept nogil:
    cdef Py_ssize_t i, j, k, n = problem.n
    cdef double total
    for j in range(problem.p):
        for k in range(j + 1):
            total = 0
            for i in range(n):
                total += weights[i] * problem.columns[j * n + i] * problem.columns[k * n + i]
            out[j * problem.p + k] = total


cdef inline double over(double value, double pivot) noexcept nogil:
    return value / pivot if pivot > 0 else 0


cdef bint measure_leverage(
    Leverage* self, const Problem* problem, const double* weights, const double* squares
) noexcept nogil:
    cdef Py_ssize_t j, k, p = problem.p
    cdef double* row
    cdef double rest
    if not (resize(&self.factor, p * p, sizeof(double))
            and resize(&self.meat, p * p, sizeof(double))
            and resize(&self.loading, p, sizeof(double))):
        return False
    self.p = p
    second_moments(problem, squares, self.meat)
    second_moments(problem, weights, self.factor)
    for j in range(p):
        row = self.factor + j * p
        for k in range(j):
            row[k] = over(row[k] - dot(row, self.factor + k * p, k), self.factor[k * p + k])
        rest = row[j] - dot(row, row, j)
        row[j] = sqrt(rest) if rest > DEPENDENT * row[j] else 0
    return True


cdef void solve_moments(const Leverage* self, double* a) noexcept nogil:
    """Multiply a vector, in place, by the inverse of G."""
    cdef Py_ssize_t j, k, p = self.p
    for j in range(p):
        a[j] = over(a[j] - dot(self.factor + j * p, a, j), self.factor[j * p + j])
    for j in range(p - 1, -1, -1):
        a[j] = over(a[j], self.factor[j * p + j])
        for k in range(j):
            a[k] -= self.factor[j * p + k] * a[j]


cdef double local_size(Leverage* self, const double* point, double n) noexcept nogil:
    """At most `n`, the effective size of the sample."""
    cdef Py_ssize_t j, p = self.p
    cdef double* a = self.loading
    cdef double variance = 0
    for j in range(p):
        a[j] = point[j]
    solve_moments(self, a)
    for j in range(p):
        variance += a[j] * (2 * dot(self.meat + j * p, a, j) + self.meat[j * p + j] * a[j])
    return 1 / max(variance, 1 / n)


cdef void free_leverage(Leverage* self) noexcept nogil:
    free(self.factor)
    free(self.meat)
    free(self.loading)
