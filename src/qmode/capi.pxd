# qmode's C-level interface, for Cython code: `from qmode cimport capi`.
#
# No function needs the GIL, raises, prints or starts a thread. The caller owns every array that it
# passes, and no pointer to one is kept. Matrices are stored by rows, in the user's units and
# without the intercept. A workspace serves one thread at a time; workspaces share nothing.
#
# Later releases may add functions and statuses, and then raise API_VERSION. They change none.

cdef enum:
    API_VERSION = 2


cdef enum:  # treat any status but OK as a failure, also one that is not listed here
    OK = 0
    NO_MEMORY = 1
    INVALID_ARGUMENT = 2
    NOT_SOLVED = 3     # `find_modes` was called, but the workspace holds no process
    LOST_ACCURACY = 4  # the solver could not verify its path
    NOT_ESTIMABLE = 5  # the rows do not determine some points; only the modes of those are NaN


cdef struct Workspace  # opaque


# The installed release's API_VERSION. It must be at least the one that the caller was built with.
cdef int api_version() noexcept nogil

# Copy and condition X (n_rows x n_covariates; may be NULL if there are none) and y (n_rows).
# On OK the caller owns `workspace[0]` and must pass it to `free_workspace`. Otherwise it is NULL.
cdef int create_workspace(
    const double* X, const double* y, Py_ssize_t n_rows, Py_ssize_t n_covariates,
    bint fit_intercept, Workspace** workspace) noexcept nogil

# Solve the quantile process, in place of any earlier one; a failure leaves none. Each array has
# n_rows entries that mean what they do in `qmode.fit`, or is NULL for all ones.
cdef int solve_process(
    Workspace* workspace, const double* sample_weight, const double* frequencies) noexcept nogil

# Write the mode at each of `points` (n_points x n_covariates) to `modes` (n_points). The options
# are those of `qmode.fit`, with 0 for "auto". Version 1 refused an epsilon of 0.
cdef int find_modes(
    Workspace* workspace, const double* points, Py_ssize_t n_points,
    double bandwidth, double epsilon, bint rearrange, double* modes) noexcept nogil

# Free a workspace. NULL is allowed.
cdef void free_workspace(Workspace* workspace) noexcept nogil
