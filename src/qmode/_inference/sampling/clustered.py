"""Rows that were sampled in clusters, within which they may depend on each other in any way."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from ..._base.sequences import numbered
from ..._base.typing import Floats, Ints, State
from ..._exceptions import QModeWarning, SmallSampleWarning
from ..._modes import FitAtPoints, Model
from ..._points import Rows
from ..._solution import members
from .interface import (
    Multipliers,
    Sampling,
    Terms,
    Units,
    few_units_warnings,
    sparse_multipliers,
    sum_within_units,
)

_FEWEST_CLUSTERS = 30  # with fewer, cluster bootstraps are known to give short intervals

# The fit absorbs a share of a cluster's common error, its leverage, and so hides it from the ranks.
# The pivot makes up for that by dividing the cluster's term by one minus the leverage.
_MOST_LEVERAGE = 0.25  # a larger correction would let one cluster's noise rule the draws
OWN_INTERCEPT = 0.99  # with such a leverage, no common error is left to make up for


@dataclass(frozen=True)
class Clustered(Sampling):
    clusters: Ints  # for each row of the sample, a code from zero up

    argument = "cluster"
    units_deciding_one_group = 1.0

    @property
    def identity(self) -> object:
        return self.clusters

    def state(self) -> State:
        return {"kind": "clustered", "clusters": self.clusters}

    def describe(self, model: Model) -> str:
        return f"in {self.clusters.max() + 1:,} clusters"

    def take(self, rows: Ints) -> Sampling:
        return Clustered(numbered(self.clusters[rows]))

    def multipliers(self, model: Model) -> Multipliers:
        return self._multipliers(model, model.sample.weights)

    def pivot_terms(self, model: Model, bins: Ints) -> Terms:
        seen = visible_shares(model.least_squares.leverages(self.clusters))
        weights = model.sample.weights / seen[self.clusters]
        return sum_within_units(model, self._multipliers(model, weights), bins)

    def _multipliers(self, model: Model, weights: Floats) -> Multipliers:
        return sparse_multipliers(model, np.arange(len(weights)), self.clusters, weights)

    def resampled_units(self, model: Model) -> Units:
        order, sizes = np.argsort(self.clusters, kind="stable"), np.bincount(self.clusters)
        return Units(
            cumulative=np.arange(1.0, len(sizes) + 1),
            starts=np.concatenate([[0], np.cumsum(sizes)]).astype(np.int64),
            rows=model.design.row_of[order],
            weights=model.sample.weights[order],
        )

    def warnings(self, model: Model) -> list[QModeWarning]:
        if (n_clusters := self.clusters.max() + 1) >= _FEWEST_CLUSTERS:
            return []
        return [
            SmallSampleWarning(
                f"There are only {n_clusters} clusters, and with fewer than {_FEWEST_CLUSTERS} "
                "the intervals tend to be too narrow. Cluster at a finer level if you can."
            )
        ]

    def units_deciding_points(self, fitted: FitAtPoints) -> Floats:
        least_squares, counts = fitted.model.least_squares, np.empty(len(fitted))
        sums = least_squares.sums_by(self.clusters)
        for group, these in members(fitted.points.groups):
            least_squares.restrict_to_group(sums, self.clusters, group)
            influences = fitted.mean_influence[these]
            counts[these] = [self._count((each @ sums) ** 2) for each in influences]
        return counts

    def units_deciding_coefficients(self, model: Model, readouts: Floats) -> Floats:
        influences = (each @ model.design.columns for each in readouts @ model.least_squares.bread)
        return self.units_deciding_sums(model, influences)

    def units_deciding_sums(self, model: Model, influences: Iterable[Floats]) -> Floats:
        # Some coefficients rest on differences within clusters, so rows are squared one by one.
        row_of, weights = model.design.row_of, model.sample.weights
        variances = (np.bincount(self.clusters, weights * each[row_of] ** 2) for each in influences)
        return np.array([self._count(each.astype(float)) for each in variances])

    def _count(self, variances: Floats) -> float:
        """Return Kish's effective number of clusters, from the variance that each contributes."""
        return float(variances.sum() ** 2 / (variances @ variances or 1))

    def deciding_warnings(self, counts: Floats, rows: Rows) -> list[QModeWarning]:
        remedy = "Leave out covariates that single out clusters, or cluster at a finer level."
        return few_units_warnings(counts, rows, "clusters", remedy)


def visible_shares(leverages: Floats) -> Floats:
    """Return the shares of their errors that clusters with these leverages are taken to show."""
    return 1 - np.where(leverages < OWN_INTERCEPT, np.minimum(leverages, _MOST_LEVERAGE), 0)
