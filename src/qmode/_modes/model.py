"""A fit's data, path and settings, and what follows from them at every point alike."""

from dataclasses import asdict, dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Self

import numpy as np

from .._base.typing import Floats, State
from .._inputs import Sample
from .._solution import Design, SolvedPath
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
    splits: bool = True  # into basins; false only to finish a run that began without them

    @cached_property
    def n(self) -> float:
        return self.sample.n_effective

    @cached_property
    def size(self) -> float:
        """Of a typical y, whose rounding the path inherits."""
        return float(np.median(np.abs(self.sample.y)))

    @cached_property
    def resolution(self) -> float:
        """The median step between the distinct values of y, which is large if y is rounded."""
        steps = np.sort(np.diff(np.unique(self.sample.y)))
        return float(steps[(len(steps) - 1) // 2]) if len(steps) else 0.0

    @property
    def settings(self) -> "Settings":
        return {
            "n": self.n,
            "size": self.size,
            "resolution": self.resolution,
            "epsilon": self.epsilon,
            "rearrange": self.rearrange,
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

    def variances(self, loadings: Floats) -> Floats:
        """Of the weighted sum of ``loading @ x`` times independent noise of variance one."""
        return np.maximum(((loadings @ self.meat) * loadings).sum(axis=1), 0)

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
            "design": asdict(self.design),
            "process": self.path.state(),
            "settings": (self.bandwidth, self.epsilon, self.rearrange),
        }

    @classmethod
    def from_state(cls, state: State) -> Self:
        sample, design = Sample.from_state(state["sample"]), Design(**state["design"])
        return cls(sample, design, SolvedPath.from_state(state["process"]), *state["settings"])
