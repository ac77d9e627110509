"""Warnings that the search for a mode may have stopped short of the peak."""

import numpy as np

from ..._base.limits import EPSILON
from ..._base.typing import Bools
from ..._exceptions import BoundaryWarning, QModeWarning
from ..fit_at_points import FitAtPoints

# Beyond the last identified tau a higher peak may hide, unless the density has fallen by then to
# this share of the mode's.
_FALLEN = 0.75
_LAST_SLICE = np.array([0.75, 0.95])

_NO_SHARE = 1e-9  # the basins' shares add up to one only within rounding


def boundary_warnings(fitted: FitAtPoints, among: Bools) -> list[QModeWarning]:
    """Warn where the search may have stopped short of the peak, with one reason for each point.

    Only the points flagged in `among` are considered.
    """
    found: list[QModeWarning] = []
    for applies, text in _censoring_reasons(fitted) + _limit_reasons(fitted):
        if (these := applies & among).any():
            found.append(BoundaryWarning(text.format(points=fitted.rows.name(these))))
            among = among & ~these
    return found


def _censoring_reasons(fitted: FitAtPoints) -> list[tuple[Bools, str]]:
    """List where and why a higher peak may lie beyond the taus that censoring leaves to search."""
    searched, identified = fitted.model.searched, fitted.model.identified
    if searched.is_complete:
        return []
    # The last slice of either range shows how low the density has fallen.
    searched_length = np.diff(fitted.quantiles(_LAST_SLICE))[:, 0]
    identified_length = np.diff(fitted.untrimmed.quantiles(_LAST_SLICE))[:, 0]
    longer = np.maximum(searched_length, identified_length * identified.to_stretched(searched.end))
    last_sparsity = longer / np.ptp(_LAST_SLICE)
    start = (
        f"The mode may lie beyond tau={searched.end:.3g}, the last at which these censored data "
        "identify a density, at {points}: "
    )
    end = " Look at density(), and report quantiles."
    return [
        (
            fitted.estimates.tau >= _LAST_SLICE[0],
            f"{start}the highest density that they show is close to that end.{end}",
        ),
        (
            _FALLEN * last_sparsity < fitted.estimates.sparsity,
            f"{start}shortly before that, the density is still over {_FALLEN:.0%} of the "
            f"mode's.{end}",
        ),
        (
            np.full(len(fitted), identified.end < 0.5),
            f"{start}the estimate is a peak, but censoring hides {1 - identified.end:.0%} of the "
            f"distribution, which may hold a higher one.{end}",
        ),
    ]


def _limit_reasons(fitted: FitAtPoints) -> list[tuple[Bools, str]]:
    """List where the search stopped at a limit: beside another basin, or near an edge of y."""
    if not fitted.at_boundary.any():
        return []
    estimates, epsilon = fitted.estimates, fitted.model.epsilon
    share_above = 1 - estimates.start - estimates.share
    share_beyond = np.where(fitted.basin_estimates.tau < 0.5, estimates.start, share_above)
    beside_basin = (
        "The mode is at the limit of its basin, the part of the distribution around one peak, at "
        "{points}. The density has several peaks there, and this one is lopsided or flat, so its "
        "place is uncertain. Look at density() and local_modes()."
    )
    if isinstance(epsilon, str):
        at_edge = (
            'The mode is at the boundary of the search at {points}, although epsilon="auto" went '
            "as far as the rows allow. The density may be highest at its edge. Look at it with "
            "density()."
        )
    else:
        remedy = 'epsilon="auto"' if epsilon >= EPSILON else "a smaller epsilon"
        at_edge = (
            f"The mode is at the boundary of the search (epsilon={epsilon:g}) at {{points}}. The "
            "peak may lie further out, or the density may be flat or highest at its edge. Look at "
            f"it with density(), or fit with {remedy}."
        )
    is_beside_basin = fitted.at_boundary & (share_beyond > _NO_SHARE)
    return [(is_beside_basin, beside_basin), (fitted.at_boundary, at_edge)]
