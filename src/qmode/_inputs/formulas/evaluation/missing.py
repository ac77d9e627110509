"""Find the rows in which a factor has no value, so that the fit can drop them.

These are not simply the rows in which a column is missing: `x.fillna(0)` has a value in more rows,
and `x.where(x > 0)` in fewer. A factor that is undefined, as the logarithm of -1 is, does not count
as missing. Its row is kept here, so that learning the design can refuse it.
"""

import contextlib
import re
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from ...._base.typing import Bools
from ...diagnoses.messages import row_number
from ...frames.columns import gaps
from ...frames.libraries import split_missing
from ..data import FormulaRows
from ..formulaic_adapter import unwrap
from ..parsing import Factor
from .program import Program
from .views import views_to_try

_HANDLES_MISSING = re.compile(r"fill|nan_to_num|(is|not)_?(na|null|finite)")


def find_missing_rows(factors: Sequence[Factor], rows: FormulaRows) -> tuple[Bools, list[str]]:
    """Flag the rows in which any factor is missing, and list warnings about surprising ones."""
    masks = [_factor_is_missing(factor, rows) for factor in factors]
    dropped = np.logical_or.reduce(masks)
    warnings: list[str] = []
    for factor, is_missing in zip(factors, masks, strict=True):
        warnings += _messages(factor, is_missing, dropped, rows)
    return dropped, warnings


def reads_neighbouring_rows(factor: Factor, rows: FormulaRows) -> bool:
    """Return whether dropping the factor's missing rows makes others missing, as with a lag."""
    is_missing = _run_for_missing(factor, rows)
    if is_missing is None or not is_missing.any() or is_missing.all():
        return False
    still_missing = _run_for_missing(factor, rows.take(np.flatnonzero(~is_missing)))
    return still_missing is not None and bool(still_missing.any())


def _a_column_is_missing(factor: Factor, rows: FormulaRows) -> Bools:
    return np.logical_or.reduce([gaps(rows.table[name]) for name in factor.columns])


def _factor_is_missing(factor: Factor, rows: FormulaRows) -> Bools:
    incomplete = _a_column_is_missing(factor, rows)
    if factor.is_column:
        return incomplete

    is_missing = _run_for_missing(factor, rows)
    if is_missing is None:
        # The code may have failed on the incomplete rows, so drop those and try the rest.
        is_missing = incomplete.copy()
        if incomplete.any() and not incomplete.all():
            in_the_rest = _run_for_missing(factor, rows.take(np.flatnonzero(~incomplete)))
            if in_the_rest is not None:
                is_missing[~incomplete] = in_the_rest
        return is_missing

    is_filled = incomplete & ~is_missing
    if is_filled.any():
        # A value that is filled in from other rows, such as their mean, would not be at a point.
        when_alone = _run_for_missing(factor, rows.one_row(int(is_filled.argmax())))
        if when_alone is None or when_alone[0]:
            return is_missing | incomplete
    return is_missing


def _run_for_missing(factor: Factor, rows: FormulaRows) -> Bools | None:
    """Run the factor's code, and flag the rows where the result is missing.

    Return None if the code fails. If it fails again on the rows that are kept, that is reported.
    """
    invalid_operations: list[str] = []

    def record(operation: str, flag: int) -> None:
        invalid_operations.append(operation)

    for view in views_to_try(factor, rows):
        invalid_operations.clear()
        with contextlib.suppress(Exception):
            with np.errstate(all="ignore", invalid="call", call=record):
                result = Program(factor, view).run_without_transforms(rows)
            is_missing = _result_is_missing(result)
            if len(is_missing) != len(rows):
                continue
            if invalid_operations:  # a NaN in a complete row is then undefined, and not missing
                return is_missing & _a_column_is_missing(factor, rows)
            return is_missing
    return None


def _result_is_missing(result: Any) -> Bools:
    result = unwrap(result)
    if isinstance(result, dict):
        result = np.column_stack(list(result.values()))
    if np.ndim(result) == 2:
        return np.isnan(np.asarray(result, float)).any(axis=1)
    return split_missing(result, "")[1]


def _messages(
    factor: Factor, is_missing: Bools, dropped: Bools, rows: FormulaRows
) -> Iterator[str]:
    """Yield a message wherever a factor drops or keeps rows that its user may not expect it to."""

    def count(flagged: Bools) -> str:
        first = row_number(flagged.argmax(), rows.positions)
        return f"{flagged.sum():,} of the rows, such as row {first},"

    what = factor.describe(rows.where)
    incomplete = _a_column_is_missing(factor, rows)
    means_to_fill = _HANDLES_MISSING.search(factor.code) is not None
    made_missing = is_missing & ~incomplete
    kept_incomplete = incomplete & ~dropped
    if made_missing.any():
        yield (
            f"{what} is missing in {count(made_missing)} whose columns are not. They are dropped. "
            "Correct the term if it should have a value there."
        )
    if means_to_fill and incomplete.any() and is_missing[incomplete].all():
        yield (
            f"{what} does not fill {count(incomplete)} by their own values alone, so they are "
            "dropped. Fill them with a fixed value, or compute the term as a column."
        )
    if not means_to_fill and kept_incomplete.any():
        yield (
            f"{what} has a value in {count(kept_incomplete)} where its columns are missing, as it "
            "would if computed beforehand. They are kept. Drop them first if that is not meant."
        )
