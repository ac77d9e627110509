"""Typical values of the covariates, and grids of points around them."""

import math
from collections.abc import Container, Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._base.limits import check_memory
from .._base.typing import Floats
from .columns import read_complete
from .misread import listing
from .table import Table

_TIE = 1e-12  # shares of the total weight that are this close differ only by rounding


def typical_row(variables: Table, categorical: Container[str], weights: Floats) -> Table:
    columns = {}
    for name in variables.names:
        values, codes = np.unique(variables[name], return_inverse=True)
        shares = np.bincount(codes, weights) / weights.sum()
        if name in categorical or len(values) <= 2:  # halfway between 0 and 1 is nobody
            columns[name] = values[[np.argmax(shares >= shares.max() - _TIE)]]
        else:
            columns[name] = _median(values, shares)
    return Table(columns, 1)


def _median(values: NDArray[Any], shares: Floats) -> NDArray[Any]:
    """The median of sorted values, as one row. It is `numpy.median` if the rows weigh the same."""
    low, high = np.searchsorted(np.cumsum(shares), [0.5 - _TIE, 0.5 + _TIE])
    return values[[low]] if low == high else values[[low]] / 2 + values[[high]] / 2


def cross(values: Mapping[str, Any], typical: Table) -> Table:
    """Every combination of `values`, in rows that are otherwise copies of `typical`."""
    for name in values:
        if name not in typical.names:
            raise ValueError(
                f"grid was given {name!r}, which is not a covariate of the fit. "
                f"The covariates are: {listing(typical.names)}."
            )
    axes = {name: _as_axis(axis) for name, axis in values.items()}
    n_points = math.prod(map(len, axes.values()))
    size = 3.0 * n_points * len(typical.names)  # the grid, its validated copy and the user's
    check_memory(size, f"A grid of {n_points:,} points", "Use fewer values.")

    columns = {name: np.broadcast_to(typical[name], n_points) for name in typical.names}
    run = n_points
    for name, axis in axes.items():
        if len(axis) == 0:
            raise ValueError(f"grid was given no values for {name!r}. Give at least one.")
        run //= len(axis)
        column = read_complete(axis, f"The grid's {name!r}")
        columns[name] = np.resize(np.repeat(column, run), n_points)
    return Table(columns, n_points)


def _as_axis(values: Any) -> Any:
    if isinstance(values, str) or not np.iterable(values):
        return np.atleast_1d(values)
    if isinstance(values, set | frozenset):
        return sorted(values)
    is_sequence = isinstance(values, range) or hasattr(values, "dtype")
    return values if is_sequence else list(values)
