"""Keep a factor's integer arithmetic from overflowing.

In NumPy, pandas and polars, `k**12` wraps round without a warning if `k` holds integers. Floats
cannot wrap, but some code needs integers, such as `table[k]`, `k & 1` and `k.astype(str)`. So a
factor is tried both ways on a few rows, and is given floats unless that changes its meaning. The
choice then also protects new points, which may be far larger than any row of the data.
"""

from dataclasses import replace

import numpy as np

from ...frames.table import Table
from ..data import FormulaRows, evenly_spaced
from ..parsing import Factor
from .program import Program, View
from .values import LARGEST_EXACT_INTEGER, Value, agree, as_matrix

_MOST_TRIAL_ROWS = 100  # for each column of integers
_FEWEST_TRIAL_ROWS = 8
_SMALL = 7  # no likely power of the integers from 1 to this overflows


def should_use_floats(factor: Factor, view: View, rows: FormulaRows) -> bool:
    """Return whether floats in place of integers change nothing, or only prevent an overflow."""
    if view.form == "simple" or factor.is_one_transform:  # both compute in floats anyway
        return False
    names = [name for name in factor.columns if rows.types[name].kind == "i"]
    if not names or any((abs(rows.table[name]) >= LARGEST_EXACT_INTEGER).any() for name in names):
        return False

    trial = _trial_rows(names, rows)
    on_data = _floats_agree(factor, view, trial)
    if on_data is None and _value_or_none(factor, view, trial) is None:
        trial = rows  # a spline with many knots cannot be learnt from a few rows
        on_data = _floats_agree(factor, view, trial)
    if on_data is None:
        return False
    small_columns = trial.table.columns | {name: trial.table[name] % _SMALL + 1 for name in names}
    on_small = _floats_agree(factor, view, replace(trial, table=Table(small_columns, len(trial))))
    if on_data:
        return on_small is not False

    # A difference that vanishes for small integers is an overflow, with two exceptions. A remainder
    # needs every digit. And code that only polars accepts may cast to text, where 25 is not 25.0.
    if not on_small or "%" in factor.code:
        return False
    return view.form == "pandas" or _value_or_none(factor, View("pandas"), trial) is not None


def _trial_rows(names: list[str], rows: FormulaRows) -> FormulaRows:
    """Pick rows that span the distinct values of each named column, and some evenly spaced ones.

    They include each column's least and greatest value. Unless the data are tiny, they are at most
    half of all the rows.
    """
    share = len(rows) // (2 * (len(names) + 1))
    most = max(_FEWEST_TRIAL_ROWS, min(share, _MOST_TRIAL_ROWS))
    picked = [evenly_spaced(len(rows), most)]
    for name in names:
        distinct, first_rows = np.unique(rows.table[name], return_index=True)
        first_rows = first_rows[~np.isnan(distinct)]
        picked.append(first_rows[evenly_spaced(len(first_rows), most)])
    return replace(rows.take(np.unique(np.concatenate(picked))), repeats=None)


def _floats_agree(factor: Factor, view: View, rows: FormulaRows) -> bool | None:
    """Return whether floats give the same value as integers, or None if either of them fails."""
    with_integers = _value_or_none(factor, view, rows)
    if with_integers is None:
        return None
    with_floats = _value_or_none(factor, replace(view, integers_as_floats=True), rows)
    if with_floats is None:
        return None
    is_same_kind = type(with_integers) is type(with_floats)
    return is_same_kind and agree(as_matrix(with_integers), as_matrix(with_floats))


def _value_or_none(factor: Factor, view: View, rows: FormulaRows) -> Value | None:
    try:
        return Program(factor, view).evaluate(rows)
    except (ValueError, TypeError):
        return None
