"""The error of each mode as a sum over the rows, which the linear bootstrap redraws.

Row i adds ``weight_i * (influence @ x_i) * score(rank_i)``. The ranks are uniform whatever the
distribution of y, so a draw takes fresh ones. Survey weights may depend on the rank; then each row
keeps its own, and a draw multiplies its term by normal noise.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from ...._base.limits import BLOCK_CELLS
from ...._base.typing import Floats
from ...._core import draw_errors
from ...._modes import SLOPE_ROUGHNESS, FitAtPoints
from ...._runs import Job
from ...._solution import LeastSquares
from ...allowances import bias_bound
from .levers import automatic_levers, is_automatic, paper_levers
from .scores import Scores

# Where the density shows no peak, the mode is still within the bulk of y. So the outer deciles are
# at least this many standard deviations of the minimiser's error apart.
_DEVIATIONS_PER_SPREAD = 3
_SECONDS_PER_TERM = 5e-10  # a rough cost, by which the runner sizes its blocks


@dataclass(frozen=True)
class LinearErrors:
    least_squares: LeastSquares
    scores: Scores
    influence: Floats  # points x columns
    ranks: Floats | None  # of the distinct rows, if they have survey weights

    def variances(self) -> Floats:
        if self.ranks is None:
            return self.least_squares.variances(self.influence) * self.scores.variances()
        return np.sum([(terms**2).sum(axis=1) for terms in self._terms(self.ranks)], axis=0)

    def covariance(self) -> Floats:
        if self.ranks is None:
            of_design = self.influence @ self.least_squares.meat @ self.influence.T
            return of_design * self.scores.covariance()
        total = np.zeros((len(self.influence), len(self.influence)))
        for terms in self._terms(self.ranks):
            total += terms @ terms.T
        return total

    def job(self, identity: dict[str, object]) -> Job:
        squares, n_points = self.least_squares.squared_weights, len(self.influence)
        arguments = {
            "columns": self.least_squares.design.columns,
            "scores": self.scores.table(),
            "loadings": self.influence,
            # With fresh ranks, the number of a row's observations; otherwise its multiplier.
            "sizes": squares if self.ranks is None else np.sqrt(squares),
            "ranks": self.ranks,
        }
        n_draws = squares.sum() if self.ranks is None else len(squares)
        seconds = _SECONDS_PER_TERM * (n_draws * (n_points + 4))
        return Job(draw_errors, arguments, n_points, seconds, identity)

    def _terms(self, ranks: Floats) -> Iterator[Floats]:
        """Yield each row's term in each point's error, as points x rows, a block at a time."""
        columns, squares = self.least_squares.design.columns, self.least_squares.squared_weights
        size = max(BLOCK_CELLS // len(self.influence), 16)
        for start in range(0, len(ranks), size):
            rows = slice(start, start + size)
            of_rows = self.influence @ columns[:, rows]
            yield of_rows * np.sqrt(squares[rows]) * self.scores.at(ranks[rows])


def linear_errors(
    fitted: FitAtPoints, curvature: str | Floats, omega: float | None
) -> LinearErrors:
    """Linearise the modes' errors: as the paper does, unless the curvature is automatic."""
    model, least_squares = fitted.model, fitted.model.least_squares
    tau, bandwidth = fitted.estimates.tau, fitted.estimates.bandwidth
    influence = fitted.quantile_influence * (fitted.spreads > 0)[:, None]
    ranks = None if model.sample.sample_weight is None else model.ranks
    if not is_automatic(curvature):
        levers = paper_levers(fitted, curvature, omega)
        scores = Scores.make(tau, bandwidth, levers, moves_quantile=False)
        return LinearErrors(least_squares, scores, influence, ranks)

    slope_noise = np.sqrt(least_squares.variances(influence) * SLOPE_ROUGHNESS / bandwidth**3)
    longest = _ratio_or_zero(fitted.basin_spreads / _DEVIATIONS_PER_SPREAD, slope_noise)
    levers = np.minimum(automatic_levers(fitted), longest)
    scores = Scores.make(tau, bandwidth, levers, moves_quantile=True)
    unbiased = LinearErrors(least_squares, scores, influence, ranks)
    # The standard error takes in the smoothing bias, as if it were noise.
    relative_bias = _ratio_or_zero(bias_bound(fitted), np.sqrt(unbiased.variances()))
    return replace(unbiased, influence=influence * np.hypot(1, relative_bias)[:, None])


def _ratio_or_zero(values: Floats, noise: Floats) -> Floats:
    return np.divide(values, noise, out=np.zeros(len(values)), where=noise > 0)
