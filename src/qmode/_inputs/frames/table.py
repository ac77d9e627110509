"""A table of plain arrays, which holds the covariates of a fit's rows or of some points."""

from collections.abc import Iterable, Mapping
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .columns import is_text, read_column
from .indexes import Index, index_from_state, index_state, take_labels
from .times import in_microseconds


def _read_only(array: NDArray[Any]) -> NDArray[Any]:
    view = array.view()
    view.setflags(write=False)
    return view


class Table:
    """Immutable columns of equal length: float64, int64, bool, str or times.

    The number of rows is kept apart, since a model without covariates has points but no columns.
    """

    __slots__ = ("_columns", "_n_rows", "index")

    def __init__(
        self, columns: Mapping[str, NDArray[Any]], n_rows: int, index: Index | None = None
    ) -> None:
        self.index = index
        self._columns = {name: _read_only(column) for name, column in columns.items()}
        self._n_rows = int(n_rows)

    @property
    def columns(self) -> dict[str, NDArray[Any]]:
        return dict(self._columns)

    @property
    def names(self) -> tuple[str, ...]:
        return tuple(self._columns)

    def __len__(self) -> int:
        return self._n_rows

    def __getitem__(self, name: str) -> NDArray[Any]:
        return self._columns[name]

    def __repr__(self) -> str:
        return f"Table(names={self.names}, n_rows={len(self)})"

    def take(self, index: ArrayLike | slice) -> Self:
        """Return the rows that are picked by positions, a mask or a slice."""
        if isinstance(index, slice):
            rows = np.arange(*index.indices(len(self)))
        else:
            rows = np.atleast_1d(np.arange(len(self))[index])  # type: ignore[index]
        kept = take_labels(self.index, rows)
        return type(self)({name: self[name][rows] for name in self.names}, len(rows), kept)

    def assign(self, name: str, values: ArrayLike) -> Self:
        """Return a table with the column `name` set to `values`, or to one value in every row."""
        given = read_column(np.atleast_1d(values), repr(name), allow_times=True)
        column = np.broadcast_to(given.marked(), len(self))
        return type(self)({**self._columns, name: column.copy()}, len(self))

    @classmethod
    def concatenate(cls, tables: Iterable["Table"]) -> Self:
        """Stack tables that have the same names, one after another."""
        parts = list(tables)
        columns = {name: np.concatenate([part[name] for part in parts]) for name in parts[0].names}
        return cls(columns, sum(map(len, parts)))

    def labels(self) -> list[str]:
        """Describe each row with a text such as "age=40, marr=1"."""
        cells = [
            [f"{name}={format_value(value)}" for value in in_microseconds(column).tolist()]
            for name, column in self._columns.items()
        ]
        return [", ".join(row) for row in zip(*cells, strict=True)] or ["overall"] * len(self)

    def as_given(self) -> list[object]:
        """Return what identifies the table to a checkpoint. Integers count as the same floats."""
        columns = (each if is_text(each) else each.astype(float) for each in self._columns.values())
        return [len(self), *columns]

    def state(self) -> dict[str, Any]:
        index = index_state(self.index, keep_own_classes=True)
        return {"columns": self.columns, "n_rows": len(self), "index": index}

    @classmethod
    def from_state(cls, state: Mapping[str, Any]) -> Self:
        return cls(state["columns"], state["n_rows"], index_from_state(state.get("index")))

    def __reduce__(self) -> tuple[Any, ...]:
        return self.from_state, (self.state(),)


def format_value(value: Any) -> str:
    """Format a value for a label.

    A float that ten digits describe exactly was probably typed, and is shown in full. Any other
    gets six significant digits, or all the digits of its whole part.
    """
    if not isinstance(value, float):
        return str(value)
    if (typed := f"{value:.10g}") == f"{value:.14g}":
        return typed
    return f"{value:.0f}" if 1e5 <= abs(value) < 1e15 else f"{value:.6g}"
