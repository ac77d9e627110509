"""Sort a point's steps, which are nearly in order already."""

from libc.stdlib cimport free
from libc.string cimport memcpy

from .path cimport free_path, reserve_steps
from .support cimport dot, resize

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


cdef bint rearrange(Rearranged* out, const Path* path, const double* point) noexcept nogil:
    """Sort the steps of the point's quantile function, keeping their lengths."""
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
    sort_steps(out.steps, out.count, out.steps + out.count)
    return True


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
