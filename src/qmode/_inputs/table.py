"""Named columns of the user's own variables."""

from collections.abc import Iterable, Mapping
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .columns import read_complete


def read_only(array: NDArray[Any]) -> NDArray[Any]:
    """A view of `array` that cannot be written to."""
    view = array.view()
    view.setflags(write=False)
    return view


class Table:
    """Immutable columns of equal length: float64, int64, bool or str.

    The number of rows is kept apart, since a model without covariates has points but no columns.
    """

    __slots__ = ("_columns", "_n_rows")

    def __init__(self, columns: Mapping[str, NDArray[Any]], n_rows: int) -> None:
        self._columns = {name: read_only(column) for name, column in columns.items()}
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
        """The rows picked by positions, a mask or a slice."""
        if isinstance(index, slice):
            rows = np.arange(*index.indices(len(self)))
        else:
            rows = np.atleast_1d(np.arange(len(self))[index])  # type: ignore[index]
        return type(self)({name: self[name][rows] for name in self.names}, len(rows))

    def assign(self, name: str, values: ArrayLike) -> Self:
        """A table with the column `name` set to `values`, or to one value in every row."""
        column = np.broadcast_to(read_complete(np.atleast_1d(values), repr(name)), len(self))
        return type(self)({**self._columns, name: column.copy()}, len(self))

    @classmethod
    def concatenate(cls, tables: Iterable["Table"]) -> Self:
        """The rows of tables that have the same names, one table after another."""
        parts = list(tables)
        columns = {name: np.concatenate([part[name] for part in parts]) for name in parts[0].names}
        return cls(columns, sum(map(len, parts)))

    def labels(self) -> list[str]:
        """A description of each row, such as "age=40, marr=1"."""
        cells = [
            [f"{name}={format_value(value)}" for value in column.tolist()]
            for name, column in self._columns.items()
        ]
        return [", ".join(row) for row in zip(*cells, strict=True)] or ["overall"] * len(self)

    def state(self) -> dict[str, Any]:
        return {"columns": self.columns, "n_rows": len(self)}

    @classmethod
    def from_state(cls, state: Mapping[str, Any]) -> Self:
        return cls(state["columns"], state["n_rows"])

    def __reduce__(self) -> tuple[Any, ...]:
        return self.from_state, (self.state(),)


def format_value(value: Any) -> str:
    """As typed if that takes ten digits or fewer; else six, or as many as the whole part has."""
    if not isinstance(value, float):
        return str(value)
    if (typed := f"{value:.10g}") == f"{value:.14g}":
        return typed
    return f"{value:.0f}" if 1e5 <= abs(value) < 1e15 else f"{value:.6g}"
