"""The region of highest density: the shortest set that holds a share of a distribution.

The distribution is cut at its valleys into a *hill* for each peak. Each hill gets one interval, and
the mass is shared out among them so that their summed length is least.
"""

from itertools import pairwise

import numpy as np

from .._base.typing import Floats, Ints
from .distribution import Distribution

_PORTION = 8  # the mass is shared out in portions of this many nodes
_WORTH_A_GAP = 0.98  # several intervals must be shorter than this share of the single one


def shortest_set(distribution: Distribution, peaks: Floats, level: float) -> Floats:
    """Return the ends of k intervals, as k x 2, that together hold the share `level`.

    There is at most one for each of the `peaks`, so that noise makes no islands.
    """
    single, nodes = np.array([distribution.shortest_interval(level)]), distribution.nodes
    if len(peaks) < 2:
        return single
    hills = np.split(nodes, _valleys(nodes, np.sort(peaks)))
    total = round(level * len(nodes) / _PORTION)
    portions = _share_out([_least_lengths(hill) for hill in hills], total)
    parts = [_shortest(hill, _PORTION * k) for hill, k in zip(hills, portions, strict=True) if k]
    if not parts or np.diff(parts).sum() > _WORTH_A_GAP * np.diff(single).item():
        return single
    return np.array(parts)


def _valleys(nodes: Floats, peaks: Floats) -> list[int]:
    """Return the position of the first node after the widest gap between each two peaks."""
    gaps = np.convolve(np.diff(nodes), np.bartlett(2 * _PORTION + 1), "same")
    places = np.searchsorted(nodes, peaks).clip(max=len(gaps) - 1)
    return [a + int(gaps[a : b + 1].argmax()) + 1 for a, b in pairwise(places)]


def _shortest(hill: Floats, count: int) -> Floats:
    """Return the ends of the shortest interval that spans `count` of the hill's nodes."""
    count = min(count, len(hill) - 1)
    first = np.argmin(hill[count:] - hill[: len(hill) - count])
    return hill[[first, first + count]]


def _least_lengths(hill: Floats) -> Floats:
    """Return the length of the shortest interval that holds no portion, one, two and so on."""
    counts = range(_PORTION, len(hill) + 1, _PORTION)
    return np.array([0, *(np.ptp(_shortest(hill, count)) for count in counts)], float)


def _share_out(lengths: list[Floats], total: int) -> Ints:
    """Return the portions for each hill that make the summed length least, by dynamic programming.

    They are all zero if the hills cannot hold the `total`.
    """
    least = np.r_[0, np.full(total, np.inf)]  # for each number of portions, in the hills so far
    choices = []
    for own in lengths:
        remaining = np.arange(total + 1)[:, None] - np.arange(len(own))
        sums = np.where(remaining >= 0, least[remaining.clip(0)] + own, np.inf)
        choices.append(sums.argmin(axis=1))
        least = sums.min(axis=1)
    portions = np.zeros(len(lengths), np.int64)
    if np.isfinite(least[total]):
        for k in reversed(range(len(lengths))):
            portions[k] = choices[k][total - portions.sum()]
    return portions
