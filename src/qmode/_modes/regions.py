"""The set of highest density: the shortest that holds a share of a law."""

from itertools import pairwise

import numpy as np

from .._base.typing import Floats, Ints
from .law import Law

_UNIT = 8  # atoms, in which the mass is dealt out among the peaks
_WORTH_A_GAP = 0.98  # of the single interval's length


def shortest_set(law: Law, peaks: Floats, level: float) -> Floats:
    """k x 2, with at most one interval for each peak, so that noise makes no islands."""
    single = np.array([law.shortest_interval(level)])
    if len(peaks) < 2:
        return single
    hills = np.split(law.atoms, _valleys(law.atoms, np.sort(peaks)))
    units = _deal([_least_lengths(hill) for hill in hills], round(level * len(law.atoms) / _UNIT))
    parts = [_shortest(hill, _UNIT * k) for hill, k in zip(hills, units, strict=True) if k]
    if not parts or np.diff(parts).sum() > _WORTH_A_GAP * np.diff(single).item():
        return single
    return np.array(parts)


def _valleys(atoms: Floats, peaks: Floats) -> list[int]:
    gaps = np.convolve(np.diff(atoms), np.bartlett(2 * _UNIT + 1), "same")
    places = np.searchsorted(atoms, peaks).clip(max=len(gaps) - 1)
    return [a + int(gaps[a : b + 1].argmax()) + 1 for a, b in pairwise(places)]


def _shortest(hill: Floats, count: int) -> Floats:
    count = min(count, len(hill) - 1)
    first = np.argmin(hill[count:] - hill[: len(hill) - count])
    return hill[[first, first + count]]


def _least_lengths(hill: Floats) -> Floats:
    """Of an interval with no unit, one, and so on."""
    counts = range(_UNIT, len(hill) + 1, _UNIT)
    return np.array([0, *(np.ptp(_shortest(hill, count)) for count in counts)], float)


def _deal(lengths: list[Floats], total: int) -> Ints:
    """The units for each hill that make the summed length least; none if they cannot hold all."""
    best, choices = np.r_[0, np.full(total, np.inf)], []
    for own in lengths:
        left = np.arange(total + 1)[:, None] - np.arange(len(own))
        sums = np.where(left >= 0, best[left.clip(0)] + own, np.inf)
        choices.append(sums.argmin(axis=1))
        best = sums.min(axis=1)
    units = np.zeros(len(lengths), np.int64)
    for k in reversed(range(len(lengths) if np.isfinite(best[total]) else 0)):
        units[k] = choices[k][total - units.sum()]
    return units
