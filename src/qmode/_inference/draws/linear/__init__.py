"""The paper's linear approximation of a mode's error, which Gumbel intervals use too."""

from .errors import linear_errors
from .levers import is_automatic, read_curvature
from .method import LinearDraws, linear_margins

__all__ = ["LinearDraws", "is_automatic", "linear_errors", "linear_margins", "read_curvature"]
