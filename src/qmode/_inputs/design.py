# mypy: disable-error-code="import-untyped"
"""The right-hand side of a formula, learnt from data and then applied to any rows."""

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

from .._base.limits import FEWEST_GROUPS, MAX_COLUMNS, check_design_size
from .._base.typing import Floats, Ints
from .columns import gaps, is_text, require_finite
from .dummies import Dummies
from .encoder import check_points_size, level_codes
from .factors import Evaluator, depends_on_others
from .misread import check_look_alikes, check_numbers_as_text
from .parsing import ParsedFormula
from .suspicious import not_categories, odd_levels
from .values import Categories, FormulaRows, Numbers, Value

_TAG = re.compile(r"\x00\d+\x00")  # keeps apart factors that have the same label, or the label "1"
_STAND_IN = "\1level"
_STAND_INS = [f"{_STAND_IN}{k}" for k in range(2)]
_MANY_LEVELS = 50  # with fewer, a level for every other row is a small sample and not an identifier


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
        self.categorical: tuple[str, ...] = ()  # the variables that are factors by themselves
        self.doubts: list[str] = []  # about the categories
        # The largest category that is only a main effect is never multiplied out.
        self._grouping: str | None = None
        self.dummies: Dummies | None = None

    def learn(self, rows: FormulaRows) -> tuple[Floats, Ints | None]:
        """Fix the encoding on the training rows, and `encode` them."""
        values = {key: evaluator.learn(rows) for key, evaluator in self._evaluators.items()}
        for name, column in rows.table.columns.items():
            if column.dtype.kind in "bU" or name in rows.orders:
                self.levels[name] = _observed(
                    Categories(column[~gaps(column)], rows.orders.get(name))
                )
        for key, value in values.items():
            if isinstance(value, Categories):
                self._levels[key] = _observed(value)
        self._grouping = self._largest_main_effect(values)
        for key, levels in self._levels.items():
            value = values[key]
            assert isinstance(value, Categories)
            most = math.inf if key == self._grouping else MAX_COLUMNS
            _check_levels(value, levels, most, self._describe(key, rows), rows)
            self.doubts += _doubts(value, levels, self._describe(key, rows))
            if value.variable is not None:
                self.categorical += (value.variable,)
                self.levels[value.variable] = _reference_first(value, levels)
        for key, value in values.items():
            if not self._evaluators[key].is_row_wise(value, rows):
                raise depends_on_others(self._describe(key, rows))

        # Size the design before it is built: from below by counting, then exactly from one row.
        widths = {key: _least_width(value, self._levels.get(key)) for key, value in values.items()}
        widths.pop(self._grouping or "", None)
        least = sum(math.prod(widths.get(f.expr, 1) for f in term.factors) for term in self._terms)
        check_design_size(len(rows.table), least)
        first = rows.take(np.zeros(1, np.int64))
        self._name_columns(self._evaluate(first), first)
        check_design_size(len(rows.table), self._width + self.fit_intercept)
        return self._encode(values, rows)

    def encode(self, rows: FormulaRows) -> tuple[Floats, Ints | None]:
        """The design without the `dummies`, and each row's group if there are any."""
        check_points_size(len(rows.table), self._width)
        return self._encode(self._evaluate(rows), rows)

    def whole(self, X: Floats, groups: Ints | None) -> Floats:
        return X if self.dummies is None or groups is None else self.dummies.expand(X, groups)

    @property
    def polars_columns(self) -> set[str]:
        """Those of the terms that only polars can evaluate, or that mean something else there."""
        terms = (each.expression for each in self._evaluators.values() if each.uses_polars)
        return {name for term in terms for name in term.columns}

    @property
    def _width(self) -> int:
        return len(self.column_names if self.dummies is None else self.dummies.others)

    def _largest_main_effect(self, values: dict[str, Value]) -> str | None:
        crossed = {f.expr for term in self._terms if term.degree > 1 for f in term.factors}
        sizes = {
            key: len(self._levels[key])
            for key, value in values.items()
            if isinstance(value, Categories) and key not in crossed and _has_plain_dummies(value)
        }
        largest = max(sizes, key=sizes.__getitem__, default=None)
        return largest if largest and sizes[largest] >= FEWEST_GROUPS else None

    def _name_columns(self, values: dict[str, Value], rows: FormulaRows) -> None:
        """The grouping stands in with two levels, which show how formulaic would encode it."""
        names = self._combine(values, rows)[1]
        at = [j for j, name in enumerate(names) if _STAND_IN in name]
        if self._grouping is None or len(at) + self.fit_intercept != len(_STAND_INS):
            self._grouping = None  # its dummies and the intercept do not give each group its own
            self.column_names = self._combine(values, rows)[1] if at else names
            return
        levels = list(self._levels[self._grouping])
        marked = levels
        if self.fit_intercept:
            reference = _reference_first(values[self._grouping], tuple(levels))[0]
            marked = [level for level in levels if level != reference]
        dummies = [names[at[-1]].replace(_STAND_INS[-1], str(level)) for level in marked]
        self.column_names = (*names[: at[0]], *dummies, *names[at[-1] + 1 :])
        position = {level: at[0] + j for j, level in enumerate(marked)}
        columns = np.array([position.get(level, -1) for level in levels], np.int64)
        self.dummies = Dummies(columns, len(self.column_names))

    def _encode(self, values: dict[str, Value], rows: FormulaRows) -> tuple[Floats, Ints | None]:
        matrix, names = self._combine(values, rows)
        if self._grouping is None:
            return matrix, None
        others = np.flatnonzero([_STAND_IN not in name for name in names])
        return matrix.take(others, axis=1), self._codes(
            self._grouping, values[self._grouping], rows
        )

    def _codes(self, key: str, value: Value, rows: FormulaRows) -> Ints:
        labels = value.labels if isinstance(value, Categories) else value.matrix[:, 0]
        return level_codes(labels, self._levels[key], self._describe(key, rows), rows.numbers)

    def _evaluate(self, rows: FormulaRows) -> dict[str, Value]:
        return {key: evaluator.at_points(rows) for key, evaluator in self._evaluators.items()}

    def _describe(self, key: str, rows: FormulaRows) -> str:
        return self._evaluators[key].expression.describe(rows.where)

    def _combine(
        self, values: dict[str, Value], rows: FormulaRows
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

    def _for_formulaic(self, key: str, value: Value, rows: FormulaRows) -> Any:
        if key == self._grouping:
            return C(pd.Categorical.from_codes(np.zeros(len(rows.table), int), _STAND_INS))
        if key in self._levels:
            options = value.options if isinstance(value, Categories) else {}
            codes = self._codes(key, value, rows)
            return C(pd.Categorical.from_codes(codes, list(self._levels[key])), **options)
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


def _contrasts(value: Value) -> Any:
    contrasts = value.options.get("contrasts") if isinstance(value, Categories) else None
    return contrasts() if isinstance(contrasts, type) else contrasts


def _has_plain_dummies(value: Categories) -> bool:
    is_treatment = type(_contrasts(value)) in (type(None), TreatmentContrasts)
    return is_treatment and value.options.get("spans_intercept", True)


def _reference_first(value: Value, levels: tuple[Any, ...]) -> tuple[Any, ...]:
    contrasts = _contrasts(value)
    if not isinstance(contrasts, TreatmentContrasts):
        return levels
    reference = contrasts.get_drop_field(levels, reduced_rank=False)
    return tuple(sorted(levels, key=lambda level: level != reference))


def _check_levels(
    value: Categories, levels: tuple[Any, ...], most: float, what: str, rows: FormulaRows
) -> None:
    level_codes(value.labels, levels, what, rows.numbers)  # `levels=` may leave some out
    count = len(value.labels) if rows.repeats is None else rows.repeats.sum()
    if is_text(value.labels):
        if not value.is_explicit:
            meant = f"If they are meant as categories, write C({value.variable or '...'})."
            check_numbers_as_text(value.labels, what, meant)
        check_look_alikes(levels, what)
    is_identifier = len(levels) > max(_MANY_LEVELS, count / 2) and not value.options
    if is_identifier or len(levels) > most:
        raise ValueError(
            f"{what} has {len(levels):,} categories in {count:,} rows, such as {levels[0]!r}, and "
            "each would be a column. If it holds numbers or dates, convert it; if it is an "
            "identifier, leave it out; otherwise merge its categories."
        )


def _doubts(value: Categories, levels: tuple[Any, ...], what: str) -> list[str]:
    if not is_text(value.labels):
        return []
    return [*odd_levels(levels, what), *([] if value.is_explicit else not_categories(levels, what))]


def _least_width(value: Value, levels: tuple[Any, ...] | None) -> int:
    if isinstance(value, Numbers):
        return max(1, value.matrix.shape[1] - 1)
    assert levels is not None
    return len(levels) - 1
