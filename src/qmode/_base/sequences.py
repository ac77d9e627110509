"""Sequences of numbers that stand in for labels, or for random draws."""

import numpy as np
from numpy.typing import NDArray

from .typing import Floats, Ints

_GOLDEN_RATIO = (5**0.5 - 1) / 2


def numbered(labels: NDArray[np.generic]) -> Ints:
    """Replace each label by its place among the distinct ones, in sorted order and from zero."""
    return np.unique(labels, return_inverse=True)[1].astype(np.int64)


def evenly_spread(places: Ints, start: float = 0) -> Floats:
    """Return the terms at these places of a sequence, any run of which fills (0, 1) evenly."""
    return (places * _GOLDEN_RATIO + start) % 1
