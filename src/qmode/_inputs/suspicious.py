"""Input that can be fitted, but is probably not what the user meant. Each doubt is a warning."""

import re
import unicodedata
from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import Any

import numpy as np

from .._base.typing import Bools, Floats, Ints
from .._exceptions import QModeWarning, warn
from .columns import is_instance, row_number
from .misread import are_dates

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

# Some rows stand apart if the gap below them passes this ratio, and so many times what the spacing
# of the next values would lead one to expect of any tail (Hill, 1975).
_GAP_RATIO = 5.0
_GAP_SPACINGS = 8.0
_TAIL_VALUES = 24
_FEW = 3  # rows or values
_MOST_APART = 0.2  # of the rows, if they have few values
_MOST_SCATTERED = 0.05  # of the rows, if they have many; more are a population of their own
_LEAST_PULL = 0.2  # their share of the summed distances from the median
_NEARLY_THE_TOTAL = 1e-3
_VAST_RATIO = 100.0  # a zero this far from the rest is no level of a dose or of hours, but a code
# The usual codes for missing values: nines with another last digit, and runs of one digit.
_NINES = [10**n - k for n in range(3, 11) for k in range(1, 10)]
_RUNS = [int(digit * n) for digit in "78" for n in range(2, 9)]
_POSITIVE_CODES = np.array([9, 96, 97, 98, 99, 99.9, 99.99, 999.9, 999.99, 9999.9, *_NINES, *_RUNS])
_CODES = frozenset([-7, -8, *_POSITIVE_CODES, *-_POSITIVE_CODES])


def warn_of(doubts: Iterable[str]) -> None:
    warn(map(QModeWarning, doubts))


def odd_levels(levels: Sequence[str], what: str) -> Iterator[str]:
    seen: dict[str, str] = {}
    for level in levels:
        if not level.strip():
            yield (
                f"{what} has a blank category, {level!r}, which is fitted like any other. If it "
                "means missing, replace it with None, or name it in na_values when reading."
            )
        elif (key := _spelling(level)) and (twin := seen.setdefault(key, level)) != level:
            yield (
                f"{what} has the categories {twin!r} and {level!r}, which differ only in case, "
                "accents or punctuation, and are fitted apart. If they are one, respell it."
            )
            return


def _spelling(level: str) -> str:
    letters = (c for c in unicodedata.normalize("NFKD", level) if not unicodedata.combining(c))
    return "".join(_PUNCTUATION.sub("", _JOINER.sub("", "".join(letters))).casefold().split())


def not_categories(levels: Sequence[str], what: str) -> Iterator[str]:
    matches = filter(None, (_MEASURE.fullmatch(level.strip()) for level in levels))
    units = [match["unit"] or "money" for match in matches]
    is_measure = len(units) >= max(_FEWEST_MEASURES, len(levels) / 2) and len(set(units)) <= 2
    if len(levels) > 2 and (are_dates(levels) or is_measure):
        yield (
            f"{what} holds {'dates' if are_dates(levels) else 'numbers with a unit'} as text, "
            f"such as {levels[len(levels) // 2]!r}, so each of its {len(levels):,} values is a "
            "category. Convert it to numbers, or write C(...) if they are meant as categories."
        )


def overbearing_rows(name: str, values: Floats, rows: Ints | None) -> Iterator[str]:
    """Rows of totals, or codes for missing values. A long tail or a high level is neither."""
    positions = np.flatnonzero(~np.isnan(values))
    values, cause = values[positions], "a code for missing values, a total or a typo"
    distances = _distances(values, values)
    if (apart := _coded(values)) is None:
        if distances.max() <= _GAP_RATIO * distances.mean():
            return
        if (apart := _totals(values)) is not None:
            cause = "a row of totals" if apart.sum() == 1 else "rows of totals or subtotals"
        elif (apart := _beyond_a_gap(values, distances)) is None:
            return
    farthest = int((_distances(values, values[~apart]) * apart).argmax())
    row, count = row_number(positions[farthest], rows), int(apart.sum())
    others = f" (and as far out in {count - 1:,} more)" * (count > 1)
    yield (
        f"Column {name!r} is {values[farthest]:g} in row {row}{others}, so far from the rest that "
        f"it may take over the fit. The likely cause is {cause}. Remove or correct such rows."
    )


def _distances(values: Floats, bulk: Floats) -> Floats:
    return np.abs(values - np.median(bulk[:: len(bulk) // 1001 + 1]))


def _pulls(distances: Floats, apart: Bools) -> bool:
    return bool(distances[apart].sum() >= _LEAST_PULL * distances.sum())


def _coded(values: Floats) -> Bools | None:
    """The rows that hold a usual code, however many, if it lies far from all else."""
    if _CODES.isdisjoint((values.min(), values.max())):
        return None
    is_code = np.isin(values, list(_CODES))
    if is_code.all():
        return None
    distances = _distances(values, values[~is_code])
    reach = distances[~is_code].max()
    apart = distances > _GAP_RATIO * reach
    if reach == 0 or not _pulls(distances, apart):
        return None
    return apart if distances[apart].min() > _GAP_RATIO * distances[~apart].max() else None


def _totals(values: Floats) -> Bools | None:
    """The largest rows, if they add up to the others: once, or twice with a grand total."""
    if np.count_nonzero(values) <= _TAIL_VALUES or values.min() * values.max() < 0:
        return None
    sizes = np.sort(np.abs(values))[::-1]
    most = int(_MOST_APART * len(sizes))
    tops, sums = sizes[:most], np.cumsum(sizes[:most])
    rests, slack = sizes.sum() - sums, _NEARLY_THE_TOTAL * tops
    adds_up = (np.abs(sums - rests) <= slack) | (np.abs(sums - 2 * rests) <= slack)
    adds_up[1:] &= tops[1:] >= 2 * sizes[2 : most + 1]  # in a dense tail it could be chance
    for last in np.flatnonzero(adds_up):
        is_level = 2 * len(np.unique(tops[: last + 1])) <= last
        if not is_level and (last > 0 or abs(sums[0] - rests[0]) <= slack[0]):
            return np.abs(values) >= tops[last]
    return None


def _beyond_a_gap(values: Floats, distances: Floats) -> Bools | None:
    tops = np.unique(distances[distances > 0])[: -2 * _TAIL_VALUES - 1 : -1]
    gaps = -np.diff(np.log(tops))
    for k in np.flatnonzero(gaps[:_TAIL_VALUES] > np.log(_GAP_RATIO)):
        spacings = (np.arange(1, len(gaps) + 1) * gaps)[k + 1 :][:_TAIL_VALUES]
        expected = spacings.mean() / (k + 1) if len(spacings) >= _FEW else 0
        apart = distances >= tops[k]
        share = apart.sum() / np.count_nonzero(distances)  # a heap of zeros is no measure of a tail
        is_wide = gaps[k] > _GAP_SPACINGS * expected and share <= _MOST_APART
        is_blank = gaps[k] > np.log(_VAST_RATIO) and values[apart].max() <= 0
        if k >= _FEW:
            is_odd = is_wide and share <= _MOST_SCATTERED
        else:  # among a few levels, a far one that many rows share is just another
            is_level = len(spacings) < _TAIL_VALUES // 2 and apart.sum() > _FEW
            is_odd = (is_wide and not is_level) or (is_blank and apart.mean() <= _MOST_APART)
        if is_odd and _pulls(distances, apart):
            return apart
    return None


def row_labels(value: Any) -> Any:
    return value.index if is_instance(value, "pandas", "Series", "DataFrame") else None


def unpaired_rows(labels: Mapping[str, Any]) -> Iterator[str]:
    """Rows are paired by position. The labels 0, 1, ... of a fresh index say nothing against it."""
    given = [(name, index) for name, index in labels.items() if index is not None]
    for name, index in given[1:]:
        first_name, first = given[0]
        if len(index) != len(first) or index.equals(first):
            continue
        if not (_is_fresh(first) or _is_fresh(index)) or set(index) == set(first):
            yield (
                f"The row labels of {name} differ from those of {first_name}, or are in another "
                "order, but rows are paired by position. Align them first, as with .loc[index], "
                "or pass .to_numpy() if the positions are right."
            )
            return


def _is_fresh(index: Any) -> bool:
    return index.dtype.kind == "i" and np.array_equal(index, np.arange(len(index)))
