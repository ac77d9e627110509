# mypy: disable-error-code="import-untyped"
"""Run the code of one factor, with the knots and centres that it learnt from the data.

Factors are evaluated here and not by formulaic, so that their values can be checked before they
are encoded, and so that each call of a stateful transform has a state of its own.
"""

import ast
import contextlib
from collections import defaultdict
from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd
from formulaic.transforms import TRANSFORMS

from .columns import is_instance, is_text, read_column, require_finite, row_number
from .misread import check_numbers_as_text
from .parsing import Expression, name_of
from .values import (
    UNDEFINED,
    Categories,
    FormulaRows,
    Numbers,
    as_labels,
    column_labels,
    interpret,
)

View = Callable[[str, FormulaRows], Any]  # makes the column that the code sees

_SPLINES = [TRANSFORMS[name] for name in ("bs", "cr", "cc")]
_KNOT_SLACK = 1e-12  # of a spline's range: rounding may move a point that is on the last knot


class _RouteCalls(ast.NodeTransformer):
    """Rewrite `f(x)` as `__call(site, f, x)`, and a column `x` as `__columns["x"]`."""

    def __init__(self, columns: tuple[str, ...]) -> None:
        self.columns = columns
        self.n_sites = 0

    def visit_Call(self, node: ast.Call) -> ast.AST:
        function = node.func
        self.generic_visit(node)
        if not isinstance(function, ast.Name):  # a called name is never a column
            function = node.func
        self.n_sites += 1
        arguments = [ast.Constant(self.n_sites), function, *node.args]
        return ast.Call(ast.Name("__call", ast.Load()), arguments, node.keywords)

    def visit_BinOp(self, node: ast.BinOp) -> ast.AST:
        self.generic_visit(node)
        if not isinstance(node.op, ast.BitXor):
            return node
        return ast.Call(ast.Name("__caret", ast.Load()), [node.left, node.right], [])

    def visit_Name(self, node: ast.Name) -> ast.AST:
        if (name := name_of(node.id)) not in self.columns:
            return node
        key = ast.Constant(name)
        return ast.Subscript(ast.Name("__columns", ast.Load()), key, ast.Load())


def _caret(left: Any, right: Any) -> Any:
    with contextlib.suppress(Exception):  # floats have no ^, and each library says so its own way
        if "bool" in str(getattr(result := left ^ right, "dtype", "")).lower():
            return result
    raise TypeError("in Python ^ is not a power: write ** for one, or np.bitwise_xor")


class Program:
    """A compiled factor. Its first evaluation learns its state, and later ones only read it."""

    def __init__(self, expression: Expression, view: View) -> None:
        self.expression, self.view = expression, view
        router = _RouteCalls(expression.columns)
        tree = router.visit(ast.parse(expression.code, mode="eval"))
        self._code = compile(ast.fix_missing_locations(tree), "<formula>", "eval")
        self._states: dict[int, dict[str, Any]] = defaultdict(dict)

    def __call__(self, rows: FormulaRows) -> Numbers | Categories:
        what = self.expression.describe(rows.where)
        try:
            with np.errstate(all="ignore"):  # what is not finite is reported below, with its row
                value = self._run(rows, what)
        except Exception as error:
            if str(error).startswith(what):  # a refusal of ours, which has named the term
                raise
            for name in self.expression.columns:
                if is_text(rows.table[name]):
                    check_numbers_as_text(rows.table[name], f"Column {name!r} of {rows.where}")
            raise ValueError(
                f"{what} cannot be evaluated ({type(error).__name__}: {error}). Correct the term."
            ) from error
        return value if isinstance(value, Categories) else interpret(value, what, rows)

    def _run(self, rows: FormulaRows, what: str) -> Any:
        columns = {name: self.view(name, rows) for name in self.expression.columns}

        def categories(
            data: Any, contrasts: Any = None, *, levels: Any = None, spans_intercept: bool = True
        ) -> Categories:
            name = next((name for name, column in columns.items() if column is data), None)
            plain = as_labels(data, what, rows) if name is None else column_labels(name, rows)
            order = (
                plain.order if levels is None else tuple(read_column(levels, what).values.tolist())
            )
            options = {"contrasts": contrasts, "spans_intercept": spans_intercept}
            return Categories(plain.labels, order, True, name, options)

        def call(site: int, function: Callable[..., Any], /, *args: Any, **kwargs: Any) -> Any:
            if function is TRANSFORMS["C"]:
                return categories(*args, **kwargs)
            if getattr(function, "__is_stateful_transform__", False):
                return _transform(function, args, kwargs, self._states[site], what, rows)
            return function(*args, **kwargs)

        return self._evaluate(columns, call)

    def bare(self, rows: FormulaRows) -> Any:
        """Its value without the stateful transforms, which is missing in the same rows."""

        def call(site: int, function: Callable[..., Any], /, *args: Any, **kwargs: Any) -> Any:
            if function is TRANSFORMS["C"] or hasattr(function, "__is_stateful_transform__"):
                return args[0]
            return function(*args, **kwargs)

        columns = {name: self.view(name, rows) for name in self.expression.columns}
        return self._evaluate(columns, call)

    def _evaluate(self, columns: dict[str, Any], call: Callable[..., Any]) -> Any:
        hooks = {"__columns": columns, "__call": call, "__caret": _caret}
        return eval(self._code, {**TRANSFORMS, **self.expression.objects, **hooks})


def _transform(
    function: Callable[..., Any],
    args: tuple[Any, ...],
    kwargs: dict[str, Any],
    state: dict[str, Any],
    what: str,
    rows: FormulaRows,
) -> Any:
    """Call a stateful transform, such as `center` or `bs`."""
    x, *rest = args
    if is_instance(x, "polars", "Series"):
        x = pd.Series(x.to_numpy())
    if isinstance(x, pd.Series) and x.dtype.kind in "iuf":  # one NaN would spread to every row
        x = pd.Series(x.to_numpy(float, na_value=np.nan))
        require_finite(x.to_numpy(), what, rows.numbers, remedy=UNDEFINED)
    is_bounded = function in _SPLINES and kwargs.get("extrapolation", "raise") == "raise"
    if is_bounded:
        kwargs["extrapolation"] = "extend"  # so that the refusal below can name the row
    if not state and rows.repeats is not None and np.ndim(x) > 0:
        function(np.repeat(np.asarray(x), rows.repeats, axis=0), *rest, _state=state, **kwargs)
    value = function(x, *rest, _state=state, **kwargs)
    if is_bounded:
        x, low, high = np.ravel(x), state["lower_bound"], state["upper_bound"]
        slack = _KNOT_SLACK * (high - low)
        if (beyond := (x < low - slack) | (x > high + slack)).any():
            first = beyond.argmax()
            raise ValueError(
                f"{what} is given {x[first]:.10g} in row "
                f"{row_number(first, rows.numbers)}, beyond the spline's "
                f"knots, which run from {low:.10g} to {high:.10g}. Stay within them, or give the "
                "term extrapolation='extend' or 'clip'."
            )
    return value
