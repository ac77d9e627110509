"""The basins of some points, and the mode of each. _kernels/basins.pxd says what a basin is."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, NamedTuple, Self

import numpy as np

from .._base.typing import Bools, Floats, Ints
from .._core import basins, modes
from .._solution import Points
from .model import Model


class Rules(NamedTuple):
    """The kernel's `Basin`, for each basin."""

    ceiling: Floats
    is_parted: Floats
    bandwidth: Floats
    floor: Floats

    def take(self, which: slice) -> "Rules":
        return Rules(*(field[which] for field in self))


class Estimates(NamedTuple):
    """The kernel's `Mode`, for each of some basins, on the basin's own scale of tau."""

    centre: Floats  # the mode, without the point's shift
    tau: Floats
    bandwidth: Floats
    sparsity: Floats
    curvature: Floats  # of the smoothed sparsity
    rounding: Floats  # of a mode that is a heap's value; zero for any other
    start: Floats  # where the basin begins on the whole scale
    share: Floats

    @property
    def room(self) -> Floats:
        """From tau to the nearer end of its scale."""
        return np.minimum(self.tau, 1 - self.tau)

    def take(self, which: Ints | slice) -> "Estimates":
        return Estimates(*(field[which] for field in self))

    def on_whole_scale(self) -> "Estimates":
        share = self.share
        return self._replace(
            tau=self.start + share * self.tau,
            bandwidth=share * self.bandwidth,
            sparsity=self.sparsity / share,
            curvature=self.curvature / share**3,
        )


@dataclass(frozen=True)
class Basins:
    """The basins of each point in turn, from the lowest y up."""

    starts: Ints  # point k has those from starts[k] to starts[k + 1]
    rules: Rules

    @classmethod
    def find(cls, model: Model, points: Points, local_sizes: Floats, bandwidths: Floats) -> Self:
        starts, rules = basins(
            model.path.breakpoints,
            model.path.steps,
            points=points.whitened,
            local_sizes=local_sizes * model.splits,
            bandwidths=bandwidths,
            settings=model.settings,
        )
        return cls(starts, Rules(*rules.T))

    @cached_property
    def is_split(self) -> Bools:
        return np.diff(self.starts) > 1

    def of(self, point: int) -> slice:
        return slice(*self.starts[point : point + 2])

    def with_bandwidths(self, bandwidths: Floats) -> "Basins":
        return replace(self, rules=self.rules._replace(bandwidth=bandwidths))

    def as_arguments(self) -> dict[str, Any]:
        """As the kernels take them."""
        return {"basin_starts": self.starts, "basins": np.column_stack(self.rules)}

    def estimate(self, model: Model, points: Points) -> "Contest":
        path, settings = model.path, model.settings
        winners, found = modes(
            path.breakpoints,
            path.steps,
            points=points.whitened,
            settings=settings,
            **self.as_arguments(),
        )
        return Contest(Estimates(*found.T), winners)


class Contest(NamedTuple):
    entries: Estimates  # of every basin
    winners: Ints  # for each point, the basin with the highest peak
