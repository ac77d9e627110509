"""One column from NumPy, pandas, polars or a list, as a plain array and its missing rows."""

import datetime
import sys
from dataclasses import dataclass
from decimal import Decimal
from numbers import Integral, Real
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._base.limits import check_memory
from .._base.typing import Bools, Floats, Ints
from .misread import check_numbers_as_text

_NUMBERS = (Real, Decimal, np.bool_)
GAP = "<missing>"  # in text; numbers have NaN, and times NaT
# To polars a NaN is a value and only a null is a gap. Such a NaN is told by these bits.
_POLARS_NAN = np.uint64(0x7FF8_0000_0000_0001)


@dataclass(frozen=True)
class Column:
    """A private copy of a column."""

    values: NDArray[Any]  # float64, int64, bool, str or a time; arbitrary in the missing rows
    missing: Bools
    order: tuple[Any, ...] | None = None  # the declared categories, if the dtype is categorical
    nans: Bools | None = None  # those missing rows that polars holds as NaN, and not as null

    def at(self, rows: Ints) -> NDArray[Any]:
        """The values in some rows, in which `gaps` finds those that are missing."""
        values, missing = self.values[rows], self.missing[rows]
        if not missing.any():
            return values
        gap = GAP if is_text(values) else values.dtype.type("NaT") if is_time(values) else np.nan
        values = np.where(missing, gap, values)
        if self.nans is not None:
            values[self.nans[rows]] = _POLARS_NAN.view(np.float64)
        return values


def is_instance(value: Any, module: str, *classes: str) -> bool:
    """`isinstance` without an import: a module that is not loaded has no instances."""
    loaded = sys.modules.get(module)
    return isinstance(value, tuple(getattr(loaded, name, ()) for name in classes))


def is_text(values: NDArray[Any]) -> bool:
    return values.dtype.kind == "U"


def is_time(values: NDArray[Any]) -> bool:
    return values.dtype.kind in "mM"


def gaps(values: NDArray[Any]) -> Bools:
    return values == GAP if is_text(values) else values != values


def polars_nans(values: Any) -> Bools | None:
    """Where a polars column, or a table's copy of one, holds NaN. None if it nowhere does."""
    if is_instance(values, "polars", "Series") and values.dtype.is_float():
        nans = values.is_nan().fill_null(False).to_numpy()
    elif type(values) is np.ndarray and values.dtype == np.float64:
        nans = values.reshape(-1).view(np.uint64) == _POLARS_NAN
    else:
        return None
    return nans if nans.any() else None


def as_array(values: Any, what: str) -> NDArray[Any]:
    """`values` as an array, perhaps masked, and without a copy where that is possible."""
    if type(values) is np.ndarray or isinstance(values, np.ma.MaskedArray):
        return values
    if hasattr(values, "toarray"):
        check_memory(np.prod(values.shape, dtype=float), f"{what}, made dense,", "Use less data.")
        return values.toarray()
    try:
        array = np.asarray(values)
    except ValueError as error:
        raise ValueError(f"{what} must have the same number of values in every row.") from error
    # NumPy turns the numbers and NaNs of a mixed list into text.
    return np.asarray(values, dtype=object) if array.dtype.kind in "US" else array


def split_missing(values: Any, what: str) -> tuple[NDArray[Any], Bools]:
    """The values that are present, in any dtype, and a mask of the rows that have none."""
    if is_instance(values, "pandas", "MultiIndex"):
        missing = np.min(values.codes, axis=0) < 0
        return values.to_numpy()[~missing], missing
    if is_instance(values, "pandas", "Series", "Index", "Categorical"):
        missing = np.array(values.isna())
        if getattr(values.dtype, "tz", None) is not None:
            values = sys.modules["pandas"].DatetimeIndex(values).tz_convert(None)
        return np.asarray(values[~missing] if missing.any() else values), missing
    if is_instance(values, "polars", "Series") and not values.dtype.is_nested():
        values = values.fill_nan(None) if values.dtype.is_float() else values
        present, missing = values.drop_nulls(), values.is_null().to_numpy()
        is_wide = str(values.dtype).endswith("Int128")  # which NumPy lacks
        return np.array(present.to_list(), object) if is_wide else present.to_numpy(), missing

    array = as_array(values, what)
    if array.ndim == 0:
        raise TypeError(f"{what} must hold one value for each row, but it is {values!r:.60}.")
    if array.shape[1:] not in ((), (1,)):
        raise ValueError(f"{what} must be a single column, but its shape is {array.shape}.")
    data = np.asarray(array).reshape(-1)
    if data.dtype.kind in "OT":
        missing = np.fromiter(map(_is_missing, data), bool, len(data))
    else:
        missing = data != data
    if isinstance(array, np.ma.MaskedArray):
        missing |= np.ma.getmaskarray(array).reshape(-1)
    return data[~missing] if missing.any() else data, missing


def read_column(values: Any, what: str, times: bool = False) -> Column:
    """Copy a column of numbers, booleans, text or perhaps times. `what` names it in errors."""
    present, missing = split_missing(values, what)
    order = _declared_order(values, present, what)
    if order and isinstance(order[0], str):  # also where only its unlabelled numbers occur
        present = np.array(list(map(str, present.tolist())), str)
    plain = _as_times(present, what) if times else None
    plain = _plain(present, what) if plain is None else plain
    if len(plain) < len(missing):
        plain, compact = np.zeros(len(missing), plain.dtype), plain
        plain[~missing] = compact
    return Column(plain, missing, order, polars_nans(values) if missing.any() else None)


def read_complete(values: Any, what: str, times: bool = False) -> NDArray[Any]:
    """Copy a column in which every value must be present and finite."""
    column = read_column(values, what, times)
    if column.missing.any():
        raise ValueError(
            f"{what} has a missing value (NaN) in row {column.missing.argmax()}. "
            "Fill it in or remove the row."
        )
    if column.values.dtype.kind == "f":
        require_finite(column.values, what)
    return column.values


def read_numbers(values: Any, what: str, remedy: str = "Convert it to numbers.") -> Floats:
    """Copy a column of numbers as float64, with NaN where a value is missing."""
    if type(values) is np.ndarray and values.ndim == 1 and values.dtype.kind in "biuf":
        return values.astype(np.float64)
    column = read_column(values, what)
    require_numbers(column.values[~column.missing], what, remedy)
    return np.where(column.missing, np.nan, column.values.astype(np.float64, copy=False))


def require_numbers(values: NDArray[Any], what: str, remedy: str) -> None:
    if is_text(values):
        check_numbers_as_text(values, what)
        raise ValueError(
            f"{what} must hold numbers, but it holds text such as {values[0].item()!r}. {remedy}"
        )


def all_finite(values: Floats) -> bool:
    return bool(np.count_nonzero(np.isfinite(values)) == values.size)  # quicker than `all` if small


def require_finite(
    values: Floats,
    what: str,
    rows: Ints | None = None,
    *,
    unit: str = "row",
    remedy: str = "Correct the value or leave it out.",
) -> None:
    """Name the first row with a NaN or an infinity; `rows` maps to the user's row numbers."""
    if not all_finite(values):
        first = np.unravel_index(np.isfinite(values).argmin(), values.shape)
        value = "NaN (missing or undefined)" if np.isnan(values[first]) else values[first]
        row = row_number(first[0], rows)
        raise ValueError(f"{what} must be finite, but it is {value} in {unit} {row}. {remedy}")


def row_number(position: Any, rows: Ints | None) -> int:
    """Where a kept row was in the user's input, counting from zero."""
    return int(position if rows is None else rows[position])


def require_length(length: int, n_rows: int, what: str) -> None:
    if length != n_rows:
        raise ValueError(
            f"{what} has length {length:,}, but the data have {n_rows:,} rows. "
            "Give one value for each row."
        )


def _is_missing(value: Any) -> bool:
    if value is None or value is getattr(sys.modules.get("pandas"), "NA", None):
        return True
    differs = value != value  # NaN and NaT
    return differs is True or differs is np.True_


def in_microseconds(values: NDArray[Any]) -> NDArray[Any]:
    """Times in the finest unit that Python's own classes hold. Other values are left alone."""
    return values.astype(f"{values.dtype.kind}8[us]") if is_time(values) else values


def _as_times(values: NDArray[Any], what: str) -> NDArray[Any] | None:
    """In microseconds unless they are finer, and in UTC if they have a zone. None if not times."""
    if is_time(values):
        times = in_microseconds(values)
        is_finer = np.datetime_data(values.dtype)[0] == "ns" and (times != values).any()
        return values.copy() if is_finer else times
    if values.dtype.kind != "O" or not len(values):
        return None
    if all(isinstance(value, datetime.timedelta) for value in values):
        return values.astype("m8[us]")
    if all(is_instance(value, "pandas", "Period") for value in values):
        return in_microseconds(sys.modules["pandas"].PeriodIndex(values).to_timestamp().to_numpy())
    if not all(isinstance(value, datetime.date) for value in values):
        return None
    is_zoned = [getattr(value, "tzinfo", None) is not None for value in values]
    if all(is_zoned):
        values = np.array([value.astimezone(datetime.UTC).replace(tzinfo=None) for value in values])
    elif any(is_zoned):
        raise ValueError(f"{what} has times with a zone and times without. Give them all one.")
    return values.astype("M8[us]")


def _plain(values: NDArray[Any], what: str) -> NDArray[Any]:
    """A copy in one of the four dtypes of a table."""
    kind = values.dtype.kind
    if len(values) == 0:
        return np.empty(0)
    if kind in "bU":
        return values.copy()
    if kind in "iuf":
        whole = kind == "i" or (kind == "u" and values.max() < 2**63)
        return values.astype(np.int64 if whole else np.float64)
    if kind in "OTS":
        items = values.tolist()
        types = set(map(type, items))
        if types <= {bool, np.bool_}:
            return values.astype(bool)
        if all(issubclass(type_, Integral) for type_ in types) and max(map(abs, items)) < 2**63:
            return values.astype(np.int64)
        if all(issubclass(type_, _NUMBERS) for type_ in types):
            return values.astype(np.float64)
        interval = getattr(sys.modules.get("pandas"), "Interval", str)  # the labels of `cut`
        odd = {type_ for type_ in types if not issubclass(type_, (str, interval, *_NUMBERS))}
        if not odd:
            return np.array(list(map(str, items)))
        values = np.fromiter((item for item in items if type(item) in odd), object)
    raise TypeError(
        f"{what} must hold real numbers, booleans or text, but it holds "
        f"{type(values[0]).__name__} values such as {values[0]!s:.60}. Convert it first: dates "
        "and durations, for example, to a number of days."
    )


def _declared_order(values: Any, present: NDArray[Any], what: str) -> tuple[Any, ...] | None:
    dtype: Any = getattr(values, "dtype", None)
    if is_instance(dtype, "pandas", "CategoricalDtype") or is_instance(dtype, "polars", "Enum"):
        return tuple(_plain(dtype.categories.to_numpy(), what).tolist())
    if is_instance(dtype, "polars", "Categorical"):
        return tuple(np.unique(_plain(present, what)).tolist())
    return None
