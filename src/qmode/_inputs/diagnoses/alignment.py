"""Recognise pandas arguments whose rows are not in the same order."""

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np


def unpaired_rows(labels: Mapping[str, Any]) -> Iterator[str]:
    """Yield a message if the arguments' row labels suggest that pairing by position is wrong.

    `labels` maps each argument's name to its pandas index, or to None if it has none. A default
    index (0, 1, ...) conflicts only with one that holds the same labels in another order.
    """
    given = [(name, index) for name, index in labels.items() if index is not None]
    for name, index in given[1:]:
        first_name, first = given[0]
        if len(index) != len(first) or index.equals(first):
            continue
        has_default = _is_default(first) or _is_default(index)
        if not has_default or set(index) == set(first):
            yield (
                f"The row labels of {name} differ from those of {first_name}, or are in another "
                "order, but rows are paired by position. Align them first, as with .loc[index], "
                "or pass .to_numpy() if the positions are right."
            )
            return


def _is_default(index: Any) -> bool:
    return index.dtype.kind == "i" and np.array_equal(index, np.arange(len(index)))
