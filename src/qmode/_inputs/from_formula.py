"""A sample from a formula and a data frame."""

import re
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np

from .._base.extras import require
from .._base.typing import Bools, Floats, Ints
from .clusters import Source
from .columns import Column, is_text, read_column, require_length, require_numbers, row_number
from .events import read_events
from .formula_encoder import FormulaEncoder, excerpt_of
from .frames import Frame
from .kinds import kind_of
from .misread import empty_column
from .sample import Sample
from .suspicious import row_labels, unpaired_rows, warn_of
from .table import Table
from .weights import check_shape, select_rows, weighted_rows

if TYPE_CHECKING:
    from .parsing import Expression
    from .values import FormulaRows

_HANDLES_MISSING = re.compile(r"fill|nan_to_num|(is|not)_?(na|null|finite)")
_MAX_REPEATED_ROWS = 2_000_000  # beyond this, knots are learnt from frequencies scaled down to it


def sample_from_formula(
    formula: str,
    data: Any,
    *,
    context: Mapping[str, Any],
    sample_weight: Any = None,
    frequencies: Any = None,
    event: Any = None,
) -> Sample:
    """Validate and encode the arguments of `fit_formula`. Rows with missing values are dropped."""
    if not isinstance(formula, str):
        raise TypeError(f"formula must be a string like 'y ~ x', not a {type(formula).__name__}.")
    if not Frame.accepts(data):
        raise TypeError(
            "data must be a pandas or polars DataFrame or a dict of columns, not a "
            f"{type(data).__name__}. Convert it, or collect it if it is lazy."
        )
    if not isinstance(context, Mapping):
        raise TypeError(f"context must map names to objects, but is a {type(context).__name__}.")
    require("formulaic", "formula")
    from .design import FormulaDesign
    from .factors import Evaluator
    from .parsing import parse
    from .values import Categories, FormulaRows

    frame = Frame(data, "data")
    extras = {"sample_weight": sample_weight, "frequencies": frequencies, "event": event}
    named = [name for name in extras.values() if isinstance(name, str)]
    header = (*frame.header, *frame.in_index)
    parsed = parse(formula, header, (*named, *frame.in_index), context)
    names = (*parsed.response.columns, *parsed.variable_names)
    columns = _read(frame, [*names, *named])
    kinds = {name: kind_of(frame[name], columns[name], frame.describe(name)) for name in names}
    orders = {name: order for name in names if (order := columns[name].order) is not None}
    labels = {frame.describe(name): row_labels(frame[name]) for name in columns}
    labels |= {name: row_labels(values) for name, values in extras.items()}

    def rows_of(names: Iterable[str], kept: Ints) -> FormulaRows:
        table = Table({name: columns[name].at(kept) for name in names}, len(kept))
        return FormulaRows(table, orders, kinds, "data", kept)

    n_rows = len(columns[names[0]].values)
    sample_weight, frequencies, event = (
        frame[w] if isinstance(w, str) else w for w in extras.values()
    )
    counted, missing = weighted_rows(n_rows, sample_weight, frequencies), np.zeros(n_rows, bool)
    expressions = (parsed.response, *parsed.factors.values())
    missing[counted], doubts = _missing_terms(expressions, rows_of(names, counted))
    for name in named:
        missing |= columns[name].missing
    selection = select_rows(n_rows, sample_weight, frequencies, missing)
    kept = np.arange(n_rows) if selection.rows is None else selection.rows
    repeats = _repeats(selection.frequencies)

    response = replace(rows_of(parsed.response.columns, kept), orders={}, repeats=repeats)
    value = Evaluator(parsed.response).learn(response)
    what = f"The response {parsed.response.label!r}"
    if isinstance(value, Categories):
        require_numbers(value.labels, what, "Modal regression needs a numeric response.")
    if isinstance(value, Categories) or value.matrix.shape[1] != 1:
        raise ValueError(f"{what} must be one column of numbers. Change the left-hand side.")

    training = replace(rows_of(parsed.variable_names, kept), repeats=repeats)
    design = FormulaDesign(parsed)
    X, groups = design.learn(training)
    check_shape(len(X), len(design.column_names) + design.fit_intercept, selection.frequencies)
    encoder = FormulaEncoder(
        text=formula,
        header=parsed.header,
        reserved=parsed.reserved,
        training=training.table,
        orders={name: orders[name] for name in parsed.variable_names if name in orders},
        kinds={  # a saved fit needs polars only if one of its terms does
            name: kind._replace(is_polars=kind.is_polars and name in design.polars_columns)
            for name, kind in kinds.items()
        },
        categorical=design.categorical,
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
        source=Source(n_rows, selection.rows, frame.snapshot(), labels=next(iter(labels.values()))),
        dummies=design.dummies,
        groups=groups,
        event=read_events(event, n_rows, selection.rows),
    )
    warn_of([*parsed.doubts, *unpaired_rows(labels), *doubts, *design.doubts])
    return sample


def _missing_terms(
    expressions: Iterable["Expression"], rows: "FormulaRows"
) -> tuple[Bools, list[str]]:
    """The rows in which any term has no value, and what may surprise the user in that."""
    from .factors import Evaluator

    evaluators = list(map(Evaluator, expressions))
    each = [(e.expression, e.lacking(rows), e.missing(rows)) for e in evaluators]
    missing = np.logical_or.reduce([found for *_, found in each])
    return missing, [doubt for term in each for doubt in _surprises(*term, missing, rows)]


def _surprises(
    term: "Expression", lacking: Bools, found: Bools, dropped: Bools, rows: "FormulaRows"
) -> Iterator[str]:
    def some(which: Bools) -> str:
        first = row_number(which.argmax(), rows.numbers)
        return f"{which.sum():,} of the rows, such as row {first},"

    what, fills = term.describe(rows.where), _HANDLES_MISSING.search(term.code)
    if (made := found & ~lacking).any():
        yield (
            f"{what} is missing in {some(made)} whose columns are not. They are dropped. Correct "
            "the term if it should have a value there."
        )
    if fills and lacking.any() and found[lacking].all():
        yield (
            f"{what} does not fill {some(lacking)} by their own values alone, so they are dropped. "
            "Fill them with a fixed value, or compute the term as a column."
        )
    if not fills and (kept := lacking & ~dropped).any():
        yield (
            f"{what} has a value in {some(kept)} where its columns are missing, as it would if "
            "computed beforehand. They are kept. Drop them first if that is not meant."
        )


def _read(frame: Frame, names: list[str]) -> dict[str, Column]:
    columns = {
        name: read_column(frame[name], frame.describe(name), True) for name in dict.fromkeys(names)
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
