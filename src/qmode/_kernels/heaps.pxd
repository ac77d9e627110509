# When a heap of y is the mode. Python and the C interface both use these rules.
#
# A heap is a value of y that many rows share. It is lone if it is far more common than the values
# around it, as those of a lattice are not. Only a lone heap can be the mode.

from libc.stdint cimport uint8_t


cdef enum:
    N_SHARE_NODES = 41  # even steps of a fitted share from 0 to 1, at which it is corrected


cdef struct Tally:  # The distinct values of y, in increasing order.
    Py_ssize_t count
    const double* weights
    const double* observations


cdef struct FittedRows:  # The distinct rows, with a regression of whether y is one heap's value.
    Py_ssize_t count
    const double* y
    const double* weights
    const double* squares  # the sum of the squared weights of each row's observations
    const double* shares   # as fitted


cdef struct Heaps:
    Py_ssize_t count
    const double* values
    const double* overall      # each one's share of the whole sample
    const uint8_t* is_lone
    const double* corrections  # count x N_SHARE_NODES: what to add to a fitted share


cdef struct Place:  # What the quantiles say at a point, in y's own units.
    double estimate, bandwidth, sparsity  # of their peak, on the whole scale of tau
    double low, high                      # the outer deciles
    double local_size
    double resolution                     # the usual step between values of y


cdef struct Choice:  # Each lead is in standard errors.
    double value       # of the likeliest lone heap; NaN if none is within reach
    double lead        # of its share over the least that makes it the mode; it is if this is >= 0
    double rival       # the next likeliest lone heap, or NaN
    double rival_lead  # of the likeliest over that one


cdef bint is_lone(Tally tally, Py_ssize_t position, double total_weight) noexcept nogil
cdef void find_corrections(FittedRows rows, double value, double* corrections) noexcept nogil
cdef Choice choose_heap(Heaps heaps, const double* shares, Place place) noexcept nogil
