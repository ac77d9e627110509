"""Reduce a cell's records to figures, each with its simulation error."""

import math
from collections import Counter, defaultdict
from collections.abc import Iterator, Mapping

import numpy as np

from .cells import Cell
from .figures import Figure
from .runner import Record

_QUARTILE_CORRELATION = 1 / 3  # of a sample's first and third quartiles, whatever the law


def summarise(cell: Cell, records: list[Record]) -> list[Figure]:
    """A data set that ended in an error counts as not covered, and is in no other figure."""
    series = defaultdict(list)
    for record in records:
        for study, x, metric, value in record["outcomes"]:
            series[study, x, metric].append(value)
    head = (cell.settings, cell.trial.__name__, cell.model.name, cell.n)
    figures = []
    for (study, x, metric), values in series.items():
        if metric.startswith("coverage"):
            values += [0.0] * (len(records) - len(values))
        figures += [Figure(*head, study, x, *reduced) for reduced in _reduce(metric, values)]

    counts: dict[str, Mapping[str, float]] = {
        "run": {"datasets": len(records), "seconds": sum(r["seconds"] for r in records)},
        "warning": Counter(kind for r in records for kind in r["warnings"]),
        "error": Counter(r["error"].partition(":")[0] for r in records if r["error"]),
    }
    for study, found in counts.items():
        figures += [Figure(*head, study, "", name, n, math.nan) for name, n in found.items()]
    return figures


def _reduce(metric: str, values: list[float]) -> Iterator[tuple[str, float, float]]:
    """Lengths have wild outliers, so like the paper we give their median and quartiles' range."""
    if metric == "needed_length":  # of the shortest symmetric interval that would cover
        yield metric, *_quantile(values, 0.95)
        return
    if not metric.startswith(("length", "bandwidth")):
        yield metric, float(np.mean(values)), _standard_error(values)
        return
    yield metric, *_quantile(values, 0.5)
    if metric.startswith("length"):
        (low, a), (high, b) = _quantile(values, 0.25), _quantile(values, 0.75)
        error = math.sqrt(a**2 + b**2 - 2 * _QUARTILE_CORRELATION * a * b)
        yield metric.replace("length", "length_iqr"), high - low, error


def _standard_error(values: list[float]) -> float:
    return float(np.std(values)) / math.sqrt(len(values)) if len(values) > 1 else math.nan


def _quantile(values: list[float], level: float) -> tuple[float, float]:
    """A quantile, and as its error half the range that one standard error of its rank spans."""
    step = math.sqrt(level * (1 - level) / len(values))
    levels = np.clip([level - step, level, level + step], 0, 1)
    below, at, above = np.quantile(values, levels, method="nearest").tolist()
    return at, (above - below) / 2
