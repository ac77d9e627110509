"""One interface to pandas and polars frames, dicts of columns and structured arrays."""

import copy
import sys
from collections.abc import Mapping
from typing import Any

import numpy as np

from ..diagnoses.headers import missing_column_error
from .libraries import is_instance, row_labels


class Frame:
    """The user's columns by name, neither copied nor converted.

    `where` is the name of the argument that they came from, such as "data", for use in errors.
    """

    def __init__(self, data: Any, where: str) -> None:
        if isinstance(data, np.ndarray):
            keys = list(data.dtype.names or ())
        else:
            keys = list(data if isinstance(data, Mapping) else data.columns)
        self.where = where
        self.header = tuple(map(str, keys))
        self._data = data
        self._keys = dict(zip(self.header, keys, strict=True))
        self._index = row_labels(data)
        index_names = () if self._index is None else self._index.names
        # A named level of a pandas index serves as a column, unless a column has the same name.
        self.in_index = tuple(
            name for name in index_names if isinstance(name, str) and name not in self._keys
        )

    @staticmethod
    def accepts(data: Any) -> bool:
        """Return whether `data` is one of the containers that a `Frame` can be made from."""
        if isinstance(data, np.ndarray):
            return data.dtype.names is not None
        return (
            isinstance(data, Mapping)
            or is_instance(data, "pandas", "DataFrame")
            or is_instance(data, "polars", "DataFrame")
        )

    @property
    def n_rows(self) -> int:
        """The number of rows. In a dict the longest column decides, and a scalar counts as one."""
        if not isinstance(self._data, Mapping):
            return len(self._data)
        return max(map(_length, self._data.values()), default=1)

    def __getitem__(self, name: str) -> Any:
        if name in self.in_index:
            return self._index.get_level_values(name).to_series(self._index)
        if name not in self._keys:
            raise missing_column_error(name, self.header, self.where)
        if len(self._keys) < len(self.header) and self.header.count(name) > 1:
            raise ValueError(f"{self.where} has several columns named {name!r}. Rename them.")
        return self._data[self._keys[name]]

    def describe(self, name: str) -> str:
        """Return the phrase by which a message names a column."""
        return f"Column {name!r} of {self.where}"

    def snapshot(self) -> "Frame":
        """Return a frame that later changes to this one cannot touch, sharing memory if it can."""
        data = self._data
        if is_instance(data, "pandas", "DataFrame"):
            copies_on_write = int(sys.modules["pandas"].__version__.partition(".")[0]) >= 3
            data = data.copy(deep=not copies_on_write)
        elif isinstance(data, Mapping):
            data = {key: copy.copy(column) for key, column in data.items() if not is_scalar(column)}
        else:
            data = copy.copy(data)  # for polars, a clone that shares its immutable buffers
        return Frame(data, self.where)


def is_scalar(value: Any) -> bool:
    """Return whether `value` is one value, such as a number or a string, and not a column."""
    return isinstance(value, str) or not hasattr(value, "__len__") or getattr(value, "ndim", 1) == 0


def _length(value: Any) -> int:
    return 1 if is_scalar(value) else len(value)
