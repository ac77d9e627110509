"""Trials of transforms, censoring, the check of the form, and coefficients, with the defaults."""

from typing import Any

import numpy as np

from .bootstraps import NONPARAMETRIC, SERIAL
from .models import Data, Model, WithLaw
from .outcomes import Outcome, Outcomes, pointwise

_TAUS = np.arange(1, 10) / 10


def transformed(model: Model, data: Data, rng: np.random.Generator) -> Outcomes:
    boot = model.fit(data).bootstrap(model.points, rng=rng, **SERIAL)
    return pointwise("transformed", model, model.points, boot.confidence_interval, levels=[95])


def censored(model: Model, data: Data, rng: np.random.Generator) -> Outcomes:
    boot = model.fit(data).bootstrap(model.points, rng=rng, **NONPARAMETRIC)
    return pointwise("censored", model, model.points, boot.confidence_interval, levels=[95])


def check(model: Model, data: Data, rng: np.random.Generator) -> Outcomes:
    pvalue = model.fit(data).check(n_resamples=399, rng=rng, cluster=data.clusters).pvalue
    yield Outcome("check", "", "reject05", float(pvalue <= 0.05))


def pivotal_coefficients(model: WithLaw, data: Data, rng: np.random.Generator) -> Outcomes:
    return _coefficients("pivotal", model, data, rng=rng, **SERIAL)


def resampled_coefficients(model: WithLaw, data: Data, rng: np.random.Generator) -> Outcomes:
    return _coefficients("resampled", model, data, rng=rng, **NONPARAMETRIC)


def _coefficients(name: str, model: WithLaw, data: Data, **options: Any) -> Outcomes:
    """Of the slope of x at the nine deciles. The test has the same errors, with equal spreads."""
    name, options = f"{name}_coefficients", {"terms": "x0", "cluster": data.clusters, **options}
    ends = np.array([[0.0], [1.0]])
    truth = np.diff(model.response(ends, model.law.distribution.ppf(_TAUS)[:, None]))[:, 0]
    boot = model.fit(data).bootstrap_coefficients(_TAUS, **options)
    low, high = boot.confidence_interval()
    yield Outcome(name, "points", "coverage95", np.mean((low <= truth) & (truth <= high)))
    low, high = boot.confidence_interval(simultaneous=True)
    yield Outcome(name, "band", "coverage95", float(((low <= truth) & (truth <= high)).all()))

    errors = (data.y - model.location(data.X)) / model.scale(data.X)
    shifted = Data(data.X, model.location(data.X) + errors, data.weights, data.clusters)
    test = model.fit(shifted).bootstrap_coefficients(_TAUS, **options).test_constant("x0")
    yield Outcome(name, "", "reject05", float(test.pvalue <= 0.05))
