"""Sort a point's steps, which are nearly in order already."""

from libc.stdlib cimport free
from libc.string cimport memcpy, memset

from .path cimport free_path, reserve_steps
from .support cimport add_scaled, dot, resize
from .transforms cimport IDENTITY, to_response

cdef Py_ssize_t SHORT_RUN = 32


cdef void insertion_sort(Step* steps, Py_ssize_t count) noexcept nogil:
    cdef Py_ssize_t i, j
    cdef Step step
    for i in range(1, count):
        step, j = steps[i], i
        while j > 0 and steps[j - 1].value > step.value:
            steps[j] = steps[j - 1]
            j -= 1
        steps[j] = step


cdef void sort_steps(Step* steps, Py_ssize_t count, Step* spare) noexcept nogil:
    """A stable merge sort that moves only the steps where its two halves overlap."""
    cdef Py_ssize_t left = 0, right = count // 2, out = count // 2, n_spare
    if count <= SHORT_RUN:
        insertion_sort(steps, count)
        return
    sort_steps(steps, right, spare)
    sort_steps(steps + right, count - right, spare)
    while out > 0 and steps[out - 1].value > steps[right].value:
        out -= 1
    n_spare = right - out
    memcpy(spare, steps + out, n_spare * sizeof(Step))
    while left < n_spare:
        if right < count and steps[right].value < spare[left].value:
            steps[out], right = steps[right], right + 1
        else:
            steps[out], left = spare[left], left + 1
        out += 1


cdef bint thin_out(Path* out, const Path* path, Py_ssize_t n_cells) noexcept nogil:
    """The path's mean over each of some even cells of (0, 1)."""
    cdef Py_ssize_t cell, j = 0, p = path.p
    cdef double end, tau = 0
    out.p, out.count = p, n_cells
    if not reserve_steps(out, n_cells):
        return False
    memset(out.coefficients, 0, n_cells * p * sizeof(double))
    out.breakpoints[0] = 0
    for cell in range(n_cells):
        out.breakpoints[cell + 1] = (cell + 1.0) / n_cells
        while tau < out.breakpoints[cell + 1]:
            end = min(path.breakpoints[j + 1], out.breakpoints[cell + 1])
            add_scaled(
                out.coefficients + cell * p, (end - tau) * n_cells, path.coefficients + j * p, p)
            tau, j = end, j + (end == path.breakpoints[j + 1])
    return True


cdef bint trace_curve(
    Rearranged* out, const Path* path, const double* point, double shift, int transform
) noexcept nogil:
    """List the steps of a point's quantile function. Only a transform takes in its shift."""
    cdef Py_ssize_t j
    out.part.p = 1
    if path.count > out.capacity:
        if not (reserve_steps(&out.part, path.count)
                and resize(&out.steps, 2 * path.count, sizeof(Step))):
            return False
        out.capacity = path.count
    out.count = path.count
    for j in range(path.count):
        out.steps[j] = Step(dot(point, path.coefficients + j * path.p, path.p),
                            path.breakpoints[j + 1] - path.breakpoints[j])
    for j in range(path.count if transform != IDENTITY else 0):
        out.steps[j].value = to_response(transform, shift + out.steps[j].value)
    return True


cdef void rearrange(Rearranged* self) noexcept nogil:
    """Sort the steps, keeping their lengths."""
    sort_steps(self.steps, self.count, self.steps + self.count)


cdef double take_part(Rearranged* self, Py_ssize_t first, double ceiling) noexcept nogil:
    """Make `part` of the steps from `first` that are at most `ceiling`, and return their share."""
    cdef Path* part = &self.part
    cdef Py_ssize_t j = 0
    cdef double share
    part.breakpoints[0] = 0
    while first + j < self.count and self.steps[first + j].value <= ceiling:
        part.coefficients[j] = self.steps[first + j].value
        part.breakpoints[j + 1] = part.breakpoints[j] + self.steps[first + j].length
        j += 1
    part.count, share = j, part.breakpoints[j]
    if part.count == self.count:
        return 1
    for j in range(part.count if share > 0 else 0):
        part.breakpoints[j + 1] /= share
    return share


cdef void free_rearranged(Rearranged* self) noexcept nogil:
    free(self.steps)
    free_path(&self.part)
