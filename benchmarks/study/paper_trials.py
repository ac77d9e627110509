"""Trials with the paper's settings.

Its rule shares one bandwidth among the points of a call, and it does so only for bands and tests.
So every pointwise figure here takes one point to a call.
"""

from collections.abc import Callable, Generator
from functools import partial
from statistics import NormalDist
from typing import Any

import numpy as np

import qmode
from qmode._base.typing import Floats
from qmode._modes import FitAtPoints

from .bootstraps import NONPARAMETRIC, SERIAL
from .models import Data, Model, Solvable
from .oracle import oracle_covariance
from .outcomes import (
    Outcome,
    Outcomes,
    at_points,
    pointwise,
    rejections,
    simultaneous,
    squared_errors,
)
from .rivals import difference_quotient, linear_modal

_DRAWS = 500
_POINT_OMEGAS = {
    "lmNormal": (0.75, 0.85, 0.95),
    "lmLognormal": (0.35, 0.45, 0.55),
    "Nonlinear": (0.55, 0.65, 0.75),
}
_BAND_OMEGAS = {"lmNormal": 1.0, "lmLognormal": 0.6, "Nonlinear": 0.8}
_TEST_OMEGAS = _POINT_OMEGAS["lmNormal"]  # the paper states none, and this is its nearest model


def pivotal(model: Solvable, data: Data, rng: np.random.Generator) -> Outcomes:
    fit = model.fit(data, bandwidth="paper")
    estimates = yield from pivotal_at(model, data, rng, _own_bandwidths(fit, model))

    def predict(points: Floats) -> list[float]:
        return [fit.predict(point)[0] for point in points[:, None]]

    yield from squared_errors(model, "smoothed_quantile", estimates, predict)


def pivotal_at(
    model: Solvable, data: Data, rng: np.random.Generator, bandwidths: list[float]
) -> Generator[Outcome, None, list[float]]:
    estimates, omegas = [], _POINT_OMEGAS[model.name]
    for point, omega, bandwidth in zip(model.points[:, None], omegas, bandwidths, strict=True):
        boot = _bootstrap(model.fit(data, bandwidth=bandwidth), point, omega, rng)
        yield from pointwise("pivotal", model, point, boot.confidence_interval)
        yield from at_points("pivotal", point, "bandwidth", [bandwidth])
        error = np.sqrt(oracle_covariance(model, point, bandwidth, len(data.y))[0])
        yield from pointwise("oracle", model, point, partial(_normal, boot.estimate, error))
        estimates.append(boot.estimate[0])
    return estimates


def band(model: Solvable, data: Data, rng: np.random.Generator) -> Outcomes:
    return band_at(model, data, rng, _bandwidth(model.fit(data, bandwidth="paper"), model.band))


def band_at(model: Solvable, data: Data, rng: np.random.Generator, bandwidth: float) -> Outcomes:
    boot = _bootstrap(
        model.fit(data, bandwidth=bandwidth), model.band, _BAND_OMEGAS[model.name], rng
    )
    yield from simultaneous(
        "pivotal_band", model, partial(boot.confidence_interval, simultaneous=True)
    )
    covariance = oracle_covariance(model, model.band, bandwidth, len(data.y))
    error = np.sqrt(covariance.diagonal())
    draws = rng.multivariate_normal(np.zeros(len(error)), covariance, _DRAWS, method="eigh")
    maxima = np.abs(draws / error).max(axis=1)

    def oracle_band(level: float) -> Floats:
        return boot.estimate + np.outer([-1, 1], np.quantile(maxima, level) * error)

    yield from simultaneous("oracle_band", model, oracle_band)


def significance(model: Solvable, data: Data, rng: np.random.Generator) -> Outcomes:
    fit = model.fit(data, bandwidth="paper")
    difference = np.array([-1.0, 1.0])
    for x, omega in zip(model.points[:, 0], _TEST_OMEGAS, strict=True):
        pair = np.array([[x, 0], [x, 1]])
        bandwidth = _bandwidth(fit, pair)
        boot = _bootstrap(model.fit(data, bandwidth=bandwidth), pair, omega, rng)
        gap = boot.contrast(difference[None])
        yield from rejections(pair, gap.test().pvalue)
        covariance = oracle_covariance(model, pair, bandwidth, len(data.y))
        z = gap.estimate[0] / np.sqrt(difference @ covariance @ difference)
        yield from rejections(pair, 2 * NormalDist().cdf(-abs(z)), prefix="oracle_")


def nonparametric(model: Model, data: Data, rng: np.random.Generator) -> Outcomes:
    bandwidths = _own_bandwidths(model.fit(data, bandwidth="paper"), model)
    return nonparametric_at(model, data, rng, bandwidths)


def nonparametric_at(
    model: Model, data: Data, rng: np.random.Generator, bandwidths: list[float]
) -> Outcomes:
    """Given each point's own bandwidth, the three can share their resamples."""
    boot = model.fit(data, bandwidth=bandwidths).bootstrap(
        model.points, fixed_bandwidth=True, symmetric=True, rng=rng, **NONPARAMETRIC
    )
    yield from pointwise("nonparametric", model, model.points, boot.confidence_interval)


def rivals(model: Model, data: Data, rng: np.random.Generator) -> Outcomes:
    process = qmode.quantile_process(data.X, data.y)
    line = linear_modal(process, data.X, data.y)
    estimators: dict[str, Callable[[Floats], Any]] = {
        "difference_quotient": lambda X: [difference_quotient(process, len(data.y), x) for x in X],
        "linear_modal": lambda X: line[0] + X @ line[1:],
    }
    for name, predict in estimators.items():
        yield from squared_errors(model, name, predict(model.points), predict)


def _own_bandwidths(fit: qmode.ModalFit, model: Model) -> list[float]:
    return [_bandwidth(fit, point) for point in model.points[:, None]]


def _bandwidth(fit: qmode.ModalFit, points: Floats) -> float:
    """What ``fit.modes(points)`` reports, without the checks that the bootstrap makes anyway."""
    return float(FitAtPoints.at(fit._model, points).bandwidths[0])


def _bootstrap(
    fit: qmode.ModalFit, points: Floats, omega: float, rng: np.random.Generator
) -> qmode.ModeBootstrap:
    return fit.bootstrap(
        points, curvature="kernel", omega=omega, n_resamples=_DRAWS, rng=rng, **SERIAL
    )


def _normal(estimate: Floats, error: Floats, level: float) -> Floats:
    return estimate + np.outer([-1, 1], NormalDist().inv_cdf((1 + level) / 2) * error)
