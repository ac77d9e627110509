# mypy: disable-error-code="import-untyped"
"""What the factors of a formula are evaluated on, and the checked values that they give."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
from formulaic.materializers.types import FactorValues
from formulaic.parser.types import Factor
from formulaic.utils.cast import as_columns
from numpy.typing import NDArray

from .._base.typing import Floats, Ints
from .columns import is_text, is_time, read_column, require_finite, require_length
from .kinds import Kind
from .table import Table

UNDEFINED = "Correct the value or the term, or leave out the rows where it is undefined."
_SAME = 1e-9  # of a column's size: all that rounding could explain


@dataclass(frozen=True)
class FormulaRows:
    """Rows at which to evaluate a formula."""

    table: Table
    orders: Mapping[str, tuple[Any, ...]]  # of the columns that had a categorical dtype
    kinds: Mapping[str, Kind]  # none in a fit from before terms saw the user's own columns
    where: str  # the argument that they came from
    numbers: Ints | None = None  # their positions in it, if some were dropped
    repeats: Ints | None = None  # how often each counts while knots and centres are learnt

    def take(self, rows: Ints) -> "FormulaRows":
        numbers = rows if self.numbers is None else self.numbers[rows]
        repeats = None if self.repeats is None else self.repeats[rows]
        return replace(self, table=self.table.take(rows), numbers=numbers, repeats=repeats)


@dataclass(frozen=True)
class Numbers:
    """The value of a numeric factor."""

    matrix: Floats
    names: tuple[Any, ...] | None = None  # of the columns; None for a plain vector
    metadata: Any = None  # formulaic's, such as whether a spline spans the intercept


@dataclass(frozen=True)
class Categories:
    """The value of a categorical factor, and what `C` was told about it."""

    labels: NDArray[Any]
    order: tuple[Any, ...] | None = None
    is_explicit: bool = False  # the user said that these are categories
    variable: str | None = None  # the column, if the labels are simply its values
    options: Mapping[str, Any] = field(default_factory=dict)


Value = Numbers | Categories


def as_matrix(value: Value) -> Any:
    return value.matrix if isinstance(value, Numbers) else value.labels[:, np.newaxis]


def agree(found: Any, expected: Any, columns: Any) -> bool:
    """Whether two sets of rows are equal, up to rounding on the scale of these columns."""
    if found.dtype.kind != "f" or expected.dtype.kind != "f":
        return bool(found.tolist() == expected.tolist())
    return bool((np.abs(found - expected) <= _SAME * np.abs(columns).max(axis=0)).all())


def column_labels(name: str, rows: FormulaRows) -> Categories:
    if is_time(rows.table[name]):
        read_column(rows.table[name], f"Column {name!r} of {rows.where}")  # which refuses it
    return Categories(rows.table[name], rows.orders.get(name), name in rows.orders, name)


def column_value(name: str, what: str, rows: FormulaRows) -> Numbers | Categories:
    value = column_labels(name, rows)
    is_categorical = value.is_explicit or is_text(value.labels)
    return value if is_categorical else _numbers(value.labels, what, rows)


def interpret(value: Any, what: str, rows: FormulaRows) -> Numbers | Categories:
    """Sort whatever an expression returned into numbers and categories."""
    metadata = getattr(value, "__formulaic_metadata__", None)
    if isinstance(value, dict) or np.ndim(value) == 2:
        columns = as_columns(value)
        matrix = np.column_stack([np.asarray(column, float) for column in columns.values()])
        return _numbers(matrix, what, rows, tuple(columns), metadata)
    labelled = as_labels(
        value.__wrapped__ if isinstance(value, FactorValues) else value, what, rows
    )
    is_declared = metadata is not None and metadata.kind is Factor.Kind.CATEGORICAL
    if is_declared or labelled.is_explicit or is_text(labelled.labels):
        return labelled
    return _numbers(labelled.labels, what, rows)


def _numbers(
    values: NDArray[Any], what: str, rows: FormulaRows, names: Any = None, metadata: Any = None
) -> Numbers:
    require_length(len(values), len(rows.table), what)
    matrix = values.astype(np.float64, copy=False).reshape(len(values), -1)
    require_finite(matrix, what, rows.numbers, remedy=UNDEFINED)
    return Numbers(matrix, names, metadata)


def as_labels(values: Any, what: str, rows: FormulaRows) -> Categories:
    column = read_column(values, what)
    require_length(len(column.values), len(rows.table), what)
    numbers = 0.0 if is_text(column.values) else column.values
    require_finite(np.where(column.missing, np.nan, numbers), what, rows.numbers, remedy=UNDEFINED)
    labels = column.values
    if labels.dtype.kind == "f" and (labels % 1 == 0).all() and np.abs(labels).max() < 2**53:
        labels = labels.astype(np.int64)  # undo the promotion of integers: level 3, not 3.0
    return Categories(labels, column.order, column.order is not None)
