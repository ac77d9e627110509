"""Point masses: values of y that many rows share.

The process cannot show their shares, since a flat plane is shared by every x. So each is a
least-squares regression of whether y equals the value. Censoring hides some of those rows, so with
it that is divided by a regression of whether y is still at risk, and multiplied by the survival.
"""

from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np

from .._base.limits import BLOCK_CELLS
from .._base.typing import Floats, Ints
from .._inputs import Sample
from .._solution import Design, Points

HEAP_COUNT = 10  # observations of one value
_MOST_VALUES = 256  # those whose shares are largest, in mean square over the sample
_LEAST_SHARE = 0.01
_STANDARD_ERRORS = 2.5


class PointMasses(NamedTuple):
    """The largest at each point."""

    value: Floats  # NaN if there is none
    share: Floats
    overall: Floats  # that value's share of the whole sample


class _Shares(NamedTuple):
    """Regressions of whether a row is of each of some kinds."""

    intercepts: Floats  # groups x kinds; zero without groups
    coefficients: Floats  # columns x kinds

    def at(self, points: Points) -> Floats:
        return self.intercepts[points.groups] + points.whitened @ self.coefficients


def _sums(sample: Sample, design: Design, rows: Ints, kinds: Ints, count: int) -> Floats:
    """Columns x kinds."""
    weights, places = sample.weights[rows], design.row_of[rows]
    return np.array([np.bincount(kinds, weights * x[places], count) for x in design.columns])


def _at_risk(sample: Sample, design: Design, bread: Floats, values: Floats) -> _Shares:
    """Of y being at least each of some increasing values. A censored fit has no groups."""
    passed, rows = np.searchsorted(values, sample.y, side="right"), np.arange(len(sample.y))
    sums = _sums(sample, design, rows, passed, len(values) + 1)
    return _Shares(np.zeros((1, len(values))), bread @ sums[:, :0:-1].cumsum(axis=1)[:, ::-1])


@dataclass(frozen=True)
class Atoms:
    values: Floats
    overall: Floats
    observed: _Shares
    at_risk: _Shares | None  # with censoring

    @classmethod
    def of(cls, sample: Sample, design: Design, bread: Floats) -> Self:
        rows = np.arange(len(sample.y))[sample.observed]
        values, which = np.unique(sample.y[rows], return_inverse=True)
        counts = np.bincount(
            which, None if sample.frequencies is None else sample.frequencies[rows]
        )
        is_heaped = counts >= HEAP_COUNT
        rows, which = rows[is_heaped[which]], np.cumsum(is_heaped)[which[is_heaped[which]]] - 1
        weights, places, count = sample.weights[rows], design.row_of[rows], int(is_heaped.sum())

        sums = _sums(sample, design, rows, which, count)
        coefficients = bread @ sums
        kept = np.sort(np.argsort(-(coefficients * sums).sum(axis=0), kind="stable")[:_MOST_VALUES])
        intercepts = np.zeros((1, len(kept)))
        if design.groups is not None:
            totals, coefficients[0] = np.bincount(design.groups, design.weights), 0
            groups, intercepts = design.groups[places], np.empty((len(totals), len(kept)))
            for k, value in enumerate(kept):
                these = which == value
                intercepts[:, k] = np.bincount(groups[these], weights[these], len(totals)) / totals
        values, overall = values[is_heaped][kept], np.bincount(which, weights, count)[kept]
        return cls(
            values,
            overall / design.weights.sum(),
            _Shares(intercepts, coefficients[:, kept]),
            _at_risk(sample, design, bread, values) if sample.is_censored else None,
        )

    def at(self, points: Points, local_sizes: Floats, survival: Floats | None) -> PointMasses:
        """With censoring, `survival` is each point's share that is at least each value."""
        found = PointMasses(np.full(len(points), np.nan), *np.zeros((2, len(points))))
        size = BLOCK_CELLS // max(len(self.values), 1)
        for start in range(0, len(points) if len(self.values) else 0, size):
            block = slice(start, start + size)
            some, sizes = points.take(block), local_sizes[block]
            shares = self.observed.at(some)
            scales = np.broadcast_to(1.0, shares.shape)
            if self.at_risk is not None and survival is not None:
                at_risk = self.at_risk.at(some)
                enough = at_risk * sizes[:, None] >= HEAP_COUNT
                scales = np.where(enough, survival[block], 0) / np.where(enough, at_risk, 1)
                shares *= scales
            best = shares.argmax(axis=1)
            scale = scales[np.arange(len(best)), best]
            share, overall = shares.max(axis=1).clip(0, 1), scale * self.overall[best]
            variance = scale * np.maximum(share, overall) * (1 - share) / sizes
            stands_out = share >= np.maximum(_STANDARD_ERRORS * np.sqrt(variance), _LEAST_SHARE)
            for field, values in zip(found, (self.values[best], share, overall), strict=True):
                np.copyto(field[block], values, where=stands_out)
        return found
