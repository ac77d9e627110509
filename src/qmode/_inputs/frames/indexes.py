"""Copy the row labels of a pandas index into plain arrays, and rebuild the index from them."""

import contextlib
import sys
from collections.abc import Callable, Iterable
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from .libraries import is_instance
from .times import name_of_zone

# What an array of labels forgets: a word such as "period", and then its details. It is made of
# builtins and plain arrays. If it is empty, as up to format 7, pandas infers the type.
LabelType = tuple[Any, ...]


class Level(NamedTuple):
    """One level of an index. A pickle stores these fields in this order."""

    name: Any
    labels: NDArray[Any]  # with a row for each label
    label_type: LabelType = ()


Index = tuple[Level, ...]


def plain_index(index: Any) -> Index | None:
    """Copy a pandas index into plain arrays. None stays None."""
    if index is None:
        return None
    levels = [
        Level(name, *_take_apart(index.get_level_values(k))) for k, name in enumerate(index.names)
    ]
    if len(levels) == 1 and is_instance(index, "pandas", "MultiIndex"):
        return (levels[0]._replace(label_type=("only level", levels[0].label_type)),)
    return tuple(levels)


def take_labels(index: Index | None, rows: Any) -> Index | None:
    """Return the labels at some positions."""
    return index and tuple(level._replace(labels=level.labels[rows]) for level in index)


def as_pandas_index(index: Index | None) -> Any:
    """Rebuild the index that `plain_index` copied. None stays None."""
    if not index:
        return None
    import pandas as pd

    levels = [_put_together(level.labels, level.label_type) for level in index]
    names = [level.name for level in index]
    if len(levels) > 1 or index[0].label_type[:1] == ("only level",):
        return pd.MultiIndex.from_arrays(levels, names=names)
    return levels[0].set_names(names)


def _take_apart(index: Any) -> tuple[NDArray[Any], LabelType]:
    import pandas as pd

    if isinstance(index, pd.RangeIndex):
        return np.arange(index.start, index.stop, index.step, dtype=np.int64), ("range",)
    if isinstance(index, pd.CategoricalIndex):
        return np.array(index.codes), ("category", *_take_apart(index.categories), index.ordered)
    if isinstance(index, pd.IntervalIndex):
        (left, end_type), (right, _) = _take_apart(index.left), _take_apart(index.right)
        return np.column_stack([left, right]), ("interval", end_type, index.closed)
    if isinstance(index, pd.PeriodIndex):
        return np.array(index.array.view("i8")), ("period", str(index.dtype))
    if isinstance(index, pd.DatetimeIndex | pd.TimedeltaIndex):
        if getattr(index, "tz", None) is None:
            return np.array(index), ("time", None, index.freqstr)
        zone = name_of_zone(index.tz) or "UTC"
        return np.array(index.tz_convert(None)), ("time", zone, index.freqstr)
    if not isinstance(index.dtype, np.dtype):
        is_text = isinstance(index.dtype, pd.StringDtype) and index.dtype.name == "string"
        name = f"string[{index.dtype.storage}]" if is_text else str(index.dtype)
        labels = np.array(index.astype(object))
        labels[index.isna()] = None
        return labels, ("arrow" if isinstance(index.dtype, pd.ArrowDtype) else "extension", name)
    if index.dtype != object:
        return np.array(index), ()
    if index.inferred_type in ("period", "interval"):
        typed = pd.Index(index.tolist())
        if typed.dtype != object:
            labels, label_type = _take_apart(typed)
            return labels, ("as objects", label_type)
    return np.array(index), ("object",)


def _put_together(labels: NDArray[Any], label_type: LabelType) -> Any:
    import pandas as pd

    match label_type:
        case ("range",) if len(labels):
            step = int(labels[1] - labels[0]) if len(labels) > 1 else 1
            if step and (np.diff(labels) == step).all():
                return pd.RangeIndex(labels[0], labels[-1] + step, step)
        case ("category", categories, category_type, is_ordered):
            categories = _put_together(categories, category_type)
            return pd.Index(pd.Categorical.from_codes(labels.copy(), categories, is_ordered))
        case ("interval", end_type, closed):
            left, right = (_put_together(ends, end_type) for ends in labels.T)
            return pd.IntervalIndex.from_arrays(left, right, closed)
        case ("period", dtype):
            return pd.Index(pd.arrays.PeriodArray(labels.copy(), dtype=dtype))
        case ("time", zone, frequency):
            times = pd.Index(labels, copy=True)
            if zone:
                times = times.tz_localize("UTC").tz_convert(zone)
            with contextlib.suppress(ValueError):  # the rows that remain are not evenly spaced
                times = type(times)(times, freq=frequency)
            return times
        case ("arrow" | "extension" as family, dtype):
            # The dtype may need a package that is absent here, or have a name that cannot be read.
            with contextlib.suppress(ImportError, TypeError, ValueError, NotImplementedError):
                if family == "arrow" and dtype == "string[pyarrow]":  # two dtypes have this name
                    dtype = "utf8[pyarrow]"
                return pd.Index(labels, dtype=dtype, copy=True, tupleize_cols=False)
        case ("object",):
            return pd.Index(labels, dtype=object, copy=True, tupleize_cols=False)
        case ("as objects", inner):
            return _put_together(labels, inner).astype(object)
        case ("only level", inner):
            return _put_together(labels, inner)
    return pd.Index(labels, copy=True, tupleize_cols=False)


def index_state(index: Index | None, *, keep_own_classes: bool) -> tuple[Any, ...] | None:
    """Prepare an index for saving, without any object of pandas.

    A label of the user's own class is saved as its text unless `keep_own_classes` is true, because
    the pickle would open only where that class is defined.
    """

    def is_kept(kind: type) -> bool:
        package = kind.__module__.partition(".")[0]
        if package == "pandas" or issubclass(kind, tuple):
            return False
        return keep_own_classes or package == "numpy" or package in sys.stdlib_module_names

    return index and tuple(_saved(level, is_kept) for level in index)


def index_from_state(state: Iterable[tuple[Any, ...]] | None) -> Index | None:
    return None if state is None else tuple(Level(*fields) for fields in state)


def _saved(value: Any, is_kept: Callable[[type], bool]) -> Any:
    """Replace each object within `value` that is not to be kept by the nearest plain one."""
    if isinstance(value, np.ndarray):
        if value.dtype != object or all(map(is_kept, set(map(type, value)))):
            return value
        return np.fromiter((_saved(each, is_kept) for each in value), object, len(value))
    if isinstance(value, tuple):
        return tuple(_saved(each, is_kept) for each in value)
    if is_kept(type(value)):
        return value
    pandas = sys.modules.get("pandas")
    if pandas and (value is pandas.NA or value is pandas.NaT):
        return None
    if is_instance(value, "pandas", "Timestamp"):
        return value.to_pydatetime(warn=False)
    if is_instance(value, "pandas", "Timedelta"):
        return value.to_pytimedelta()
    if isinstance(value, str):  # as the member of an enumeration may be
        return str.__str__(value)
    return int(value) if isinstance(value, int) else str(value)
