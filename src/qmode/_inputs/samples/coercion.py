"""Check data that scikit-learn is about to cast to floats, since the cast hides their faults."""

from typing import Any

import numpy as np

from ..diagnoses.messages import warn_of
from ..diagnoses.numbers_as_text import are_plain_numbers
from ..frames.columns import is_text, read_complete, require_numbers
from ..frames.libraries import as_array, is_instance, split_missing
from ..frames.times import is_time


def check_coercion(data: Any, where: str) -> dict[int, str]:
    """Refuse columns that a cast to floats would misread, and warn of those that it might.

    Return the dtype of each column of times, by its position. `where` names the argument.
    """
    messages = []
    time_dtypes = {}
    for j, (what, column) in enumerate(_columns_to_check(data, where)):
        values = read_complete(column, what, allow_times=True)
        if is_time(values):
            time_dtypes[j] = str(split_missing(column, what)[0].dtype)
            messages.append(
                f"{what} holds dates or durations, which are taken as the raw counts of "
                f"{time_dtypes[j]}. Convert it first, for example to a number of days."
            )
        elif is_text(values):
            if not are_plain_numbers(set(values.tolist())):
                require_numbers(values, what, "Encode categories first, as with OneHotEncoder.")
            messages.append(
                f"{what} holds text such as {values[0].item()!r}, which is taken as numbers. "
                "Convert it to numbers, or encode it if these are categories."
            )
    warn_of(messages)
    return time_dtypes


def _columns_to_check(data: Any, where: str) -> list[tuple[str, Any]]:
    """List each column after the phrase that names it, or none if all are plainly numbers.

    This does not use a `Frame`, because scikit-learn's columns may share a name.
    """
    if is_instance(data, "pandas", "DataFrame"):
        columns = [] if all(map(_is_numeric, data.dtypes)) else data.items()
    elif is_instance(data, "polars", "DataFrame"):
        columns = [(each.name, each) for each in data]
    else:
        array = as_array(data, where)
        if _is_numeric(array.dtype) and not np.ma.is_masked(array):
            return []
        if array.ndim == 1:
            return [(where, array)]
        columns = [(f"x{j}", column) for j, column in enumerate(array.T)]
    return [(f"Column {str(name)!r} of {where}", column) for name, column in columns]


def _is_numeric(dtype: Any) -> bool:
    return dtype.kind in "biuf"
