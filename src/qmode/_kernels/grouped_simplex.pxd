# The exact process of a model with an intercept for each of many groups, by generalised upper
# bounding: the basis holds only the slopes, and rows are measured from their group's key.

from libc.stdint cimport int32_t

from .basis cimport Basis
from .groups cimport GroupedProblem, Groups
from .keyed_path cimport KeyedPath
from .path cimport Path
from .support cimport Monitor, Status


cdef struct Promotion:  # a member became its group's key
    double tau
    Py_ssize_t member


cdef struct GroupedSolver:  # zero it before `allocate_grouped`; it can then solve many times
    GroupedProblem problem
    Monitor* monitor
    Groups groups
    Basis basis
    double weight_sum
    Py_ssize_t n_above
    double* row       # scratch, p + 1
    # A key that is alone in its group has a dual that falls to zero at a known tau.
    double* deadlines
    int32_t* winners  # a tournament: entry j is the group with the sooner of entries 2j and 2j + 1
    Promotion* promotions
    Py_ssize_t n_promotions, promotion_capacity
    KeyedPath path
    Path moves        # with no coefficients: each tau at which the plane moves


cdef bint allocate_grouped(
    GroupedSolver* solver, GroupedProblem problem, bint vector, Monitor* monitor) noexcept nogil
cdef void free_grouped(GroupedSolver* solver) noexcept nogil
cdef Status solve_grouped(GroupedSolver* solver, const double* weights) noexcept nogil
cdef bint determines(GroupedSolver* solver, Py_ssize_t group, const double* point) noexcept nogil
