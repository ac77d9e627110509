"""The ways to draw replicates of the modes: one class for each, behind `Draws`."""

from .interface import Draws, Options, cluster_warnings
from .linear import LinearDraws
from .pivot import pivot_at
from .redrawn import RedrawnDraws
from .resampled import ResampledDraws, resampling_job

__all__ = [
    "Draws",
    "LinearDraws",
    "Options",
    "RedrawnDraws",
    "ResampledDraws",
    "cluster_warnings",
    "pivot_at",
    "resampling_job",
]
