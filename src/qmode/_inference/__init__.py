"""How sure we are of the modes: draws, and the intervals, contrasts and effects that they give."""

from . import contrasts
from .bootstrap import bootstrap
from .comparisons import without_effect
from .draws.linear import read_curvature
from .effects import effects
from .gumbel import critical_value, gumbel_bounds
from .plan import Plan, read_plan
from .result import Bootstrap

__all__ = [
    "Bootstrap",
    "Plan",
    "bootstrap",
    "contrasts",
    "critical_value",
    "effects",
    "gumbel_bounds",
    "read_curvature",
    "read_plan",
    "without_effect",
]
