"""Read which responses were observed, and which are only lower limits."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..._base.typing import Bools, Floats, Ints
from ..diagnoses.censoring import dropped_messages, filler_messages, stray_code_message
from ..diagnoses.messages import listing, row_number
from ..frames.checks import require_length
from ..frames.columns import is_text, read_column


def read_events(event: Any, n_rows: int, rows: Ints | None) -> Bools | None:
    """Validate `event`, and return it as booleans for the rows that the fit uses.

    `rows` holds the positions of those among the `n_rows` of the input, or is None for all.
    """
    if event is None:
        return None
    if isinstance(event, str):
        raise TypeError(
            f"event can be a column name, like {event!r}, only in fit_formula. Pass the values."
        )
    column = read_column(event, "event")
    require_length(len(column.values), n_rows, "event")
    kept = slice(None) if rows is None else rows
    values = column.values[kept]
    missing = column.missing[kept]
    if missing.any():
        raise ValueError(
            f"event has a missing value in row {row_number(missing.argmax(), rows)}. Give True or "
            "False there, or remove the row."
        )
    if is_text(values) or not np.isin(values, (0, 1)).all():
        if values.dtype.kind in "iuf" and (message := stray_code_message(values, rows)):
            raise ValueError(message)
        codes = np.unique(values).tolist()
        raise ValueError(
            "event must be True or 1 where y was observed, and False or 0 where it is only a lower "
            f"limit, but it holds {listing(codes)}. Convert it: if {codes[-1]!r} means observed, "
            f"pass event=(status == {codes[-1]!r})."
        )
    if not values.any():
        raise ValueError(
            "event is false in every row, so no y was observed and no quantile is identified. "
            "It must be true where y was observed: if it marks censoring, pass event=(flag == 0)."
        )
    return values.astype(bool)


def hidden_filler_warnings(column: NDArray[Any], y: Floats, event: Bools) -> list[str]:
    """List warnings about a code in `column` that a response such as `np.log(days)` disguises."""
    if column.dtype.kind not in "if" or not np.isfinite(column).all():
        return []
    is_increasing = (np.diff(y[column.argsort()]) >= 0).all()
    if not is_increasing or any(filler_messages(y, event)):  # the fit itself warns of the latter
        return []
    return list(filler_messages(column.astype(float), event))


def dropped_censoring_warnings(event: Any, has_no_duration: Bools, weighted: Ints) -> list[str]:
    """List warnings about censored rows that were dropped, among the rows that have weight."""
    column = read_column(event, "event")
    flags = np.where(column.missing, np.nan, column.values != 0)
    return list(dropped_messages(flags[weighted], has_no_duration[weighted]))
