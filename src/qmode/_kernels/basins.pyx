"""The search for valleys, on the scale of tau, where the sparsity's noise is known."""

from libc.math cimport INFINITY, exp, log, sqrt
from libc.string cimport memcpy

from .grid cimport (
    CELLS_PER_BANDWIDTH, Grid, GridMode, find_grid_mode, grid_quantile, grid_sparsity, load_grid,
)
from .smoothing cimport N_MOMENTS
from .support cimport clip, count_up_to, sort_few

cdef enum:
    N_SCALES = 3
    NODES_PER_BANDWIDTH = 4
    MAX_NODES = 140  # at the finest scale

cdef double WIDEST = 0.12  # bandwidth; each other scale is half the one before

cdef double WINDOW_ROWS = 4  # for each bandwidth of mass; with fewer, a window sees single steps

# A valley's sparsity must pass that of the peaks on both sides, by this ratio and by so many
# standard errors. With covariates noise can take a sparsity to zero, where no ratio means anything,
# so it must also pass the median sparsity on both sides.
cdef double VALLEY_RATIO = 2
cdef double VALLEY_ERRORS = 5
cdef double MEDIAN_ERRORS = 4

# A spike's sparsity must fall short of that beside the estimate by this share and by so many
# standard errors, and of that at the estimate by half the share.
cdef double SPIKE_FALL = 0.4
cdef double SPIKE_ERRORS = 4

# One peak would have no dip between them either. So a fall of this share and so many standard
# errors will do, if the sparsity's rise at the dip brings them to this sum.
cdef double DIPPED_FALL = 0.3
cdef double DIPPED_ERRORS = 3
cdef double DIPPED_SUM = 6

# A basin holds this share of the mass, and more than the false lump, of about 1 / sqrt(n), that a
# fitted plane leaves on its way across a gap in y.
cdef double LEAST_SHARE = 0.1
cdef double LEAST_LUMPS = 1.25

cdef Py_ssize_t FOLD_PROBES = 30

# A heap is one value at this many probes, and in this many rows. This many heaps make a lattice.
cdef Py_ssize_t HEAP_PROBES = 3
cdef double HEAP_ROWS = 5
cdef Py_ssize_t LATTICE_HEAPS = 3
cdef double LONE_HEAP = 5  # times the share of a step of y, were y's bulk spread evenly


cdef struct Landscape:
    Search search
    const double* probes     # increasing
    double spread[N_PROBES]  # the same, blurred over the lattice, and less any lone heap
    Py_ssize_t n_spread
    double spacing           # of the lattice; zero if there is none
    Grid grid                # of `spread`
    double sums[N_PROBES * N_MOMENTS]
    Basin* basins            # those found so far, from below
    Py_ssize_t count


cdef struct Stretch:  # of y, above `bottom` and up to `top`
    double bottom, top
    double is_parted  # as in a basin


cdef struct Profile:  # the sparsity along a stretch, at one bandwidth
    double sparsity[MAX_NODES]
    Py_ssize_t count
    double start, step, h  # on the grid's scale of tau
    double least


cdef struct Side:  # the nodes beside a valley
    Py_ssize_t first, count
    double least  # of their sparsities


cdef inline Py_ssize_t end_of_run(const Landscape* land, Py_ssize_t start) noexcept nogil:
    cdef Py_ssize_t end = start + 1
    while end < N_PROBES and land.probes[end] - land.probes[start] <= land.search.rounding:
        end += 1
    return end


cdef inline bint is_heap(const Landscape* land, Py_ssize_t length) noexcept nogil:
    return length >= HEAP_PROBES and length * land.search.n >= HEAP_ROWS * N_PROBES


cdef double lattice_spacing(const Landscape* land) noexcept nogil:
    """The median distance between neighbouring heaps."""
    cdef double distances[N_PROBES]
    cdef Py_ssize_t end, start = 0, n_heaps = 0
    cdef double previous = 0
    while start < N_PROBES:
        end = end_of_run(land, start)
        if is_heap(land, end - start):
            distances[n_heaps], previous = land.probes[start] - previous, land.probes[start]
            n_heaps += 1
        start = end
    if n_heaps < LATTICE_HEAPS:
        return 0
    sort_few(&distances[1], n_heaps - 1)
    return distances[(n_heaps + 1) // 2]


cdef void blur(const double* values, Py_ssize_t count, double width, double* out) noexcept nogil:
    """The same quantiles, after each of the increasing values is spread evenly over `width`."""
    cdef Py_ssize_t k, opened = 0, closed = 0
    cdef double opens, closes, gain, mass = 0, y = values[0]  # y runs half a width ahead
    for k in range(count):
        while closed < count:
            opens = values[opened] if opened < count else INFINITY
            closes = values[closed] + width
            gain = (opened - closed) * (min(opens, closes) - y) / width
            if mass + gain > k + 0.5:
                break
            mass, y = mass + gain, min(opens, closes)
            opened, closed = opened + (opens <= closes), closed + (opens > closes)
        out[k] = y + width * ((k + 0.5 - mass) / max(opened - closed, 1) - 0.5)


cdef void spread_heaps(Landscape* land) noexcept nogil:
    """Rounding makes no peaks, and a lone heap, such as a top code, is no peak of a density."""
    cdef double kept[N_PROBES]
    cdef Py_ssize_t end, start = 0
    cdef double step = land.search.resolution, spacing = lattice_spacing(land)
    cdef double bulk = land.probes[9 * N_PROBES // 10] - land.probes[N_PROBES // 10]
    land.spacing, land.n_spread = max(spacing, step), 0
    while start < N_PROBES:
        end = end_of_run(land, start)
        if not (spacing == 0 and is_heap(land, end - start)
                and (end - start) * bulk > LONE_HEAP * step * N_PROBES):
            memcpy(&kept[land.n_spread], land.probes + start, (end - start) * sizeof(double))
            land.n_spread += end - start
        start = end
    if land.n_spread and land.spacing * 2 * N_PROBES > bulk:
        blur(kept, land.n_spread, land.spacing, land.spread)
    else:
        memcpy(land.spread, kept, land.n_spread * sizeof(double))


cdef inline double share_below(const Landscape* land, double y) noexcept nogil:
    return count_up_to(land.probes, N_PROBES, y) / <double>N_PROBES


cdef bint leaves_enough(const Landscape* land, Stretch stretch, double cut) noexcept nogil:
    """Whether both sides of a cut would be basins, and reach the range that epsilon allows."""
    cdef double least = max(LEAST_SHARE, LEAST_LUMPS / sqrt(land.search.local_size)) - 1e-9
    cdef double tau = share_below(land, cut)
    return (min(tau, 1 - tau) >= land.search.epsilon - 1e-9
            and tau - share_below(land, stretch.bottom) >= least
            and share_below(land, stretch.top) - tau >= least)


cdef inline double relative_error(const Landscape* land, double h) noexcept nogil:
    """The sparsity's standard error, as a share of it."""
    return sqrt(5 / (7 * land.search.local_size * h))


cdef void trace(const Landscape* land, Stretch stretch, double h, Profile* profile) noexcept nogil:
    cdef double n_cells = land.grid.n_cells, reciprocal
    cdef Py_ssize_t i, first = count_up_to(land.spread, land.n_spread, stretch.bottom)
    cdef Py_ssize_t last = count_up_to(land.spread, land.n_spread, stretch.top) - 1
    profile.h = h * N_PROBES / n_cells
    profile.step, reciprocal = profile.h / NODES_PER_BANDWIDTH, 1 / profile.h
    profile.start = first / n_cells + profile.h / 2
    profile.count = <Py_ssize_t>((last - first) / n_cells / profile.step) - NODES_PER_BANDWIDTH + 1
    profile.least = INFINITY
    for i in range(profile.count):
        profile.sparsity[i] = grid_sparsity(
            &land.grid, profile.start + i * profile.step, profile.h, reciprocal)
        profile.least = min(profile.sparsity[i], profile.least)


cdef Side look_aside(const Profile* profile, Py_ssize_t top, int way) noexcept nogil:
    """From a top to higher ground or the end, to the left (-1) or to the right (1)."""
    cdef const double* s = &profile.sparsity[0]
    cdef double least = INFINITY
    cdef Py_ssize_t i = top + way
    while 0 <= i < profile.count and (s[i] < s[top] or (way < 0 and s[i] == s[top])):
        least, i = min(s[i], least), i + way
    return Side(min(top, i) + 1, way * (i - top) - 1, least)


cdef double median_of(const Profile* profile, Side side) noexcept nogil:
    cdef double seen[MAX_NODES]
    memcpy(seen, &profile.sparsity[side.first], side.count * sizeof(double))
    sort_few(seen, side.count)
    return seen[side.count // 2]


cdef double depth_of_valley(const Profile* profile, Py_ssize_t top, double error) noexcept nogil:
    """A top's sparsity over that of the lower peak beside it; zero unless it stands out."""
    cdef const double* s = &profile.sparsity[top]
    if not s[0] > max(VALLEY_RATIO * profile.least, 0):
        return 0
    cdef double needed = max(VALLEY_RATIO, exp(VALLEY_ERRORS * sqrt(2) * error))
    cdef Side left = look_aside(profile, top, -1), right = look_aside(profile, top, 1)
    cdef double depth = s[0] / max(left.least, right.least, 1e-12 * s[0])
    if not depth > needed:
        return 0
    cdef double median = max(median_of(profile, left), median_of(profile, right))
    return depth if s[0] > exp(MEDIAN_ERRORS * error) * median else 0


cdef double deepest_valley(const Landscape* land, Stretch stretch) noexcept nogil:
    """Its level of y; infinite if there is none."""
    cdef Profile profile
    cdef Py_ssize_t i, scale
    cdef double h, depth, level, deepest = 0, cut = INFINITY
    for scale in range(N_SCALES):
        h = WIDEST / (1 << scale)
        if land.search.local_size * h < WINDOW_ROWS:
            break
        trace(land, stretch, h, &profile)
        for i in range(1, profile.count - 1):
            if profile.sparsity[i - 1] <= profile.sparsity[i] > profile.sparsity[i + 1]:
                depth = depth_of_valley(&profile, i, relative_error(land, h))
                if depth > deepest:
                    level = grid_quantile(
                        &land.grid, profile.start + i * profile.step, profile.h / 2)
                    if leaves_enough(land, stretch, level):
                        deepest, cut = depth, level
    return cut


cdef double extreme(const Grid* grid, double low, double high, double h, int sign) noexcept nogil:
    """The tau in a range at which the sparsity is greatest (1) or least (-1)."""
    cdef Py_ssize_t i, n_steps = <Py_ssize_t>((high - low) * NODES_PER_BANDWIDTH / h) + 1
    cdef double tau, value, best = -INFINITY, where = low
    for i in range(n_steps + 1):
        tau = low + (high - low) * i / n_steps
        value = sign * grid_sparsity(grid, tau, h, 1 / h)
        if value > best:
            best, where = value, tau
    return where


cdef bint stands_out(
    const Grid* grid, GridMode mode, double spike, double dip, double h, double error
) noexcept nogil:
    """Whether the density at the tau of a spike is clearly higher than at the estimate."""
    cdef double least = grid_sparsity(grid, spike, h, 1 / h)
    if not least < (1 - SPIKE_FALL / 2) * grid_sparsity(grid, mode.tau, h, 1 / h):
        return False
    cdef double beside = clip(mode.tau + (h if mode.tau > spike else -h), h, 1 - h)
    cdef double kept = 1 - max(SPIKE_FALL, SPIKE_ERRORS * error)
    if kept > 0 and least < kept * grid_sparsity(grid, beside, 2 * h, 0.5 / h):
        return True
    cdef double wide = max(mode.bandwidth, 2 * h)
    cdef double usual = grid_sparsity(grid, mode.tau, wide, 1 / wide), fall = 1 - least / usual
    return (fall > max(DIPPED_FALL, DIPPED_ERRORS * error)
            and fall + log(grid_sparsity(grid, dip, h, 1 / h) / usual) > DIPPED_SUM * error)


cdef double foot_of_spike(const Landscape* land, Stretch stretch) noexcept nogil:
    """A narrow peak on the side of a broad one has no deep valley, and yet the estimate misses it.

    Return the level of least density between it and the estimate; infinite if there is none.
    """
    cdef Py_ssize_t first = count_up_to(land.spread, land.n_spread, stretch.bottom)
    cdef Py_ssize_t n_cells = count_up_to(land.spread, land.n_spread, stretch.top) - first - 1
    cdef double share = n_cells / <double>N_PROBES, h = WIDEST / 2, epsilon = land.search.epsilon
    if h * n_cells < CELLS_PER_BANDWIDTH:
        return INFINITY
    cdef double sums[N_PROBES * N_MOMENTS]
    cdef Grid grid  # of the stretch, on its own scale of tau
    grid.sums = sums
    cdef GridMode mode = find_grid_mode(
        &grid, &land.spread[first], n_cells, land.search.n * share, 0, epsilon)
    cdef double spike = extreme(&grid, epsilon, 1 - epsilon, h, -1)
    cdef double dip = extreme(&grid, min(mode.tau, spike), max(mode.tau, spike), h, 1)
    if not stands_out(&grid, mode, spike, dip, h, relative_error(land, h * share)):
        return INFINITY
    cdef double level = grid_quantile(&grid, dip, h / 2)
    return level if leaves_enough(land, stretch, level) else INFINITY


cdef double lattice_floor(const Landscape* land, Stretch stretch) noexcept nogil:
    """A window can hide in a large heap, and see no sparsity. Its cell gives the true one."""
    cdef Py_ssize_t first = count_up_to(land.probes, N_PROBES, stretch.bottom)
    cdef Py_ssize_t last = count_up_to(land.probes, N_PROBES, stretch.top)
    cdef Py_ssize_t end, start = first, longest = 0
    while start < last:
        end = end_of_run(land, start)
        start, longest = end, max(longest, end - start)
    return land.spacing * N_PROBES / longest if 4 * longest > last - first else 0


cdef void divide(Landscape* land, Stretch stretch) noexcept nogil:
    """Add the basins of a stretch, from below."""
    cdef double cut = deepest_valley(land, stretch), is_parted = cut < INFINITY
    if not is_parted:
        cut = foot_of_spike(land, stretch)
    if cut < INFINITY:
        divide(land, Stretch(stretch.bottom, cut, is_parted))
        divide(land, Stretch(cut, stretch.top, stretch.is_parted))
    else:
        land.basins[land.count] = Basin(
            stretch.top, stretch.is_parted, 0, lattice_floor(land, stretch))
        land.count += 1


cdef bint is_folded(const double* probes, double rounding) noexcept nogil:
    """Sorting a curve that falls over a long range of tau would put false peaks at its turns."""
    cdef Py_ssize_t j, n_fallen = 0
    for j in range(FOLD_PROBES, N_PROBES):
        n_fallen += probes[j] < probes[j - FOLD_PROBES] - rounding
    return n_fallen > FOLD_PROBES // 2


cdef Py_ssize_t cut_into_basins(double* probes, Search search, Basin* basins) noexcept nogil:
    """Sort the probes, write from one to MAX_BASINS basins, and return their number."""
    cdef Landscape land
    land.search, land.probes, land.basins, land.count = search, probes, basins, 0
    basins[0] = Basin(INFINITY, 1, 0, 0)
    if is_folded(probes, search.rounding):
        return 1
    sort_few(probes, N_PROBES)
    if probes[3 * N_PROBES // 4 - 1] - probes[N_PROBES // 4] <= search.rounding:
        return 1  # a value that holds both quartiles is the mode
    spread_heaps(&land)
    if land.n_spread < 2 * LEAST_SHARE * N_PROBES:
        return 1
    land.grid.sums = land.sums
    load_grid(&land.grid, land.spread, land.n_spread - 1, 0)
    divide(&land, Stretch(-INFINITY, INFINITY, 1))
    return land.count
