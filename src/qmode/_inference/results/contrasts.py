"""Matrices that compare the rows of a result, with a label that gives each row's direction."""

from collections.abc import Sequence, Sized
from typing import Any, NamedTuple

import numpy as np

from ..._base.typing import Floats, Ints
from ..._inputs import Table, finite_array, format_value
from ..._points import Rows

_MOST_TERMS = 4  # in a label


class Contrast(NamedTuple):
    """Linear combinations of a result's rows, and their labels."""

    matrix: Any  # sparse, with no stored zeros, so that a failed draw spoils only what uses it
    rows: Rows


def sparse_matrix(values: Floats, rows: Ints, columns: Ints, shape: tuple[int, int]) -> Any:
    from scipy.sparse import csr_array

    matrix = csr_array((values, (rows, columns)), shape=shape)
    matrix.eliminate_zeros()
    return matrix


def from_matrix(D: Any, rows: Rows, labels: Sequence[str] | None) -> Contrast:
    """Validate the user's matrix, dense or sparse, and make labels if none are given."""
    where: tuple[Any, ...]
    if hasattr(D, "tocoo"):
        entries = (D.reshape(1, -1) if D.ndim == 1 else D).tocoo()
        shape, where, values = entries.shape, (entries.row, entries.col), entries.data
        values = finite_array("D", values)
    else:
        dense = np.atleast_2d(finite_array("D", D))
        shape, where, values = dense.shape, dense.nonzero(), dense[dense != 0]
    if len(shape) != 2 or shape[0] == 0 or shape[1] != len(rows):
        raise ValueError(
            f"D must have a row for each contrast and {len(rows)} columns, one for each row of "
            f"this result, but its shape is {shape}."
        )
    matrix = sparse_matrix(values, where[0], where[1], shape)
    if labels is None:
        names = rows.labels()
        spans = map(slice, matrix.indptr[:-1], matrix.indptr[1:])
        labels = [_describe(matrix.data[span], matrix.indices[span], names) for span in spans]
    elif isinstance(labels, str) or not isinstance(labels, Sized) or len(labels) != shape[0]:
        raise ValueError(f"labels must be a list of {shape[0]} strings, one for each row of D.")
    return Contrast(matrix, Rows(Table({}, shape[0]), {}, np.array(list(map(str, labels)))))


def _describe(weights: Floats, columns: Ints, names: list[str]) -> str:
    """Write one contrast out, as in "[age=30] - [age=25]"."""
    terms = [
        ("- " if weights[j] < 0 else "+ ")
        + ("" if abs(weights[j]) == 1 else f"{abs(weights[j]):.3g} ")
        + f"[{names[columns[j]]}]"
        for j in np.argsort(weights < 0, kind="stable")[:_MOST_TERMS]
    ]
    if len(weights) > _MOST_TERMS:
        terms.append(f"and {len(weights) - _MOST_TERMS} more")
    return " ".join(terms).removeprefix("+ ") or "0"


def differences(rows: Rows, covariate: Any, method: str = "difference") -> Contrast:
    """Subtract from each row the one that is the same but has the covariate's lowest value.

    `method` is the caller's name. The labels of a "ratio" have a slash in place of the minus.
    """
    name = rows.read_covariate("covariate", covariate)
    keys = rows.as_numbers(name)
    is_reference = keys == keys.min()
    partners = np.full(len(rows), -1)
    for group in rows.groups_apart_from(name):
        if is_reference[group].any() and not is_reference[group].all():
            partners[group] = group[is_reference[group].argmax()]
    if (partners < 0).any():
        raise ValueError(
            f"{method}({name!r}) pairs rows that differ in {name!r} alone, one of them at its "
            f"lowest value, but there is no partner for {rows.name(partners < 0)}. Make the points "
            f"with grid(), giving it at least two values of {name!r}."
        )
    return _pairs(
        rows,
        np.flatnonzero(~is_reference),
        partners[~is_reference],
        "/" if method == "ratio" else "-",
    )


def successive_differences(rows: Rows, covariate: Any) -> Contrast:
    """Subtract from each row the one before, among all rows or those alike but for `covariate`."""
    groups = [np.arange(len(rows))]
    if covariate is not None:
        groups = rows.groups_apart_from(rows.read_covariate("covariate", covariate))
    if alone := [group[0] for group in groups if len(group) < 2]:
        raise ValueError(
            "successive_differences needs at least two rows to compare, but there is no partner "
            f"for {rows.name(np.isin(np.arange(len(rows)), alone))}. Bootstrap more points."
        )
    later = np.concatenate([group[1:] for group in groups])
    return _pairs(rows, later, np.concatenate([group[:-1] for group in groups]))


def _pairs(rows: Rows, plus: Ints, minus: Ints, sign: str = "-") -> Contrast:
    """Subtract the rows `minus` from the rows `plus`.

    Covariates that are equal within every pair stay as columns, and the others go in the label.
    """
    n = len(plus)
    signs, which = np.repeat([1.0, -1.0], n), np.tile(np.arange(n), 2)
    matrix = sparse_matrix(signs, which, np.concatenate([plus, minus]), (n, len(rows)))
    columns = rows.table.columns
    shared = {name: c[plus] for name, c in columns.items() if (c[plus] == c[minus]).all()}
    labels = []
    for a, b in zip(plus, minus, strict=True):
        earlier = rows.contrasts
        parts = [] if earlier is None else [_change(earlier[a], earlier[b], sign, "({})")]
        for name, column in columns.items():
            if name not in shared:
                first, second = map(format_value, column[[a, b]].tolist())
                parts.append(
                    name + ("=" if first == second else ": ") + _change(first, second, sign)
                )
        labels.append(", ".join(parts) or f"row {a} {sign} row {b}")
    return Contrast(
        matrix, Rows(Table(shared, n, rows.table.take(plus).index), rows.levels, np.array(labels))
    )


def _change(first: str, second: str, sign: str, form: str = "{}") -> str:
    return form.format(first) + ("" if first == second else f" {sign} " + form.format(second))
