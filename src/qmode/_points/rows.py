"""What each row of a result is about."""

from dataclasses import dataclass
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from .._base.lists import MOST_NAMED
from .._base.typing import Bools, Ints, State
from .._inputs import Table, gaps, in_microseconds, is_time, level_codes


@dataclass(frozen=True)
class Rows:
    """The covariates at which each row holds and, for a contrast, what it compares."""

    table: Table
    levels: dict[str, tuple[Any, ...]]  # of each categorical variable, the reference first
    contrasts: NDArray[np.str_] | None = None

    def __post_init__(self) -> None:
        """Put text that a term can read, but that the fit did not meet, after the fit's levels."""
        for name, column in self.table.columns.items():
            if column.dtype.kind == "U" and name in self.levels:
                new = sorted(set(column[~gaps(column)].tolist()).difference(self.levels[name]))
                object.__setattr__(self, "levels", self.levels | {name: (*self.levels[name], *new)})

    def __len__(self) -> int:
        return len(self.table)

    def take(self, index: Ints) -> "Rows":
        contrasts = None if self.contrasts is None else self.contrasts[index]
        return Rows(self.table.take(index), self.levels, contrasts)

    def labels(self) -> list[str]:
        if self.contrasts is None:
            return self.table.labels()
        if not self.table.names:
            return self.contrasts.tolist()
        pairs = zip(self.contrasts, self.table.labels(), strict=True)
        return [f"{contrast} at {point}" for contrast, point in pairs]

    def name(self, which: Bools) -> str:
        """The first few flagged rows, for a message: "point 3 (age=70) and 12 more"."""
        rows = np.flatnonzero(which)
        shown = rows[:MOST_NAMED]
        pairs = zip(shown, self.take(shown).labels(), strict=True)
        noun = ("point" if self.contrasts is None else "row") + "s" * (len(rows) > 1)
        rest = f" and {len(rows) - len(shown):,} more" if len(rows) > len(shown) else ""
        return f"{noun} {', '.join(f'{row} ({label})' for row, label in pairs)}{rest}"

    def read_covariate(self, argument: str, covariate: Any) -> str:
        """The name of one of the covariates, given by name or position."""
        names = self.table.names
        if isinstance(covariate, int | np.integer) and 0 <= covariate < len(names):
            return names[covariate]
        if not isinstance(covariate, str) or covariate not in names:
            raise ValueError(
                f"{argument} must be the name or position of one of this result's covariates "
                f"({', '.join(map(repr, names)) or 'it has none'}), but it is {covariate!r}."
            )
        return covariate

    def groups_apart_from(self, *names: str) -> list[Ints]:
        """The sets of rows that agree in everything but these covariates."""
        others = [column for name, column in self.table.columns.items() if name not in names]
        others += [] if self.contrasts is None else [self.contrasts]
        groups: dict[tuple[Any, ...], list[int]] = {}
        for row, *key in zip(range(len(self)), *(each.tolist() for each in others), strict=True):
            groups.setdefault(tuple(key), []).append(row)
        return [np.array(group) for group in groups.values()]

    def as_numbers(self, name: str) -> NDArray[Any]:
        """A covariate's values as numbers, with a category's reference level lowest."""
        values = self.table[name]
        if is_time(values):
            return in_microseconds(values).astype(np.int64)
        return level_codes(values, self.levels[name], name) if name in self.levels else values

    def state(self) -> State:
        return {"table": self.table.state(), "levels": self.levels, "contrasts": self.contrasts}

    @classmethod
    def from_state(cls, state: State) -> Self:
        return cls(Table.from_state(state["table"]), state["levels"], state["contrasts"])
