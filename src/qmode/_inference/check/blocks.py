"""The terms that a model might lack. Each is a *block* of columns, made of the user's covariates.

A curve is a sum of *hats*: functions that are one at a knot, and fall in straight lines to zero at
the knots on either side. Every column is constant beyond the outer knots, so no outlier can rule.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from enum import IntEnum
from itertools import combinations
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..._base.typing import Floats
from ..._inputs import Sample, Table, in_microseconds, is_time
from .subsample import Subsample, weighted_quantiles
from .terms import column_counts, smooth_size

MEDIAN = "the fitted median"

_FEWEST_PIECES, _MOST_PIECES = 4, 14  # of a curve; between them, about the fourth root of the rows
_MOST_EXTRA_PIECES = 30  # that are added to outdo a curve that the model has
_OUTER_SHARE, _OUTER_ROWS = 0.005, 3  # at least so much lies beyond each outer knot
_MOST_LEVELS = 12  # a larger category has too many interactions to advise
# These two keep the number of pairs, and so the cost, near that of the curves.
_MOST_MULTIPLIED = 12
_MOST_IN_SURFACES = 6


class Kind(IntEnum):
    """The kinds of block, in the order in which they get to explain a misfit."""

    CURVE = 0  # any function of one covariate
    PRODUCT = 1  # of two covariates
    SURFACE = 2  # the same, where either may also bend
    INDEX = 3  # a curve in the fitted median, which gathers small bends along many covariates


class Features(NamedTuple):
    """The columns that one covariate gives at some points. Each array is columns x points."""

    curve: Floats
    lines: Floats  # centred: its value, or a dummy for each level but one
    bends: Floats  # the `lines`, and for a number also its distance from the middle


@dataclass(frozen=True)
class Covariate:
    """How one covariate becomes columns. A category, or a column of two values, has no order."""

    knots: NDArray[Any]  # or the levels, sorted
    is_ordered: bool
    means: Floats  # of the `lines` before they are centred
    scale: float = 1.0

    def features(self, values: NDArray[Any]) -> Features:
        if not self.is_ordered and self.knots.dtype != float:
            dummies = (values == self.knots[:, None]).astype(float)
            lines = dummies[1:] - self.means[:, None]
            return Features(dummies, lines, lines)
        values, last = as_floats(values), len(self.knots) - 1
        position = np.interp(values, self.knots, np.arange(last + 1.0))
        hats = position - np.arange(last + 1.0)[:, None]
        np.maximum(np.subtract(1, np.abs(hats, out=hats), out=hats), 0, out=hats)
        if not self.is_ordered:
            lines = hats[1:] - self.means[:, None]
            return Features(hats, lines, lines)
        line = (_between_ends(values, self.knots) - self.means) / self.scale
        bend = 2 * np.abs(2 * position / last - 1) - 1
        return Features(hats, line[None], np.array([line, bend]))


class Block(NamedTuple):
    kind: Kind
    variables: tuple[str, ...]

    @property
    def name(self) -> str:
        return ":".join(self.variables)

    def columns(self, features: dict[str, Features]) -> Floats:
        """Return columns x points, given the features of each covariate there."""
        if len(self.variables) == 1:
            return features[self.variables[0]].curve
        a, b = (features[name] for name in self.variables)
        first, second = (a.lines, b.lines) if self.kind is Kind.PRODUCT else (a.bends, b.bends)
        return (first[:, None] * second).reshape(-1, first.shape[1])


def as_floats(values: NDArray[Any]) -> Floats:
    """Return numbers, booleans or times as floats."""
    return (in_microseconds(values).astype(np.int64) if is_time(values) else values).astype(float)


def _between_ends(values: Floats, knots: Floats) -> Floats:
    return (np.clip(values, knots[0], knots[-1]) - knots[0]) / (knots[-1] - knots[0])


def covariates(sample: Sample, subsample: Subsample, table: Table) -> dict[str, Covariate]:
    """Place the knots of each column of `table`. Constants and large categories are left out."""
    weights, counts = subsample.weights, column_counts(sample)
    n_rows = weights.sum() ** 2 / subsample.variances.sum()
    pieces = np.clip(2 * round(0.6 * n_rows**0.25), _FEWEST_PIECES, _MOST_PIECES)
    outer = min(max(_OUTER_SHARE, _OUTER_ROWS / n_rows), 0.25)
    found = {}
    for name, values in table.columns.items():
        if (levels := sample.encoder.levels.get(name)) is not None:
            if 1 < len(levels) <= _MOST_LEVELS:
                found[name] = _category(values, np.sort(np.array(levels)), weights)
            continue
        size = max(counts[frozenset([name])], smooth_size(sample, (name,)), 1)
        shares = np.linspace(outer, 1 - outer, pieces + min(2 * size - 2, _MOST_EXTRA_PIECES) + 1)
        if (covariate := _number(as_floats(values), weights, shares)) is not None:
            found[name] = covariate
    return found


def _category(values: NDArray[Any], levels: NDArray[Any], weights: Floats) -> Covariate:
    return Covariate(levels, False, (values == levels[1:, None]) @ weights / weights.sum())


def _number(values: Floats, weights: Floats, shares: Floats) -> Covariate | None:
    ends = np.array([values.min(), values.max()])
    if ((values == ends[0]) | (values == ends[1])).all():
        return _category(values, ends, weights) if ends[0] < ends[1] else None
    knots = np.unique(weighted_quantiles(values, weights, shares))
    if len(knots) <= len(shares) // 2:  # most rows share a few values, so place knots among all
        distinct = np.unique(values)
        knots = np.union1d(knots, np.quantile(distinct, shares[::2], method="nearest"))
    if len(knots) < 2:
        return None
    line = _between_ends(values, knots)
    mean = np.average(line, weights=weights)
    scale = np.sqrt(np.average((line - mean) ** 2, weights=weights))
    return Covariate(knots, True, np.array([mean]), float(scale) or 1.0)


def candidates(found: dict[str, Covariate], sample: Sample) -> Iterator[Block]:
    """Yield every block that is worth a test."""
    names = [name for name in found if name != MEDIAN]
    for name in names:
        if found[name].is_ordered or name not in sample.encoder.column_names:
            yield Block(Kind.CURVE, (name,))
    for pair in combinations(names[:_MOST_MULTIPLIED], 2):
        yield Block(Kind.PRODUCT, pair)
    for pair in combinations(names[:_MOST_IN_SURFACES], 2):
        if any(found[name].is_ordered for name in pair):
            yield Block(Kind.SURFACE, pair)
    if MEDIAN in found and len(sample.encoder.variable_names) > 1:
        yield Block(Kind.INDEX, (MEDIAN,))
