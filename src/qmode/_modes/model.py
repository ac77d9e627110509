"""A fit's data, path and settings, and what follows from them at every point alike."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import TYPE_CHECKING, Self

import numpy as np

from .._base.limits import MAX_COLUMNS
from .._base.typing import Floats, Ints, State
from .._core import repeats_by_rounding
from .._inputs import Sample, Table
from .._points import central_row, typical_row
from .._runs import Team
from .._solution import Design, SolvedPath, Transform, solve_sample, stretched, transform_named
from .atoms import Atoms
from .follow_up import last_tau_with_rows_at_risk
from .sandwich import own_ranks, second_moments

if TYPE_CHECKING:
    from .._core import Settings


@dataclass(frozen=True)
class Model:
    """What a `ModalFit` knows."""

    sample: Sample
    design: Design
    path: SolvedPath
    bandwidth: str | Floats
    epsilon: float
    rearrange: bool
    n_jobs: int | None = None
    splits: bool = True  # into basins; false only to finish a run that began without them
    trims: bool = True  # the end of a censored law, where too few rows are left to show a peak

    def without_groups(self, need: str) -> "Model":
        """The same fit with a column for each group, for what the form with groups cannot do."""
        if self.design.groups is None:
            return self
        if (width := len(self.path.coordinates.names)) > MAX_COLUMNS:
            raise ValueError(
                f"{need} needs a column for each group, which would make {width:,}, but the limit "
                f"is {MAX_COLUMNS:,}. Use the default, or fewer groups."
            )
        return self._dense

    @cached_property
    def _dense(self) -> "Model":
        sample, design, path = solve_sample(self.sample.expanded(), Team(self.n_jobs))
        return replace(self, sample=sample, design=design, path=path)

    @cached_property
    def typical(self) -> Table:
        """The typical case, or the row nearest to it if the medians together are impossible."""
        sample, typical = self.sample, typical_row(self.sample)
        try:
            self.path.coordinates.locate(typical)
        except ValueError:
            return central_row(sample.variables, typical)
        return typical

    @property
    def scale(self) -> Transform:
        return transform_named(self.sample.transform)

    @cached_property
    def n(self) -> float:
        return self.sample.n_effective

    @cached_property
    def observed_share(self) -> float:
        """Of the weight. Censored rows tell little of the density."""
        weights = self.sample.weights
        return float(weights[self.sample.observed].sum() / weights.sum())

    @cached_property
    def law_end(self) -> float:
        """The tau up to which modes are sought. Only censoring makes it less than one."""
        if not (self.trims and self.sample.is_censored):
            return self.path.last_tau
        return last_tau_with_rows_at_risk(self.design, self.path, self.n)

    @cached_property
    def law_path(self) -> SolvedPath:
        return self.path if self.law_end == 1 else stretched(self.path, self.law_end)

    @cached_property
    def atoms(self) -> Atoms:
        return Atoms.of(self.sample, self.design, self.bread)

    @cached_property
    def y_range(self) -> tuple[float, float]:
        """Censoring hides how high y goes."""
        y = self.sample.y
        return float(y.min()), np.inf if self.sample.is_censored else float(y.max())

    @cached_property
    def size(self) -> float:
        """Of a typical y, whose rounding the path inherits."""
        return float(np.median(np.abs(self.sample.y)))

    @cached_property
    def resolution(self) -> float:
        """The median step between the distinct values of y, which is large if y is rounded."""
        steps = np.sort(np.diff(np.unique(self.sample.y[self.sample.observed])))
        return float(steps[(len(steps) - 1) // 2]) if len(steps) else 0.0

    @cached_property
    def independent_share(self) -> float:
        """Of the observations: those that are no mere copies, which would pass for peaks."""
        sample, y = self.sample, np.empty(len(self.design.y))
        count = len(sample.y) if sample.frequencies is None else sample.frequencies.sum()
        if count == len(y):
            return 1.0
        y[self.design.row_of] = sample.y
        return 1.0 if repeats_by_rounding(y, resolution=self.resolution) else float(len(y) / count)

    @property
    def settings(self) -> "Settings":
        return {
            "n": self.n * self.observed_share,
            "size": self.size,
            "resolution": self.resolution,
            "epsilon": self.epsilon,
            "rearrange": self.rearrange,
            "transform": self.scale.code,
        }

    @cached_property
    def squared_weights(self) -> Floats:
        """For each distinct row, the sum of the squared weights of its observations."""
        if self.sample.sample_weight is None:
            return self.design.weights
        squares = self.sample.weights * self.sample.sample_weight
        return np.bincount(self.design.row_of, squares).astype(float)

    @cached_property
    def meat(self) -> Floats:
        """The middle of the sandwich: the sum of squared weight times x x'."""
        return second_moments(self.design.columns, self.squared_weights)

    @cached_property
    def bread(self) -> Floats:
        """The inverse of the sum of weight times x x'."""
        moments = second_moments(self.design.columns, self.design.weights)
        return np.linalg.pinv(moments).astype(float)

    @cached_property
    def ranks(self) -> Floats:
        return own_ranks(self.design, self.path)

    @cached_property
    def group_weights(self) -> Floats:
        assert self.design.groups is not None
        return np.bincount(self.design.groups, self.design.weights).astype(float)

    @cached_property
    def _group_meat(self) -> Floats:
        """Each group's own row of the `meat`."""
        groups, squares = self.design.groups, self.squared_weights
        assert groups is not None
        return np.column_stack([np.bincount(groups, squares * x) for x in self.design.columns])

    def least_squares(self, whitened: Floats, groups: Ints) -> Floats:
        """The loadings of these points, were all densities equal."""
        loadings = whitened @ self.bread
        if self.design.groups is not None:  # centring has made the bread block-diagonal
            loadings[:, 0] = 1 / self.group_weights[groups]
        return loadings

    def variances(self, loadings: Floats, groups: Ints | None = None) -> Floats:
        """Of the weighted sum of ``loading @ x`` times independent noise of variance one."""
        if self.design.groups is None:
            return np.maximum(((loadings @ self.meat) * loadings).sum(axis=1), 0)
        own, first, rest = self._group_meat[groups], loadings[:, 0], loadings[:, 1:]
        cross = first * (first * own[:, 0] + 2 * (own[:, 1:] * rest).sum(axis=1))
        return np.maximum(cross + ((rest @ self.meat[1:, 1:]) * rest).sum(axis=1), 0)

    def as_observed(self, modes: Floats, rounding: Floats) -> Floats:
        """A heap's own value, since rounding would be significant in an interval of no width."""
        if not rounding.any():
            return modes
        values = np.unique(self.sample.y)
        above = values[np.searchsorted(values[:-1], modes - rounding)]
        return np.where(np.abs(above - modes) <= rounding, above, modes)

    def state(self) -> State:
        return {
            "sample": self.sample.state(),
            "design": dict(vars(self.design)),
            "process": self.path.state(),
            "settings": (self.bandwidth, self.epsilon, self.rearrange, self.n_jobs),
        }

    @classmethod
    def from_state(cls, state: State) -> Self:
        sample, design = Sample.from_state(state["sample"]), Design(**state["design"])
        return cls(sample, design, SolvedPath.from_state(state["process"]), *state["settings"])
