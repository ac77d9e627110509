"""The ways to draw replicates of the modes: one class for each, behind `Draws`."""

from .interface import Draws, Options
from .linear import LinearDraws
from .redrawn import RedrawnDraws
from .resampled import ResampledDraws

__all__ = ["Draws", "LinearDraws", "Options", "RedrawnDraws", "ResampledDraws"]
