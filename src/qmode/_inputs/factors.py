# mypy: disable-error-code="import-untyped"
"""One factor of a formula, as a function of its own row and of nothing else."""

import contextlib
import re
import sys
from dataclasses import replace
from types import ModuleType
from typing import Any

import numpy as np
from formulaic.materializers.types import FactorValues

from .._base.typing import Bools
from .columns import gaps, is_instance, is_text, is_time, read_column, split_missing
from .kinds import as_pandas, as_plain, as_polars
from .parsing import Expression
from .programs import Program, View
from .table import Table
from .values import Categories, FormulaRows, Numbers, Value, agree, as_matrix, column_value

_WATCHED_ROWS = 1000  # on which a function of the caller's must go on giving what it gave
_ROUNDING = 1e-12  # by which two libraries' arithmetic may differ
_LIBRARIES = {"numpy", "pandas", "polars", "scipy", "formulaic", "math"}  # these do not change
# Idioms of pandas that polars would accept as an uncalled method, and as one row of the column.
_ONLY_PANDAS = re.compile(r"\.dt\.\w+\b(?!\()|\.str\[")


def _own(name: str, rows: FormulaRows) -> Any:
    return as_pandas(rows.table[name], rows.kinds[name])


def _polars(name: str, rows: FormulaRows) -> Any:
    return as_polars(rows.table[name], rows.kinds[name])


def _plain(name: str, rows: FormulaRows) -> Any:
    if rows.kinds and is_time(rows.table[name]) and rows.kinds[name].dtype != "date":
        return _own(name, rows)  # a plainer time would lose its zone and its unit
    return as_plain(rows.table[name], rows.orders.get(name))


def _unbounded(name: str, rows: FormulaRows) -> Any:
    """The user's column, but with floats for integers, whose powers cannot wrap round."""
    series = _own(name, rows)
    if series.dtype.kind != "i":
        return series
    return series.astype(float if isinstance(series.dtype, np.dtype) else "Float64")


def depends_on_others(what: str) -> ValueError:
    return ValueError(
        f"{what} depends on other rows than its own, so it has no meaning at a new point. Use "
        "center(), scale() or fixed numbers in the term, or compute it as a column of the data."
    )


class Evaluator:
    """Call `learn` once. Nothing changes after that, so threads can share one."""

    def __init__(self, expression: Expression) -> None:
        self.expression = expression
        self._program: Program | None = None
        self._watched: tuple[FormulaRows, Any] | None = None

    def learn(self, rows: FormulaRows) -> Value:
        """Evaluate on the user's own columns, or failing that on plainer ones."""
        if self.expression.is_column:
            return self(rows)
        errors = []
        for view in self._views(rows):
            try:
                value = (program := Program(self.expression, view))(rows)
            except ValueError as error:
                errors.append(error)
                continue
            self._program = program
            if view is _own:
                value = self._prefer_floats(value, rows)
            if any(map(_may_change, self.expression.objects.values())):
                some = np.linspace(0, len(rows.table) - 1, _WATCHED_ROWS).astype(np.int64)
                self._watched = (part := rows.take(np.unique(some))), as_matrix(self(part))
            return value
        if self._looks_at_neighbours(rows):
            raise depends_on_others(self.expression.describe(rows.where))
        raise errors[0]

    @property
    def uses_polars(self) -> bool:
        return self._program is not None and self._program.view is _polars

    def __call__(self, rows: FormulaRows) -> Value:
        if self._program is None:
            what = self.expression.describe(rows.where)
            return column_value(self.expression.columns[0], what, rows)
        return self._program(rows)

    def at_points(self, rows: FormulaRows) -> Value:
        self._require_unchanged(rows.where)
        value = self(rows)
        if len(rows.table) == 1 or self.is_row_wise(value, rows):
            return value
        each = [as_matrix(self(rows.take(np.array([row])))) for row in range(len(rows.table))]
        if isinstance(value, Numbers):
            return replace(value, matrix=np.concatenate(each))
        return replace(value, labels=np.concatenate(each)[:, 0])

    def is_row_wise(self, value: Value, rows: FormulaRows) -> bool:
        """Whether the rows with its least and greatest value give the same when they are alone."""
        if self.expression.is_column or self.expression.is_one_transform:
            return True
        whole = as_matrix(value)
        keys = np.unique(whole[:, 0], return_inverse=True)[1] if is_text(whole) else whole[:, 0]
        suspects = {int(keys.argmin()), int(keys.argmax())}
        for name in self.expression.columns if rows.where == "points" else ():
            suspects |= set(np.argsort(rows.table[name])[[0, -1]].tolist())
        for row in suspects:
            with contextlib.suppress(ValueError):
                alone = as_matrix(self(rows.take(np.array([row]))))
                if alone.shape[1] == whole.shape[1] and agree(alone[0], whole[row], whole):
                    continue
            return False
        return True

    def missing(self, rows: FormulaRows) -> Bools:
        """Where it has no value. One that is undefined, like log(-1), is an error later."""
        lacking = self.lacking(rows)
        if self.expression.is_column:
            return lacking
        if (found := self._missing_as_computed(rows)) is None:
            found = lacking.copy()
            if lacking.any() and not lacking.all():
                others = self._missing_as_computed(rows.take(np.flatnonzero(~lacking)))
                found[~lacking] = False if others is None else others
        elif (filled := np.flatnonzero(lacking & ~found)[:1]).size:
            alone = self._missing_as_computed(rows.take(filled))
            if alone is None or alone[0]:  # it was filled from other rows, as a point cannot be
                found |= lacking
        return found

    def lacking(self, rows: FormulaRows) -> Bools:
        """Where one of its columns is missing."""
        return np.logical_or.reduce([gaps(rows.table[name]) for name in self.expression.columns])

    def _missing_as_computed(self, rows: FormulaRows) -> Bools | None:
        for view in self._views(rows):
            undefined: list[object] = []
            with contextlib.suppress(Exception):  # `learn` will report it, if the fault stays
                with np.errstate(all="ignore", invalid="call", call=_recorder(undefined)):
                    value = Program(self.expression, view).bare(rows)
                if len(missing := _missing_rows(value)) == len(rows.table):
                    return missing & self.lacking(rows) if undefined else missing
        return None

    def _looks_at_neighbours(self, rows: FormulaRows) -> bool:
        """Whether dropping the rows where it is missing makes it so in others, as with a lag."""
        found = self._missing_as_computed(rows)
        if found is None or not found.any() or found.all():
            return False
        again = self._missing_as_computed(rows.take(np.flatnonzero(~found)))
        return again is not None and bool(again.any())

    def _views(self, rows: FormulaRows) -> list[View]:
        if not rows.kinds:
            return [_plain]
        if not any(rows.kinds[name].is_polars for name in self.expression.columns):
            return [_own, _plain]
        return [_polars, _own, _plain] if self._differs_in_polars(rows) else [_own, _polars, _plain]

    def _differs_in_polars(self, rows: FormulaRows) -> bool:
        """Whether both libraries accept the code, and differ by more than an integer's overflow."""
        if self.expression.is_one_transform or _ONLY_PANDAS.search(self.expression.code):
            return False
        floats = {n: k._replace(plain="f") for n, k in rows.kinds.items() if k.plain == "i"}
        unbounded = replace(rows, kinds={**rows.kinds, **floats})
        return self._libraries_agree(rows) is False and not self._libraries_agree(unbounded)

    def _libraries_agree(self, rows: FormulaRows) -> bool | None:
        """None if either refuses the code."""
        with contextlib.suppress(Exception), np.errstate(all="ignore"):
            a, b = (_flat(Program(self.expression, view).bare(rows)) for view in (_own, _polars))
            if is_text(a) or is_text(b):
                return bool(a.tolist() == b.tolist())
            return np.allclose(a, b, rtol=_ROUNDING, atol=0, equal_nan=True)
        return None

    def _prefer_floats(self, value: Value, rows: FormulaRows) -> Value:
        """Use floats for integers where that changes nothing, or only prevents an overflow."""
        whole = [name for name in self.expression.columns if rows.kinds[name].plain == "i"]
        if not whole or any(np.nanmax(np.abs(rows.table[name])) >= 2**53 for name in whole):
            return value
        with contextlib.suppress(ValueError):
            twin = (program := Program(self.expression, _unbounded))(rows)
            if _same(twin, value) or self._only_overflows(rows, whole):
                self._program = program
                return twin
        return value

    def _only_overflows(self, rows: FormulaRows, whole: list[str]) -> bool:
        """Whether small integers give what floats do. A remainder needs every digit."""
        columns = rows.table.columns | {name: rows.table[name] % 7 + 1 for name in whole}
        small = replace(rows, table=Table(columns, len(rows.table)))
        exact, rounded = (Program(self.expression, view)(small) for view in (_own, _unbounded))
        return "%" not in self.expression.code and _same(exact, rounded)

    def _require_unchanged(self, where: str) -> None:
        if self._watched is None:
            return
        rows, expected = self._watched
        with contextlib.suppress(ValueError):
            found = as_matrix(self(rows))
            if found.shape == expected.shape and agree(found, expected, expected):
                return
        raise ValueError(
            f"{self.expression.describe(where)} no longer gives what it gave in the fit: something "
            "that it uses, such as a global variable, has changed. Restore it, or refit."
        )


def _recorder(events: list[object]) -> Any:
    return lambda *event: events.append(event)


def _may_change(value: Any) -> bool:
    """Data are copied, and what a library defines is fixed. Anything else can read any global."""
    if isinstance(value, ModuleType):
        return value.__name__.partition(".")[0] not in _LIBRARIES
    if callable(value):
        home = getattr(value, "__module__", None) or type(value).__module__
        defined = getattr(sys.modules.get(home), getattr(value, "__name__", ""), None)
        return defined is not value or home.partition(".")[0] not in _LIBRARIES
    if type(value) in (dict, list, tuple, set):
        return any(map(_may_change, value.values() if isinstance(value, dict) else value))
    if isinstance(value, np.ndarray) or is_instance(value, "pandas", "Series"):
        return bool(value.dtype == object) and _may_change(value.tolist())
    return not isinstance(value, int | float | str | np.generic | None)


def _unwrapped(value: Any) -> Any:
    value = value.__wrapped__ if isinstance(value, FactorValues) else value
    return np.column_stack(list(value.values())) if isinstance(value, dict) else value


def _missing_rows(value: Any) -> Bools:
    if np.ndim(value := _unwrapped(value)) == 2:
        return np.isnan(np.asarray(value, float)).any(axis=1)
    return split_missing(value, "")[1]


def _flat(value: Any) -> Any:
    """A term's value as text or numbers, with its gaps."""
    if np.ndim(value := _unwrapped(value)) == 2:
        return np.asarray(value, float).ravel()
    column = read_column(value, "")
    return column.at(np.arange(len(column.values)))


def _same(a: Value, b: Value) -> bool:
    first, second = as_matrix(a), as_matrix(b)
    is_alike = isinstance(a, Categories) == isinstance(b, Categories)
    return is_alike and first.shape == second.shape and agree(first, second, first)
