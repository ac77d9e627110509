"""The error of each mode as a sum over the rows, which the pivotal bootstrap redraws.

Row i adds ``weight_i * (loading @ x_i) * score(rank_i)``. The ranks are uniform whatever the law
of y, so a draw takes fresh ones. Survey weights may depend on the rank; then each row keeps its
own, and a draw multiplies its term by normal noise.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from ...._base.limits import BLOCK_CELLS
from ...._base.typing import Floats
from ...._core import draw_errors
from ...._modes import SLOPE_ROUGHNESS, Cases, Model
from ...._runs import Job
from ...bias import bias_bound
from .levers import automatic_levers, is_automatic, paper_levers
from .scores import Scores

_SECONDS_PER_TERM = 5e-10


@dataclass(frozen=True)
class Influence:
    model: Model
    scores: Scores
    loadings: Floats  # points x columns
    ranks: Floats | None  # of the distinct rows, if they have survey weights

    def variances(self) -> Floats:
        if self.ranks is None:
            return self.model.variances(self.loadings) * self.scores.variances()
        return np.sum([(terms**2).sum(axis=1) for terms in self._terms(self.ranks)], axis=0)

    def covariance(self) -> Floats:
        if self.ranks is None:
            return (self.loadings @ self.model.meat @ self.loadings.T) * self.scores.covariance()
        total = np.zeros((len(self.loadings), len(self.loadings)))
        for terms in self._terms(self.ranks):
            total += terms @ terms.T
        return total

    def job(self, identity: dict[str, object]) -> Job:
        sizes = self.model.squared_weights
        sizes = sizes if self.ranks is None else np.sqrt(sizes)
        arguments = {
            "columns": self.model.design.columns,
            "scores": self.scores.table(),
            "loadings": self.loadings,
            "sizes": sizes,
            "ranks": self.ranks,
        }
        n_terms = (sizes.sum() if self.ranks is None else len(sizes)) * (len(self.loadings) + 4)
        seconds = _SECONDS_PER_TERM * n_terms
        return Job(draw_errors, arguments, len(self.loadings), seconds, identity)

    def _terms(self, ranks: Floats) -> Iterator[Floats]:
        """Points x rows, a block of rows at a time."""
        size = max(BLOCK_CELLS // len(self.loadings), 16)
        for start in range(0, len(ranks), size):
            rows = slice(start, start + size)
            pulls = self.loadings @ self.model.design.columns[:, rows]
            yield pulls * np.sqrt(self.model.squared_weights[rows]) * self.scores.at(ranks[rows])


def influence(cases: Cases, curvature: str | Floats, omega: float | None) -> Influence:
    model, spreads = cases.model, cases.spreads
    tau, h = cases.estimates.tau, cases.estimates.bandwidth
    loadings = cases.loadings * (spreads > 0)[:, None]
    ranks = None if model.sample.sample_weight is None else model.ranks
    if not is_automatic(curvature):
        levers = paper_levers(cases, curvature, omega)
        return Influence(model, Scores.make(tau, h, levers, own_error=False), loadings, ranks)

    # Where the density shows no peak, the mode is still within the bulk of y.
    noise = np.sqrt(model.variances(loadings) * SLOPE_ROUGHNESS / h**3)
    longest = np.divide(cases.basin_spreads / 3, noise, out=np.zeros(len(h)), where=noise > 0)
    levers = np.minimum(automatic_levers(cases), longest)
    plain = Influence(model, Scores.make(tau, h, levers, own_error=True), loadings, ranks)
    # The standard error takes in the smoothing bias as if it were noise.
    errors = np.sqrt(plain.variances())
    ratios = np.divide(bias_bound(cases), errors, out=np.zeros(len(h)), where=errors > 0)
    return replace(plain, loadings=loadings * np.hypot(1, ratios)[:, None])
