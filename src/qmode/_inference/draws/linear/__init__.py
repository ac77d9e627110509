"""The paper's linear approximation of a mode's error, which Gumbel intervals use too."""

from .influence import influence
from .levers import is_automatic, read_curvature
from .method import LinearDraws

__all__ = ["LinearDraws", "influence", "is_automatic", "read_curvature"]
