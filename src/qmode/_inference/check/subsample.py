"""The rows on which misfit is measured: all of a small sample, and a random part of a large one.

Equal rows are merged and put in the solver's order before any is left out. So the user's order
cannot matter, and frequencies give what repeated rows would.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Self

import numpy as np

from ..._base.typing import Floats, Ints
from ..._inputs import Table, gaps
from ..._modes import Model
from ..._solution import Points, second_moments
from ..sampling import Sampling

# An interval shrinks as n^(-2/7), so a number of rows that grows as n^(4/7) keeps up with it.
_ROWS_FACTOR, _ROWS_POWER = 20, 4 / 7
_FEWEST_ROWS = 5000  # fewer would save no time that anyone would notice
_ROWS_PER_COEFFICIENT = 20  # so that each group's intercept, and each slope, can be fitted again
MOST_VARIABLES = 60  # along which misfit is sought; it keeps the cost near that of the fit


def weighted_quantiles(values: Floats, weights: Floats, shares: Floats | float) -> Floats:
    """Return the values below which these shares of the weight lie."""
    order = values.argsort()
    totals = np.cumsum(weights[order])
    # Just short of each share, so that the rounding of the weights cannot decide a tie.
    return values[order[totals.searchsorted(shares * totals[-1] * (1 - 1e-12))]]


def lower_quantiles(values: Floats, frequencies: Floats | None, shares: Floats) -> Floats:
    """Return numpy's "lower" quantiles of the values, were each repeated by its frequency."""
    if frequencies is None:
        return np.sort(values)[(shares * (len(values) - 1)).astype(np.int64)]
    order = values.argsort()
    totals = np.cumsum(frequencies[order])
    return values[order[totals.searchsorted(np.floor(shares * (totals[-1] - 1)), side="right")]]


@dataclass(frozen=True)
class Subsample:
    """Merged rows, each of which stands for all the rows of the sample that equal it."""

    rows: Ints  # one row of the sample for each
    position_of: Ints  # for each row of the sample, its merged row, or -1 if that was left out
    chances: Floats  # with which each was kept
    weights: Floats  # over those chances, so that sums estimate the whole sample's
    variances: Floats  # what each adds to the variance of a weighted sum of independent noise
    points: Points  # the rows as points, with the covariates along which misfit can be sought

    @classmethod
    def of(cls, model: Model) -> Self:
        sample, variables = model.sample, _usable_variables(model)
        merged = _merge(model.design.row_of, variables)
        weights = np.bincount(merged, sample.weights).astype(float)
        rows = np.empty(len(weights), np.int64)
        rows[merged] = np.arange(len(merged))
        squares = np.bincount(merged, model.least_squares.squared_row_weights)
        if model.independent_share < 1:
            # Rows with a y that no other row has are copies of one, and so share its noise.
            _, value_of, counts = np.unique(sample.y[rows], return_inverse=True, return_counts=True)
            squares = np.where(counts[value_of] == 1, weights**2, squares)

        chances = _chances(model, rows, weights)
        kept = np.flatnonzero(np.random.default_rng(0).random(len(rows)) < chances)
        position = np.full(len(rows), -1)
        position[kept] = np.arange(len(kept))
        rows, chances, weights = rows[kept], chances[kept], weights[kept]
        variances = squares[kept] / chances + (weights / chances) ** 2 * (1 - chances)
        points = _as_points(model, rows, variables.take(rows))
        return cls(rows, position[merged], chances, weights / chances, variances, points)

    def covariance_rule(
        self, model: Model, sampling: Sampling
    ) -> tuple[Callable[[Floats], Floats], int]:
        """Return a function that estimates covariances, and the number of units behind them.

        The function takes k x merged rows, and gives the covariance of the k weighted sums.
        """
        multipliers = None if sampling.rows_are_independent else sampling.multipliers(model)
        if multipliers is None or multipliers.size == multipliers.shape[1]:  # a row to a unit
            return lambda values: second_moments(values, self.variances), len(self.rows)

        from scipy.sparse import csr_array

        kept = np.flatnonzero(self.position_of >= 0)
        places = self.position_of[kept]
        shape = len(self.rows), len(self.position_of)
        factors = csr_array((1 / self.chances[places], (places, kept)), shape) @ multipliers
        squares = factors**2
        # Equal rows of different units are kept or left out together, which adds to the variance.
        shared = np.maximum(self.weights**2 - squares.sum(axis=1), 0) * (1 - self.chances)

        def covariance(values: Floats) -> Floats:
            sums = values @ factors
            return sums @ sums.T + second_moments(values, shared)

        return covariance, sampling.independent_units(int(np.count_nonzero(squares.sum(axis=0))))


def _usable_variables(model: Model) -> Table:
    """Return the covariates but for free text, and for those with missing or infinite values."""
    table, free_text = model.sample.plain_variables, model.sample.encoder.free_text
    columns = {}
    for name in table.names[:MOST_VARIABLES]:
        values = table[name]
        is_complete = np.isfinite(values).all() if values.dtype == float else not gaps(values).any()
        if is_complete and name not in free_text:
            columns[name] = values
    return Table(columns, len(table))


def _merge(distinct: Ints, variables: Table) -> Ints:
    """Number the solver's distinct rows, splitting any whose covariates differ.

    They differ where a term loses detail, as a threshold does.
    """
    merged = distinct
    for values in variables.columns.values():
        if (count := merged.max() + 1) == len(merged):
            break
        example = np.empty(count, values.dtype)
        example[merged] = values
        if (example[merged] != values).any():
            ranks = np.unique(values, return_inverse=True)[1]
            merged = np.unique(merged * (ranks.max() + 1) + ranks, return_inverse=True)[1]
    return merged


def _chances(model: Model, rows: Ints, weights: Floats) -> Floats:
    """Return each merged row's chance of being kept, which grows with its weight."""
    for_slopes = _ROWS_PER_COEFFICIENT * len(model.design.columns)
    wanted = max(_FEWEST_ROWS, _ROWS_FACTOR * model.n**_ROWS_POWER, for_slopes)
    if len(rows) <= wanted:
        return np.ones(len(rows))
    chances = wanted * weights / weights.sum()
    if model.sample.groups is not None:
        groups = model.sample.groups[rows]
        chances = np.maximum(chances, _ROWS_PER_COEFFICIENT / np.bincount(groups)[groups])
    return np.minimum(chances, 1)


def _as_points(model: Model, rows: Ints, table: Table) -> Points:
    """Locate some rows of the sample without running the formula's terms again."""
    sample, coordinates = model.sample, model.path.coordinates
    whitened = np.ascontiguousarray(model.design.columns[:, model.design.row_of[rows]].T)
    if coordinates.centring is not None and sample.groups is not None:
        groups = sample.groups[rows]
        return Points(table, whitened, coordinates.centring.levels[groups], groups)
    intercept, slopes = np.split(coordinates.offset, [int(sample.encoder.fit_intercept)])
    shift = intercept.sum() + sample.X[rows] @ slopes
    return Points(table, whitened, shift, np.zeros(len(rows), np.int64))
