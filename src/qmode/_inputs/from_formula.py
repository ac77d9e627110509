"""A sample from a formula and a data frame."""

from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np

from .._base.extras import require
from .._base.typing import Floats, Ints
from .clusters import Source
from .columns import Column, is_text, read_column, require_length, require_numbers
from .formula_encoder import FormulaEncoder, excerpt_of
from .frames import Frame
from .misread import empty_column
from .sample import Sample
from .table import Table
from .weights import check_shape, select_rows

_MAX_REPEATED_ROWS = 2_000_000  # beyond this, knots are learnt from frequencies scaled down to it


def sample_from_formula(
    formula: str,
    data: Any,
    *,
    context: Mapping[str, Any],
    sample_weight: Any = None,
    frequencies: Any = None,
) -> Sample:
    """Validate and encode the arguments of `fit_formula`. Rows with missing values are dropped."""
    if not isinstance(formula, str):
        raise TypeError(f"formula must be a string like 'y ~ x', not a {type(formula).__name__}.")
    if not Frame.accepts(data):
        raise TypeError(
            "data must be a pandas or polars DataFrame or a dict of columns, not a "
            f"{type(data).__name__}. Convert it, or collect it if it is lazy."
        )
    require("formulaic", "formula")
    from .design import FormulaDesign
    from .factors import Evaluator
    from .parsing import parse
    from .values import Categories, FormulaRows

    frame = Frame(data, "data")
    weights = (sample_weight, frequencies)
    reserved = [name for name in weights if isinstance(name, str)]
    parsed = parse(formula, frame.header, reserved, context)
    columns = _read(frame, [*parsed.response.columns, *parsed.variable_names, *reserved])
    missing = np.logical_or.reduce([column.missing for column in columns.values()])
    sample_weight, frequencies = (frame[w] if isinstance(w, str) else w for w in weights)
    selection = select_rows(len(missing), sample_weight, frequencies, missing)
    kept = np.arange(len(missing)) if selection.rows is None else selection.rows
    repeats = _repeats(selection.frequencies)

    def rows_of(names: Iterable[str], orders: Mapping[str, tuple[Any, ...]]) -> FormulaRows:
        table = Table({name: columns[name].values[kept] for name in names}, len(kept))
        return FormulaRows(table, orders, "data", selection.rows, repeats)

    value = Evaluator(parsed.response)(rows_of(parsed.response.columns, {}))
    what = f"The response {parsed.response.label!r}"
    if isinstance(value, Categories):
        require_numbers(value.labels, what, "Modal regression needs a numeric response.")
    if isinstance(value, Categories) or value.matrix.shape[1] != 1:
        raise ValueError(f"{what} must be one column of numbers. Change the left-hand side.")

    orders = {n: order for n in parsed.variable_names if (order := columns[n].order) is not None}
    training = rows_of(parsed.variable_names, orders)
    design = FormulaDesign(parsed)
    X, groups = design.learn(training)
    check_shape(len(X), len(design.column_names) + design.fit_intercept, selection.frequencies)
    encoder = FormulaEncoder(
        text=formula,
        header=parsed.header,
        reserved=parsed.reserved,
        training=training.table,
        orders=orders,
        repeats=repeats,
        fit_intercept=design.fit_intercept,
        column_names=design.column_names,
        levels=design.levels,
        excerpt=excerpt_of(design, X, groups),
        context=parsed.context,
        design=design,
    )
    sample = Sample(
        X=X,
        y=value.matrix[:, 0].copy(),
        sample_weight=selection.sample_weight,
        frequencies=selection.frequencies,
        n_missing=selection.n_missing,
        n_zero_weight=selection.n_zero_weight,
        encoder=encoder,
        response=parsed.response.label,
        description=formula,
        source=Source(len(missing), selection.rows, frame.snapshot()),
        dummies=design.dummies,
        groups=groups,
    )
    return sample.in_quickest_form()


def _read(frame: Frame, names: list[str]) -> dict[str, Column]:
    columns = {
        name: read_column(frame[name], frame.describe(name)) for name in dict.fromkeys(names)
    }
    n_rows = len(columns[names[0]].values)
    for name, column in columns.items():
        require_length(len(column.values), n_rows, frame.describe(name))
        is_blank = is_text(column.values) and not any(map(str.strip, column.values))
        if n_rows and (is_blank or column.missing.all()):
            raise empty_column(frame.describe(name))
    return columns


def _repeats(frequencies: Floats | None) -> Ints | None:
    """How often to repeat each row, so that knots and centres are those of the repeated data."""
    if frequencies is None:
        return None
    return np.ceil(frequencies * min(1, _MAX_REPEATED_ROWS / frequencies.sum())).astype(np.int64)
