"""Intervals and p-values from draws of the error.

Each rule gives bounds at a level and the p-values that invert them: a bound leaves out a value
exactly when its p-value is at most one minus the level. Bounds and values are measured from the
estimate. A failed draw is NaN; it counts in no row's ranks, and the result reports it.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Protocol

import numpy as np

from ..._base.typing import Floats, Ints

_ROUNDING = 1e-9  # 0.05 * 1000 must count as 50


class Rule(Protocol):
    def bounds(self, level: float) -> tuple[Floats, Floats]: ...

    def pvalues(self, values: Floats) -> Floats: ...


def tail_count(share: float, n_draws: Ints) -> Ints:
    """Return the largest count c for which ``c / (n_draws + 1)`` is at most `share`."""
    return np.floor(share * (n_draws + 1) + _ROUNDING).astype(np.int64)


def in_units(values: Floats, scales: Floats) -> Floats:
    """Return ``|values| / scales``. A value of zero gives zero, even on a scale of zero."""
    with np.errstate(divide="ignore"):
        return np.abs(values) / np.where(values == 0, 1, scales)


class _Order:
    """The order statistics of each column."""

    def __init__(self, draws: Floats) -> None:
        self.sorted = np.sort(draws, axis=0)  # NaN goes last
        self.counts = np.count_nonzero(~np.isnan(draws), axis=0)

    def smallest(self, rank: Ints) -> Floats:
        return np.take_along_axis(self.sorted, rank[None] - 1, axis=0)[0]

    def largest(self, rank: Ints) -> Floats:
        return self.smallest(self.counts + 1 - rank)


class Symmetric:
    """Symmetric intervals for each row by itself, from the sizes of its errors."""

    def __init__(self, errors: Floats) -> None:
        self._order = _Order(np.abs(errors))

    def bounds(self, level: float) -> tuple[Floats, Floats]:
        half_width = self._order.largest(tail_count(1 - level, self._order.counts))
        return -half_width, half_width

    def pvalues(self, values: Floats) -> Floats:
        return (1 + (self._order.sorted >= np.abs(values)).sum(axis=0)) / (1 + self._order.counts)


class Percentile:
    """Intervals with equal tails, for each row by itself."""

    def __init__(self, errors: Floats) -> None:
        self.errors, self.order = errors, _Order(errors)

    def bounds(self, level: float) -> tuple[Floats, Floats]:
        rank = np.maximum(tail_count((1 - level) / 2, self.order.counts), 1)
        return self.order.smallest(rank), self.order.largest(rank)

    def pvalues(self, values: Floats) -> Floats:
        return np.minimum(2 * (1 + self.outside(values)) / (1 + self.order.counts), 1)

    def extremes(self) -> tuple[Floats, Floats]:
        """Return the least and the greatest draw of each row."""
        return self.order.sorted[0], self.order.largest(np.ones_like(self.order.counts))

    @property
    def resolution(self) -> float:
        """The least share that the tails can leave out."""
        return 2 / (1 + len(self.errors))

    def outside(self, values: Floats) -> Ints:
        """Count the draws that are at least as far out as each value, on its nearer side."""
        return np.minimum((self.errors <= values).sum(axis=0), (self.errors >= values).sum(axis=0))


def _allow_for_jumps(maxima: Floats, sizes: Floats) -> Floats:
    """Raise the sorted `maxima` of linear draws, whose absolute errors are `sizes`.

    Linear draws move neighbouring modes together, but real ones jump apart at rival minima. So the
    maxima go twice as far beyond the pointwise sizes, but no further than for independent rows.
    """
    pointwise = np.sort(sizes, axis=0).max(axis=1)
    levels = np.arange(1, len(sizes) + 1) / len(sizes)
    independent = np.interp(levels ** (1 / sizes.shape[1]), levels, pointwise)
    doubled = np.minimum(2 * maxima - pointwise, independent)
    return np.maximum.accumulate(np.maximum(maxima, doubled))


class Maximum:
    """A symmetric band over all rows, from the largest scaled error of each draw."""

    def __init__(self, errors: Floats, scales: Floats, linear: bool = False) -> None:
        sizes = np.where(scales > 0, in_units(errors, scales), 0)
        self._scales = scales
        self._maxima = np.sort(np.fmax.reduce(sizes, axis=1))
        self._maxima = self._maxima[~np.isnan(self._maxima)]
        if linear:
            self._maxima = _allow_for_jumps(self._maxima, sizes)

    def bounds(self, level: float) -> tuple[Floats, Floats]:
        half_width = (
            self._maxima[-tail_count(1 - level, np.array(len(self._maxima)))] * self._scales
        )
        return -half_width, half_width

    def pvalues(self, values: Floats) -> Floats:
        below = np.searchsorted(self._maxima, in_units(values, self._scales))
        return (1 + len(self._maxima) - below) / (1 + len(self._maxima))


@dataclass(frozen=True)
class RankEnvelope:
    """A band that keeps each row's skew: the narrowest ranks that hold enough whole draws."""

    rows: Percentile

    @cached_property
    def _depths(self) -> Floats:
        """For each draw, the tail share at which it is most extreme; in increasing order."""
        order = self.rows.order
        depths = np.full(len(self.rows.errors), np.inf)
        for errors, ascending, count in zip(
            self.rows.errors.T, order.sorted.T, order.counts, strict=True
        ):
            at_most = np.searchsorted(ascending[:count], errors, side="right")
            at_least = count - np.searchsorted(ascending[:count], errors, side="left")
            shares = np.minimum(at_most, at_least) / (count + 1)
            np.minimum(depths, shares, out=depths, where=~np.isnan(errors))
        return np.sort(depths[depths < np.inf])

    @property
    def resolution(self) -> float:
        """The least share that it can leave out: the draws that are the most extreme somewhere."""
        n_extreme = np.count_nonzero(self._depths <= 1 / (1 + len(self.rows.errors)))
        return max(int(n_extreme), 2) / (1 + len(self._depths))

    def extremes(self) -> tuple[Floats, Floats]:
        return self.rows.extremes()

    def ranks(self, level: float) -> Ints:
        """Return the rank of each row's bounds from either end. At one, more draws are needed."""
        depth = self._depths[tail_count(1 - level, np.array(len(self._depths))) - 1]
        return np.maximum(tail_count(float(depth), self.rows.order.counts), 1)

    def bounds(self, level: float) -> tuple[Floats, Floats]:
        ranks = self.ranks(level)
        return self.rows.order.smallest(ranks), self.rows.order.largest(ranks)

    def pvalues(self, values: Floats) -> Floats:
        outside = self.rows.outside(values)
        shallower = np.searchsorted(self._depths, (1 + outside) / (1 + self.rows.order.counts))
        return (1 + shallower * (outside > 0)) / (1 + len(self._depths))


@dataclass(frozen=True)
class WithBackup:
    """A rule by ranks, widened by a symmetric one at levels that its draws cannot resolve."""

    ranked: Percentile | RankEnvelope
    backup: Callable[[], Rule]

    def bounds(self, level: float) -> tuple[Floats, Floats]:
        if 1 - level + _ROUNDING >= self.ranked.resolution:
            return self.ranked.bounds(level)
        return Band(self.ranked, self.backup()).bounds(level)

    def pvalues(self, values: Floats) -> Floats:
        low, high = self.ranked.extremes()
        beyond, least = (values < low) | (values > high), self.ranked.resolution
        pvalues = np.maximum(self.ranked.pvalues(values), least)
        if beyond.any():
            pvalues[beyond] = np.minimum(self.backup().pvalues(values), least)[beyond]
        return pvalues


@dataclass(frozen=True)
class Band:
    """A simultaneous rule that is never narrower than the pointwise one."""

    pointwise: Rule
    simultaneous: Rule

    def bounds(self, level: float) -> tuple[Floats, Floats]:
        (low, high), (lower, higher) = self.pointwise.bounds(level), self.simultaneous.bounds(level)
        return np.minimum(low, lower), np.maximum(high, higher)

    def pvalues(self, values: Floats) -> Floats:
        return np.maximum(self.pointwise.pvalues(values), self.simultaneous.pvalues(values))
