"""Signs that a table was read from its file wrongly, and what to do about each."""

import difflib
import re
import unicodedata
from collections.abc import Collection, Sequence
from typing import Any

from numpy.typing import NDArray

_ROWS_INSPECTED = 2_000  # enough to tell numbers from labels, and instant on any table
_NAMES_LISTED = 12

# Controls, zero-width spaces, marks of direction, soft hyphens and the byte-order mark.
_INVISIBLE = re.compile(r"\x1b\[[\d;]*m|[\0-\x08\x0e-\x1f\x7f\xad\u200b\u200e\u200f\u2060\ufeff]")
_NAMELESS = re.compile(r"Unnamed: \d+|_duplicated_\d+|")  # as pandas and polars name such columns

_PLAIN = re.compile(r"[-+]?(\d+\.?\d*|\.\d+)([eE][-+]?\d+)?")
_DRESSED = re.compile(r"[-+\u2212(]?[$€£¥]?\s?-?[.,]?\d[\d.,'\s]*([eE][-+]?\d+)?[$€£¥%)]?")
_MONTH = r"(jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[a-z]*\.?"
_WEEKDAY = r"(mon|tue|wed|thu|fri|sat|sun)[a-z]*\.?,? +"
_DAY = r"\d\d?(st|nd|rd|th)?"
_CLOCK = r"\d\d?:\d\d(:\d\d)?( ?[ap]\.?m\.?)?"
_DATE = re.compile(
    rf"({_WEEKDAY})?(\d{{4}}[-/.]\d\d?[-/.]\d\d?|\d{{4}}[-/](0[1-9]|1[0-2])"
    r"|\d\d?(?P<mark>[-/.])\d\d?(?P=mark)(\d\d){1,2}|\d{4}年\d\d?月(\d\d?日)?"
    rf"|({_DAY}( of)?[-./ ]*)?{_MONTH}[-.,/ ]+({_DAY},?[-/ ])?({_CLOCK} )?(\d\d){{1,2}}"
    rf"|\d\d?{_MONTH}(\d\d){{1,2}}|\d{{4}}[-/ ]{_MONTH}([-/ ]\d\d?)?)"
    rf"((T|,? (at )?)\d\d?:\d\d.*)?|{_CLOCK}",
    re.IGNORECASE,
)
_CLASS = re.compile(  # of numbers, such as "3+", "<5" or "1-2"
    r"([<>\u2264\u2265]=?|under|over|(less|more) than) ?[\d.]+"
    r"|[\d.]+ ?(\+|plus|(or|and) [a-z]+|(-|\u2013|to) ?[\d.]+)",
    re.IGNORECASE,
)
_MOST_CLASSES = 25  # with more values, a column is a measure of which some values are limits
# Ways to write a number that readers do not expect, each with the options that read it.
_NOTATIONS = {
    r"[-+]?([1-9]\d{0,2}(,\d{3})+|\d{1,3})(\.\d*)?": (
        "a thousands separator: read the file with thousands=',' in pandas, or remove the commas"
    ),
    r"[-+]?\d*,\d+([eE][-+]?\d+)?": (
        "a decimal comma: read the file with decimal=',' in pandas or decimal_comma=True in polars"
    ),
    r"[-+]?\d{1,3}(\.\d{3})*(,\d+)?": (
        "a thousands separator and a decimal comma: read the file with thousands='.' and "
        "decimal=',' in pandas"
    ),
}


def listing(items: Collection[Any]) -> str:
    """The first few items, quoted, for an error message."""
    shown = ", ".join(map(repr, list(items)[:_NAMES_LISTED])) or "none"
    return shown + (f" and {len(items) - _NAMES_LISTED:,} more" * (len(items) > _NAMES_LISTED))


def are_dates(labels: Collection[str]) -> bool:
    return 2 * sum(_DATE.fullmatch(label.strip()) is not None for label in labels) > len(labels)


def are_plain_numbers(labels: Collection[str]) -> bool:
    return all(_PLAIN.fullmatch(label.strip()) for label in labels)


def check_numbers_as_text(values: NDArray[Any], what: str, alternative: str = "") -> None:
    """Refuse text in which most of the distinct values are numbers."""
    spread = values[:: max(1, len(values) // _ROWS_INSPECTED)]
    labels = {label.strip() for label in spread.tolist()}
    if 2 * sum(_DRESSED.fullmatch(label) is not None for label in labels) <= len(labels):
        return
    if are_dates(labels):
        raise ValueError(
            f"{what} holds dates saved as text, such as {min(labels)!r}. Parse them, and use a "
            f"number made from them, such as a count of days. {alternative}".rstrip()
        )
    odd = [label for label in dict.fromkeys(values.tolist()) if not _PLAIN.fullmatch(label.strip())]
    if classes := [label for label in odd if _CLASS.fullmatch(label.strip())]:
        remedies = [alternative, "To use it as a number, replace each range with one."]
        raise ValueError(
            f"{what} holds numbers saved as text, since some are ranges, such as {classes[0]!r}. "
            + " ".join(remedies if len(labels) <= _MOST_CLASSES else remedies[::-1]).strip()
        )
    example = odd[0] if odd else values[0].item()
    raise ValueError(
        f"{what} holds numbers saved as text, such as {example!r}. "
        f"The likely cause is {_cause_of_text(odd)}. {alternative}".rstrip()
    )


def _cause_of_text(odd: list[str]) -> str:
    if not odd:
        return (
            "a text dtype, quotes, spaces, or a stray line such as a row of units: skip any such "
            "line when reading the file, or convert the column to numbers"
        )
    if not _DRESSED.fullmatch(odd[0].strip()):
        return (
            "a marker for missing values, or a stray line: name it in na_values in pandas or "
            "null_values in polars when reading the file"
        )
    dressed = [
        label for label in map(str.strip, odd[:_ROWS_INSPECTED]) if _DRESSED.fullmatch(label)
    ]
    if any("," in label for label in dressed):
        for notation, cause in _NOTATIONS.items():
            if all(re.fullmatch(notation, label) for label in dressed):
                return cause
    return (
        "a currency sign, a unit, a thousands separator or a decimal comma: rewrite the values "
        "as plain numbers and convert the column"
    )


def _as_seen(text: str) -> str:
    """The same for all strings that a reader could not tell apart."""
    return " ".join(unicodedata.normalize("NFC", _INVISIBLE.sub("", text)).split())


def check_look_alikes(levels: Sequence[str], what: str) -> None:
    """Refuse categories that differ only in what cannot be seen."""
    seen: dict[str, str] = {}
    for level in levels:
        if (twin := seen.setdefault(_as_seen(level), level)) == level:
            continue
        if twin.split() == level.split():
            raise ValueError(
                f"{what} has the categories {twin!r} and {level!r}, which differ only by spaces. "
                "The likely cause is stray spaces in the file: remove them with .str.strip() in "
                "pandas or .str.strip_chars() in polars."
            )
        raise ValueError(
            f"{what} has the categories {twin!a} and {level!a}, which look the same. The likely "
            "cause is invisible characters, or accents stored in two ways: remove the former, or "
            "use .str.normalize('NFC')."
        )


def empty_column(what: str) -> ValueError:
    return ValueError(
        f"{what} is empty: every value is missing. The likely cause is a wrong or trailing "
        "separator in the file, or a failed conversion to numbers. Read it again or leave it out."
    )


def missing_column(name: str, header: Sequence[str], where: str) -> ValueError:
    """The error for a column that `where` lacks, with the likeliest reason."""
    return ValueError(
        f"{where} has no column {name!r}. {_cause_of_absence(name, header)}"
        f"Its columns are: {listing(header)}."
    )


def check_separator(header: Sequence[str], values: NDArray[Any], where: str) -> None:
    """Refuse a table whose one column holds whole lines of the file."""
    for separator in ";\t|,":
        if len(header) == 1 and 0 < header[0].count(separator) == str(values[0]).count(separator):
            raise ValueError(f"{where} has one column. {_wrong_separator(header[0], separator)}")


def _wrong_separator(found: str, separator: str) -> str:
    return (
        f"The header {found!r:.80} holds several names, so the likely cause is a wrong separator: "
        f"read the file with sep={separator!r} in pandas or separator={separator!r} in polars."
    )


def _cause_of_absence(name: str, header: Sequence[str]) -> str:
    garbled = {name.encode().decode(code, "replace") for code in ("latin-1", "cp1252")}
    garbled.add(re.sub(r"[^\0-\x7f]", "\ufffd", name))
    for found in header:
        if found.strip() == name:
            return f"It has {found!r}, with stray spaces: strip the spaces from the names. "
        if found.removeprefix("\ufeff").removeprefix("ï»¿").strip('"') == name:
            return (
                f"It has {found!r}, likely with a byte-order mark (BOM): "
                "read the file with encoding='utf-8-sig'. "
            )
        if _as_seen(found) == _as_seen(name):
            return f"It has {found!a}, which only looks the same as {name!a}: rename it. "
        if _as_seen(found).casefold() == _as_seen(name).casefold():
            return f"It has {found!r}, and names are case-sensitive. "
        if found in garbled:
            return f"It has {found!r}, so the likely cause is a wrong encoding when reading. "
        for separator in ";\t|," + " " * (len(header) == 1):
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
