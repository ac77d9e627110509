"""Warnings and errors of qmode's own. docs/messages.md gives each one's cause and remedy."""

import sys
import warnings
from collections.abc import Iterable
from types import FrameType


class SolverError(ValueError):
    """The solver could not verify its path, and so returns none."""


class QModeWarning(UserWarning):
    """The base of every warning that qmode gives."""


class CollinearityWarning(QModeWarning):
    """Columns that depend on others were dropped."""


class SmallSampleWarning(QModeWarning):
    """There are too few rows or clusters for the method's theory."""


class HeapingWarning(QModeWarning):
    """Many responses share one value, so y has no density there."""


class BoundaryWarning(QModeWarning):
    """The density has no clear peak inside the range that was searched."""


class AmbiguousModeWarning(QModeWarning):
    """Two peaks of the density are about equally high, or it is nearly flat."""


class CrossingWarning(QModeWarning):
    """The fitted quantiles at a point decrease."""


class MisfitWarning(QModeWarning):
    """The rows near a point disagree with the fitted mode by enough to matter."""


class RangeWarning(QModeWarning):
    """A mode lies outside the observed range of y."""


class ResamplingWarning(QModeWarning):
    """Some replicates failed, or there are too few of them for a band."""


def warn(found: Iterable[QModeWarning]) -> None:
    """Give warnings, attributed to the first caller outside this package."""
    for warning in found:
        frame: FrameType | None = sys._getframe()
        level = 1
        while frame is not None and frame.f_globals.get("__name__", "").startswith("qmode."):
            frame, level = frame.f_back, level + 1
        warnings.warn(warning, stacklevel=level)
