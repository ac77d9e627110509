"""The basins of some points, and the mode of each. _kernels/basins.pxd says what a basin is."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import Any, NamedTuple, Self, TypeVar

import numpy as np

from .._base.typing import Bools, Floats, Ints
from .._core import basins, modes
from .._dispatch import use_vector_path
from .._runs import Labels, Report, Team
from .._solution import Points, Steps, members
from .model import Model

T = TypeVar("T")
_FEWEST_SHARED_POINTS = 16  # for a thread, which must first build its own tables


def _over_points(
    work: Callable[[Ints, Steps, Report], T], model: Model, points: Points, team: Team, task: str
) -> list[tuple[Ints, T]]:
    """Work through the points, a group or a thread's share at a time."""
    most = max(-(-len(points) // team.size), _FEWEST_SHARED_POINTS)
    parts = [
        (group, these[start : start + most])
        for group, these in members(points.groups)
        for start in range(0, len(these), most)
    ]

    def run(group: int, these: Ints, report: Report) -> tuple[Ints, T]:
        return these, work(these, model.law_path.of_group(group), report)

    tasks, sizes = [partial(run, *part) for part in parts], [len(these) for _, these in parts]
    return team.run(tasks, sizes, Labels(task, "points"))


def _spans(starts: Ints, which: Ints) -> tuple[Ints, Ints]:
    """Where the basins of some points start among themselves, and where they lie among all."""
    counts = starts[which + 1] - starts[which]
    own = np.concatenate([[0], np.cumsum(counts)])
    return own, np.arange(own[-1]) + np.repeat(starts[which] - own[:-1], counts)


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

    centre: Floats  # the mode, less `Cases.shift`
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
    def find(
        cls, model: Model, points: Points, local_sizes: Floats, bandwidths: Floats, team: Team
    ) -> Self:
        settings, sizes = model.settings, local_sizes * model.independent_share * model.splits

        def work(these: Ints, steps: Steps, report: Report) -> tuple[Ints, Floats]:
            return basins(
                *steps,
                points=points.whitened[these],
                shifts=points.shift[these],
                local_sizes=sizes[these],
                bandwidths=bandwidths[these],
                settings=settings,
                report=report,
            )

        found = _over_points(work, model, points, team, "Peaks")
        starts = np.zeros(len(points) + 1, np.int64)
        for these, (own, _) in found:
            starts[these + 1] = np.diff(own)
        rules = np.empty((starts.cumsum(out=starts)[-1], len(Rules._fields)))
        for these, (_, rows) in found:
            rules[_spans(starts, these)[1]] = rows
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

    def estimate(self, model: Model, points: Points, team: Team) -> "Contest":
        rules, settings = np.column_stack(self.rules), model.settings
        winners = np.empty(len(points), np.int64)
        found = np.empty((len(rules), len(Estimates._fields)))

        def work(these: Ints, steps: Steps, report: Report) -> None:
            own, rows = _spans(self.starts, these)
            best, found[rows] = modes(
                *steps,
                points=points.whitened[these],
                shifts=points.shift[these],
                basin_starts=own,
                basins=rules[rows],
                settings=settings,
                vector=use_vector_path(),
                report=report,
            )
            winners[these] = rows[best]

        _over_points(work, model, points, team, "Modes")
        return Contest(Estimates(*found.T), winners)


class Contest(NamedTuple):
    entries: Estimates  # of every basin
    winners: Ints  # for each point, the basin with the highest peak
