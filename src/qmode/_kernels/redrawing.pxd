# The default bootstrap: draw the error of the process, and repeat the estimate on each curve.
#
# The pivot is W(t) = t T - C(t), where C(t) sums the noise of the ranks up to t and T = C(1). At a
# point, loading . W(t) is an error in tau, and the redrawn curve is q(t + loading . W(t)).
#
# With groups, W has a further column for each group that holds a point. The first of a term's or a
# loading's p values then belongs to its group's column, which is its home. Otherwise that is 0.

from libc.stdint cimport int64_t, uint64_t

from .basins cimport Basin
from .mode cimport Settings
from .support cimport Monitor, Status


cdef struct Noise:
    Py_ssize_t p, n_columns, n_cells
    # With no units, each cell's noise is standard normals. Otherwise each unit has one normal,
    # which multiplies its terms.
    Py_ssize_t n_units
    const int64_t* starts  # n_units + 1: unit u has the terms from starts[u] to starts[u + 1]
    const int64_t* cells   # each term's cell of tau
    const int64_t* homes
    const double* terms    # each term's p values


cdef struct Curves:
    Py_ssize_t count, n_steps
    const double* values    # count x (n_steps + 1): the quantiles at even steps from 0 to 1
    const double* loadings  # count x p
    const int64_t* homes
    const int64_t* starts   # count + 1: curve k has the basins from starts[k] to starts[k + 1]
    const Basin* basins


cdef struct Readouts:  # of the pivot at some taus, which are the borders between the noise's cells
    Py_ssize_t count
    const double* taus      # n_cells - 1, increasing
    const double* loadings  # for each tau, count x p


cdef Status redraw_modes(
    Noise noise, Curves curves, Settings settings, uint64_t seed, Py_ssize_t first, Py_ssize_t last,
    Monitor* monitor, double* out) noexcept nogil
cdef Status redraw_coefficients(
    Noise noise, Readouts readouts, uint64_t seed, Py_ssize_t first, Py_ssize_t last,
    Monitor* monitor, double* out) noexcept nogil
