"""The pooled mode: one tau for all points, so that the mode is linear in the design.

If covariates change only the location and the scale of y, its mode lies at the same tau everywhere.
That tau and its window are found once, at the mean row, where all the rows count. The process's
coefficients, smoothed over that window, are the *modal plane*.
"""

from .plane import modal_plane, window_of, without_stairs
from .points import PooledAtPoints, fit_at, located_fit, pooled_predictions
from .pooling import Pooling, obstacle_to_pooling

__all__ = [
    "PooledAtPoints",
    "Pooling",
    "fit_at",
    "located_fit",
    "modal_plane",
    "obstacle_to_pooling",
    "pooled_predictions",
    "window_of",
    "without_stairs",
]
