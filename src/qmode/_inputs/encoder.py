"""From points in the user's variables to rows of the design."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping, Sequence
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from .._base.limits import check_memory
from .._base.typing import Floats, Ints
from .columns import (
    as_array,
    is_instance,
    read_complete,
    require_length,
    require_numbers,
    row_number,
)
from .dummies import Dummies
from .frames import Frame, is_scalar
from .misread import listing
from .suspicious import row_labels, unpaired_rows, warn_of
from .table import Index, Table


def level_codes(
    values: NDArray[Any], levels: Sequence[Any], what: str, rows: Ints | None = None
) -> Ints:
    """The position of each value among `levels`, or an error for the first that is not there."""
    position = {level: code for code, level in enumerate(levels)}
    codes = np.array([position.get(value, -1) for value in values.tolist()], np.int64)
    if isinstance(levels[0], str) and values.dtype.kind in "if":  # a partly labelled category's
        codes = np.array([position.get(f"{value:g}", -1) for value in values.tolist()], np.int64)
    if codes[first := codes.argmin()] < 0:
        raise ValueError(
            f"{what} has the unknown category {values[first].item()!r} in row "
            f"{row_number(first, rows)}. Use one of the fit's: {listing(levels)}."
        )
    return codes


def check_points_size(n_points: int, width: int) -> None:
    what = f"The design for {n_points:,} points"
    check_memory(float(n_points) * width, what, "Use fewer points at a time.")


def index_of(index: Any) -> Index | None:
    """A pandas index as plain arrays."""
    if index is None:
        return None
    levels = (np.array(index.get_level_values(k)) for k in range(index.nlevels))
    return tuple(zip(index.names, levels, strict=True))


class Encoder(ABC):
    """The covariates of a fit, and how they become its design."""

    fit_intercept: bool
    column_names: tuple[str, ...]  # of the design, without the intercept
    variable_names: tuple[str, ...]
    levels: dict[str, tuple[Any, ...]]  # of each categorical variable, the reference first
    named: bool  # whether the user named the variables

    @property
    def free_text(self) -> frozenset[str]:
        return frozenset()

    def read_points(self, points: Any) -> Table:
        """Validate points, given by name in a frame or dict, or by position in an array."""
        frame, n_points = self._as_frame(points)
        if n_points == 0:
            raise ValueError("points has no rows. Give at least one point.")
        check_points_size(n_points, 2 * len(self.variable_names))
        columns = {}
        for name in self.variable_names:
            values, what = frame[name], frame.describe(name)
            if is_scalar(values):
                values = np.repeat(values, n_points)
            columns[name] = self.read_variable(name, values, what, isinstance(points, Table))
            require_length(len(columns[name]), n_points, what)
        if isinstance(points, Table):
            return Table(columns, n_points, points.index)
        warn_of(unpaired_rows({frame.describe(n): row_labels(frame[n]) for n in columns}))
        index = index_of(row_labels(points))
        return Table(columns, n_points, index if index and len(index[0][1]) == n_points else None)

    def read_variable(
        self, name: str, values: Any, what: str, was_read: bool = False
    ) -> NDArray[Any]:
        """One variable's values at some points."""
        values = read_complete(values, what)
        if (levels := self.levels.get(name)) is not None:
            return np.array(levels)[level_codes(values, levels, what)]
        require_numbers(values, what, "It held numbers in the fit.")
        return values.astype(np.int64) if values.dtype == bool else values

    def matrix(self, table: Table) -> Floats:
        """The design at these points, without the intercept: a new C-contiguous array."""
        return self._encode(self.read_points(table))

    def export(self, name: str, values: NDArray[Any]) -> Any:
        """A variable's values as the user would give them."""
        return values.copy()

    def grouped(self, table: Table, dummies: Dummies) -> tuple[Floats, Ints]:
        """The design without these dummies, and each point's group."""
        return dummies.split(self.matrix(table))

    def _as_frame(self, points: Any) -> tuple[Frame, int]:
        """The points with a name on each column, and their number."""
        names = self.variable_names
        if isinstance(points, Table):
            return Frame(points.columns, "points"), len(points)
        if points is None:
            if names:
                raise TypeError(f"points must give values of {listing(names)}, but it is None.")
            points = {}
        if is_instance(points, "pandas", "Series") and any(name in points.index for name in names):
            points = points.to_dict()  # one row of a frame

        if Frame.accepts(points):
            frame = Frame(points, "points")
            if isinstance(points, Mapping) and names:  # its other entries may have any length
                frame = Frame({name: frame[name] for name in names}, "points")
            if self.named or not names or not set(names).isdisjoint(frame.header):
                return frame, frame.n_rows
            if len(names) > 1 and not all(str(name).isdigit() for name in frame.header):
                raise ValueError(
                    f"points has the columns {listing(frame.header)}, but the fit's covariates had "
                    "no names to match them with. Fit to a data frame, or pass points as an array "
                    "in the fit's order."
                )

        array = as_array(points, "points")
        shape = array.shape
        if array.ndim < 2:
            array = array.reshape((array.size, 1) if len(names) == 1 else (1, array.size))
        if array.shape[1:] != (len(names),):
            raise ValueError(
                f"points must have one column for each of the {len(names)} covariates "
                f"({listing(names)}) and none for the intercept, but its shape is {shape}."
            )
        return Frame(dict(zip(names, array.T, strict=True)), "points"), len(array)

    @abstractmethod
    def _encode(self, table: Table) -> Floats:
        """The design of points that have been validated."""

    @abstractmethod
    def training_variables(self, design: Callable[[], Floats]) -> Table:
        """The covariates from which the fit's own design was made."""

    @abstractmethod
    def state(self) -> dict[str, Any]:
        """Builtins and plain arrays from which `from_state` rebuilds the encoder."""

    @classmethod
    @abstractmethod
    def from_state(cls, state: Mapping[str, Any]) -> Self: ...

    def __reduce__(self) -> tuple[Any, ...]:
        return self.from_state, (self.state(),)


class ArrayEncoder(Encoder):
    """Each variable is a number, and is one column of the design."""

    def __init__(self, names: tuple[str, ...], named: bool, fit_intercept: bool) -> None:
        self.column_names = self.variable_names = names
        self.named = named
        self.fit_intercept = fit_intercept
        self.levels = {}

    def _encode(self, table: Table) -> Floats:
        design = np.empty((len(table), len(self.column_names)))
        for j, name in enumerate(self.column_names):
            design[:, j] = table[name]
        return design

    def training_variables(self, design: Callable[[], Floats]) -> Table:
        X = design()
        return Table(dict(zip(self.variable_names, X.T, strict=True)), len(X))

    def state(self) -> dict[str, Any]:
        return {
            "kind": "arrays",
            "names": self.variable_names,
            "named": self.named,
            "fit_intercept": self.fit_intercept,
        }

    @classmethod
    def from_state(cls, state: Mapping[str, Any]) -> Self:
        return cls(state["names"], state["named"], state["fit_intercept"])
