"""The ways to draw replicates of the modes. Each is one subclass of `Draws`."""

from .interface import Draws, Options
from .linear import LinearDraws
from .pivot import pivot_at_taus
from .redrawn import RedrawnDraws
from .resampled import ResampledDraws, resampling_job

__all__ = [
    "Draws",
    "LinearDraws",
    "Options",
    "RedrawnDraws",
    "ResampledDraws",
    "pivot_at_taus",
    "resampling_job",
]
