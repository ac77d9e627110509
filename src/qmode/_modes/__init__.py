"""What a fit says at some points: their laws, peaks and modes, and the reasons to doubt them."""

from .cases import Cases
from .diagnostics import heaping_warnings, level_warnings, mode_warnings, point_warnings
from .law import Law, mixture_density
from .model import Model
from .paper_bandwidth import SLOPE_ROUGHNESS
from .sandwich import powell_moments, robust_scale, second_moments

__all__ = [
    "SLOPE_ROUGHNESS",
    "Cases",
    "Law",
    "Model",
    "heaping_warnings",
    "level_warnings",
    "mixture_density",
    "mode_warnings",
    "point_warnings",
    "powell_moments",
    "robust_scale",
    "second_moments",
]
