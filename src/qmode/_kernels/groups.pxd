# Rows in groups, and the searches among them for the row that enters.
#
# A row is measured from its group's key, which takes the group's intercept out of the problem.
#
# Rows on the plane are ordered by Wolfe's rule, as in ties.pxd. Each row has a shadow, an
# infinitesimal second response, which is moved when a row comes to the plane on the wrong side of
# the shadows' plane. That happens at most once between true steps, so the walk cannot cycle.

from libc.stdint cimport int8_t, int32_t, int64_t, uint64_t

from .basis cimport Basis


cdef struct GroupedProblem:
    Py_ssize_t n, p        # p slopes, which may be none
    const double* columns  # p x n, whitened
    const double* y
    Py_ssize_t n_groups
    const int64_t* groups  # of each row


cdef struct Member:  # a row of positive weight
    double weight, shadow
    double length  # of its covariates
    int32_t group


cdef struct Group:
    Py_ssize_t first, last  # its members
    Py_ssize_t key
    Py_ssize_t n_basic      # besides the key
    double weight, above    # in all, and above the plane


cdef struct Reach:  # how far the slopes can move before a row of a group meets the plane
    double real, shadow


cdef struct Groups:
    Py_ssize_t p, count, n_members
    Group* each
    Member* members
    double* rows         # n_members x (p + 1): covariates and y
    int8_t* sides        # the basis's
    Reach* reaches       # of each group; zero where it must be measured again
    double* shadow_beta
    double typical       # size of y
    uint64_t n_shadows   # cast so far


cdef struct Hit:
    Py_ssize_t member  # -1 if there is none
    double step
    double shadow_step  # decides among steps of zero


cdef inline const double* row_of(const Groups* groups, Py_ssize_t member) noexcept nogil:
    return groups.rows + member * (groups.p + 1)


cdef bint load_groups(
    Groups* groups, const GroupedProblem* problem, const double* weights) noexcept nogil
cdef void free_groups(Groups* groups) noexcept nogil
cdef void from_key(const Groups* groups, Py_ssize_t member, double* out) noexcept nogil
cdef Hit next_key(Groups* groups, Py_ssize_t group, const double* beta) noexcept nogil
cdef Hit first_on_edge(Groups* groups, const Basis* basis) noexcept nogil
cdef void advance(Groups* groups, const Basis* basis, Hit hit) noexcept nogil
cdef bint is_on_its_side(const Groups* groups, Py_ssize_t member, const double* beta) noexcept nogil
