"""Point masses: values of y that many rows share.

The process cannot show their shares, since a flat plane is shared by every x. So each is a
least-squares regression of whether y equals the value.
"""

from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np

from .._base.limits import BLOCK_CELLS
from .._base.typing import Floats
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


@dataclass(frozen=True)
class Atoms:
    values: Floats
    overall: Floats
    intercepts: Floats  # groups x values; zero without groups
    coefficients: Floats  # columns x values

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

        sums = np.array([np.bincount(which, weights * x[places], count) for x in design.columns])
        coefficients = bread @ sums
        kept = np.argsort(-(coefficients * sums).sum(axis=0), kind="stable")[:_MOST_VALUES]
        intercepts = np.zeros((1, len(kept)))
        if design.groups is not None:
            totals, coefficients[0] = np.bincount(design.groups, design.weights), 0
            groups, intercepts = design.groups[places], np.empty((len(totals), len(kept)))
            for k, value in enumerate(kept):
                these = which == value
                intercepts[:, k] = np.bincount(groups[these], weights[these], len(totals)) / totals
        overall = np.bincount(which, weights, count) / design.weights.sum()
        return cls(values[is_heaped][kept], overall[kept], intercepts, coefficients[:, kept])

    def at(self, points: Points, local_sizes: Floats) -> PointMasses:
        found = PointMasses(np.full(len(points), np.nan), *np.zeros((2, len(points))))
        size = BLOCK_CELLS // max(len(self.values), 1)
        for start in range(0, len(points) if len(self.values) else 0, size):
            block = slice(start, start + size)
            shares = (
                self.intercepts[points.groups[block]] + points.whitened[block] @ self.coefficients
            )
            best, share = shares.argmax(axis=1), shares.max(axis=1).clip(0, 1)
            variance = np.maximum(share, self.overall[best]) * (1 - share) / local_sizes[block]
            stands_out = share >= np.maximum(_STANDARD_ERRORS * np.sqrt(variance), _LEAST_SHARE)
            for field, values in zip(
                found, (self.values[best], share, self.overall[best]), strict=True
            ):
                np.copyto(field[block], values, where=stands_out)
        return found
