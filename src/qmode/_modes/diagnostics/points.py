"""The warnings of a result at some points, gathered in order."""

import numpy as np

from ..._base.lists import evenly_spaced
from ..._base.typing import Bools
from ..._exceptions import (
    AmbiguousModeWarning,
    CrossingWarning,
    QModeWarning,
    SmallSampleWarning,
)
from ..fit_at_points import FitAtPoints
from ..peaks import CLEAR
from .boundary import boundary_warnings
from .heaping import local_heap_warnings, no_spread_warnings
from .ranges import far_out_warnings, has_curves, range_warnings

_FEWEST_ROWS = 50  # with fewer, the sparsity's minimum is mostly noise
_FEWEST_LOCAL_ROWS = 5  # see FitAtPoints.local_sizes

_MUCH_CROSSING = 0.3  # noise alone rarely gives this much inside the data

_POINTS_FOR_PEAKS = 64  # a search for peaks costs as much as dozens of modes


def _ambiguous(fitted: FitAtPoints) -> Bools:
    """Tell where another peak may be as high as the mode. Of many points, only some are tried."""
    checked = evenly_spaced(len(fitted), _POINTS_FOR_PEAKS)
    ambiguous = np.zeros(len(fitted), bool)
    some = fitted if len(checked) == len(fitted) else fitted.take(checked)
    for k, peaks in zip(checked, some.peaks(CLEAR), strict=True):
        ambiguous[k] = peaks.leave_in_doubt(fitted.estimates.centre[k])
    return ambiguous


def point_warnings(fitted: FitAtPoints) -> list[QModeWarning]:
    """Warn of what would spoil any summary of y at these points."""
    crossing = _crossing_warnings(fitted, _crossed(fitted))
    return far_out_warnings(fitted.model, fitted.rows) + _size_warnings(fitted) + crossing


def mode_warnings(fitted: FitAtPoints) -> list[QModeWarning]:
    """Warn of what would spoil the modes at these points."""
    model, rows = fitted.model, fitted.rows
    if model.pooled:  # the fit has warned of whatever spoils its shared tau
        outside = range_warnings(model, rows, fitted.modes)
        return far_out_warnings(model, rows) + _size_warnings(fitted) + outside
    estimates = fitted.estimates
    flat = fitted.spreads == 0
    # A sparsity that is negative by more than rounding has attracted the search.
    folded = ~(flat | fitted.on_heap) & (estimates.sparsity < -1e-9 * fitted.spreads)
    crossed = folded | _crossed(fitted)
    found = (
        far_out_warnings(fitted.model, fitted.rows)
        + _size_warnings(fitted)
        + _crossing_warnings(fitted, crossed)
    )
    found += no_spread_warnings(fitted, flat) + local_heap_warnings(fitted, flat)
    found += range_warnings(model, rows, fitted.modes)
    found += boundary_warnings(fitted, ~flat & ~fitted.on_heap)
    if (ambiguous := _ambiguous(fitted) & ~(flat | crossed | fitted.on_heap)).any():
        found.append(
            AmbiguousModeWarning(
                f"The mode is ambiguous at {rows.name(ambiguous)}: another peak of the "
                "density may be as high or higher. List the peaks with local_modes(), or add the "
                "covariate that separates them."
            )
        )
    if (level := fitted.plateaus & ~(flat | crossed | ambiguous | fitted.on_heap)).any():
        found.append(
            AmbiguousModeWarning(
                f"The mode is ambiguous at {rows.name(level)}: the density is nearly flat, so "
                "most values of y are about as likely. "
                "Look at it with density(), and report prediction_interval() instead."
            )
        )
    return found


def _crossed(fitted: FitAtPoints) -> Bools:
    if fitted.model.rearrange:
        return np.zeros(len(fitted), bool)
    return fitted.crossing > _MUCH_CROSSING


def _crossing_warnings(fitted: FitAtPoints, crossed: Bools) -> list[QModeWarning]:
    if not crossed.any():
        return []
    advice = "the model may be too stiff or have too few rows. Use splines such as s(x)"
    if has_curves(fitted.model.sample):
        advice = "the curves may have too few rows there. Give them fewer degrees of freedom"
    return [
        CrossingWarning(
            f"The fitted quantiles cross at {fitted.rows.name(crossed)}, so results there are "
            f"unreliable. The point may lie outside the data, or {advice}, or pass rearrange=True."
        )
    ]


def _size_warnings(fitted: FitAtPoints) -> list[QModeWarning]:
    if (n := fitted.model.n) < _FEWEST_ROWS:
        return [
            SmallSampleWarning(
                f"The sample is too small for a mode: it has {n:.0f} effective rows, and "
                f"the method needs {_FEWEST_ROWS} at the very least. Use a median instead."
            )
        ]
    rows, thin = fitted.rows, fitted.local_sizes < _FEWEST_LOCAL_ROWS
    if not thin.any():
        return []
    return [
        SmallSampleWarning(
            f"The sample is too small near {rows.name(thin)}: the data tell less there than "
            f"{_FEWEST_LOCAL_ROWS} rows would. Merge rare categories, or stay inside the data."
        )
    ]
