"""The encoder of a formula fit, which can be saved without any object of formulaic or pandas."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import TYPE_CHECKING, Any, Self

import numpy as np
from numpy.typing import NDArray

from .._base.extras import require
from .._base.typing import Floats, Ints
from .columns import gaps, is_instance, is_text, is_time, read_column, read_complete
from .context import Packed, pack, unpack
from .dummies import Dummies
from .encoder import Encoder
from .kinds import Kind, as_pandas
from .table import Table
from .zones import zones_of

if TYPE_CHECKING:
    from .design import FormulaDesign
    from .values import FormulaRows

_CHECKED_ROWS = 64  # a change of knots, centres or contrasts shows in almost any row
_MOST_LABELS = 20  # text with more values, which only terms read, may take others at a point
_PLAIN_FIELDS = (
    *("text", "header", "reserved", "orders", "categorical", "repeats"),
    *("fit_intercept", "column_names", "levels", "excerpt"),
)


def excerpt_of(design: "FormulaDesign", X: Floats, groups: Ints | None) -> Floats:
    """A few evenly spaced rows, by which to recognise a design."""
    rows = np.linspace(0, len(X) - 1, min(len(X), _CHECKED_ROWS)).astype(int)
    return design.whole(X[rows], None if groups is None else groups[rows])


def _parse_times(texts: NDArray[Any], what: str) -> NDArray[Any]:
    """One at a time, since their offsets may differ."""
    import pandas as pd

    distinct, which = np.unique(texts, return_inverse=True)
    try:
        times = [pd.to_datetime(text, format="ISO8601") for text in distinct.tolist()]
    except ValueError as error:
        raise ValueError(
            f"{what} must hold dates, as it did in the fit. Write text as in '2024-03-31T12:00'."
        ) from error
    return np.array(times, object)[which]


@dataclass(eq=False, repr=False, kw_only=True)
class FormulaEncoder(Encoder):
    """A formula, and all that is needed to learn its encoding again after loading."""

    text: str
    header: tuple[str, ...]  # the columns of the data
    reserved: tuple[str, ...]  # those that `.` leaves out
    training: Table
    orders: dict[str, tuple[Any, ...]]
    kinds: dict[str, Kind]
    categorical: tuple[str, ...]  # the variables whose own values are a factor's levels
    repeats: Ints | None
    fit_intercept: bool
    column_names: tuple[str, ...]
    levels: dict[str, tuple[Any, ...]]
    excerpt: Floats  # of the training design
    # A new fit has `context` and `design`; a loaded one has `packed_context` until it is used.
    context: dict[str, Any] = field(default_factory=dict)
    design: "FormulaDesign | None" = None
    packed_context: dict[str, Packed] | None = None

    def __post_init__(self) -> None:
        self.variable_names = self.training.names
        self.named = True

    def training_variables(self, design: Callable[[], Floats]) -> Table:
        return self.training

    def read_variable(
        self, name: str, values: Any, what: str, was_read: bool = False
    ) -> NDArray[Any]:
        """A point may be missing what rows of the fit were, since the terms then fill it in."""
        training = self.training[name]
        if training.dtype.kind == "M" and not was_read:
            values = self._in_utc(name, values, what)
        if not self._has_gaps[name]:
            return self._read_present(name, values, what)
        column = read_column(values, what, times=True)
        missing = column.missing | gaps(column.values)
        template = np.repeat(training[gaps(training)][:1], len(missing))
        if template.dtype == column.values.dtype == float and (
            was_read or is_instance(values, "polars", "Series")
        ):
            template = column.at(np.arange(len(missing)))  # which tells a NaN from a null
        if missing.all():
            return template
        present = self._read_present(name, column.values[~missing], what)
        template = template.astype(np.result_type(template, present))
        template[~missing] = present
        return template

    def _read_present(self, name: str, values: Any, what: str) -> NDArray[Any]:
        training = self.training[name]
        if is_time(training):
            times = read_complete(values, what, times=True)
            if times.dtype.kind != training.dtype.kind:
                raise ValueError(f"{what} must hold dates or durations, as it did in the fit.")
            return times
        is_open = name in self.free_text or self._has_gaps[name]  # it may be given as filled in
        if is_open and is_text(training) and is_text(text := read_complete(values, what)):
            return text
        return super().read_variable(name, values, what)

    def _in_utc(self, name: str, values: Any, what: str) -> Any:
        """Times, or ISO text. Those without a zone are in the zone of the fit's column."""
        import pandas as pd

        column, zone = read_column(values, what, times=True), self.kinds[name].zone
        if is_text(column.values):
            values = _parse_times(np.where(column.missing, "NaT", column.values), what)
            column = read_column(values, what, times=True)
        if column.values.dtype.kind != "M":
            return values
        times, is_zoned = column.at(np.arange(len(column.values))), bool(zones_of(values))
        if is_zoned and not zone:
            raise ValueError(
                f"{what} has a time zone, but it had none in the fit. Give the times as the data "
                "did, as with .dt.tz_localize(None)."
            )
        if zone and not is_zoned:
            return pd.DatetimeIndex(times).tz_localize(zone).tz_convert(None).to_numpy()
        return times

    @cached_property
    def _has_gaps(self) -> dict[str, bool]:
        return {name: bool(gaps(column).any()) for name, column in self.training.columns.items()}

    @cached_property
    def free_text(self) -> frozenset[str]:
        """The variables that are text, but no categories."""
        many = (name for name, levels in self.levels.items() if len(levels) > _MOST_LABELS)
        return frozenset(
            name
            for name in (many if self.kinds else ())
            if is_text(self.training[name]) and name not in (*self.categorical, *self.orders)
        )

    def export(self, name: str, values: NDArray[Any]) -> Any:
        return as_pandas(values, self.kinds[name]) if is_time(values) else values.copy()

    def grouped(self, table: Table, dummies: Dummies) -> tuple[Floats, Ints]:
        design, rows = self._prepare(self.read_points(table))
        if design.dummies is None or not np.array_equal(design.dummies.columns, dummies.columns):
            return super().grouped(table, dummies)
        X, groups = design.encode(rows)
        assert groups is not None
        return X, groups

    def _encode(self, table: Table) -> Floats:
        design, rows = self._prepare(table)
        return design.whole(*design.encode(rows))

    def _prepare(self, table: Table) -> "tuple[FormulaDesign, FormulaRows]":
        if self.design is None:
            self.design = self._rebuild()  # threads that race here build equal designs
        from .values import FormulaRows

        return self.design, FormulaRows(table, self.orders, self.kinds, "points")

    def _rebuild(self) -> "FormulaDesign":
        require("formulaic", "formula")
        from .design import FormulaDesign
        from .parsing import parse
        from .values import FormulaRows, agree

        context = unpack(self.packed_context or {})
        is_recent = bool(self.kinds)
        design = FormulaDesign(parse(self.text, self.header, self.reserved, context, is_recent))
        training = FormulaRows(self.training, self.orders, self.kinds, "data", None, self.repeats)
        found = excerpt_of(design, *design.learn(training))
        # Names are not compared: they may be spelt differently under another formulaic.
        if found.shape != self.excerpt.shape or not agree(found, self.excerpt, self.excerpt):
            raise ValueError(
                f"The formula {self.text!r} no longer gives the design that this fit was saved "
                "with: formulaic, or a function that the formula calls, has changed. Restore the "
                "versions that it was saved with, or refit."
            )
        return design

    def state(self) -> dict[str, Any]:
        return {
            "kind": "formula",
            **{name: getattr(self, name) for name in _PLAIN_FIELDS},
            "training": self.training.state(),
            "kinds": {name: tuple(kind) for name, kind in self.kinds.items()},
            "context": self.packed_context or pack(self.context),
        }

    @classmethod
    def from_state(cls, state: Mapping[str, Any]) -> Self:
        return cls(
            **{name: state[name] for name in _PLAIN_FIELDS},
            training=Table.from_state(state["training"]),
            kinds={name: Kind(*kind) for name, kind in state["kinds"].items()},
            packed_context=state["context"],
        )
