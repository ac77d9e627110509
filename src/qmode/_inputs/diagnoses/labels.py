"""Recognise levels of a category that are one level spelt twice, or that are not labels at all."""

import re
import unicodedata
from collections.abc import Iterator, Sequence

from .numbers_as_text import are_dates

# Controls, zero-width spaces, marks of direction, soft hyphens and the byte-order mark.
_INVISIBLE = re.compile(r"\x1b\[[\d;]*m|[\0-\x08\x0e-\x1f\x7f\xad\u200b\u200e\u200f\u2060\ufeff]")
_PUNCTUATION = re.compile(r"(?<!\d)[.,;:!?'\"\u2019]|[.,;:!?'\"\u2019](?!\d)")
_JOINER = re.compile(r"(?<=[^\W\d])[-_/\u2013](?=\w)")  # a final one tells blood group A- from A
_NUMBER = r"[-+]?\d+([,.' ]\d{2,3})*([.,]\d+)?"
_CURRENCY = (  # other words before a number, as in "Zone 5", make labels
    r"[A-Z]{0,3}[$\xa2-\xa5\u058f\u09f3\u0e3f\u20a0-\u20c0\ufdfc\uffe0-\uffe6]|(Rs|Rp|kr|Fr)\.?"
    r"|USD|EUR|GBP|JPY|CNY|RMB|INR|CHF|CAD|AUD|NZD|HKD|SGD|SEK|NOK|DKK|PLN|CZK|HUF|RUB|TRY|BRL"
    r"|MXN|ARS|CLP|COP|ZAR|NGN|KES|EGP|AED|SAR|ILS|KRW|IDR|MYR|THB|PHP|VND|PKR|BDT"
)
_MEASURE = re.compile(
    rf"{_NUMBER}\s?(?P<unit>[^\d\s.,+\-/:]\S{{0,9}}?)s?|-?({_CURRENCY})\s?{_NUMBER}[kKM]?"
)
_FEWEST_MEASURES = 5  # levels; fewer are likely the arms of an experiment


def as_displayed(text: str) -> str:
    """Normalise `text`, so that strings which a reader could not tell apart become equal."""
    return " ".join(unicodedata.normalize("NFC", _INVISIBLE.sub("", text)).split())


def check_look_alikes(levels: Sequence[str], what: str) -> None:
    """Refuse levels that differ only in what cannot be seen."""
    seen: dict[str, str] = {}
    for level in levels:
        twin = seen.setdefault(as_displayed(level), level)
        if twin == level:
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


def spelling_messages(levels: Sequence[str], what: str) -> Iterator[str]:
    """Yield a message for each blank level, and for the first two that are spelt nearly alike."""
    seen: dict[str, str] = {}
    for level in levels:
        if not level.strip():
            yield (
                f"{what} has a blank category, {level!r}, which is fitted like any other. If it "
                "means missing, replace it with None, or name it in na_values when reading."
            )
            continue
        spelling = _bare_spelling(level)
        twin = seen.setdefault(spelling, level)
        if spelling and twin != level:
            yield (
                f"{what} has the categories {twin!r} and {level!r}, which differ only in case, "
                "accents or punctuation, and are fitted apart. If they are one, respell it."
            )
            return


def _bare_spelling(level: str) -> str:
    """Remove accents, punctuation, case and spaces from a label."""
    decomposed = unicodedata.normalize("NFKD", level)
    unaccented = "".join(each for each in decomposed if not unicodedata.combining(each))
    unpunctuated = _PUNCTUATION.sub("", _JOINER.sub("", unaccented))
    return "".join(unpunctuated.casefold().split())


def measurement_messages(levels: Sequence[str], what: str) -> Iterator[str]:
    """Yield a message if the levels are dates, or numbers with a unit such as "12 kg"."""
    if len(levels) <= 2:
        return
    matches = filter(None, (_MEASURE.fullmatch(level.strip()) for level in levels))
    units = [match["unit"] or "money" for match in matches]
    if are_dates(levels):
        contents = "dates"
    elif len(units) >= max(_FEWEST_MEASURES, len(levels) / 2) and len(set(units)) <= 2:
        contents = "numbers with a unit"
    else:
        return
    yield (
        f"{what} holds {contents} as text, such as {levels[len(levels) // 2]!r}, so each of its "
        f"{len(levels):,} values is a category. Convert it to numbers, or write C(...) if they are "
        "meant as categories."
    )
