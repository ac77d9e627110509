"""The global minimum of the sparsity, by branch and bound.

The sparsity is a piecewise quartic with many local minima. Between two nodes it differs from its
cubic Hermite interpolant by an amount that the jumps at the window's ends bound. A cell is split
until that bound proves that it holds nothing lower than the best value known.
"""

from libc.math cimport INFINITY, fabs, sqrt
from libc.stdlib cimport free

from .path cimport Path
from .smoothing cimport Window, jump_sum, kernel, kernel_slope, make_bandwidth, open_window
from .support cimport INTERRUPTED, NO_MEMORY, OK, clip, dot, interrupted, resize

# The bounds below need cells no wider than half a bandwidth.
cdef double NODES_PER_BANDWIDTH = 2

# On a cell of width w <= h / 2, at the share x of its width, interpolation errs by at most
# x^2 (1 - x)^2 times:
cdef double JUMP_ERROR = 4     # * jump * w^2 / h^3, for a jump that enters or leaves the window
cdef double MASS_ERROR = 1.875  # * (w / h)^4, for the mass, where the window passes the range
cdef double EDGE_ERROR = 2.5   # * (w / h)^3, for the mass, where it begins to

# Sparsities that differ by this share of the window's variation per unit of tau are equal.
cdef double ROUNDING = 1e-12

# A narrower cell is not split, so that the search ends even where rounding defeats the bound.
cdef double SMALLEST_CELL = 1e-10

# After a Newton step in tau this small, the next would be lost in rounding.
cdef double CONVERGED = 1e-9

# Even if every Newton step falls back on bisection, this many exhaust a double's precision.
cdef enum:
    MOST_NEWTON_STEPS = 60

# The bound is weakest at a cell's lower end, so the cell is split at this share of its width from
# there, or at the smaller share if the best tau so far is one of its ends.
cdef double SPLIT = 0.42
cdef double SPLIT_BESIDE_BEST = 0.25

# A quantile function is flat where it moves by this share of the path's variation, which is no
# more than the rounding of its steps.
cdef double FLAT = 1e-11

# Added to a tolerance, this lets a sparsity of exactly zero replace another.
cdef double TINY = 1e-300


cdef void free_minimiser(Minimiser* minimiser) noexcept nogil:
    free(minimiser.grid)


cdef void evaluate(Minimiser* self, double tau, Node* node) noexcept nogil:
    cdef Window window
    cdef double r = self.band.reciprocal
    cdef int order
    open_window(self.smoother, self.point, tau, &self.band, &window)
    node.tau = tau
    for order in range(3):
        node.sums[order] = jump_sum(&window, &self.band, order + 1)
    node.fourth = jump_sum(&window, &self.band, 5)
    node.masses[0] = window.mass
    node.masses[1] = (kernel(window.u_high) - kernel(window.u_low)) * r
    node.masses[2] = (kernel_slope(window.u_high) - kernel_slope(window.u_low)) * r * r
    node.descent = node.sums[1] * node.masses[0] - node.sums[0] * node.masses[1]
    node.variation_before = self.smoother.variation[window.first]
    node.variation_through = self.smoother.variation[window.last]
    node.edges = (window.u_high < 1) + 2 * (window.u_low > -1)
    self.monitor.work += 400 + 20 * self.smoother.path.p


cdef inline double rounding(const Minimiser* self, const Node* a, const Node* b) noexcept nogil:
    cdef double variation = b.variation_through - a.variation_before
    return ROUNDING * self.length * variation * self.band.reciprocal


cdef inline bint consider(Minimiser* self, const Node* node, double tolerance) noexcept nogil:
    """Make `node` the best if its sparsity is below the best plus `tolerance`, and say if so."""
    if node.sums[0] < (self.sparsity + tolerance) * node.masses[0]:
        self.sparsity, self.tau = node.sums[0] / node.masses[0], node.tau
        return True
    return False


cdef inline bint could_win(const Minimiser* self, const Node* a, const Node* b) noexcept nogil:
    """Return whether the cell from a to b may hold a lower sparsity than the best so far.

    A quartic bounds sum - best * mass from below, and its Bernstein coefficients bound the quartic.
    """
    cdef double width = b.tau - a.tau, share = width * self.band.reciprocal, best = self.sparsity
    cdef double left = a.sums[0] - best * a.masses[0], right = b.sums[0] - best * b.masses[0]
    cdef double left_rise = width * (a.sums[1] - best * a.masses[1])
    cdef double right_rise = width * (b.sums[1] - best * b.masses[1])
    cdef double passing = (b.variation_before - a.variation_before
                           + b.variation_through - a.variation_through)
    cdef double error = JUMP_ERROR * self.length * passing * share * share * self.band.reciprocal
    error += fabs(a.fourth) * (width * width) * (width * width) / 24
    if a.edges or b.edges:
        error += fabs(best) * share * share * share * (
            MASS_ERROR * share + EDGE_ERROR * (a.edges != b.edges))
    return min(left + left_rise / 4, right - right_rise / 4,
               (left + right) / 2 + (left_rise - right_rise - error) / 6) < -rounding(self, a, b)


cdef void find_stationary(Minimiser* self, const Node* a, const Node* b, Node* node) noexcept nogil:
    """Set `node` to a minimum between a falling `a` and a rising `b`, by Newton's method."""
    cdef double low = a.tau, high = b.tau, curvature
    cdef double tau = low + (high - low) * a.descent / (a.descent - b.descent)
    cdef bint converged = False
    cdef int _
    for _ in range(MOST_NEWTON_STEPS):
        evaluate(self, tau, node)
        if converged or node.descent == 0:
            break
        if node.descent < 0:
            low = tau
        else:
            high = tau
        curvature = node.sums[2] * node.masses[0] - node.sums[0] * node.masses[2]
        tau -= node.descent / curvature
        if not (curvature > 0 and low <= tau <= high):
            tau = (low + high) / 2
        converged = fabs(tau - node.tau) < CONVERGED
    node.descent = 0


cdef void refine(Minimiser* self, const Node* a, const Node* b) noexcept nogil:
    """Split the cell from a to b until no part of it could hold a lower sparsity."""
    cdef Node middle
    cdef double share
    if b.tau - a.tau < SMALLEST_CELL or not could_win(self, a, b):
        return
    if a.descent < 0 < b.descent:
        find_stationary(self, a, b, &middle)
        consider(self, &middle, rounding(self, a, b))
    else:
        share = SPLIT_BESIDE_BEST if self.tau == a.tau or self.tau == b.tau else SPLIT
        if a.sums[0] * b.masses[0] > b.sums[0] * a.masses[0]:
            share = 1 - share
        evaluate(self, a.tau + share * (b.tau - a.tau), &middle)
        consider(self, &middle, -rounding(self, a, b))
    refine(self, a, &middle)
    refine(self, &middle, b)


cdef double centre_of_longest_flat(const Minimiser* self, double flat) noexcept nogil:
    cdef const Path* path = self.smoother.path
    cdef Py_ssize_t j
    cdef double value, level = INFINITY, start = 0, longest = 0, centre = 0.5
    for j in range(path.count):
        value = dot(self.point, path.coefficients + j * path.p, path.p)
        if fabs(value - level) > flat:
            level, start = value, path.breakpoints[j]
        if path.breakpoints[j + 1] - start > longest:
            longest = path.breakpoints[j + 1] - start
            centre = start + longest / 2
    self.monitor.work += path.count * path.p
    return centre


cdef Status minimise_sparsity(
    Minimiser* self, Smoother* smoother, const double* point, double h, Range taus
) noexcept nogil:
    """Set `tau` and `sparsity` to the minimum on this range."""
    cdef double length = taus.high - taus.low
    cdef Py_ssize_t i, lowest = 0
    cdef Py_ssize_t n_cells = <Py_ssize_t>(length * NODES_PER_BANDWIDTH / h) + 1
    cdef double flat
    cdef Node node
    if n_cells >= self.capacity:
        if not resize(&self.grid, n_cells + 1, sizeof(Node)):
            return NO_MEMORY
        self.capacity = n_cells + 1
    self.smoother, self.point, self.band = smoother, point, make_bandwidth(h)
    self.length = sqrt(dot(point, point, smoother.path.p))
    self.tau, self.sparsity = 0.5, INFINITY

    for i in range(n_cells + 1):
        evaluate(self, taus.low + length * i / n_cells if i < n_cells else taus.high, &self.grid[i])
        if consider(self, &self.grid[i], 0):
            lowest = i
    lowest -= self.grid[lowest].descent > 0  # the likeliest cell first, to tighten the bound
    for i in range(n_cells):
        i = (lowest + n_cells + i) % n_cells
        refine(self, &self.grid[i], &self.grid[i + 1])
        if interrupted(self.monitor, 0):
            return INTERRUPTED

    # Every heap of y that is wider than the window has a sparsity of zero. Take the largest.
    flat = FLAT * self.length * smoother.variation[smoother.last]
    if fabs(self.sparsity) * h <= flat:
        evaluate(self, clip(centre_of_longest_flat(self, flat), taus.low, taus.high), &node)
        consider(self, &node, rounding(self, &node, &node) + TINY + fabs(self.sparsity))
    return OK
