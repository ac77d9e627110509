"""Trials of intervals for surveys, from their strata and from each kind of replicate weight."""

from typing import Any

import numpy as np

import qmode

from .bootstraps import NONPARAMETRIC, SERIAL
from .models import Data, WithLaw
from .outcomes import Outcome, Outcomes, pointwise
from .survey_models import INDEPENDENT, Survey

DESIGNS = ("strata", "jackknife", "fay", "bootstrap", "resampled")


def survey_pivotal(model: Survey, data: Data, rng: np.random.Generator) -> Outcomes:
    fit, designs = model.fit(data), model.designs(data, rng)
    plain = {"plain": None} if model.name == INDEPENDENT.name else {}
    for name, design in (designs | plain).items():
        yield from modes_and_median(
            name, model, fit, sampling=design, rng=rng, n_resamples=399, **SERIAL
        )


def survey_resampled(model: Survey, data: Data, rng: np.random.Generator) -> Outcomes:
    fit, design = model.fit(data), model.designs(data, rng)["strata"]
    yield from modes_and_median("resampled", model, fit, sampling=design, rng=rng, **NONPARAMETRIC)


def modes_and_median(name: str, model: WithLaw, fit: qmode.ModalFit, **options: Any) -> Outcomes:
    boot = fit.bootstrap(model.points, **options)
    yield from pointwise(f"{name}_modes", model, model.points, boot.confidence_interval, [95])
    at_zero, at_one = model.response(np.array([[0.0], [1.0]]), model.law.distribution.median())
    lows, highs = fit.bootstrap_coefficients(0.5, **options).confidence_interval()
    truths = {"intercept": at_zero, "slope": at_one - at_zero}
    for (term, truth), low, high in zip(truths.items(), lows, highs, strict=True):
        yield Outcome(f"{name}_median", term, "coverage95", float(low <= truth <= high))
        yield Outcome(f"{name}_median", term, "length95", float(high - low))
