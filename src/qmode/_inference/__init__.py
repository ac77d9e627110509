"""How sure we are: draws, the intervals, contrasts and effects that they give, and a check."""

from . import contrasts
from .bootstrap import bootstrap
from .check import Findings, check
from .coefficients import Coefficients, bootstrap_coefficients, read_terms
from .comparisons import without_effect
from .draws import cluster_warnings
from .draws.linear import read_curvature
from .effects import Request, effects
from .gumbel import critical_value, gumbel_bounds
from .plan import Plan, read_plan
from .result import Bootstrap

__all__ = [
    "Bootstrap",
    "Coefficients",
    "Findings",
    "Plan",
    "Request",
    "bootstrap",
    "bootstrap_coefficients",
    "check",
    "cluster_warnings",
    "contrasts",
    "critical_value",
    "effects",
    "gumbel_bounds",
    "read_curvature",
    "read_plan",
    "read_terms",
    "without_effect",
]
