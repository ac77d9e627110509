"""Explain a column that is absent or empty by the way in which its file was probably read."""

import difflib
import re
from collections.abc import Sequence
from typing import Any

from numpy.typing import NDArray

from .labels import as_displayed
from .messages import listing

_SEPARATORS = ";\t|,"
# These are the names that pandas and polars give to a column whose header is blank.
_NAMELESS = re.compile(r"Unnamed: \d+|_duplicated_\d+|")


def empty_column_error(what: str) -> ValueError:
    """Return the error for a column in which every value is missing."""
    return ValueError(
        f"{what} is empty: every value is missing. The likely cause is a wrong or trailing "
        "separator in the file, or a failed conversion to numbers. Read it again or leave it out."
    )


def missing_column_error(name: str, header: Sequence[str], where: str) -> ValueError:
    """Return the error for a column that the argument `where` lacks, with the likeliest cause."""
    return ValueError(
        f"{where} has no column {name!r}. {_cause_of_absence(name, header)}"
        f"Its columns are: {listing(header)}."
    )


def check_separator(name: str, values: NDArray[Any], where: str) -> None:
    """Refuse the only column of a frame if its name and first value are whole lines of a file."""
    for separator in _SEPARATORS:
        if 0 < name.count(separator) == str(values[0]).count(separator):
            raise ValueError(f"{where} has one column. {_wrong_separator(name, separator)}")


def _wrong_separator(found: str, separator: str) -> str:
    return (
        f"The header {found!r:.80} holds several names, so the likely cause is a wrong separator: "
        f"read the file with sep={separator!r} in pandas or separator={separator!r} in polars."
    )


def _cause_of_absence(name: str, header: Sequence[str]) -> str:
    """Return a sentence on why `name` is not in `header`, with a final space, or else ""."""
    garbled = {name.encode().decode(encoding, "replace") for encoding in ("latin-1", "cp1252")}
    garbled.add(re.sub(r"[^\0-\x7f]", "\ufffd", name))
    # Names often contain spaces, so a space is taken for a separator only if there is one column.
    separators = _SEPARATORS + " " if len(header) == 1 else _SEPARATORS
    for found in header:
        if found.strip() == name:
            return f"It has {found!r}, with stray spaces: strip the spaces from the names. "
        if found.removeprefix("\ufeff").removeprefix("ï»¿").strip('"') == name:
            return (
                f"It has {found!r}, likely with a byte-order mark (BOM): "
                "read the file with encoding='utf-8-sig'. "
            )
        if as_displayed(found) == as_displayed(name):
            return f"It has {found!a}, which only looks the same as {name!a}: rename it. "
        if as_displayed(found).casefold() == as_displayed(name).casefold():
            return f"It has {found!r}, and names are case-sensitive. "
        if found in garbled:
            return f"It has {found!r}, so the likely cause is a wrong encoding when reading. "
        for separator in separators:
            if name in (part.strip(' "\ufeff') for part in found.split(separator)):
                return _wrong_separator(found, separator) + " "
    if any("\r" in found for found in header):
        return "The likely cause is old Mac line ends: read with eol_char='\\r' in polars. "
    if close := difflib.get_close_matches(name, header, n=1):
        return f"Did you mean {close[0]!r}? "
    # A saved index leaves the first column nameless, and a trailing separator the last.
    if any(map(_NAMELESS.fullmatch, header[1:-1])) or (header and header[0].startswith("sep=")):
        return (
            "The likely cause is a title or another line above the header: skip it with skiprows "
            "in pandas or skip_rows in polars. "
        )
    return ""
