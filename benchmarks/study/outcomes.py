"""What a trial records about one data set."""

from collections.abc import Callable, Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np

from qmode._base.typing import Floats

from .models import Model, Nonlinear


class Outcome(NamedTuple):
    study: str
    x: str  # the point's first covariate, an effect's name, or nothing for a band
    metric: str
    value: float


Outcomes = Iterator[Outcome]
Interval = Callable[[float], Any]  # from a level to something that unpacks to (low, high)

LEVELS = (95, 99)
SIZES = (5, 1)


def at_points(study: str, points: Floats, metric: str, values: Any) -> Outcomes:
    for point, value in zip(points, values, strict=True):
        yield Outcome(study, f"{point[0]:g}", metric, float(value))


def pointwise(
    study: str, model: Model, points: Floats, interval: Interval, levels: Sequence[int] = LEVELS
) -> Outcomes:
    truth = model.mode(points)
    for level in levels:
        low, high = interval(level / 100)
        yield from at_points(study, points, f"coverage{level}", (low <= truth) & (truth <= high))
        yield from at_points(study, points, f"length{level}", high - low)


def simultaneous(
    study: str, model: Model, interval: Interval, levels: Sequence[int] = LEVELS
) -> Outcomes:
    """A band covers if it does so at every point, and its length is the median over them."""
    truth = model.mode(model.band)
    for level in levels:
        low, high = interval(level / 100)
        covered = ((low <= truth) & (truth <= high)).all()
        yield Outcome(study, "", f"coverage{level}", float(covered))
        yield Outcome(study, "", f"length{level}", float(np.median(high - low)))


def rejections(pair: Floats, pvalue: float, prefix: str = "") -> Outcomes:
    for size in SIZES:
        yield from at_points("test", pair[:1], f"{prefix}reject{size:02}", [pvalue <= size / 100])


def squared_errors(
    model: Model, estimator: str, estimates: Any, predict: Callable[[Floats], Any]
) -> Outcomes:
    """From `estimates` at the model's points, and from `predict` where the paper lists others."""
    tables = [("mse", model.points, estimates)]
    if isinstance(model, Nonlinear):
        listed = np.array([[0.3], [0.5], [0.7]])
        tables = [
            ("mse", listed, predict(listed)),
            ("mse_interval_points", model.points, estimates),
        ]
    for study, points, values in tables:
        yield from at_points(study, points, estimator, (values - model.mode(points)) ** 2)
