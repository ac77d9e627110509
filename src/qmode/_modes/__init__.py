"""What a fit says at some points: their laws, peaks and modes, and the reasons to doubt them."""

from .cases import Cases, Estimates
from .diagnostics import heaping_warnings, mode_warnings, point_warnings
from .law import Law
from .model import Model
from .paper_bandwidth import SLOPE_ROUGHNESS
from .peaks import find_peaks
from .sandwich import robust_scale

__all__ = [
    "SLOPE_ROUGHNESS",
    "Cases",
    "Estimates",
    "Law",
    "Model",
    "find_peaks",
    "heaping_warnings",
    "mode_warnings",
    "point_warnings",
    "robust_scale",
]
