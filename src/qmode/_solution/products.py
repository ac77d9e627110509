"""Products with the whitening transform that keep their digits when columns are nearly collinear.

The transform then has huge entries that cancel, and a plain product leaves a plane off its rows.
"""

import numpy as np

from .._base.typing import Floats

_CANCELLATION = 1e5
_LEADING_BITS = 20  # two such numbers multiply exactly, and 8,192 products add up exactly
_BLOCK = 4096  # rows at a time, which bounds the memory


def cancels(transform: Floats) -> bool:
    """Tell whether a whitened column takes far more of some column than the first to use it did."""
    sizes = np.abs(transform)
    first = sizes[(sizes > 0).argmax(axis=0), np.arange(sizes.shape[1])]
    return bool((sizes.max(axis=0) / _CANCELLATION > first).any())


def accurate_product(left: Floats, right: Floats) -> Floats:
    """Return ``left @ right``, with a millionth of the rounding of the terms that cancel."""
    exponents = np.frexp(np.abs(right).max(axis=1))[1]  # the rows of `right` may have any units
    right = np.ldexp(right, -exponents[:, None])
    right_head = _leading_part(right.T).T
    right_tail = right - right_head
    product = np.empty((len(left), right.shape[1]))
    for start in range(0, len(left), _BLOCK):
        block = np.ldexp(left[start : start + _BLOCK], exponents)
        head = _leading_part(block)
        rest = head @ right_tail + (block - head) @ right
        product[start : start + _BLOCK] = head @ right_head + rest
    return product


def _leading_part(rows: Floats) -> Floats:
    """Round each row to the leading bits of its largest value."""
    exponents = np.frexp(np.abs(rows).max(axis=1, keepdims=True))[1] - _LEADING_BITS
    return np.ldexp(np.rint(np.ldexp(rows, -exponents)), exponents)
