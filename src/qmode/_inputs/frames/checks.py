"""Refuse an array that has the wrong length, is not finite, or would not fit in memory."""

import numpy as np

from ..._base.limits import check_memory
from ..._base.typing import Floats, Ints
from ..diagnoses.messages import row_number


def all_finite(values: Floats) -> bool:
    # On the small arrays of a single prediction, counting is quicker than `all`.
    return bool(np.count_nonzero(np.isfinite(values)) == values.size)


def require_finite(
    values: Floats,
    what: str,
    rows: Ints | None = None,
    *,
    unit: str = "row",
    remedy: str = "Correct the value or leave it out.",
) -> None:
    """Refuse a NaN or an infinity, and name its row. `rows` is as for `row_number`."""
    if not all_finite(values):
        first = np.unravel_index(np.isfinite(values).argmin(), values.shape)
        value = "NaN (missing or undefined)" if np.isnan(values[first]) else values[first]
        row = row_number(first[0], rows)
        raise ValueError(f"{what} must be finite, but it is {value} in {unit} {row}. {remedy}")


def require_length(length: int, n_rows: int, what: str) -> None:
    """Refuse a column that does not have one value for each row of the data."""
    if length != n_rows:
        raise ValueError(
            f"{what} has length {length:,}, but the data have {n_rows:,} rows. "
            "Give one value for each row."
        )


def check_points_size(n_points: int, n_columns: int) -> None:
    """Refuse points whose design matrix would not fit in memory."""
    what = f"The design for {n_points:,} points"
    check_memory(float(n_points) * n_columns, what, "Use fewer points at a time.")
