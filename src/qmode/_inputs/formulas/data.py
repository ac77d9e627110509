"""The columns that a formula reads, and the sets of rows on which its factors are evaluated."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ..._base.typing import Ints
from ..diagnoses.headers import empty_column_error
from ..frames.checks import require_length
from ..frames.column_types import ColumnType, type_of
from ..frames.columns import is_text, read_column
from ..frames.frame import Frame
from ..frames.table import Table


@dataclass(frozen=True)
class FormulaRows:
    """Rows of the data, or new points, with all that is needed to evaluate a factor on them."""

    table: Table
    orders: Mapping[str, tuple[Any, ...]]  # the declared levels of each categorical column
    types: Mapping[str, ColumnType]  # empty for a fit that was saved in format 3 or earlier
    where: str  # the argument that they came from: "data" or "points"
    positions: Ints | None = None  # where they are in that argument, or None if they are all of it
    repeats: Ints | None = None  # how often each row counts while knots and centres are learnt

    def __len__(self) -> int:
        return len(self.table)

    def take(self, rows: Ints) -> "FormulaRows":
        """Return the rows at some positions among these."""
        positions = rows if self.positions is None else self.positions[rows]
        repeats = None if self.repeats is None else self.repeats[rows]
        return replace(self, table=self.table.take(rows), positions=positions, repeats=repeats)

    def one_row(self, row: int) -> "FormulaRows":
        return self.take(np.array([row]))


class FormulaData:
    """A copy of the columns that a formula fit uses. Any number of designs can be learnt from it.

    `variables` names the columns that factors read, and `others` those that hold weights or events.
    """

    def __init__(self, frame: Frame, variables: Sequence[str], others: Sequence[str]) -> None:
        self.columns = {
            name: read_column(frame[name], frame.describe(name), allow_times=True)
            for name in dict.fromkeys([*variables, *others])
        }
        self.n_rows = len(self.columns[variables[0]].values)
        for name, column in self.columns.items():
            require_length(len(column.values), self.n_rows, frame.describe(name))
            is_blank = is_text(column.values) and not any(map(str.strip, column.values))
            if self.n_rows and (is_blank or column.missing.all()):
                raise empty_column_error(frame.describe(name))

        self.types: dict[str, ColumnType] = {}
        self.orders: dict[str, tuple[Any, ...]] = {}
        for name in variables:
            column = self.columns[name]
            self.types[name] = type_of(frame[name], column, frame.describe(name))
            if column.order is not None:
                self.orders[name] = column.order

    def rows(
        self, names: Iterable[str], positions: Ints, repeats: Ints | None = None
    ) -> FormulaRows:
        """Return the named columns at some positions in the user's frame."""
        columns = {name: self.columns[name].marked(positions) for name in names}
        table = Table(columns, len(positions))
        return FormulaRows(table, self.orders, self.types, "data", positions, repeats)


def evenly_spaced(n_rows: int, most: int) -> Ints:
    """Return up to `most` positions, spread evenly from the first row to the last."""
    return np.linspace(0, n_rows - 1, min(n_rows, most)).astype(np.int64)
