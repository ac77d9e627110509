"""One face for pandas and polars frames, dicts and structured arrays."""

import copy
import sys
from collections.abc import Mapping
from typing import Any

import numpy as np

from .columns import is_instance
from .misread import missing_column


class Frame:
    """Columns by name, as the user holds them. `where` names the argument in errors."""

    def __init__(self, data: Any, where: str) -> None:
        if isinstance(data, np.ndarray):
            keys = list(data.dtype.names or ())
        else:
            keys = list(data if isinstance(data, Mapping) else data.columns)
        self.where = where
        self.header = tuple(map(str, keys))
        self._data = data
        self._keys = dict(zip(self.header, keys, strict=True))
        self.index = data.index if is_instance(data, "pandas", "DataFrame") else None
        levels = () if self.index is None else self.index.names
        #: The levels of the index, which serve as columns where there is none of their name.
        self.in_index = tuple(n for n in levels if isinstance(n, str) and n not in self._keys)

    @staticmethod
    def accepts(data: Any) -> bool:
        if isinstance(data, np.ndarray):
            return data.dtype.names is not None
        return (
            isinstance(data, Mapping)
            or is_instance(data, "pandas", "DataFrame")
            or is_instance(data, "polars", "DataFrame")
        )

    @property
    def n_rows(self) -> int:
        """The length of the frame; for a dict, of its longest column, a scalar counting as one."""
        if not isinstance(self._data, Mapping):
            return len(self._data)
        return max(map(_length, self._data.values()), default=1)

    def __getitem__(self, name: str) -> Any:
        if self.index is not None and name in self.in_index:
            return self.index.get_level_values(name).to_series(self.index)
        if name not in self._keys:
            raise missing_column(name, self.header, self.where)
        if len(self._keys) < len(self.header) and self.header.count(name) > 1:
            raise ValueError(f"{self.where} has several columns named {name!r}. Rename them.")
        return self._data[self._keys[name]]

    def describe(self, name: str) -> str:
        return f"Column {name!r} of {self.where}"

    def snapshot(self) -> "Frame":
        """A frame that later changes to this one cannot touch, sharing memory where it can."""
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
    return isinstance(value, str) or not hasattr(value, "__len__") or getattr(value, "ndim", 1) == 0


def _length(value: Any) -> int:
    return 1 if is_scalar(value) else len(value)
