# A law cut at its valleys into basins, each with one peak, so that no window smooths a peak away.

from libc.math cimport fabs


cdef enum:
    N_PROBES = 200  # evenly spaced quantiles, from which the valleys are found
    MAX_BASINS = 10


cdef struct Basin:  # found once, in the sample; each draw keeps it
    double ceiling    # the highest y that belongs to it; infinite for the last
    double is_parted  # 1 if a deep valley lies at the ceiling, and 0 if only a shoulder does
    double bandwidth  # on the basin's own scale of tau; zero for the automatic one
    double floor      # the least sparsity with which it competes, where y is on a lattice


cdef struct Search:
    double n           # the effective sample size
    double local_size  # the rows that would tell as much about this point as the fit does
    double epsilon
    double resolution  # the usual step between values of y
    double rounding    # values that differ by this much are equal


cdef inline double rank_of(const Basin* basin, double sparsity, double share) noexcept nogil:
    """From a basin's own sparsity to that on the whole scale of tau. The least wins."""
    return max(sparsity / share, basin.floor)


cdef inline bint can_compete(double share) noexcept nogil:
    """In a draw, a basin may shrink to a few rows, whose sparsity would be mere noise."""
    return share >= 0.04


cdef inline bint is_table(const double* y, Py_ssize_t count, double resolution) noexcept nogil:
    """Whether the distinct rows, sorted by x and then by y, often step to y's next value.

    If so, rounding explains why rows repeat. If not, a row's copies make a lump and tell nothing
    more of the law's shape, so the search for valleys must count only the distinct rows.
    """
    cdef Py_ssize_t i, n_next = 0
    for i in range(1, count):
        n_next += fabs(y[i] - y[i - 1] - resolution) < 0.01 * resolution
    return n_next > 0.3 * count


cdef Py_ssize_t cut_into_basins(double* probes, Search search, Basin* basins) noexcept nogil
