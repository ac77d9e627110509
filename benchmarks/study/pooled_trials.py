"""Trials of the pooled mode: its error, its intervals, and the test of its shared tau."""

from typing import Any

import numpy as np

from qmode import ModalFit
from qmode._inference import shared_tau

from .bootstraps import NONPARAMETRIC, SERIAL
from .misfit_trials import with_message
from .models import Data
from .outcomes import Outcome, Outcomes, pointwise
from .pooled_models import GroupedPlane, Plane
from .rivals import linear_modal

_ROWS_JUDGED = 50


def pooled_errors(model: Plane, data: Data, rng: np.random.Generator) -> Outcomes:
    """Modes are judged at some of the rows, and the effect of x0 between its quartiles."""
    pair = np.full((2, model.n_covariates), 0.5)
    pair[:, 0] = 0.25, 0.75
    points = np.vstack([pair, data.X[:_ROWS_JUDGED]])
    pooled = model.fit(data, pooled=True)
    for name, fit in {"pooled": pooled, "unpooled": model.fit(data)}.items():
        errors = fit.predict(points) - model.mode(points)
        yield Outcome("modes_error", "", name, float(np.mean(errors[2:] ** 2)))
        yield Outcome("effect_error", "", name, float((errors[1] - errors[0]) ** 2))
    rival = linear_modal(pooled.process, data.X, data.y)
    for name, estimate in {"pooled": pooled.coef, "linear_modal": rival}.items():
        squares = (estimate - model.coefficients) ** 2
        yield Outcome("intercept_error", "", name, float(squares[0]))
        yield Outcome("slopes_error", "", name, float(squares[1:].mean()))


def pooled_pivotal(model: Plane, data: Data, rng: np.random.Generator) -> Outcomes:
    """Groups' own intercepts are not of interest, so there the modes are not judged."""
    fit = model.fit(data, pooled=True)
    yield from _coefficients("pooled_pivotal", model, fit, rng=rng, **SERIAL)
    if not isinstance(model, GroupedPlane):
        boot = fit.bootstrap(model.points, rng=rng, **SERIAL)
        yield from pointwise("pooled_modes", model, model.points, boot.confidence_interval, [95])


def pooled_resampled(model: Plane, data: Data, rng: np.random.Generator) -> Outcomes:
    fit = model.fit(data, pooled=True)
    return _coefficients("pooled_resampled", model, fit, rng=rng, **NONPARAMETRIC)


def _coefficients(study: str, model: Plane, fit: ModalFit, **options: Any) -> Outcomes:
    """Coverage is also averaged over the coefficients, as `*_mean`."""
    low, high = fit.bootstrap_coefficients(terms=model.terms, **options).confidence_interval()
    covered = (low <= model.coefficients) & (model.coefficients <= high)
    for term, value in zip(model.terms or fit.process.names, covered, strict=True):
        yield Outcome(study, term, "coverage95", float(value))
    yield Outcome(f"{study}_mean", "", "coverage95", float(covered.mean()))


def pooled_test(model: Plane, data: Data, rng: np.random.Generator) -> Outcomes:
    """The p-value is that of this test alone. Any warning of misfit counts, whatever it blames."""
    fit = model.fit(data, pooled=True)
    test = shared_tau(fit._model, fit._sampling)
    yield Outcome("shared_tau", "", "reject05", float(test is not None and test.pvalue <= 0.05))
    _, message = with_message(
        lambda: fit.bootstrap(model.points, n_resamples=99, rng=rng, **SERIAL)
    )
    yield Outcome("shared_tau", "", "warned_share", float(bool(message)))
