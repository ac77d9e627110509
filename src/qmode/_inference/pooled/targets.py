"""What is read from each draw of the modal plane."""

from typing import NamedTuple, Self

import numpy as np

from ..._base.typing import Floats, Ints
from ..._solution import Plane, Points


class Targets(NamedTuple):
    """Linear functions of a plane, such as its value at a point or one of its slopes."""

    vectors: Floats  # targets x columns; the first entry also multiplies the group's intercept
    groups: Ints

    @classmethod
    def of_points(cls, points: Points) -> Self:
        return cls(points.whitened, points.groups)

    def of(self, plane: Plane) -> Floats:
        return plane.at(self.vectors, self.groups)

    def renumbered(self) -> "tuple[Ints, Targets]":
        """Return the groups that occur, and the targets with their positions among those."""
        groups, positions = np.unique(self.groups, return_inverse=True)
        return groups, Targets(self.vectors, positions)
