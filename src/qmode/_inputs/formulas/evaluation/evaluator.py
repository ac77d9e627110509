"""Evaluate one factor in the fit and at new points, and make sure that it means the same at both.

A factor must be *row-wise*: its value in a row depends on that row alone, apart from what stateful
transforms learnt in the fit. Otherwise `I(x - x.mean())` would silently take the mean of whichever
points were asked for together.
"""

import sys
from collections.abc import Iterator
from dataclasses import replace
from types import ModuleType
from typing import Any

import numpy as np

from ...frames.columns import is_text
from ...frames.libraries import is_instance
from ..data import FormulaRows, evenly_spaced
from ..parsing import Factor
from .missing import reads_neighbouring_rows
from .overflow import should_use_floats
from .program import Program, View
from .values import Numbers, Value, agree, as_matrix, column_as_value
from .views import views_to_try

_WATCHED_ROWS = 1000  # on which a function of the caller's must go on giving what it gave
# What these libraries define does not read the caller's global variables.
_LIBRARIES = {"numpy", "pandas", "polars", "scipy", "formulaic", "math"}


class Evaluator:
    """One factor. Call `learn` once; nothing changes after that, so threads can share it."""

    def __init__(self, factor: Factor) -> None:
        self.factor = factor
        self._program: Program | None = None  # None if the factor is only a column
        self._watched: tuple[FormulaRows, Any] | None = None  # some rows and their values

    @property
    def uses_polars(self) -> bool:
        return self._program is not None and self._program.view.form == "polars"

    def learn(self, rows: FormulaRows) -> Value:
        """Learn the factor's knots and centres from the rows of the fit, and return its value."""
        if self.factor.is_column:
            return self.evaluate(rows)
        errors = []
        for view in self._views(rows):
            program = Program(self.factor, view)
            try:
                value = program.evaluate(rows)
            except ValueError as error:
                errors.append(error)
                continue
            self._program = program
            self._start_watching(value, rows)
            return value
        if reads_neighbouring_rows(self.factor, rows):
            raise self._not_row_wise_error(rows)
        raise errors[0]

    def evaluate(self, rows: FormulaRows) -> Value:
        """Return the value in some rows, by what was learnt and without the checks for points."""
        if self._program is None:
            return column_as_value(self.factor.columns[0], self.factor.describe(rows.where), rows)
        return self._program.evaluate(rows)

    def at_points(self, points: FormulaRows) -> Value:
        """Return the value at new points, each of which gets what it would get alone."""
        self._require_unchanged(points.where)
        value = self.evaluate(points)
        if len(points) == 1 or self._is_row_wise(value, points):
            return value
        # A factor can pass for row-wise on the data and fail here, as clipping at quantiles does if
        # the data are tied at both ends.
        each = [as_matrix(self.evaluate(points.one_row(row))) for row in range(len(points))]
        if isinstance(value, Numbers):
            return replace(value, matrix=np.concatenate(each))
        return replace(value, labels=np.concatenate(each)[:, 0])

    def require_row_wise(self, value: Value, rows: FormulaRows) -> None:
        """Refuse the factor if `value`, which `learn` returned, depends on other rows."""
        if not self._is_row_wise(value, rows):
            raise self._not_row_wise_error(rows)

    def _views(self, rows: FormulaRows) -> Iterator[View]:
        for view in views_to_try(self.factor, rows):
            if should_use_floats(self.factor, view, rows):
                yield replace(view, integers_as_floats=True)
            yield view

    def _is_row_wise(self, value: Value, rows: FormulaRows) -> bool:
        """Return whether the most extreme rows give the same values when each is alone."""
        if self.factor.is_column or self.factor.is_one_transform:
            return True
        together = as_matrix(value)
        sort_keys = together[:, 0]
        if is_text(sort_keys):
            sort_keys = np.unique(sort_keys, return_inverse=True)[1]
        extremes = {int(sort_keys.argmin()), int(sort_keys.argmax())}
        if rows.where == "points":
            for name in self.factor.columns:
                extremes.update(np.argsort(rows.table[name])[[0, -1]].tolist())
        for row in extremes:
            try:
                alone = as_matrix(self.evaluate(rows.one_row(row)))
            except ValueError:
                return False
            if not agree(alone[0], together[row], scale=together):
                return False
        return True

    def _not_row_wise_error(self, rows: FormulaRows) -> ValueError:
        return ValueError(
            f"{self.factor.describe(rows.where)} depends on other rows than its own, so it has no "
            "meaning at a new point. Use center(), scale() or fixed numbers in the term, or "
            "compute it as a column of the data."
        )

    def _start_watching(self, value: Value, rows: FormulaRows) -> None:
        """Remember some of the factor's values, if it uses what the caller could change."""
        if not any(map(_may_change, self.factor.objects.values())):
            return
        if len(rows) > _WATCHED_ROWS:
            rows = rows.take(evenly_spaced(len(rows), _WATCHED_ROWS))
            value = self.evaluate(rows)
        self._watched = rows, as_matrix(value)

    def _require_unchanged(self, where: str) -> None:
        if self._watched is None:
            return
        rows, expected = self._watched
        try:
            is_unchanged = agree(as_matrix(self.evaluate(rows)), expected)
        except ValueError:
            is_unchanged = False
        if not is_unchanged:
            raise ValueError(
                f"{self.factor.describe(where)} no longer gives what it gave in the fit: something "
                "that it uses, such as a global variable, has changed. Restore it, or refit."
            )


def _may_change(value: Any) -> bool:
    """Return whether an object of the caller's could give other results after the fit.

    Plain data were copied, and what a library defines is fixed. Anything else can read a global.
    """
    if isinstance(value, ModuleType):
        return value.__name__.partition(".")[0] not in _LIBRARIES
    if callable(value):
        module = getattr(value, "__module__", None) or type(value).__module__
        defined_there = getattr(sys.modules.get(module), getattr(value, "__name__", ""), None)
        return defined_there is not value or module.partition(".")[0] not in _LIBRARIES
    if type(value) in (dict, list, tuple, set):
        return any(map(_may_change, value.values() if isinstance(value, dict) else value))
    if isinstance(value, np.ndarray) or is_instance(value, "pandas", "Series"):
        return bool(value.dtype == object) and _may_change(value.tolist())
    return not isinstance(value, int | float | str | np.generic | None)
