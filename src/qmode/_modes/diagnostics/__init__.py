"""Reasons to distrust a result. docs/messages.md gives each one's cause and remedy."""

from . import follow_up
from .heaping import heaping_warnings
from .points import mode_warnings, point_warnings
from .ranges import far_out_warnings, range_warnings

__all__ = [
    "far_out_warnings",
    "follow_up",
    "heaping_warnings",
    "mode_warnings",
    "point_warnings",
    "range_warnings",
]
