"""The noise in the pivot, ``W(t) = sum of weight * x * (t - 1{rank <= t})``, by cells of the rank.

The ranks of independent rows are uniform whatever the distribution of y, so every cell's noise is
alike, and is drawn as standard normals. With any other sampling each row keeps its own rank, and a
draw multiplies the terms of each unit by a normal number.

The pivot has a column for each of the design's. With groups it has a further one for each group
that holds a point. The first value of a term or of a loading then belongs to its group's column.
"""

from typing import NamedTuple

import numpy as np

from ..._base.typing import Floats, Ints
from ..._modes import FitAtPoints, Model
from ..._solution import symmetric_root
from ..sampling import Sampling


class Noise(NamedTuple):
    """The terms that the units' normals multiply, as _kernels/redrawing.pxd takes them."""

    starts: Ints  # unit u has the terms from starts[u] to starts[u + 1]; with no units, [0]
    cells: Ints  # of each term
    pivot_columns: Ints  # to which the first value of each term belongs
    terms: Floats  # terms x columns

    @classmethod
    def standard(cls, n_columns: int) -> "Noise":
        """Return the noise with no units, which the kernel draws as standard normals."""
        starts = np.zeros(1, np.int64)
        return cls(starts, starts[:0], starts[:0], np.empty((0, n_columns)))


class Pivot(NamedTuple):
    """The noise, and what turns it into the errors of some points."""

    noise: Noise
    pivot_columns: Ints  # to which the first loading of each point belongs
    loadings: Floats  # points x columns: what multiplies the noise


def pivot_in_cells(
    fitted: FitAtPoints, sampling: Sampling, n_cells: int, influence: Floats
) -> Pivot:
    """Return the pivot on so many equal cells of tau, for points with this `influence`."""
    model, groups = fitted.model, fitted.points.groups
    of_points, of_rows = _pivot_columns(model, groups)
    if sampling.ranks_are_uniform(model):
        loadings = model.least_squares.loadings(influence, groups, n_cells)
        return Pivot(Noise.standard(len(model.design.columns)), of_points, loadings)
    cells = np.minimum(model.ranks * n_cells, n_cells - 1).astype(np.int64)
    return Pivot(_ranked_noise(model, sampling, cells, n_cells, of_rows), of_points, influence)


def pivot_at_taus(
    model: Model, sampling: Sampling, taus: Floats, influence: Floats
) -> tuple[Noise, Floats]:
    """Return the noise in the cells between some taus, and the loadings of each `influence`."""
    if sampling.ranks_are_uniform(model):
        loadings = influence @ symmetric_root(model.least_squares.meat)
        return Noise.standard(len(model.design.columns)), loadings
    cells = np.searchsorted(taus, model.ranks)
    return _ranked_noise(model, sampling, cells, len(taus) + 1, 0), influence


def _ranked_noise(
    model: Model, sampling: Sampling, cells: Ints, n_cells: int, pivot_columns: Ints | int
) -> Noise:
    # Rows with the same cell and the same column add to the same entries of the pivot.
    starts, bins, terms = sampling.pivot_terms(model, cells + n_cells * pivot_columns)
    return Noise(starts, bins % n_cells, bins // n_cells, terms)


def _pivot_columns(model: Model, point_groups: Ints) -> tuple[Ints, Ints | int]:
    """Return the column of the pivot for the intercept of each point, and of each distinct row.

    Groups that hold no point share the first column, which no point then reads.
    """
    row_groups = model.design.groups
    if row_groups is None:
        return point_groups, 0
    asked, column_of = np.unique(point_groups), np.zeros(row_groups.max() + 1, np.int64)
    column_of[asked] = len(model.design.columns) + np.arange(len(asked))
    return column_of[point_groups], column_of[row_groups]
