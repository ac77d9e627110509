"""The solved process: a step function of tau, with a vector of coefficients on each step."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from .._base.typing import Floats, Ints, State
from .._core import smooth, solve
from .._dispatch import use_vector_path
from .._inputs import encoder_from_state
from .conditioning import Coordinates, Design, Points

_COORDINATE_FIELDS = ("transform", "offset", "dependencies", "dropped", "sizes")


@dataclass(frozen=True)
class SolvedPath:
    """Quantiles here are measured from their point's shift."""

    breakpoints: Floats
    steps: Floats  # the coefficients in the solver's coordinates
    coordinates: Coordinates

    def step_at(self, tau: Floats | float) -> Ints:
        return np.searchsorted(self.breakpoints[1:-1], tau, side="right")

    def at(self, tau: Floats | float) -> Floats:
        """The coefficients at each tau."""
        return self.steps[self.step_at(tau)]

    def quantiles(self, points: Points, tau: Floats) -> Floats:
        """L x len(tau)."""
        return points.whitened @ self.at(tau).T

    def smoothed(self, points: Points, tau: Floats, bandwidths: Floats, derivative: int) -> Floats:
        """Each point at its own row of `tau`."""
        return smooth(
            self.breakpoints,
            self.steps,
            points=points.whitened,
            tau=tau,
            bandwidths=bandwidths,
            derivative=derivative,
        )

    def state(self) -> State:
        return {
            "breakpoints": self.breakpoints,
            "steps": self.steps,
            "encoder": self.coordinates.encoder.state(),
            "coordinates": {name: getattr(self.coordinates, name) for name in _COORDINATE_FIELDS},
        }

    @classmethod
    def from_state(cls, state: State) -> Self:
        coordinates = Coordinates(encoder_from_state(state["encoder"]), **state["coordinates"])
        return cls(state["breakpoints"], state["steps"], coordinates)


def solve_path(
    design: Design, coordinates: Coordinates, low: float = 0, high: float = 1
) -> SolvedPath:
    breakpoints, steps, _ = solve(
        design.columns, design.y, design.weights, low=low, high=high, vector=use_vector_path()
    )
    return SolvedPath(breakpoints, steps, coordinates)
