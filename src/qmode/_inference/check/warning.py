"""The warning that the rows near a point disagree with an estimate by enough to matter."""

from collections.abc import Callable
from functools import cache
from typing import NamedTuple

import numpy as np

from ..._base.typing import Bools, Floats, Ints
from ..._exceptions import MisfitWarning, QModeWarning
from ..._modes import FitAtPoints
from ..results import Bootstrap
from ..sampling import Sampling
from .advice import advise, describe
from .blocks import Block
from .evidence import MIDDLE
from .neighbours import can_move_rows, neighbours_mode
from .shifts import Correction, correction, evidence_of, nearest_in_grid

_LEVEL = 0.95
_ERRORS_IN_INTERVAL = 3.92  # the standard errors that such an interval spans
_SHARE_THAT_MATTERS = 0.25  # of its length: a bias of one standard error leaves 83% coverage
_SIGNIFICANT = 2.5  # standard errors, at a point of a model that is already known to misfit
ROUNDING_SHARE = 0.25  # of the step of a rounded y, whose quantiles are stairs and never a line
_OUTER_STEPS = 3  # of the grid from the median: a mode so far out gets a second look
_SHARE_FOR_A_LOOK = 0.5  # of the size that matters, for a shift halfway from the mode to the median
_MOST_TRIED = 5  # modes, each of which takes a pass over the subsample
_WORTH_NAMING = 1 / 3  # of the largest part of a shift


class Estimates(NamedTuple):
    """The rows of a result, each of which is a weighted sum of the modes at its own points."""

    result: Bootstrap
    row_of: Ints  # for each point
    weights: Floats  # of each point
    subject: Callable[[int], str]  # names a row, at the start of a sentence
    name: Callable[[Bools], str]  # lists some rows

    @classmethod
    def of_modes(cls, fitted: FitAtPoints, result: Bootstrap) -> "Estimates":
        rows, name = np.arange(len(fitted)), fitted.rows.name
        return cls(
            result, rows, np.ones(len(rows)), lambda k: f"The mode at {name(rows == k)}", name
        )


def tolerances(result: Bootstrap) -> Floats:
    """Return the size beyond which a shift matters, for each row. It is NaN if that is unknown."""
    if result.shortage(_LEVEL):
        lengths = _ERRORS_IN_INTERVAL * result.uncertainty.errors.standard_error
    else:
        lengths = np.diff(result.bounds(_LEVEL)[0], axis=0)[0]
    return _SHARE_THAT_MATTERS * lengths


def are_on_heaps(fitted: FitAtPoints) -> Bools:
    """Tell which modes are a value that many rows share. No shift of the quantiles moves those."""
    return np.isin(fitted.modes, fitted.model.point_masses.values) | (fitted.spreads == 0)


def main_blocks(blocks: list[Block], parts: Floats) -> list[tuple[str, ...]]:
    """Return the covariates of the blocks that have much of a shift, the largest part first."""
    order = np.argsort(-parts, kind="stable")
    main = [j for j in order if j == order[0] or parts[j] >= _WORTH_NAMING * parts[order[0]]]
    return [blocks[j].variables for j in main]


def in_round_numbers(size: float) -> str:
    """Write a size with two digits, and with no exponent unless it is very large or small."""
    rounded = float(f"{size:.2g}")
    return f"{rounded:.0f}" if 10 <= rounded < 1e15 else f"{rounded:.2g}"


def misfit_warnings(
    fitted: FitAtPoints, sampling: Sampling, estimates: Estimates
) -> list[QModeWarning]:
    """Return a warning for each way in which the model is wrong where it was asked."""
    return _form_warnings(fitted, sampling, estimates)


class _Suspects(NamedTuple):
    """The rows of a result, each with its shift at one tau, or zero if that may be chance."""

    shifts: Floats
    grid_of: Ints  # the position of that tau in the grid
    causes: dict[int, tuple[Correction, Floats]]  # for each such tau, with blocks x rows of parts

    def worst_first(self, which: Bools) -> list[int]:
        rows = np.flatnonzero(which)
        return rows[np.argsort(-np.abs(self.shifts[rows]), kind="stable")][:_MOST_TRIED].tolist()

    def lacking(self, row: int) -> list[tuple[str, ...]]:
        found, parts = self.causes[self.grid_of[row]]
        return main_blocks(found.blocks, parts[:, row] * np.sign(self.shifts[row]))


def _suspects(
    fitted: FitAtPoints, sampling: Sampling, estimates: Estimates, grid_of: Ints
) -> _Suspects:
    model, row_of, count = fitted.model, estimates.row_of, len(grid_of)
    shifts, causes = np.zeros(count), {}
    for k in np.unique(grid_of).tolist():
        if (found := correction(model, sampling, k)) is None:
            continue
        these = np.flatnonzero(grid_of[row_of] == k)
        movable = estimates.weights[these] * ~are_on_heaps(fitted)[these]
        own = found.at(model, fitted.points.take(these)).combined(row_of[these], movable, count)
        rounding = (
            ROUNDING_SHARE * model.resolution * np.bincount(row_of[these], abs(movable), count)
        )
        least = np.maximum(_SIGNIFICANT * own.standard_errors, rounding)
        shifts += np.where(np.abs(own.values) > least, own.values, 0)
        causes[k] = found, own.parts
    return _Suspects(shifts, grid_of, causes)


def _confirmed(
    fitted: FitAtPoints, suspects: _Suspects, which: Bools, limits: Floats
) -> tuple[int, float] | None:
    """Return the worst of these modes whose neighbours agree that it is off, and by how much."""
    for row in suspects.worst_first(which & ~fitted.basins.is_split):
        found, point = (
            suspects.causes[suspects.grid_of[row]][0],
            fitted.points.take(np.array([row])),
        )
        error = neighbours_mode(fitted.model, found, point) - fitted.modes[row]
        if error * np.sign(suspects.shifts[row]) > limits[row]:
            return row, error
    return None


def _form_warnings(
    fitted: FitAtPoints, sampling: Sampling, estimates: Estimates
) -> list[QModeWarning]:
    """Warn of the rows of a result that are shifted because the design lacks a term."""
    model, (result, row_of, weights, subject, name) = fitted.model, estimates
    # One tau serves all the points of a contrast, so that what they share cancels.
    totals = np.bincount(row_of, np.abs(weights))
    taus = np.bincount(row_of, np.abs(weights) * fitted.estimates.tau)
    grid_of = nearest_in_grid(taus / np.where(totals > 0, totals, 1))
    has_neighbours = len(row_of) == len(totals) and can_move_rows(model)
    limits = cache(lambda: tolerances(result))  # a right model never needs them

    suspects, worst = _suspects(fitted, sampling, estimates, grid_of), None
    matters = np.abs(suspects.shifts) > (limits() if suspects.shifts.any() else 0)
    if matters.any():
        row = suspects.worst_first(matters)[0]
        confirmed = _confirmed(fitted, suspects, matters, limits()) if has_neighbours else None
        worst = confirmed or (row, suspects.shifts[row])
    elif has_neighbours and (is_outer := np.abs(grid_of - MIDDLE) >= _OUTER_STEPS).any():
        # A misfit can drive a mode towards an edge of y, where the quantiles hardly move.
        halfway = MIDDLE + np.trunc((grid_of - MIDDLE) / 2).astype(np.int64)
        suspects = _suspects(fitted, sampling, estimates, np.where(is_outer, halfway, grid_of))
        if suspects.shifts.any():
            is_large = np.abs(suspects.shifts) > _SHARE_FOR_A_LOOK * limits()
            worst = _confirmed(fitted, suspects, is_large & is_outer, limits())
    if worst is None:
        return []

    row, error = worst
    lacking = suspects.lacking(row)
    message = (
        f"{subject(row)} is about {in_round_numbers(abs(error))} too "
        f"{'low' if error > 0 else 'high'}, because the model misses {describe(lacking[0])}. Its "
        f"interval does not allow for that. {advise(model.sample, evidence_of(model), lacking)}"
    )
    matters[row] = False
    if matters.any():
        message += f" Misfit also matters at {name(matters)}."
    return [MisfitWarning(message)]
