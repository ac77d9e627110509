"""Where the rows of the sample lie among their own fitted quantiles."""

import numpy as np

from .._base.typing import Floats
from .averages import Steps
from .conditioning import Design
from .path import SolvedPath

_ON_PLANE = 1e-12  # of y's size; a smaller residual is rounding


def fitted_quantiles(design: Design, path: SolvedPath, taus: Floats) -> Floats:
    """Return taus x distinct rows: each row's fitted quantiles, on the scale of `design.y`."""
    fitted = np.empty((len(taus), len(design.y)))
    for group, rows in design.rows_by_group():
        fitted[:, rows] = path.of_group(group).at(taus) @ design.columns[:, rows]
    return fitted


def own_ranks(design: Design, path: SolvedPath) -> Floats:
    """Return each distinct row's rank: the middle of the taus at which it lies on the plane."""
    ranks = np.empty(len(design.y))
    for group, rows in design.rows_by_group():
        ranks[rows] = _ranks(design.columns[:, rows], design.y[rows], path.of_group(group))
    return ranks


def _ranks(columns: Floats, y: Floats, process: Steps) -> Floats:
    breakpoints, steps = process
    margin = _ON_PLANE * (np.abs(y) + np.median(np.abs(y)))

    def first_tau_above(level: Floats) -> Floats:
        """Bisect the steps, for all the rows at once."""
        low, high = np.zeros(len(y), np.int64), np.full(len(y), len(steps))
        while (low < high).any():
            middle = np.minimum((low + high) // 2, len(steps) - 1)
            above = np.einsum("ij,ji->i", steps[middle], columns) > level
            low, high = np.where(above, low, middle + 1), np.where(above, middle, high)
        return breakpoints[high]

    return (first_tau_above(y - margin) + first_tau_above(y + margin)) / 2
