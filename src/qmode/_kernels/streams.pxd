# Random streams that depend on a seed and a replicate's number, and on nothing else.
#
# The generator is Blackman and Vigna's xoshiro256++, seeded through SplitMix64. Checkpoints rely
# on these streams, so they must never change.

from libc.math cimport log, sqrt
from libc.stdint cimport uint64_t


cdef struct Stream:
    uint64_t a, b, c, d


cdef inline uint64_t scramble(uint64_t value) noexcept nogil:
    value += 0x9E3779B97F4A7C15ULL
    value = (value ^ (value >> 30)) * 0xBF58476D1CE4E5B9ULL
    value = (value ^ (value >> 27)) * 0x94D049BB133111EBULL
    return value ^ (value >> 31)


cdef inline Stream open_stream(uint64_t seed, uint64_t replicate) noexcept nogil:
    cdef Stream stream
    stream.a = scramble(scramble(seed) ^ replicate)
    stream.b = scramble(stream.a ^ seed)
    stream.c = scramble(stream.b)
    stream.d = scramble(stream.c)
    return stream


cdef inline uint64_t rotate(uint64_t bits, int places) noexcept nogil:
    return (bits << places) | (bits >> (64 - places))


cdef inline uint64_t next_bits(Stream* stream) noexcept nogil:
    cdef uint64_t bits = rotate(stream.a + stream.d, 23) + stream.a
    cdef uint64_t shifted = stream.b << 17
    stream.c ^= stream.a
    stream.d ^= stream.b
    stream.b ^= stream.c
    stream.a ^= stream.d
    stream.c ^= shifted
    stream.d = rotate(stream.d, 45)
    return bits


cdef inline double to_uniform(uint64_t bits) noexcept nogil:
    """A number in [0, 1) from the top 53 bits."""
    return <long long>(bits >> 11) * (1.0 / 9007199254740992.0)


cdef inline void fill_normal(Stream* stream, double* out, Py_ssize_t count) noexcept nogil:
    """By Marsaglia's polar method, which gives pairs: `out` needs room for `count` + 1."""
    cdef Stream local = stream[0]
    cdef Py_ssize_t i = 0
    cdef double square
    while i < count:
        out[i] = 2 * to_uniform(next_bits(&local)) - 1
        out[i + 1] = 2 * to_uniform(next_bits(&local)) - 1
        square = out[i] * out[i] + out[i + 1] * out[i + 1]
        i += 2 * ((0 < square) & (square < 1))
    stream[0] = local
    for i in range(0, count, 2):
        square = out[i] * out[i] + out[i + 1] * out[i + 1]
        square = sqrt(-2 * log(square) / square)
        out[i], out[i + 1] = out[i] * square, out[i + 1] * square
