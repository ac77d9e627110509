"""Validate weights and frequencies, and select the rows that a fit uses."""

from typing import Any, NamedTuple

import numpy as np

from ..._base.typing import Bools, Floats, Ints
from ..frames.checks import require_finite, require_length
from ..frames.columns import read_numbers

_MAX_COUNT = 2.0**53  # beyond this, a double cannot count


class Selection(NamedTuple):
    """The rows of the input that enter the fit, and their weights."""

    rows: Ints | None = None  # positions in the input; None for all of them
    sample_weight: Floats | None = None  # scaled to a maximum of 1; None if all are equal
    frequencies: Floats | None = None
    n_missing: int = 0
    n_zero_weight: int = 0


def _read(n_rows: int, sample_weight: Any, frequencies: Any) -> tuple[dict[str, Floats], Bools]:
    """Return the weights that are given, by name, and flag the rows in which either is zero."""
    if n_rows == 0:
        raise ValueError("The data have no rows. Check the filter or the file that they came from.")
    given = {"sample_weight": sample_weight, "frequencies": frequencies}
    weights = {name: read_numbers(w, name) for name, w in given.items() if w is not None}
    zero = np.zeros(n_rows, bool)
    for name, values in weights.items():
        require_length(len(values), n_rows, name)
        zero |= values == 0
    if zero.all():
        raise ValueError(f"Every row has zero {' or '.join(weights)}. Some must be positive.")
    return weights, zero


def weighted_rows(n_rows: int, sample_weight: Any, frequencies: Any) -> Ints:
    """Return the positions of the rows in which neither weight is zero."""
    _, zero = _read(n_rows, sample_weight, frequencies)
    return np.flatnonzero(~zero)


def select_rows(
    n_rows: int, sample_weight: Any, frequencies: Any, missing: Bools | None = None
) -> Selection:
    """Drop the rows of zero weight, as if they had never been there, and then the missing ones."""
    weights, zero = _read(n_rows, sample_weight, frequencies)
    if not weights and missing is None:
        return Selection()
    rows = np.flatnonzero(~zero if missing is None else ~(zero | missing))
    if len(rows) == 0:
        raise ValueError(
            "No rows are left: each has zero weight or a missing value in a column that the "
            "formula uses. Leave out the columns that are mostly missing."
        )

    kept = {name: _check(values[rows], name, rows) for name, values in weights.items()}
    relative = kept.get("sample_weight")
    if relative is not None:
        relative = None if relative.min() == relative.max() else relative / relative.max()
    n_zero = int(zero.sum())
    return Selection(
        rows=rows if len(rows) < n_rows else None,
        sample_weight=relative,
        frequencies=kept.get("frequencies"),
        n_missing=n_rows - n_zero - len(rows),
        n_zero_weight=n_zero,
    )


def _check(values: Floats, name: str, rows: Ints) -> Floats:
    """Return the kept rows' weights or frequencies, or refuse the first that is not valid."""
    require_finite(values, name, rows)
    rules = [(values < 0, "must not be negative", "Use 0 to leave a row out.")]
    if name == "frequencies":
        remedy = "They count repeated rows; pass survey weights as sample_weight."
        rules.append((values != np.floor(values), "must be whole numbers", remedy))
        rules.append((values > _MAX_COUNT, "must be at most 2**53", remedy))
    for broken, rule, remedy in rules:
        if broken.any():
            first = broken.argmax()
            raise ValueError(f"{name} {rule}, but row {rows[first]} has {values[first]}. {remedy}")
    return values


def check_shape(n_rows: int, n_coefficients: int, frequencies: Floats | None) -> None:
    """Refuse a model that has no coefficient, or too many for its rows."""
    if n_coefficients == 0:
        raise ValueError("The model has no covariate and no intercept. It needs at least one.")
    count = n_rows if frequencies is None else int(frequencies.sum())
    if count <= n_coefficients:
        raise ValueError(
            f"X must have more rows than the model has coefficients, but it has {count:,} usable "
            f"rows (n_samples={count}) for {n_coefficients:,}. Use more rows or fewer covariates."
        )
