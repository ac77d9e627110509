"""The smoothed quantile function and its derivatives, at a cost that hardly grows with n."""

from libc.math cimport fabs, frexp, ldexp, sqrt
from libc.stdlib cimport free
from libc.string cimport memcpy, memset

from .path cimport coefficients_at
from .rules cimport outlier_jump
from .support cimport clip, count_up_to, dot, max_abs, resize


cdef extern from "moments.h" nogil:
    void add_powers "qm_add_powers" (double* sums, double jump, double offset)
    void add_table "qm_add_table" (
        bint vector, double* sums, const double* point, Py_ssize_t p, const double* below,
        const double* above)
    void add_jumps "qm_add_jumps" (
        bint vector, double* sums, const double* point, Py_ssize_t p, const double* beta,
        const double* tau, Py_ssize_t count, double origin)

# A table covers every window that uses its anchor: half a spacing, plus a bandwidth of at most
# one spacing, plus room for rounding.
cdef double TABLE_REACH = 1.51

# Longer chunks save memory and the time to build tables, and add jumps to sum one by one. A path
# with one column is a single point's, and is searched only once.
cdef Py_ssize_t MOST_CHUNKS = 8192
cdef Py_ssize_t MOST_CHUNKS_OF_ONE = 512

# A chunk holds from 4 to 64 jumps. Shorter ones would save no work, and longer ones would leave too
# many jumps to sum one by one at the ends of each window.
cdef int FEWEST_STRIDE_BITS = 2
cdef int MOST_STRIDE_BITS = 6

# With fewer columns than this, vector instructions do not speed up the sum over single jumps.
cdef Py_ssize_t FEWEST_VECTOR_COLUMNS = 6

# These limits keep the reciprocal of a unit of distance, and a sum of jumps, from overflowing.
cdef double SMALLEST_UNIT = 1e-200
cdef double LARGEST_JUMP = 1e300


cdef inline double distance(
    const double* a, const double* b, Py_ssize_t p, double unit
) noexcept nogil:
    """Return the Euclidean distance. `unit` only keeps the squares from underflowing."""
    cdef double squares = 0, scale = 1 / unit
    cdef Py_ssize_t j
    if p == 1:
        return fabs(a[0] - b[0])
    for j in range(p):
        squares += ((a[j] - b[j]) * scale) * ((a[j] - b[j]) * scale)
    return unit * sqrt(squares)


cdef inline Py_ssize_t bucket_of(const Smoother* smoother, double tau) noexcept nogil:
    return <Py_ssize_t>clip(tau * smoother.n_buckets, 0, smoother.n_buckets - 1)


cdef bint fill_buckets(Smoother* smoother) noexcept nogil:
    cdef Py_ssize_t j, count = (smoother.path.count >> smoother.stride_bits) + 1
    if not resize(&smoother.buckets, count + 1, sizeof(Py_ssize_t)):
        return False
    smoother.n_buckets = count
    for j in range(count + 1):
        smoother.buckets[j] = smoother.last
    for j in range(smoother.last - 1, smoother.first - 1, -1):
        smoother.buckets[bucket_of(smoother, smoother.path.breakpoints[j])] = j
    for j in range(count - 1, -1, -1):
        smoother.buckets[j] = min(smoother.buckets[j], smoother.buckets[j + 1])
    return True


cdef bint attach_path(Smoother* smoother, const Path* path, double tail) noexcept nogil:
    """Prepare to smooth `path`, ignoring outliers within `tail` of its ends."""
    cdef Py_ssize_t j, p = path.p, count = path.count
    cdef const double* t = path.breakpoints
    cdef const double* beta = path.coefficients
    cdef const double* bottom = coefficients_at(path, 0.1)
    cdef const double* top = coefficients_at(path, 0.9)
    cdef double unit = max(max_abs(bottom, p), max_abs(top, p), SMALLEST_UNIT)
    cdef double size, largest = outlier_jump(distance(bottom, top, p, unit))
    if count >= smoother.capacity:
        if not resize(&smoother.variation, count + 1, sizeof(double)):
            return False
        smoother.capacity = count + 1
    smoother.path = path
    smoother.first, smoother.last = 1, count
    smoother.variation[1] = 0
    for j in range(1, count):
        size = min(distance(beta + j * p, beta + (j - 1) * p, p, unit), LARGEST_JUMP)
        smoother.variation[j + 1] = smoother.variation[j] + size
        if size > largest and t[j] < t[0] + tail:
            smoother.first = j + 1
            smoother.variation[j + 1] = 0
        elif size > largest and t[j] > t[count] - tail:
            smoother.last = j
            break
    smoother.low, smoother.high = t[smoother.first - 1], t[smoother.last]

    smoother.stride_bits = FEWEST_STRIDE_BITS
    while (smoother.stride_bits < MOST_STRIDE_BITS
           and count >> smoother.stride_bits > (MOST_CHUNKS if p > 1 else MOST_CHUNKS_OF_ONE)):
        smoother.stride_bits += 1
    memset(smoother.anchors, 0, sizeof(smoother.anchors))
    smoother.pool_size = smoother.n_chunks = 0
    return fill_buckets(smoother)


cdef void free_smoother(Smoother* smoother) noexcept nogil:
    free(smoother.variation)
    free(smoother.chunks)
    free(smoother.buckets)
    free(smoother.pool)


cdef Bandwidth make_bandwidth(double h) noexcept nogil:
    cdef int exponent
    frexp(2 * h, &exponent)
    return Bandwidth(h, 1 / h, max(1 - exponent, 0), ldexp(1, min(exponent - 1, 0)))


cdef inline Py_ssize_t jump_after(const Smoother* smoother, double tau) noexcept nogil:
    cdef const Py_ssize_t* bucket = smoother.buckets + bucket_of(smoother, tau)
    return bucket[0] + count_up_to(
        smoother.path.breakpoints + bucket[0], bucket[1] - bucket[0], tau)


cdef inline void accumulate(
    double* row, const Path* path, Py_ssize_t first, Py_ssize_t last, double origin, double sign
) noexcept nogil:
    """Add each coefficient's moments of some jumps to a row of a table."""
    cdef Py_ssize_t j, column, p = path.p
    cdef const double* beta = path.coefficients
    cdef double sums[N_MOMENTS]
    for column in range(p):
        memcpy(sums, row + column * N_MOMENTS, sizeof(sums))
        for j in range(first, last):
            add_powers(sums, sign * (beta[j * p + column] - beta[(j - 1) * p + column]),
                       origin - path.breakpoints[j])
        memcpy(row + column * N_MOMENTS, sums, sizeof(sums))


cdef bint sum_chunks(Smoother* smoother) noexcept nogil:
    cdef const Path* path = smoother.path
    cdef int bits = smoother.stride_bits
    cdef Py_ssize_t chunk, count = smoother.last >> bits, width = path.p * N_MOMENTS
    if (count + 1) * width > smoother.chunk_capacity:
        if not resize(&smoother.chunks, (count + 1) * width, sizeof(double)):
            return False
        smoother.chunk_capacity = (count + 1) * width
    memset(smoother.chunks, 0, count * width * sizeof(double))
    for chunk in range(1, count):
        accumulate(smoother.chunks + chunk * width, path, chunk << bits, (chunk + 1) << bits,
                   path.breakpoints[chunk << bits], 1)
    smoother.n_chunks = count
    return True


cdef inline void add_chunk(
    double* row, const double* previous, const Smoother* smoother, Py_ssize_t chunk, double origin,
    double sign,
) noexcept nogil:
    """Make a row of a table from its neighbour, and the chunk of jumps between them."""
    cdef Py_ssize_t j, p = smoother.path.p
    cdef double shift = origin - smoother.path.breakpoints[chunk << smoother.stride_bits]
    for j in range(p):
        add_shifted(row + j * N_MOMENTS, previous + j * N_MOMENTS,
                    smoother.chunks + (chunk * p + j) * N_MOMENTS, shift, sign, 1)


cdef bint build_table(
    Smoother* smoother, Anchor* anchor, double origin, double spacing
) noexcept nogil:
    """Row c holds the moments of the jumps from the anchor up to, or down to, c * stride."""
    cdef int bits = smoother.stride_bits
    cdef Py_ssize_t chunk, width = smoother.path.p * N_MOMENTS
    cdef Py_ssize_t middle = jump_after(smoother, origin), inner = middle >> bits
    cdef Py_ssize_t first = ((jump_after(smoother, origin - TABLE_REACH * spacing) - 1) >> bits) + 1
    cdef Py_ssize_t last = jump_after(smoother, origin + TABLE_REACH * spacing) >> bits
    cdef Py_ssize_t size = smoother.pool_size + (last - first + 1) * width
    cdef double* row
    if not (smoother.n_chunks or sum_chunks(smoother)):
        return False
    if size > smoother.pool_capacity:
        if not resize(&smoother.pool, size + size // 2, sizeof(double)):
            return False
        smoother.pool_capacity = size + size // 2
    anchor.start, anchor.first_chunk = smoother.pool_size + 1, first

    for chunk in range(inner + 1, last + 1):
        row = smoother.pool + smoother.pool_size + (chunk - first) * width
        if chunk == inner + 1:
            memset(row, 0, width * sizeof(double))
            accumulate(row, smoother.path, middle, chunk << bits, origin, 1)
        else:
            add_chunk(row, row - width, smoother, chunk - 1, origin, 1)
    for chunk in range(inner, first - 1, -1):
        row = smoother.pool + smoother.pool_size + (chunk - first) * width
        if chunk == inner:
            memset(row, 0, width * sizeof(double))
            accumulate(row, smoother.path, chunk << bits, middle, origin, -1)
        else:
            add_chunk(row, row + width, smoother, chunk, origin, -1)
    smoother.pool_size = size
    return True


cdef inline void sum_directly(
    double* sums, const Smoother* smoother, const double* point, Py_ssize_t first, Py_ssize_t last,
    double origin
) noexcept nogil:
    cdef const Path* path = smoother.path
    add_jumps(smoother.vector and path.p >= FEWEST_VECTOR_COLUMNS, sums, point, path.p,
              path.coefficients + first * path.p, path.breakpoints + first, last - first, origin)


cdef void open_window(
    Smoother* smoother, const double* point, double tau, const Bandwidth* band, Window* window
) noexcept nogil:
    cdef const Path* path = smoother.path
    cdef int bits = smoother.stride_bits
    cdef Py_ssize_t first = jump_after(smoother, tau - band.h)
    cdef Py_ssize_t last = jump_after(smoother, tau + band.h)
    cdef Py_ssize_t first_chunk = ((first - 1) >> bits) + 1, last_chunk = last >> bits
    cdef Py_ssize_t index, width = path.p * N_MOMENTS
    cdef Anchor* anchor = NULL
    cdef const double* below
    cdef double origin = tau
    cdef double sums[N_MOMENTS]
    memset(sums, 0, sizeof(sums))

    if band.level <= FINEST_LEVEL and last_chunk > first_chunk:
        index = <Py_ssize_t>(tau * (1 << band.level) + 0.5)
        anchor = &smoother.anchors[(1 << band.level) - 1 + band.level + index]
        if anchor.start or build_table(smoother, anchor, index * band.spacing, band.spacing):
            origin = index * band.spacing
        else:
            anchor = NULL  # no memory for the table: the direct sum is slower, and as exact
    if anchor == NULL:
        sum_directly(sums, smoother, point, first, last, origin)
    else:
        below = smoother.pool + anchor.start - 1 + (first_chunk - anchor.first_chunk) * width
        add_table(smoother.vector, sums, point, path.p, below,
                  below + (last_chunk - first_chunk) * width)
        sum_directly(sums, smoother, point, first, first_chunk << bits, origin)
        sum_directly(sums, smoother, point, last_chunk << bits, last, origin)

    window.first, window.last = first, last
    centre_moments(window, sums, tau - origin, band.reciprocal)
    limit_window(window, tau, smoother.low, smoother.high, band.reciprocal)


cdef double smooth(
    Smoother* smoother, const double* point, double tau, const Bandwidth* band, int derivative
) noexcept nogil:
    """Return the smoothed quantile or a derivative, divided by the kernel's mass in the range."""
    cdef Window window
    cdef const Path* path = smoother.path
    open_window(smoother, point, tau, band, &window)
    if derivative:
        return jump_sum(&window, band, derivative) / window.mass
    return dot(point, path.coefficients + (window.first - 1) * path.p, path.p) + rise(&window)
