"""What a fit says at some points: their laws, peaks and modes, and the reasons to doubt them."""

from . import distribution
from .cases import Cases
from .curve import exact_curves
from .diagnostics import heaping_warnings, mode_warnings, point_warnings
from .law import Law
from .model import Model
from .paper_bandwidth import SLOPE_ROUGHNESS
from .sandwich import hall_sheather, powell_moments, robust_scale, second_moments

__all__ = [
    "SLOPE_ROUGHNESS",
    "Cases",
    "Law",
    "Model",
    "distribution",
    "exact_curves",
    "hall_sheather",
    "heaping_warnings",
    "mode_warnings",
    "point_warnings",
    "powell_moments",
    "robust_scale",
    "second_moments",
]
