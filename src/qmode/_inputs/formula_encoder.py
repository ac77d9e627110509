"""The encoder of a formula fit, which can be saved without any object of formulaic or pandas."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, Self

import numpy as np

from .._base.extras import require
from .._base.typing import Floats, Ints
from .context import pack, unpack
from .dummies import Dummies
from .encoder import Encoder
from .table import Table

if TYPE_CHECKING:
    from .design import FormulaDesign
    from .values import FormulaRows

_CHECKED_ROWS = 64  # a change of knots, centres or contrasts shows in almost any row
_PLAIN_FIELDS = (
    *("text", "header", "reserved", "orders", "repeats"),
    *("fit_intercept", "column_names", "levels", "excerpt"),
)


def excerpt_of(design: "FormulaDesign", X: Floats, groups: Ints | None) -> Floats:
    """A few evenly spaced rows, by which to recognise a design."""
    rows = np.linspace(0, len(X) - 1, min(len(X), _CHECKED_ROWS)).astype(int)
    return design.whole(X[rows], None if groups is None else groups[rows])


@dataclass(eq=False, repr=False, kw_only=True)
class FormulaEncoder(Encoder):
    """A formula, and all that is needed to learn its encoding again after loading."""

    text: str
    header: tuple[str, ...]  # the columns of the data
    reserved: tuple[str, ...]  # those that `.` leaves out
    training: Table
    orders: dict[str, tuple[Any, ...]]
    repeats: Ints | None
    fit_intercept: bool
    column_names: tuple[str, ...]
    levels: dict[str, tuple[Any, ...]]
    excerpt: Floats  # of the training design
    # A new fit has `context` and `design`; a loaded one has `packed_context` until it is used.
    context: dict[str, Any] = field(default_factory=dict)
    design: "FormulaDesign | None" = None
    packed_context: dict[str, str | bytes] | None = None

    def __post_init__(self) -> None:
        self.variable_names = self.training.names
        self.named = True

    def training_variables(self, design: Callable[[], Floats]) -> Table:
        return self.training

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

        return self.design, FormulaRows(table, self.orders, "points")

    def _rebuild(self) -> "FormulaDesign":
        require("formulaic", "formula")
        from .design import FormulaDesign, agree
        from .parsing import parse
        from .values import FormulaRows

        context = unpack(self.packed_context or {})
        design = FormulaDesign(parse(self.text, self.header, self.reserved, context))
        training = FormulaRows(self.training, self.orders, "data", None, self.repeats)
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
            "context": self.packed_context or pack(self.context),
        }

    @classmethod
    def from_state(cls, state: Mapping[str, Any]) -> Self:
        return cls(
            **{name: state[name] for name in _PLAIN_FIELDS},
            training=Table.from_state(state["training"]),
            packed_context=state["context"],
        )
