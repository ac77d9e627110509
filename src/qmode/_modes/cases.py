"""All that a fit knows at a set of points. Each thing is computed when first asked for, once."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np

from .._base.limits import BLOCK_CELLS, QUANTILE_ROUNDING
from .._base.typing import Bools, Floats, Ints
from .._inputs import read_bandwidths
from .._points import Rows
from .._runs import Team
from .._solution import Points
from .atoms import PointMasses
from .basins import Basins, Contest, Estimates
from .law import ATOM_TAU, N_ATOMS, Law
from .model import Model
from .paper_bandwidth import paper_bandwidth
from .peaks import PROMINENCE, Peaks, find_peaks, peaks_of_basins
from .sandwich import inverse_jacobian_times

_POINTS_FOR_PAPER_BANDWIDTH = 256  # each costs a pass over the data, and only the median is used
_MOST_KEPT_LAWS = BLOCK_CELLS // N_ATOMS

_DECILES = np.array([0.1, 0.5, 0.9])
_CROSSING_TAU = np.linspace(0.05, 0.95, 91)

# Five slices of equal mass. The longest is 2.6 times the shortest for a normal law, 1.7 times for
# a parabola and once for a uniform law, whose sparsity has only the minima that noise gives it.
_PLATEAU_TAU = np.linspace(0.02, 0.98, 6)
_PLATEAU_RATIO = 1.5


def evenly_spaced(n: int, most: int) -> Ints:
    """All positions below n, or `most` of them from first to last."""
    return np.linspace(0, n - 1, min(n, most)).round().astype(np.int64)


@dataclass(frozen=True)
class Cases:
    """A call makes one of these, and hands it to the diagnostics, the draws and the result.

    Quantiles are on y's own scale, and measured from `shift`. With censoring, they are those of
    the law up to `Model.law_end`, as if that were the whole.
    """

    model: Model
    points: Points
    quiet: bool = False  # whether a bar is unwanted, however long the work
    names: Rows | None = None  # for warnings, if the points are not the user's own

    @classmethod
    def at(cls, model: Model, points: object, quiet: bool = False) -> Self:
        """From points as the user gives them."""
        if not (located := model.path.coordinates.locate(points)).are_in_groups:
            return cls.at(model.without_groups("A point in no one group"), located.table, quiet)
        return cls(model, located, quiet)

    @property
    def _team(self) -> Team:
        return Team(self.model.n_jobs, False if self.quiet else None)

    def __len__(self) -> int:
        return len(self.points)

    @property
    def untrimmed(self) -> "Cases":
        """With all that censoring leaves identified."""
        return self if self.model.law_end == self.model.path.last_tau else self._untrimmed

    @cached_property
    def _untrimmed(self) -> "Cases":
        return replace(self, model=replace(self.model, trims=False))

    @cached_property
    def rows(self) -> Rows:
        return self.names or Rows(self.points.table, self.model.sample.encoder.levels)

    def quantiles(self, tau: Floats) -> Floats:
        return self._quantiles(self.points, tau)

    @cached_property
    def shift(self) -> Floats:
        """Kept apart for precision, unless a transform must take it in."""
        return self.points.shift * (self.model.sample.transform is None)

    def _quantiles(self, points: Points, tau: Floats) -> Floats:
        values, sample = self.model.law_path.quantiles(points, tau), self.model.sample
        return (
            self.model.scale.inverse(values + points.shift[:, None]) if sample.transform else values
        )

    @cached_property
    def medians(self) -> Floats:
        """Of the whole law; NaN where censoring hides it."""
        tau = 0.5 / self.model.path.last_tau
        return self.untrimmed.quantiles(np.array([tau]))[:, 0] + (
            self.shift if tau <= 1 else np.nan
        )

    @cached_property
    def point_masses(self) -> PointMasses:
        atoms, survival = self.model.atoms, None
        if self.model.sample.is_censored and len(atoms.values):
            survival = self.untrimmed.shares_from(atoms.values)
        return atoms.at(self.points, self.local_sizes, survival)

    def shares_from(self, y: Floats) -> Floats:
        """L x len(y). Those that are at least each y; zero beyond the law's end."""
        lowered = y - QUANTILE_ROUNDING * (np.abs(y) + self.model.size)
        each = zip(self.laws(), self.shift, strict=True)
        below = np.array([law.atoms.searchsorted(lowered - shift) for law, shift in each]) / N_ATOMS
        return np.where(below < 1, 1 - self.model.law_end * below, 0)

    @cached_property
    def deciles(self) -> Floats:
        """3 x L: the first, the fifth and the ninth."""
        return self.quantiles(_DECILES).T

    @cached_property
    def spreads(self) -> Floats:
        """The distance between the outer deciles; zero if it is mere rounding."""
        return self._spreads(self.deciles)

    @cached_property
    def least_squares(self) -> Floats:
        return self.model.least_squares(self.points.whitened, self.points.groups)

    @cached_property
    def local_sizes(self) -> Floats:
        """The size of a sample, all at one point, that would tell as much about it as the fit."""
        variances = self.model.variances(self.least_squares, self.points.groups)
        return self.model.observed_share / np.maximum(variances, 1 / self.model.n)

    @cached_property
    def crossing(self) -> Floats:
        """The largest fall of the quantile function, as a share of its range."""
        shares = np.zeros(len(self))
        for block, quantiles in self._quantile_blocks(_CROSSING_TAU):
            falls = (np.maximum.accumulate(quantiles, axis=1) - quantiles).max(axis=1)
            np.divide(falls, np.ptp(quantiles, axis=1), out=shares[block], where=falls > 0)
        return np.where(self.spreads > 0, shares, 0)

    @cached_property
    def plateaus(self) -> Bools:
        """Whether the density is about equally high across the bulk of the mode's basin."""
        lengths = np.diff(self.basin_quantiles(_PLATEAU_TAU), axis=1)
        return lengths.max(axis=1) < _PLATEAU_RATIO * lengths.min(axis=1)

    @cached_property
    def bandwidths(self) -> Floats:
        """As the kernel takes them: zero asks for the automatic one."""
        model = self.model
        if not isinstance(model.bandwidth, str):
            return read_bandwidths(model.bandwidth, len(self))
        if model.bandwidth == "auto":
            return np.zeros(len(self))
        some = self._take(evenly_spaced(len(self), _POINTS_FOR_PAPER_BANDWIDTH))

        def locate(bandwidths: Floats) -> tuple[Floats, Floats]:
            given = np.resize(bandwidths, len(some))
            basins = Basins.find(model, some.points, some.local_sizes, given, self._team)
            tau = basins.estimate(model, some.points, self._team).entries.tau
            return tau, model.n * model.variances(some.loadings_at(tau))

        return np.full(len(self), paper_bandwidth(model.n, locate))

    @cached_property
    def basins(self) -> Basins:
        return Basins.find(self.model, self.points, self.local_sizes, self.bandwidths, self._team)

    @cached_property
    def contest(self) -> Contest:
        return self.basins.estimate(self.model, self.points, self._team)

    @cached_property
    def basin_estimates(self) -> Estimates:
        """Each point's mode, on its basin's own scale of tau."""
        return self.contest.entries.take(self.contest.winners)

    @cached_property
    def estimates(self) -> Estimates:
        """Each point's mode, on the whole scale of tau."""
        return self.basin_estimates.on_whole_scale()

    @cached_property
    def modes(self) -> Floats:
        found = self.estimates
        return self.model.as_observed(found.centre + self.shift, found.rounding)

    @cached_property
    def at_boundary(self) -> Bools:
        """Whether the search stopped at a limit of its basin."""
        tau, epsilon = self.basin_estimates.tau, self.model.epsilon
        return (tau <= epsilon) | (tau >= 1 - epsilon)

    def basin_quantiles(self, tau: Floats) -> Floats:
        """Those of the mode's basin, taken as a whole law."""
        quantiles, split = self.quantiles(tau), np.flatnonzero(self.basins.is_split)
        found = self.estimates
        for k, law in zip(split, self.laws(split), strict=True):
            quantiles[k] = np.interp(found.start[k] + found.share[k] * tau, ATOM_TAU, law.atoms)
        return quantiles

    @cached_property
    def basin_deciles(self) -> Floats:
        return self.basin_quantiles(_DECILES).T

    @cached_property
    def basin_spreads(self) -> Floats:
        return self._spreads(self.basin_deciles)

    @cached_property
    def basin_sizes(self) -> Floats:
        return self.local_sizes * self.estimates.share

    def mixtures(self) -> Iterator[list[Law]]:
        """For each point, a law for each basin."""
        for k, law in enumerate(self.laws()):
            ceilings = self.basins.rules.ceiling[self.basins.of(k)]
            yield law.split(ceilings) if len(ceilings) > 1 else [law]

    def peaks(self, which: Ints | None = None, errors: float = PROMINENCE) -> Iterator[Peaks]:
        """For each point, or some, those that stand out by so many standard errors."""
        which = np.arange(len(self)) if which is None else which
        for k, law in zip(which, self.laws(which), strict=True):
            if self.basins.is_split[k]:
                these = self.basins.of(k)
                found = self.contest.entries.take(these).on_whole_scale()
                rules, size = self.basins.rules.take(these), self.local_sizes[k]
                yield peaks_of_basins(law, rules, found, size, errors)
            else:
                yield find_peaks(law, errors)

    @cached_property
    def loadings(self) -> Floats:
        """``J^-1 x`` over the total weight, at each mode's tau."""
        return self.loadings_at(self.estimates.tau)

    def loadings_at(self, tau: Floats) -> Floats:
        model, points, scale = self.model, self.points, self.model.scale
        planes = model.path.of_group().at(tau)
        y = scale.inverse((planes * points.whitened).sum(axis=1) + points.shift)
        loadings = inverse_jacobian_times(model.design, model.n, planes, tau, points.whitened)
        return loadings * scale.slope(y)[:, None]

    def laws(self, which: Ints | None = None) -> Iterator[Law]:
        """Each point's law, or those of some. Many laws are too large to keep, and are streamed."""
        if which is not None and not len(which):
            return iter(())
        if len(self) <= _MOST_KEPT_LAWS:
            return iter(self._laws if which is None else [self._laws[k] for k in which])
        return self._stream_laws() if which is None else self._take(which).laws()

    @cached_property
    def _laws(self) -> list[Law]:
        return list(self._stream_laws())

    def _stream_laws(self) -> Iterator[Law]:
        # Beyond two rows to an atom, the gaps between atoms would be the larger noise.
        sizes = np.clip(self.local_sizes, 1, 2 * N_ATOMS)
        for block, quantiles in self._quantile_blocks(ATOM_TAU):
            quantiles.sort(axis=1)
            yield from map(Law, quantiles, sizes[block])

    def curves(self, tau: Floats) -> Floats:
        """The quantiles from which the modes were found: rearranged, if they were."""
        curves = self.quantiles(tau)
        rearranged = self.basins.is_split | self.model.rearrange
        curves[rearranged] = np.sort(curves[rearranged], axis=1)
        return curves

    def _quantile_blocks(self, tau: Floats) -> Iterator[tuple[slice, Floats]]:
        """The quantiles at `tau`, for as many points at a time as fit."""
        size = max(BLOCK_CELLS // len(tau), 1)
        for start in range(0, len(self), size):
            block = slice(start, start + size)
            yield block, self._quantiles(self.points.take(block), tau)

    def _spreads(self, deciles: Floats) -> Floats:
        spreads = np.abs(deciles[2] - deciles[0])
        return np.where(spreads > QUANTILE_ROUNDING * self.model.size, spreads, 0)

    def _take(self, which: Ints) -> "Cases":
        return Cases(self.model, self.points.take(which), self.quiet)
