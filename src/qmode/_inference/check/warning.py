"""The warning that the rows near a point disagree with an estimate by enough to matter."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ..._base.typing import Bools, Floats, Ints
from ..._exceptions import MisfitWarning, QModeWarning
from ..._modes import FitAtPoints
from ..results import Bootstrap
from ..sampling import Sampling
from .advice import advise, describe
from .blocks import Block
from .shifts import correction, evidence_of, nearest_in_grid

_LEVEL = 0.95
_ERRORS_IN_INTERVAL = 3.92  # the standard errors that such an interval spans
_SHARE_THAT_MATTERS = 0.25  # of its length: a bias of one standard error leaves 83% coverage
_SIGNIFICANT = 2.5  # standard errors, at a point of a model that is already known to misfit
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


def _form_warnings(
    fitted: FitAtPoints, sampling: Sampling, estimates: Estimates
) -> list[QModeWarning]:
    """Warn of the rows of a result that are shifted because the design lacks a term."""
    model, (result, row_of, weights, subject, name) = fitted.model, estimates
    count = len(result.estimate)
    # One tau serves all the points of a contrast, so that what they share cancels.
    totals = np.bincount(row_of, np.abs(weights), count)
    taus = np.bincount(row_of, np.abs(weights) * fitted.estimates.tau, count)
    grid_of = nearest_in_grid(taus / np.where(totals > 0, totals, 1))

    shifts, causes = np.zeros(count), {}
    for k in np.unique(grid_of):
        if (found := correction(model, sampling, int(k))) is None:
            continue
        these = np.flatnonzero(grid_of[row_of] == k)
        movable = weights[these] * ~are_on_heaps(fitted)[these]
        own = found.at(model, fitted.points.take(these)).combined(row_of[these], movable, count)
        shifts += np.where(np.abs(own.values) > _SIGNIFICANT * own.standard_errors, own.values, 0)
        causes[k] = found.blocks, own.parts
    if not shifts.any() or not (matters := np.abs(shifts) > tolerances(result)).any():
        return []

    worst = int(np.argmax(np.abs(shifts) * matters))
    blocks, parts = causes[grid_of[worst]]
    lacking = main_blocks(blocks, parts[:, worst] * np.sign(shifts[worst]))
    message = (
        f"{subject(worst)} is about {in_round_numbers(abs(shifts[worst]))} too "
        f"{'low' if shifts[worst] > 0 else 'high'}, because the model misses "
        f"{describe(lacking[0])}. Its interval does not allow for that. "
        f"{advise(model.sample, evidence_of(model), lacking)}"
    )
    matters[worst] = False
    if matters.any():
        message += f" Misfit also matters at {name(matters)}."
    return [MisfitWarning(message)]
