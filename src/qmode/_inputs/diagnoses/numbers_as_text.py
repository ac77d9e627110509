"""Recognise numbers and dates that were read as text, and say which option would read them."""

import re
from collections.abc import Collection
from typing import Any

from numpy.typing import NDArray

_ROWS_INSPECTED = 2_000  # enough to tell numbers from labels, and instant on any table

# A plain number is one that Python reads. A formatted one may also have a currency sign, a percent
# sign, brackets or separators.
_PLAIN = re.compile(r"[-+]?(\d+\.?\d*|\.\d+)([eE][-+]?\d+)?")
_FORMATTED = re.compile(r"[-+\u2212(]?[$€£¥]?\s?-?[.,]?\d[\d.,'\s]*([eE][-+]?\d+)?[$€£¥%)]?")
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
_RANGE = re.compile(  # of numbers, such as "3+", "<5" or "1-2"
    r"([<>\u2264\u2265]=?|under|over|(less|more) than) ?[\d.]+"
    r"|[\d.]+ ?(\+|plus|(or|and) [a-z]+|(-|\u2013|to) ?[\d.]+)",
    re.IGNORECASE,
)
# A column with ranges and more distinct values than this is a measurement, not a set of categories.
_MOST_CATEGORIES = 25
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


def are_dates(labels: Collection[str]) -> bool:
    """Return whether more than half of the labels look like dates or times of day."""
    n_dates = sum(_DATE.fullmatch(label.strip()) is not None for label in labels)
    return 2 * n_dates > len(labels)


def are_plain_numbers(labels: Collection[str]) -> bool:
    """Return whether every label is a number as Python writes one."""
    return all(_PLAIN.fullmatch(label.strip()) for label in labels)


def check_numbers_as_text(values: NDArray[Any], what: str, alternative: str = "") -> None:
    """Refuse a column of text in which most of the distinct values are numbers.

    `alternative` is a further sentence of advice for the error, such as how to ask for categories.
    """
    inspected = values[:: max(1, len(values) // _ROWS_INSPECTED)]
    labels = {label.strip() for label in inspected.tolist()}
    n_numbers = sum(_FORMATTED.fullmatch(label) is not None for label in labels)
    if 2 * n_numbers <= len(labels):
        return
    if are_dates(labels):
        raise ValueError(
            f"{what} holds dates saved as text, such as {min(labels)!r}. Parse them, and use a "
            f"number made from them, such as a count of days. {alternative}".rstrip()
        )
    distinct = dict.fromkeys(values.tolist())
    unreadable = [label for label in distinct if not _PLAIN.fullmatch(label.strip())]
    if ranges := [label for label in unreadable if _RANGE.fullmatch(label.strip())]:
        remedies = [alternative, "To use it as a number, replace each range with one."]
        if len(labels) > _MOST_CATEGORIES:
            remedies.reverse()
        raise ValueError(
            f"{what} holds numbers saved as text, since some are ranges, such as {ranges[0]!r}. "
            + " ".join(remedies).strip()
        )
    example = unreadable[0] if unreadable else values[0].item()
    raise ValueError(
        f"{what} holds numbers saved as text, such as {example!r}. "
        f"The likely cause is {_cause_of_text(unreadable)}. {alternative}".rstrip()
    )


def _cause_of_text(unreadable: list[str]) -> str:
    """Name the cause and its remedy, given the column's values that are not plain numbers."""
    if not unreadable:
        return (
            "a text dtype, quotes, spaces, or a stray line such as a row of units: skip any such "
            "line when reading the file, or convert the column to numbers"
        )
    if not _FORMATTED.fullmatch(unreadable[0].strip()):
        return (
            "a marker for missing values, or a stray line: name it in na_values in pandas or "
            "null_values in polars when reading the file"
        )
    inspected = map(str.strip, unreadable[:_ROWS_INSPECTED])
    formatted = [label for label in inspected if _FORMATTED.fullmatch(label)]
    if any("," in label for label in formatted):
        for notation, cause in _NOTATIONS.items():
            if all(re.fullmatch(notation, label) for label in formatted):
                return cause
    return (
        "a currency sign, a unit, a thousands separator or a decimal comma: rewrite the values "
        "as plain numbers and convert the column"
    )
