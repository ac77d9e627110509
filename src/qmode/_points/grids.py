"""Typical values of the covariates, and grids of points around them."""

import math
from collections.abc import Callable, Collection, Container, Mapping
from itertools import combinations
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._base.limits import check_memory
from .._base.typing import Floats, Ints
from .._inputs import Sample, Table, gaps, is_time, listing

_TIE = 1e-12  # shares of the total weight that are this close differ only by rounding
_EXPECTED_ROWS = 8  # with none where chance would give this many, two values exclude each other
_MOST_COMPARED = 40  # discrete variables, since each pair is a pass over the rows


def is_discrete(name: str, values: NDArray[Any], categorical: Container[str]) -> bool:
    """True for categories and two-valued columns, whose median may be a value that no row has."""
    present = values[~gaps(values)]
    if name in categorical:
        return True
    return bool(((present == present.min()) | (present == present.max())).all())


def typical_row(sample: Sample) -> Table:
    """Return one point: the weighted median of each number and the commonest discrete values."""
    variables, categorical, weights = sample.variables, sample.encoder.levels, sample.weights
    columns = {}
    for name, column in variables.columns.items():
        present = ~gaps(column)
        values, codes = np.unique(column[present], return_inverse=True)
        shares = np.bincount(codes, weights[present]) / weights[present].sum()
        if is_discrete(name, values, categorical):
            columns[name] = values[[np.argmax(shares >= shares.max() - _TIE)]]
        else:
            columns[name] = _median(values, shares)
    return _made_possible(Table(columns, 1), (), sample)


def grid(sample: Sample, values: Mapping[str, Any], typical: Table) -> Table:
    """Cross the named values, the first varying slowest, with other covariates as in `typical`."""
    points = _cross(values, typical, sample.encoder.read_variable)
    return sample.encoder.read_points(_made_possible(points, values, sample))


def _made_possible(points: Table, given: Collection[str], sample: Sample) -> Table:
    """Where discrete values exclude each other, change those that were not given.

    They become the commonest combination among the rows that have the given ones.
    """
    variables, categorical, weights = sample.variables, sample.encoder.levels, sample.weights
    names = [n for n, column in variables.columns.items() if is_discrete(n, column, categorical)]
    fixed, free = [n for n in names if n in given], [n for n in names if n not in given]
    if not free or (given and not fixed) or not 1 < len(names) <= _MOST_COMPARED:
        return points
    columns = {name: column.copy() for name, column in points.columns.items()}
    _, first, kind_of = np.unique(
        codes_of(points, names), axis=0, return_index=True, return_inverse=True
    )
    for kind, point in enumerate(first):
        alike = {name: variables[name] == points[name][point] for name in names}
        if np.logical_and.reduce(list(alike.values())).any() or not any(
            _exclude(alike[a], alike[b]) for a, b in combinations(names, 2)
        ):
            continue
        matches = np.logical_and.reduce([weights > 0, *(alike[name] for name in fixed)])
        if len(rows := np.flatnonzero(matches)):
            kinds = np.unique(codes_of(variables.take(rows), free), axis=0, return_inverse=True)[1]
            row = rows[
                (kinds.ravel() == np.bincount(kinds.ravel(), weights[rows]).argmax()).argmax()
            ]
            for name in free:
                columns[name] = np.where(
                    kind_of.ravel() == kind, variables[name][row], columns[name]
                )
    return Table(columns, len(points))


def _exclude(a: NDArray[np.bool_], b: NDArray[np.bool_]) -> bool:
    return not (a & b).any() and a.mean() * b.sum() >= _EXPECTED_ROWS


def codes_of(table: Table, names: Collection[str]) -> Ints:
    """Return rows x names: each value's place among the distinct values of its column."""
    return np.array([np.unique(table[name], return_inverse=True)[1] for name in names]).T


def central_row(variables: Table, typical: Table) -> Table:
    """The row of the data that is nearest to `typical`, by the ranks of its values."""
    codes = codes_of(Table.concatenate([variables, typical]), variables.names)
    distances = (np.abs(codes[:-1] - codes[-1]) / np.maximum(codes.std(axis=0), 1e-9)).sum(axis=1)
    return variables.take(np.array([distances.argmin()]))


def _median(values: NDArray[Any], shares: Floats) -> NDArray[Any]:
    """The median of sorted values, as one row. It is `numpy.median` if the rows weigh the same."""
    low, high = np.searchsorted(np.cumsum(shares), [0.5 - _TIE, 0.5 + _TIE])
    return (
        values[[low]] if low == high or is_time(values) else values[[low]] / 2 + values[[high]] / 2
    )


def _cross(
    values: Mapping[str, Any], typical: Table, read: Callable[[str, Any, str], NDArray[Any]]
) -> Table:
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
        column = read(name, axis, f"The grid's {name!r}")
        columns[name] = np.resize(np.repeat(column, run), n_points)
    return Table(columns, n_points)


def _as_axis(values: Any) -> Any:
    if isinstance(values, str) or not np.iterable(values):
        return np.atleast_1d(values)
    if isinstance(values, set | frozenset):
        return sorted(values)
    is_sequence = isinstance(values, range) or hasattr(values, "dtype")
    return values if is_sequence else list(values)
