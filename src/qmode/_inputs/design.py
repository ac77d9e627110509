# mypy: disable-error-code="import-untyped"
"""The right-hand side of a formula, learnt from data and then applied to any rows."""

import contextlib
import math
import re
from typing import Any

import numpy as np
import pandas as pd
from formulaic import SimpleFormula
from formulaic.materializers import PandasMaterializer
from formulaic.materializers.types import FactorValues
from formulaic.parser.types import Factor, Term
from formulaic.transforms import C
from formulaic.transforms.contrasts import TreatmentContrasts

from .._base.limits import MAX_COLUMNS, check_design_size
from .._base.typing import Floats
from .columns import is_text, require_finite
from .encoder import level_codes
from .factors import Evaluator
from .misread import check_look_alikes, check_numbers_as_text
from .parsing import ParsedFormula
from .values import Categories, FormulaRows, Numbers

_Value = Numbers | Categories
_TAG = re.compile(r"\x00\d+\x00")  # keeps apart factors that have the same label, or the label "1"
_MANY_LEVELS = 50  # with fewer, a level for every other row is a small sample and not an identifier
_SAME = 1e-9  # of a column's size: all that rounding could explain


class FormulaDesign:
    """The terms of a formula, with the knots, centres and levels of the training rows.

    Nothing changes after construction, so threads can share one.
    """

    def __init__(self, formula: ParsedFormula) -> None:
        keys = {
            text: f"\0{i}\0{expression.label}"
            for i, (text, expression) in enumerate(formula.factors.items())
        }
        self._evaluators = {keys[text]: Evaluator(each) for text, each in formula.factors.items()}
        self._terms = SimpleFormula(
            Term(Factor(keys[f.expr]) if f.expr in keys else f for f in term.factors)
            for term in formula.terms
        )
        self._levels: dict[str, tuple[Any, ...]] = {}  # of each categorical factor
        self.fit_intercept = any(term.degree == 0 for term in formula.terms)
        self.levels: dict[str, tuple[Any, ...]] = {}  # of each categorical variable
        self.column_names: tuple[str, ...] = ()

    def learn(self, rows: FormulaRows) -> Floats:
        """Fix the encoding on the training rows, and return their design."""
        values = self._evaluate(rows)
        for name, column in rows.table.columns.items():
            if column.dtype.kind in "bU" or name in rows.orders:
                self.levels[name] = _observed(Categories(column, rows.orders.get(name)))
        for key, value in values.items():
            if isinstance(value, Categories):
                self._levels[key] = levels = _observed(value)
                _check_levels(value, levels, self._describe(key, rows), rows)
                if value.variable is not None:
                    self.levels[value.variable] = _reference_first(value, levels)
        for key, value in values.items():
            _check_row_wise(self._evaluators[key], value, rows)

        # Size the design before it is built: from below by counting, then exactly from one row.
        widths = {key: _least_width(value, self._levels.get(key)) for key, value in values.items()}
        least = sum(math.prod(widths.get(f.expr, 1) for f in term.factors) for term in self._terms)
        check_design_size(len(rows.table), least)
        first = rows.only(0)
        _, self.column_names = self._combine(self._evaluate(first), first)
        check_design_size(len(rows.table), len(self.column_names) + self.fit_intercept)
        return self._combine(values, rows)[0]

    def matrix(self, rows: FormulaRows) -> Floats:
        return self._combine(self._evaluate(rows), rows)[0]

    def _evaluate(self, rows: FormulaRows) -> dict[str, _Value]:
        return {key: evaluate(rows) for key, evaluate in self._evaluators.items()}

    def _describe(self, key: str, rows: FormulaRows) -> str:
        return self._evaluators[key].expression.describe(rows.where)

    def _combine(
        self, values: dict[str, _Value], rows: FormulaRows
    ) -> tuple[Floats, tuple[str, ...]]:
        """Have formulaic apply the contrasts and multiply out the interactions."""
        factors = {key: self._for_formulaic(key, value, rows) for key, value in values.items()}
        materializer = PandasMaterializer(pd.DataFrame(index=range(len(rows.table))), factors)
        try:
            with np.errstate(all="ignore"):
                result: Any = materializer.get_model_matrix(
                    self._terms, output="numpy", na_action="ignore"
                )
        except Exception as error:
            raise ValueError(
                f"formula cannot be encoded ({_TAG.sub('', str(error))}). Check that the contrasts "
                "given to C() suit the categories that occur in the data."
            ) from error
        start = int(self.fit_intercept)  # terms are in order of degree, so the intercept is first
        matrix = np.array(result.__wrapped__[:, start:], dtype=np.float64, order="C")
        names = tuple(_TAG.sub("", name) for name in result.model_spec.column_names[start:])
        for j in np.flatnonzero(~np.isfinite(matrix).all(axis=0)):  # a product overflowed
            require_finite(matrix[:, j], f"{names[j]} in {rows.where}", rows.numbers)
        return matrix, names

    def _for_formulaic(self, key: str, value: _Value, rows: FormulaRows) -> Any:
        if key in self._levels:
            levels = self._levels[key]
            labels = value.labels if isinstance(value, Categories) else value.matrix[:, 0]
            codes = level_codes(labels, levels, self._describe(key, rows), rows.numbers)
            options = value.options if isinstance(value, Categories) else {}
            return C(pd.Categorical.from_codes(codes, list(levels)), **options)
        if isinstance(value, Categories):
            raise ValueError(f"{self._describe(key, rows)} must be numbers, as it was in the fit.")
        if value.names is None:
            return value.matrix[:, 0]
        columns = dict(zip(value.names, value.matrix.T, strict=True))
        return FactorValues(columns, metadata=value.metadata) if value.metadata else columns


def _observed(value: Categories) -> tuple[Any, ...]:
    """The levels that occur, in their declared order or else sorted."""
    present = set(value.labels.tolist())
    if value.order is None:
        return tuple(sorted(present))
    return tuple(level for level in value.order if level in present)


def _reference_first(value: Categories, levels: tuple[Any, ...]) -> tuple[Any, ...]:
    contrasts = value.options.get("contrasts")
    contrasts = contrasts() if isinstance(contrasts, type) else contrasts
    if not isinstance(contrasts, TreatmentContrasts):
        return levels
    reference = contrasts.get_drop_field(levels, reduced_rank=False)
    return tuple(sorted(levels, key=lambda level: level != reference))


def _check_levels(value: Categories, levels: tuple[Any, ...], what: str, rows: FormulaRows) -> None:
    level_codes(value.labels, levels, what, rows.numbers)  # `levels=` may leave some out
    count = len(value.labels) if rows.repeats is None else rows.repeats.sum()
    if is_text(value.labels):
        if not value.is_explicit:
            meant = f"If they are meant as categories, write C({value.variable or '...'})."
            check_numbers_as_text(value.labels, what, meant)
        check_look_alikes(levels, what)
    is_identifier = len(levels) > max(_MANY_LEVELS, count / 2) and not value.options
    if is_identifier or len(levels) > MAX_COLUMNS:
        raise ValueError(
            f"{what} has {len(levels):,} categories in {count:,} rows, such as {levels[0]!r}, and "
            "each would be a column. If it holds numbers or dates, convert it; if it is an "
            "identifier, leave it out; otherwise merge its categories."
        )


def _least_width(value: _Value, levels: tuple[Any, ...] | None) -> int:
    if isinstance(value, Numbers):
        return max(1, value.matrix.shape[1] - 1)
    assert levels is not None
    return len(levels) - 1


def _check_row_wise(evaluate: Evaluator, value: _Value, rows: FormulaRows) -> None:
    """Refuse a factor like `x - x.mean()`, which would mean something else at new points.

    The rows with its least and greatest value must give the same when they are alone.
    """
    if evaluate.expression.is_column:
        return
    whole = _as_matrix(value)
    keys = np.unique(whole[:, 0], return_inverse=True)[1] if is_text(whole) else whole[:, 0]
    for row in {int(keys.argmin()), int(keys.argmax())}:
        with contextlib.suppress(ValueError):
            alone = _as_matrix(evaluate(rows.only(row)))
            if alone.shape[1] == whole.shape[1] and agree(alone[0], whole[row], whole):
                continue
        raise ValueError(
            f"{evaluate.expression.describe(rows.where)} depends on other rows than its own, so "
            "it has no meaning at a new point. Use center(), scale() or fixed numbers in the "
            "term, or compute it as a column of the data."
        )


def _as_matrix(value: _Value) -> Any:
    return value.matrix if isinstance(value, Numbers) else value.labels[:, np.newaxis]


def agree(found: Any, expected: Any, columns: Any) -> bool:
    """Whether two sets of rows are equal, up to rounding on the scale of these columns."""
    if found.dtype.kind != "f" or expected.dtype.kind != "f":
        return bool(found.tolist() == expected.tolist())
    return bool((np.abs(found - expected) <= _SAME * np.abs(columns).max(axis=0)).all())
