"""The choice between the AVX2 loops and the portable ones."""

import os

from ._core import has_avx2

_HAS_AVX2 = has_avx2()


def use_vector_path() -> bool:
    """Whether the processor has AVX2 and FMA, unless QMODE_PORTABLE=1 is in the environment."""
    return _HAS_AVX2 and os.environ.get("QMODE_PORTABLE") != "1"
