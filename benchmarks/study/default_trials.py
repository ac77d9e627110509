"""Trials with qmode's defaults."""

from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from qmode import ModalFit, ModeBootstrap
from qmode._base.typing import Floats
from qmode._inference.allowances import ALLOWANCES, Corner, margins_of
from qmode._modes import FitAtPoints

from .bootstraps import NONPARAMETRIC, SERIAL
from .models import (
    CORNERS,
    NARROW,
    ON_A_SLOPE,
    PAPER,
    SMOOTH,
    Data,
    Model,
    TwoGroups,
    WithLaw,
    names,
)
from .outcomes import (
    Outcome,
    Outcomes,
    at_points,
    pointwise,
    rejections,
    simultaneous,
    squared_errors,
)


def pivotal(model: Model, data: Data, rng: np.random.Generator) -> Outcomes:
    fit, points = model.fit(data), model.points
    boot = fit.bootstrap(model.as_input(points), cluster=data.clusters, rng=rng, **SERIAL)
    yield from pointwise("pivotal", model, points, boot.confidence_interval)
    errors, (low, high) = boot.estimate - model.mode(points), boot.confidence_interval()
    yield from at_points("pivotal", points, "mean_length", high - low)
    yield from at_points("pivotal", points, "needed_length", 2 * np.abs(errors))
    if model.name in names(*PAPER):  # a worker process holds a copy of the model
        yield from squared_errors(model, "smoothed_quantile", boot.estimate, fit.predict)
    if model.name in names(*SMOOTH, *CORNERS):
        low, high = _without_corners(fit, points, boot)
        yield from pointwise("no_corner", model, points, lambda _: (low, high), levels=[95])
        yield from at_points("no_corner", points, "mean_length", high - low)
    if model.name in names(*NARROW, ON_A_SLOPE):
        width = model.scale(points) * model.law.distribution.scales[0]
        yield from at_points("peaks", points, "found_share", np.abs(errors) < 2 * width)


def _without_corners(fit: ModalFit, points: Floats, boot: ModeBootstrap) -> Floats:
    """The ends of the 95% intervals, were there no allowance for corners."""
    result, fitted = boot._bootstrap, FitAtPoints.at(fit._model, points)
    others = [each for each in ALLOWANCES["pivotal"] if not isinstance(each, Corner)]
    margins = margins_of(others, fitted, result.uncertainty.errors)
    return replace(result, uncertainty=replace(result.uncertainty, margins=margins)).bounds(0.95)[0]


def linear(model: Model, data: Data, rng: np.random.Generator) -> Outcomes:
    boot = model.fit(data).bootstrap(model.points, method="linear", rng=rng, **SERIAL)
    yield from pointwise("linear", model, model.points, boot.confidence_interval, levels=[95])


def cuts(model: Model, data: Data, rng: np.random.Generator) -> Outcomes:
    """How often a law is split into basins, at points across the whole range of x."""
    fitted = FitAtPoints.at(model.fit(data)._model, np.linspace(0.02, 0.98, 13))
    yield Outcome("peaks", "", "split_share", fitted.basins.is_split.mean())


def overlap(model: Model, data: Data, rng: np.random.Generator) -> Outcomes:
    """With the nonparametric interval, over their union, at the first covariate's quartiles."""
    fit = model.fit(data)
    points = fit.grid(x0=np.quantile(data.X[:, 0], [0.25, 0.5, 0.75]))
    ends = {
        method: tuple(fit.bootstrap(points, method=method, rng=rng, **SERIAL).confidence_interval())
        for method in ("pivotal", "linear", "nonparametric")
    }
    for method in ("pivotal", "linear"):
        lows, highs = np.stack([ends[method], ends["nonparametric"]], axis=1)
        shares = (highs.min(0) - lows.max(0)).clip(0) / (highs.max(0) - lows.min(0))
        for quartile, share in zip("123", shares, strict=True):
            yield Outcome(method, quartile, "overlap", share)


def band(model: Model, data: Data, rng: np.random.Generator) -> Outcomes:
    boot = model.fit(data).bootstrap(model.as_input(model.band), rng=rng, **SERIAL)
    yield from simultaneous(
        "pivotal_band", model, partial(boot.confidence_interval, simultaneous=True)
    )


def gumbel(model: Model, data: Data, rng: np.random.Generator) -> Outcomes:
    interval = partial(model.fit(data).gumbel_interval, model.as_input(model.band))
    yield from simultaneous("gumbel_band", model, interval, levels=[95])


def significance(model: Model, data: Data, rng: np.random.Generator) -> Outcomes:
    pairs = np.array([[[x, 0], [x, 1]] for x in model.points[:, 0]])
    boot = model.fit(data).bootstrap(np.concatenate(pairs), rng=rng, **SERIAL)
    for pair, difference in zip(pairs, np.kron(np.eye(len(pairs)), [-1, 1]), strict=True):
        yield from rejections(pair, boot.contrast(difference[None]).test().pvalue)


def nonparametric(model: Model, data: Data, rng: np.random.Generator) -> Outcomes:
    boot = model.fit(data).bootstrap(
        model.as_input(model.points), cluster=data.clusters, rng=rng, **NONPARAMETRIC
    )
    yield from pointwise("nonparametric", model, model.points, boot.confidence_interval)


def nonparametric_band(model: Model, data: Data, rng: np.random.Generator) -> Outcomes:
    boot = model.fit(data).bootstrap(model.as_input(model.band), rng=rng, **NONPARAMETRIC)
    interval = partial(boot.confidence_interval, simultaneous=True)
    yield from simultaneous("nonparametric_band", model, interval, levels=[95])


def pivotal_effects(model: TwoGroups, data: Data, rng: np.random.Generator) -> Outcomes:
    return _effects("pivotal", model, data, rng=rng, **SERIAL)


def nonparametric_effects(model: TwoGroups, data: Data, rng: np.random.Generator) -> Outcomes:
    return _effects("nonparametric", model, data, rng=rng, **NONPARAMETRIC)


def shape(model: WithLaw, data: Data, rng: np.random.Generator) -> Outcomes:
    """The number of peaks, and the 80% prediction interval's true probability and length."""
    fit, points = model.fit(data), model.points
    right = [len(peaks) == model.law.peaks for peaks in fit.local_modes(points)]
    yield from at_points("peaks", points, "right_count", right)
    low, high = fit.prediction_interval(points, level=0.8)
    held = model.cdf(points, high) - model.cdf(points, low)
    equal_tailed = np.diff(fit.process.quantile(points, [0.1, 0.9]))[:, 0]
    yield from at_points("prediction", points, "coverage80", held)
    yield from at_points("prediction", points, "relative_length", (high - low) / equal_tailed)


def _effects(name: str, model: TwoGroups, data: Data, **options: Any) -> Outcomes:
    fit = model.fit(data)
    for at in ("typical", "average"):
        intervals = fit.effects(at=at, **options).confidence_interval(0.95)
        for covariate, slope, low, high in zip("xz", model.slopes, *intervals, strict=True):
            yield Outcome(f"{name}_{at}", covariate, "coverage95", float(low <= slope <= high))
            yield Outcome(f"{name}_{at}", covariate, "length95", float(high - low))
