"""Each covariate's effect on the mode, as a contrast between points in the user's variables."""

from .comparisons import without_effect
from .estimate import Request, effects

__all__ = ["Request", "effects", "without_effect"]
