"""What a fit says at some points: distributions, peaks and modes, and the reasons to doubt them."""

from . import predictive
from .diagnostics import far_out_warnings, heaping_warnings, mode_warnings, point_warnings
from .distribution import Distribution
from .fit_at_points import FitAtPoints
from .model import Model, resolution_of
from .paper_bandwidth import SLOPE_ROUGHNESS
from .quantile_function import quantile_functions
from .residuals import residuals_at
from .rules import Rules

__all__ = [
    "SLOPE_ROUGHNESS",
    "Distribution",
    "FitAtPoints",
    "Model",
    "Rules",
    "far_out_warnings",
    "heaping_warnings",
    "mode_warnings",
    "point_warnings",
    "predictive",
    "quantile_functions",
    "residuals_at",
    "resolution_of",
]
