"""The study's figures and the published ones, and the CSV files that hold them."""

import csv
import math
from collections.abc import Collection, Iterable
from pathlib import Path
from typing import NamedTuple

PUBLISHED = Path(__file__).with_name("published.csv")
_PUBLISHED_DATASETS = 500


class Figure(NamedTuple):
    settings: str  # "published", "paper", "implied" or "default"
    trial: str
    model: str
    n: int
    study: str
    x: str
    metric: str
    value: float
    error: float  # the simulation's standard error, or NaN

    @property
    def cell(self) -> str:
        return f"{self.settings}/{self.trial}/{self.model}/{self.n}"


def is_share(metric: str) -> bool:
    return "coverage" in metric or "reject" in metric or metric.endswith(("_count", "_share"))


def select(figures: Iterable[Figure], **wanted: str | int | Collection[str | int]) -> list[Figure]:
    """The figures whose every named field has the given value, or one of the given values."""
    for field, value in wanted.items():
        allowed = [value] if isinstance(value, str | int) else value
        figures = [figure for figure in figures if getattr(figure, field) in allowed]
    return list(figures)


def read_published() -> list[Figure]:
    """Only a share's simulation error can be worked out from what the paper prints."""
    lines = [line for line in PUBLISHED.read_text().splitlines() if not line.startswith("#")]
    figures = []
    for study, model, x, n, metric, text in csv.reader(lines[1:]):
        value = float(text)
        variance = value * (1 - value) / _PUBLISHED_DATASETS if is_share(metric) else math.nan
        figures.append(
            Figure("published", "", model, int(n), study, x, metric, value, variance**0.5)
        )
    return figures


def read_figures(path: Path) -> list[Figure]:
    rows = csv.reader(path.read_text().splitlines()[1:] if path.exists() else [])
    return [
        Figure(settings, trial, model, int(n), study, x, metric, float(value), float(error))
        for settings, trial, model, n, study, x, metric, value, error in rows
    ]


def write_figures(figures: Iterable[Figure], path: Path) -> None:
    with path.open("w", newline="") as file:
        writer = csv.writer(file, lineterminator="\n")
        writer.writerow(Figure._fields)
        writer.writerows((*f[:-2], f"{f.value:.4g}", f"{f.error:.2g}") for f in figures)
