"""Read which responses were observed, and which are only lower limits."""

from typing import Any

import numpy as np

from ..._base.typing import Bools, Ints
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
