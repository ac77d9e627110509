"""The ways to draw replicates of the modes: one class for each, behind `Draws`."""

from .interface import Draws, Options, are_few, cluster_warnings, deciding_warnings
from .linear import LinearDraws
from .pivot import effective_clusters_of, pivot_at
from .redrawn import RedrawnDraws
from .resampled import ResampledDraws, resampling_job

__all__ = [
    "Draws",
    "LinearDraws",
    "Options",
    "RedrawnDraws",
    "ResampledDraws",
    "are_few",
    "cluster_warnings",
    "deciding_warnings",
    "effective_clusters_of",
    "pivot_at",
    "resampling_job",
]
