# From the scale on which quantiles are linear back to y's. _inputs/transforms.py has the same.

from libc.math cimport exp, expm1

from .support cimport clip


cdef enum:
    IDENTITY = 0
    LOG = 1
    LOG1P = 2
    SQRT = 3
    LOGIT = 4


cdef inline double to_response(int transform, double value) noexcept nogil:
    if transform == SQRT:
        return max(value, 0) * max(value, 0)
    value = clip(value, -320, 320)  # so that a variance of y cannot overflow
    if transform == LOG:
        return exp(value)
    return expm1(value) if transform == LOG1P else 1 / (1 + exp(-value))
