"""What a fit says at some points: distributions, peaks and modes, and the reasons to doubt them."""

from . import predictive
from .basins import Estimates
from .diagnostics import (
    far_out_warnings,
    follow_up,
    heaping_warnings,
    mode_warnings,
    point_warnings,
)
from .distribution import Distribution
from .fit_at_points import FitAtPoints
from .model import Model
from .paper_bandwidth import SLOPE_ROUGHNESS
from .pooled import (
    Pooling,
    fit_at,
    located_fit,
    modal_plane,
    obstacle_to_pooling,
    pooled_predictions,
    window_of,
    without_stairs,
)
from .quantile_function import rearranged_quantiles
from .residuals import residuals_at
from .rules import Rules

__all__ = [
    "SLOPE_ROUGHNESS",
    "Distribution",
    "Estimates",
    "FitAtPoints",
    "Model",
    "Pooling",
    "Rules",
    "far_out_warnings",
    "fit_at",
    "follow_up",
    "heaping_warnings",
    "located_fit",
    "modal_plane",
    "mode_warnings",
    "obstacle_to_pooling",
    "point_warnings",
    "pooled_predictions",
    "predictive",
    "rearranged_quantiles",
    "residuals_at",
    "window_of",
    "without_stairs",
]
