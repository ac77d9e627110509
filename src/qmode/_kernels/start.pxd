from libc.stdint cimport int32_t

from .basis cimport Basis
from .rows cimport Rows
from .support cimport Monitor, Status


cdef struct Crossing:
    double step   # where on the edge a row changes side
    double slope  # by how much the loss's slope rises there
    int32_t id


cdef struct Start:
    Crossing* heap  # the nearest crossings, with the farthest of them on top
    Py_ssize_t count
    Py_ssize_t capacity
    bint vector
    Rows sample      # some of the rows, on which to come near the optimum
    double* row
    double* totals   # LANES partial sums for each column
    double* balance  # the right-hand side, less the weighted rows above the plane


cdef bint allocate_start(Start* start, Py_ssize_t p, bint vector) noexcept nogil
cdef void free_start(Start* start) noexcept nogil
cdef double sum_above(
    Start* start, const Rows* rows, const Basis* basis, double* total) noexcept nogil
cdef Status approach_optimum(
    Start* start, const Rows* rows, const double* rhs, Basis* basis, bint descend,
    Monitor* monitor) noexcept nogil
cdef Py_ssize_t size_of_sample(const Rows* rows) noexcept nogil
cdef Status approach_on_sample(
    Start* start, const Rows* rows, double tau, int32_t* positions, double* rhs, Basis* basis,
    Monitor* monitor) noexcept nogil
