"""The solved process: a step function of tau, with a vector of coefficients on each step."""

from abc import ABC, abstractmethod
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from .._base.limits import check_memory
from .._base.typing import Floats, Ints, State
from .._core import group_path, smooth
from .coordinates import Centring, Coordinates, Points

_ROUNDING = 1e-16  # that each step adds to tau
_KEYED_ARRAYS = ("slope_breakpoints", "slopes", "starts", "keys")


class Steps(NamedTuple):
    """The process for the points of one group, in the solver's coordinates."""

    breakpoints: Floats
    coefficients: Floats

    def at(self, tau: Floats | float) -> Floats:
        return self.coefficients[np.searchsorted(self.breakpoints[1:-1], tau, side="right")]


def members(groups: Ints) -> Iterator[tuple[int, Ints]]:
    """Each group that occurs, and its positions."""
    order = np.argsort(groups, kind="stable")
    for these in np.split(order, np.flatnonzero(np.diff(groups[order])) + 1):
        yield int(groups[these[0]]), these


@dataclass(frozen=True)
class SolvedPath(ABC):
    """Quantiles here are measured from their point's shift."""

    breakpoints: Floats
    coordinates: Coordinates

    @abstractmethod
    def of_group(self, group: int = 0) -> Steps: ...

    @abstractmethod
    def coefficients(self, tau: Floats) -> Floats:
        """A row for each tau, in the user's units."""

    @property
    @abstractmethod
    def for_any_point(self) -> "SolvedPath":
        """The same process, in a form that also takes points that are in no one group."""

    @abstractmethod
    def state(self) -> State: ...

    @property
    def last_tau(self) -> float:
        return float(self.breakpoints[-1])

    def snapped(self, tau: Floats) -> Floats:
        """Each tau, or the breakpoint that it falls short of only by the walk's rounding."""
        ends = self.breakpoints
        above = ends[np.minimum(np.searchsorted(ends, tau), len(ends) - 1)]
        return np.where(above - tau <= _ROUNDING * max(len(ends), 1000), above, tau)

    def parts(self, points: Points) -> Iterator[tuple[Ints | slice, Steps]]:
        """The points of each group, and its steps."""
        if self.coordinates.centring is None:
            return iter([(slice(None), self.of_group())])
        return ((these, self.of_group(group)) for group, these in members(points.groups))

    def quantiles(self, points: Points, tau: Floats) -> Floats:
        """L x len(tau)."""
        if self.coordinates.centring is None:
            return points.whitened @ self.of_group().at(tau).T
        quantiles = np.empty((len(points), len(tau)))
        for these, steps in self.parts(points):
            quantiles[these] = points.whitened[these] @ steps.at(tau).T
        return quantiles

    def smoothed(self, points: Points, tau: Floats, bandwidths: Floats, derivative: int) -> Floats:
        """Each point at its own row of `tau`."""
        values = np.empty(tau.shape)
        for these, steps in self.parts(points):
            request = {"tau": tau[these], "bandwidths": bandwidths[these]}
            values[these] = smooth(
                *steps, points=points.whitened[these], derivative=derivative, **request
            )
        return values

    @staticmethod
    def from_state(state: State) -> "SolvedPath":
        common = state["breakpoints"], Coordinates.from_state(state)
        if "keys" in state:
            return KeyedPath(*common, *(state[name] for name in _KEYED_ARRAYS))
        return DensePath(*common, state["steps"])


@dataclass(frozen=True)
class DensePath(SolvedPath):
    steps: Floats

    def of_group(self, group: int = 0) -> Steps:
        return Steps(self.breakpoints, self.steps)

    def coefficients(self, tau: Floats) -> Floats:
        return self._in_users_units.at(tau)

    @cached_property
    def _in_users_units(self) -> Steps:
        return Steps(self.breakpoints, self.coordinates.coefficients(self.steps))

    @property
    def for_any_point(self) -> SolvedPath:
        return self

    def state(self) -> State:
        return {"breakpoints": self.breakpoints, "steps": self.steps, **self.coordinates.state()}


@dataclass(frozen=True)
class KeyedPath(SolvedPath):
    """As in _kernels/keyed_path.pxd."""

    slope_breakpoints: Floats
    slopes: Floats
    starts: Ints
    keys: Floats

    @property
    def _centring(self) -> Centring:
        assert self.coordinates.centring is not None
        return self.coordinates.centring

    def of_group(self, group: int = 0) -> Steps:
        keys = self.keys[self.starts[group] : self.starts[group + 1]]
        return Steps(*group_path(self.slope_breakpoints, self.slopes, keys))

    def coefficients(self, tau: Floats) -> Floats:
        coordinates, n_groups = self.coordinates, len(self.starts) - 1
        what = f"The coefficients of {n_groups:,} groups at {len(tau):,} values of tau"
        check_memory(4.0 * n_groups * len(tau), what, "Ask coef() for fewer values of tau.")
        intercepts = np.column_stack([self.of_group(g).at(tau)[:, 0] for g in range(n_groups)])
        slopes = coordinates.coefficients(self.of_group().at(tau))[:, 1:]
        intercepts += self._centring.levels
        return self._centring.spread_out(intercepts, slopes, coordinates.encoder.fit_intercept)

    @cached_property
    def for_any_point(self) -> SolvedPath:
        steps = self.coefficients(self.breakpoints[:-1])
        return DensePath(self.breakpoints, self.coordinates.without_groups(), steps)

    def state(self) -> State:
        arrays = {name: getattr(self, name) for name in ("breakpoints", *_KEYED_ARRAYS)}
        return arrays | self.coordinates.state()
