"""What a plain array forgets of the user's column, and the column made again from the two.

A formula's term sees such a column in the fit, at new points and after a pickle alike.
"""

import datetime
import sys
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from .columns import Column, gaps, is_instance, is_text, is_time, polars_nans, split_missing
from .zones import zone_name

_NULLABLE = {"i": "Int64", "f": "Float64", "b": "boolean", "U": "string"}
_UNITS = ("s", "ms", "us", "ns")  # of pandas' times; it holds coarser ones in seconds


class Kind(NamedTuple):
    """It holds only builtins, so that a pickle can."""

    plain: str  # NumPy's letter for the dtype of the values that are present
    dtype: str = (
        ""  # "category", "object", "date", a narrow float, a unit of time, a period or none
    )
    is_nullable: bool = False  # whether a missing value makes a comparison missing too
    categories: tuple[Any, ...] | None = None  # or the values of a column of text and numbers
    is_ordered: bool = False
    zone: str | None = None
    is_polars: bool = False


def kind_of(values: Any, column: Column, what: str) -> Kind:
    dtype, plain = getattr(values, "dtype", None), column.values.dtype.kind
    is_polars, name = is_instance(values, "polars", "Series"), str(dtype).lower()
    is_masked = getattr(dtype, "na_value", 0) is sys.modules["pandas"].NA
    is_nullable = is_masked or (is_polars and values.null_count() > 0)
    kind = Kind(plain, is_nullable=is_nullable, is_polars=is_polars)
    if is_time(column.values):
        return kind._replace(dtype=_time_dtype(values), zone=zone_name(values, what))
    if column.order is not None:
        given = list(getattr(dtype, "categories", column.order))
        is_ordered = getattr(dtype, "ordered", is_instance(dtype, "polars", "Enum"))
        categories = _as_builtins(given) if len(given) == len(column.order) else column.order
        return kind._replace(dtype="category", categories=categories, is_ordered=bool(is_ordered))
    if name in ("float32", "float16", "float[pyarrow]"):
        return kind._replace(dtype="float16" if "16" in name else "float32")
    if name not in ("object", "none"):
        return kind
    present = split_missing(values, "")[0].tolist()
    if plain == "U" and not all(isinstance(value, str) for value in present):
        return kind._replace(dtype="object", categories=_as_builtins(dict.fromkeys(present)))
    return kind._replace(dtype="object") if plain == "b" else kind


def _time_dtype(values: Any) -> str:
    dtype, present = getattr(values, "dtype", None), split_missing(values, "")[0]
    if is_instance(dtype, "polars", "Date") or type(present[0]) is datetime.date:
        return "date"
    if is_instance(present[0], "pandas", "Period"):
        return f"period[{present[0].freqstr}]"
    if not is_time(present):
        return ""
    unit = np.datetime_data(present.dtype)[0]
    return unit if unit in _UNITS else "s"


def _as_builtins(values: Any) -> tuple[Any, ...]:
    items = (value.item() if isinstance(value, np.generic) else value for value in values)
    return tuple(item if isinstance(item, int | float) else str(item) for item in items)


def as_pandas(values: NDArray[Any], kind: Kind) -> Any:
    """Narrow integers come back as int64, in which their arithmetic is the same or better."""
    import pandas as pd

    missing = gaps(values)
    if kind.categories is not None:
        labels = map(str, kind.categories) if is_text(values) else kind.categories
        code_of = {label: code for code, label in enumerate(labels)}
        codes = np.array([code_of.get(value, -1) for value in values.tolist()])
        if ((codes >= 0) | missing).all():
            series = pd.Series(pd.Categorical.from_codes(codes, kind.categories, kind.is_ordered))
            return series if kind.dtype == "category" else series.astype(object)
    present = _in_own_dtype(values[~missing], kind)
    series = pd.Series(present, np.flatnonzero(~missing), copy=True)
    if kind.dtype in _UNITS:
        series = series.dt.as_unit(kind.dtype)
    if kind.zone:
        series = series.dt.tz_localize("UTC").dt.tz_convert(kind.zone)
    elif kind.dtype == "date":
        series = series.dt.date
    elif kind.dtype.startswith("period"):
        series = series.astype(kind.dtype)
    elif kind.is_nullable and not is_time(values):
        narrow = present.dtype == np.float32
        series = series.astype("Float32" if narrow else _NULLABLE[present.dtype.kind])
    return series.reindex(range(len(values))) if missing.any() else series.reset_index(drop=True)


def as_polars(values: NDArray[Any], kind: Kind) -> Any:
    import polars as pl

    missing = gaps(values)
    if (nans := polars_nans(values)) is not None:
        missing &= ~nans
    series = pl.Series(_in_own_dtype(np.where(missing, np.zeros_like(values), values), kind))
    if missing.any():
        series = series.scatter(np.flatnonzero(missing), None)
    if kind.dtype in _UNITS:
        series = series.dt.cast_time_unit(kind.dtype)  # type: ignore[arg-type]
    if kind.zone:
        return series.dt.replace_time_zone("UTC").dt.convert_time_zone(kind.zone)
    if kind.categories is not None:
        return series.cast(pl.Enum(list(kind.categories)))
    return series.cast(pl.Date) if kind.dtype == "date" else series


def _in_own_dtype(values: NDArray[Any], kind: Kind) -> NDArray[Any]:
    """A point may give 40.0 for a column of integers, or 40 for one of floats."""
    if values.dtype.kind not in "bif" or kind.plain not in "bif":
        return values
    if kind.plain == "f":
        return values.astype(kind.dtype if kind.dtype.startswith("float") else float)
    with np.errstate(invalid="ignore"):
        cast = values.astype(bool if kind.plain == "b" else np.int64)
    return cast if (cast == values).all() else values


def as_plain(values: NDArray[Any], order: tuple[Any, ...] | None) -> Any:
    """Numbers as floats, and categories as ordered: all that a term saw in older fits."""
    import pandas as pd

    if is_text(values):
        values = np.where(gaps(values), np.array(None), values)
        return pd.Series(pd.Categorical(values, order, ordered=True) if order else values.tolist())
    return pd.Series(values, dtype=float if values.dtype.kind == "i" else None, copy=True)
