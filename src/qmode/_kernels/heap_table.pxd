# The heaps of a sample and the regressions of their shares, for the C interface, which cannot ask
# NumPy for them. _modes/heaps.py is the same for Python.

from libc.stdint cimport uint8_t

from .heaps cimport Choice, Place
from .leverage cimport Leverage
from .simplex cimport Problem


cdef struct WeightedRows:  # Each array has an entry for each distinct row.
    const Problem* problem
    const double* y  # as the caller gave it
    const double* weights
    const double* squares
    const double* observations


cdef struct HeapTable:  # Zero it before its first use.
    Py_ssize_t count, p   # the count is zero unless some heap is lone
    double* values
    double* overall
    uint8_t* is_lone
    double* corrections
    double* coefficients  # count x p
    double* shares        # at the point in hand


cdef bint tabulate_heaps(HeapTable* table, WeightedRows rows, Leverage* leverage) noexcept nogil
cdef Choice choose_at(HeapTable* table, const double* point, Place place) noexcept nogil
cdef void free_heap_table(HeapTable* table) noexcept nogil
