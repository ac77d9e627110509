"""Results as tables: in a terminal, in a notebook and as data frames."""

import html
import math
import re
import unicodedata
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._base.extras import require
from .._base.typing import Floats
from .._inputs import Index, as_pandas_index
from .._points import Rows

Columns = dict[str, NDArray[Any]]

_MAX_ROWS = 60
_DIGITS = 4
_MOST_DIGITS = 7  # a minimiser is only as sharp as the square root of the rounding
_MOST_PLACES = 8
_NOISE = 1e-13  # this share of a size is mere rounding
_LEAST_FLOAT = np.finfo(float).tiny
_INTERVAL = ("estimate", "low", "high")
_CONTROL = re.compile(r"[\0-\x1f\x7f-\x9f\u2028\u2029]")


def _typical_size(values: NDArray[Any]) -> float:
    """The median of the sizes that are finite and not zero; zero if there are none."""
    sizes = np.abs(values[np.isfinite(values) & (values != 0)])
    return float(np.median(sizes)) if len(sizes) else 0.0


def _format_cell(value: float, places: int, scale: float) -> str:
    """With more than the column's places if the row's own `scale` needs them for two digits."""
    text = f"{value:.{places}f}"
    if not 0 < scale < 10.0 ** (1 - places) or math.isclose(float(text), value, rel_tol=_NOISE):
        return text
    places = 1 - math.floor(math.log10(scale))
    return f"{value:.{places}f}" if places <= _MOST_PLACES else f"{value:.{_DIGITS}g}"


def _format_column(name: str, values: NDArray[Any], lengths: Floats) -> list[str]:
    """Cells that share their decimal places, with enough of them to tell the rows apart.

    `lengths` are those of the rows' intervals, or zeros. The typical one, or else the column's
    range, gets at least two digits.
    """
    if values.dtype.kind != "f":
        return [str(value) for value in values.tolist()]
    if name.endswith("pvalue"):
        return [f"{value:.3g}" for value in values]
    finite = values[np.isfinite(values)]
    size = _typical_size(finite) or 1.0
    detail = _typical_size(lengths) or (float(np.ptp(finite)) if len(finite) else 0.0)
    exponent, digits = math.floor(math.log10(size)), _DIGITS
    if detail > size * 10.0**-_MOST_DIGITS:
        digits = max(digits, exponent - math.floor(math.log10(detail)) + 2)
    if not 1e-4 <= size < 1e15:
        return [f"{value:.{digits}g}" for value in values]
    whole = bool((finite == np.round(finite)).all())
    places = 0 if whole else max(digits - 1 - exponent, 1)
    scales = np.where(lengths > 0, lengths, np.abs(values))
    scales[scales < size * _NOISE] = 0
    return [_format_cell(value, places, scale) for value, scale in zip(values, scales, strict=True)]


def _printable(text: str) -> str:
    """With escapes for line breaks and terminal codes, which would break a table's layout."""
    return _CONTROL.sub(lambda match: ascii(match[0])[1:-1], text)


def _width(text: str) -> int:
    """In a terminal's cells: an accent takes none, and an East Asian character two."""
    if text.isascii():
        return len(text)
    letters = (letter for letter in text if not unicodedata.combining(letter))
    return sum(1 + (unicodedata.east_asian_width(letter) in "WF") for letter in letters)


def _with_plain_zeros(columns: Columns) -> Columns:
    """An interval that is cut to keep y positive ends at the least float, which means zero."""
    return {
        name: np.where(values == _LEAST_FLOAT, 0.0, values) if _is_limit(name, values) else values
        for name, values in columns.items()
    }


def _is_limit(name: str, values: NDArray[Any]) -> bool:
    return name in _INTERVAL and values.dtype.kind == "f"


def _cells(columns: Columns, max_rows: float) -> list[list[str]]:
    """The header and the rows, less the middle ones of a long table."""
    columns = _with_plain_zeros(columns)
    n_rows = len(next(iter(columns.values())))
    shown = np.r_[:10, n_rows - 10 : n_rows] if n_rows > max_rows else np.arange(n_rows)
    lengths = none = np.zeros(len(shown))
    if all(name in columns and columns[name].dtype.kind == "f" for name in _INTERVAL):
        lengths = columns["high"][shown] - columns["low"][shown]
    formatted = [
        _format_column(name, values[shown], lengths if name in _INTERVAL else none)
        for name, values in columns.items()
    ]
    rows = [list(map(_printable, row)) for row in (columns, *zip(*formatted, strict=True))]
    if n_rows > max_rows:
        rows.insert(11, ["..."] * len(columns))
    return rows


def _as_text(columns: Columns, max_rows: float) -> str:
    padded = []
    by_column = zip(*_cells(columns, max_rows), strict=True)
    for values, cells in zip(columns.values(), by_column, strict=True):
        pad = str.ljust if values.dtype.kind in "UO" else str.rjust
        width = max(map(_width, cells))
        padded.append([pad(cell, width + len(cell) - _width(cell)) for cell in cells])
    return "\n".join("  ".join(row).rstrip() for row in zip(*padded, strict=True))


def _tagged(tag: str, texts: Sequence[str]) -> str:
    escaped = (html.escape(text).replace("\n", "<br>") for text in texts)
    return "".join(f"<{tag}>{text}</{tag}>" for text in escaped)


def beside(labels: Columns, values: Columns) -> Columns:
    """Join columns. A user's variable that has the name of a result gets underscores after it."""
    joined: Columns = {}
    for name, column in labels.items():
        while name in values or name in joined:
            name += "_"
        joined[name] = column
    return joined | values


def labelled(rows: Rows, values: Columns) -> Columns:
    """What each row is about, and then `values`."""
    contrasts = {} if rows.contrasts is None else {"contrast": rows.contrasts}
    return beside(rows.table.columns, contrasts | values)


@dataclass(frozen=True)
class Page:
    """A title, a table and perhaps notes."""

    title: str
    columns: Columns
    notes: Sequence[str] = ()

    def as_text(self, max_rows: float = _MAX_ROWS) -> str:
        return "\n".join([self.title, _as_text(self.columns, max_rows), *self.notes])

    def as_html(self) -> str:
        header, *rows = _cells(self.columns, _MAX_ROWS)
        body = "".join(f"<tr>{_tagged('td', row)}</tr>" for row in rows)
        # The classes stop a notebook from reading text between two dollar signs as mathematics.
        return (
            f'<div class="tex2jax_ignore mathjax_ignore"><table>{_tagged("caption", [self.title])}'
            f"<thead><tr>{_tagged('th', header)}</tr></thead><tbody>{body}</tbody></table>"
            f"{_tagged('p', self.notes)}</div>"
        )

    def as_frame(self, index: Index | None = None) -> Any:
        pandas = require("pandas", "formula")
        return pandas.DataFrame(_with_plain_zeros(self.columns), as_pandas_index(index))
