"""How sure we are.

plan          the validated options of a bootstrap
revisions     the rules by which each release drew its replicates
sampling      how the rows depend on each other
draws         the ways to draw replicates of the modes
pooled        the same for a pooled mode, and the test of its shared tau
allowances    what widens an interval beyond what its draws show
results       intervals, bands, tests and contrasts from the draws
modes, effects, coefficients, gumbel, check, score
              what the public methods compute from all these
"""

from . import score
from .check import MEDIAN, MOST_VARIABLES, Findings, advise, check
from .coefficients import (
    Coefficients,
    bootstrap_coefficients,
    bootstrap_modal_coefficients,
    read_terms,
)
from .draws.linear import read_curvature
from .effects import Request, effects, without_effect
from .gumbel import critical_value, gumbel_bounds
from .modes import bootstrap
from .plan import Plan, read_plan
from .pooled import SharedTau, remedy, shared_tau
from .results import Bootstrap, contrasts
from .sampling import (
    Sampling,
    design_arguments,
    neighbours_are_alike,
    read_sampling,
    sampling_from_state,
)

__all__ = [
    "MEDIAN",
    "MOST_VARIABLES",
    "Bootstrap",
    "Coefficients",
    "Findings",
    "Plan",
    "Request",
    "Sampling",
    "SharedTau",
    "advise",
    "bootstrap",
    "bootstrap_coefficients",
    "bootstrap_modal_coefficients",
    "check",
    "contrasts",
    "critical_value",
    "design_arguments",
    "effects",
    "gumbel_bounds",
    "neighbours_are_alike",
    "read_curvature",
    "read_plan",
    "read_sampling",
    "read_terms",
    "remedy",
    "sampling_from_state",
    "score",
    "shared_tau",
    "without_effect",
]
