"""Rows that may depend on each other if they share a cluster in either of two ways.

The variance of a sum is that by one way, plus that by the other, less that by the *overlaps*: the
sets of rows that share both clusters, which each way counts (Cameron, Gelbach and Miller, 2011).
A draw cannot subtract a variance. So the *fine* way, which has more clusters, is drawn as usual,
and the sums of the *coarse* way are shrunk until they carry only its excess over the overlaps.
"""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from ..._base.caching import cached_property
from ..._base.sequences import numbered
from ..._base.typing import Floats, Ints, State
from ..._modes import FitAtPoints, Model
from .clustered import OWN_INTERCEPT, Clustered
from .interface import Multipliers, Sampling, Terms, Units, cannot_resample

_WAVES = 16  # smooth functions of the rank, on which the coarse way's excess is measured
_MOST_UNITS = 500  # more coarse clusters are pooled, which keeps the covariance of their sums
_ROUNDING = 1e-10  # of the largest eigenvalue


@dataclass(frozen=True)
class TwoWay(Clustered):
    """The `clusters` are those of the coarse way."""

    fine: Ints

    @property
    def identity(self) -> object:
        return "two-way", self.clusters, self.fine

    def state(self) -> State:
        return {"kind": "two-way", "clusters": self.clusters, "fine": self.fine}

    def describe(self, model: Model) -> str:
        return f"in {self.fine.max() + 1:,} by {self.clusters.max() + 1:,} crossed clusters"

    def take(self, rows: Ints) -> Sampling:
        return TwoWay(numbered(self.clusters[rows]), numbered(self.fine[rows]))

    @cached_property
    def _parts(self) -> tuple[Clustered, Clustered, Clustered]:
        """The fine way, the coarse way and their overlaps."""
        overlaps = _overlaps(self.fine, self.clusters)
        return Clustered(self.fine), Clustered(self.clusters), Clustered(overlaps)

    def multipliers(self, model: Model) -> Multipliers:
        """These count the overlaps twice, which only makes the misfit warning more cautious."""
        from scipy.sparse import hstack

        return hstack([way.multipliers(model) for way in self._parts[:2]], format="csr")

    def independent_units(self, n_units: int) -> int:
        return min(n_units, int(self.clusters.max()) + 1)

    def component_multipliers(self, model: Model) -> list[Multipliers]:
        return [part.multipliers(model) for part in self._parts]

    def join_components(self, sums: list[Floats]) -> Floats:
        fine, coarse, overlaps = ((each**2).sum(axis=0) for each in sums)
        excess = np.maximum(coarse - np.minimum(fine, overlaps), 0)
        shares = np.divide(excess, coarse, out=np.zeros_like(excess), where=coarse > 0)
        return np.concatenate([sums[0], sums[1] * np.sqrt(shares)])

    def unit_sums(self, model: Model, values: Floats, rows: Ints | slice = slice(None)) -> Floats:
        fine, coarse, overlaps = (part.unit_sums(model, values, rows) for part in self._parts)
        return np.hstack([fine, _excess(coarse, overlaps)])

    def terms_in_cells(self, model: Model, bins: Ints, n_cells: int) -> Terms:
        fine, coarse, overlaps = (part.pivot_terms(model, bins) for part in self._parts)
        # The fine way sees no noise in what the intercepts absorb, so none of it is counted twice.
        absorbed = self._absorbed(model)
        shrunk = np.eye(len(absorbed)) - absorbed
        shares = np.bincount(bins % n_cells, model.design.weights, n_cells)
        shares = shares / shares.sum()

        def along(wave: Floats, terms: Terms) -> Floats:
            weighted = terms.values * wave[terms.bins % n_cells, None]
            return (np.add.reduceat(weighted, terms.starts[:-1]) @ shrunk).T

        n_coarse = len(coarse.starts) - 1
        pools = np.arange(n_coarse) % _MOST_UNITS
        waves = _waves(shares)
        excess = np.zeros((min(n_coarse, _MOST_UNITS), len(waves), len(absorbed)))
        for k, wave in enumerate(waves):
            np.add.at(excess[:, k], pools, _excess(along(wave, coarse), along(wave, overlaps)).T)

        units, cells = np.divmod(np.arange(len(excess) * n_cells), n_cells)
        values = ((waves * shares).T @ excess).reshape(len(units), -1)
        if absorbed.any():
            units = np.r_[units, np.repeat(pools, np.diff(coarse.starts))]
            cells, values = np.r_[cells, coarse.bins], np.r_[values, coarse.values @ absorbed]
        order = np.argsort(units, kind="stable")
        return Terms(
            starts=np.r_[fine.starts, fine.starts[-1] + np.cumsum(np.bincount(units))],
            bins=np.r_[fine.bins, cells[order]],
            values=np.r_[fine.values, values[order]],
        )

    def _absorbed(self, model: Model) -> Floats:
        """Return the matrix that projects a term on the intercepts of groups or of clusters."""
        least_squares = model.least_squares
        if model.design.groups is not None:
            return np.diag(np.arange(len(model.design.columns)) == 0).astype(float)
        sums = np.hstack(
            [
                least_squares.sums_by(way)[:, least_squares.leverages(way) >= OWN_INTERCEPT]
                for way in (self.fine, self.clusters)
            ]
        )
        intercepts = least_squares.bread @ sums
        return intercepts @ np.linalg.pinv(sums.T @ intercepts, _ROUNDING) @ sums.T

    def resampled_units(self, model: Model) -> Units:
        remedy = "Cluster by the one way in which rows depend most on each other."
        raise cannot_resample(model, "two-way clusters", remedy)

    def units_deciding_points(self, fitted: FitAtPoints) -> Floats:
        return np.minimum(*(way.units_deciding_points(fitted) for way in self._parts[:2]))

    def units_deciding_sums(self, model: Model, influences: Iterable[Floats]) -> Floats:
        ways = self._parts[:2]
        counts = ([way.units_deciding_sums(model, [each]) for way in ways] for each in influences)
        return np.array([np.min(each) for each in counts])


def crossed(first: Ints, second: Ints) -> Clustered:
    """Return the design of two ways of clustering. One within the other adds nothing."""
    # Between equally many clusters the labels decide, so the order of the two does not.
    coarse, fine = sorted([first, second], key=lambda way: (way.max(), way.tolist()))
    is_nested = _overlaps(fine, coarse).max() == fine.max()
    return Clustered(coarse) if is_nested else TwoWay(coarse, fine)


def _overlaps(fine: Ints, coarse: Ints) -> Ints:
    return numbered(fine * (coarse.max() + 1) + coarse)


def _waves(shares: Floats) -> Floats:
    """Return waves x cells: cosines of the rank, made orthonormal under the cells' `shares`.

    The constant is left out, since noise that is spread evenly over the ranks moves no pivot.
    """
    middles = np.cumsum(shares) - shares / 2
    cosines = np.cos(np.pi * np.outer(middles, np.arange(_WAVES + 1)))
    roots = np.sqrt(shares)[:, None]
    orthonormal = np.linalg.qr(roots * cosines[:, : np.count_nonzero(shares)])[0]
    return np.divide(orthonormal, roots, out=np.zeros_like(orthonormal), where=roots > 0).T[1:]


def _excess(sums: Floats, overlaps: Floats) -> Floats:
    """Shrink k x clusters `sums`, until their covariance is less by that of the `overlaps`' sums.

    In a direction where the overlaps have the larger variance, nothing is left.
    """
    sizes, directions = np.linalg.eigh(sums @ sums.T + overlaps @ overlaps.T)
    kept = sizes > _ROUNDING * sizes[-1]
    roots, directions = np.sqrt(sizes[kept]), directions[:, kept]
    whitened = (directions / roots).T @ sums
    # Along each axis the clusters have a share of the two variances, and the overlaps the rest.
    shares, axes = np.linalg.eigh(whitened @ whitened.T)
    factors = np.sqrt(2 - 1 / np.maximum(shares, 0.5))
    return (directions * roots) @ (axes * factors) @ axes.T @ whitened
