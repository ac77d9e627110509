"""Input that can be fitted, but is probably not what the user meant. Each doubt is a warning."""

import re
import unicodedata
from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import Any

import numpy as np

from .._base.typing import Floats, Ints
from .._exceptions import QModeWarning, warn
from .columns import is_instance, row_number
from .misread import are_dates

_PUNCTUATION = re.compile(r"(?<!\d)[.,;:!?'\"\u2019]|[.,;:!?'\"\u2019](?!\d)")
_JOINER = re.compile(r"(?<=[^\W\d])[-_/\u2013](?=\w)")  # a final one tells blood group A- from A
_MEASURE = re.compile(r"[-+]?\d+([.,]\d+)?\s?(?P<unit>[^\d\s.,+\-/:]\S{0,9}?)s?")
_FEWEST_MEASURES = 5  # levels; fewer are likely the arms of an experiment

# Some rows stand apart if the gap below them passes this ratio, and so many times what the spacing
# of the next values would lead one to expect of any tail (Hill, 1975).
_GAP_RATIO = 5.0
_GAP_SPACINGS = 8.0
_TAIL_VALUES = 24
_MOST_CODES = 3
_MOST_APART = 0.2  # of the rows
_LEAST_PULL = 0.2  # their share of the summed distances from the median
_NEARLY_THE_TOTAL = 1e-3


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
    units = [match["unit"] for level in levels if (match := _MEASURE.fullmatch(level.strip()))]
    is_measure = len(units) >= max(_FEWEST_MEASURES, len(levels) / 2) and len(set(units)) <= 2
    if len(levels) > 2 and (are_dates(levels) or is_measure):
        yield (
            f"{what} holds {'dates' if are_dates(levels) else 'numbers with a unit'} as text, "
            f"such as {levels[len(levels) // 2]!r}, so each of its {len(levels):,} values is a "
            "category. Convert it to numbers, or write C(...) if they are meant as categories."
        )


def overbearing_rows(name: str, values: Floats, rows: Ints | None) -> Iterator[str]:
    """A row of totals, or a code for missing values. A long tail alone is neither."""
    present = values[~np.isnan(values)]
    distances = np.abs(values - np.median(present[:: len(present) // 1001 + 1]))
    distances[np.isnan(distances)] = 0
    farthest, total = int(distances.argmax()), present.sum()
    if distances[farthest] <= _GAP_RATIO * distances.mean():
        return
    is_total = abs(total - 2 * values[farthest]) <= _NEARLY_THE_TOTAL * abs(values[farthest])
    is_total &= np.count_nonzero(present) > _TAIL_VALUES and present.min() * present.max() >= 0
    if count := 1 if is_total else _count_apart(distances):
        cause = "a row of totals" if is_total else "a code for missing values, a total or a typo"
        others = f" (and as far out in {count - 1:,} more)" * (count > 1)
        yield (
            f"Column {name!r} is {values[farthest]:g} in row {row_number(farthest, rows)}{others}, "
            f"so far from the rest that it may take over the fit. The likely cause is {cause}. "
            "Remove or correct such rows."
        )


def _count_apart(distances: Floats) -> int:
    if distances.max() * len(distances) * _MOST_APART < _LEAST_PULL * distances.sum():
        return 0
    tops = np.unique(distances[distances > 0])[: -_TAIL_VALUES - 1 : -1]
    gaps = -np.diff(np.log(tops))
    for k, gap in enumerate(gaps[:_MOST_CODES]):
        spacings = (np.arange(1, len(gaps) + 1) * gaps)[k + 1 :]
        expected = spacings.mean() / (k + 1) if len(spacings) >= _MOST_CODES else 0
        apart = distances[distances >= tops[k]]
        if (
            gap > max(np.log(_GAP_RATIO), _GAP_SPACINGS * expected)
            and len(apart) <= _MOST_APART * len(distances)
            and apart.sum() >= _LEAST_PULL * distances.sum()
        ):
            return len(apart)
    return 0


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
