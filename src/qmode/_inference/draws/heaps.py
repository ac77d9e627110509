"""Draws land on a heap as the estimate does, whichever method made them.

The methods draw the peak of the quantiles. Whether a heap takes the mode from that peak depends on
its share, whose error is about normal. So each draw gets one normal value for that error.
"""

from dataclasses import replace
from statistics import NormalDist

import numpy as np

from ..._base.sequences import evenly_spread
from ..._base.typing import Floats
from ..._modes import FitAtPoints
from ..._solution import Plane, second_moments
from ..results import Errors, Margins, Uncertainty
from ..sampling import Sampling

_SURE = 3.0  # standard errors: with a larger lead, every draw agrees with the estimate
_MOSTLY = 0.975  # if so many draws are on the heap, the peak's allowances no longer matter


def _chances(leads: Floats) -> Floats:
    chances, is_unsure = (leads > 0).astype(float), np.abs(leads) <= _SURE
    chances[is_unsure] = [NormalDist().cdf(lead) for lead in leads[is_unsure]]
    return chances


def _design_factors(fitted: FitAtPoints, sampling: Sampling) -> Floats:
    """Return the standard error of each point's likeliest heap, over that for independent rows."""
    model, values, factors = fitted.model, fitted.heaps.value, np.ones(len(fitted))
    if sampling.rows_are_independent or not model.rules.heap_error_follows_design:
        return factors
    least_squares, design = model.least_squares, model.design
    for value in np.unique(values[np.isfinite(fitted.heaps.lead)]):
        is_on_heap = model.sample.y == value
        rows = np.flatnonzero(is_on_heap)
        intercepts, slopes = least_squares.regress_indicators(rows, np.zeros_like(rows), 1, 1)[1]
        shares = design.fitted(Plane(slopes[:, 0], intercepts[:, 0]))
        terms = design.columns[:, design.row_of] * (is_on_heap - shares[design.row_of])
        sums, influence = sampling.unit_sums(model, terms), fitted.mean_influence[values == value]
        by_design, by_rows = (
            ((influence @ meat) * influence).sum(axis=1)
            for meat in (sums @ sums.T, second_moments(terms, least_squares.squared_row_weights))
        )
        factors[values == value] = np.sqrt(np.maximum(by_design / np.maximum(by_rows, 1e-300), 1))
    return factors


def with_heaps(uncertainty: Uncertainty, fitted: FitAtPoints, sampling: Sampling) -> Uncertainty:
    """Turn the uncertainty of the quantiles' peaks into that of the modes."""
    heaps, errors, margins = fitted.heaps, uncertainty.errors, uncertainty.margins
    factors = _design_factors(fitted, sampling)
    on_heaps = _chances(heaps.lead / factors)
    if not on_heaps.any():
        return uncertainty
    on_rival = on_heaps * _chances(-heaps.rival_lead / factors)
    # Each of these is 3 x points: for a draw on the rival heap, on the heap, and at the peak.
    chances = np.array([on_rival, on_heaps - on_rival, 1 - on_heaps])
    gaps = np.array([heaps.rival, heaps.value, fitted.peak_estimates]) - fitted.modes
    gaps[chances == 0] = 0

    uniform = evenly_spread(np.arange(1, len(errors.draws) + 1, dtype=np.int64))[:, None]
    landed = np.where(uniform < on_rival, gaps[0], gaps[1])
    draws = np.where(uniform < on_heaps, landed, errors.draws + gaps[2])
    draws[np.isnan(errors.draws)] = np.nan

    between = (chances * (gaps - (chances * gaps).sum(axis=0)) ** 2).sum(axis=0)
    variances = between + chances[2] * errors.standard_error**2
    covariance = errors.covariance
    if covariance is not None:
        covariance = covariance * np.outer(chances[2], chances[2])
        np.fill_diagonal(covariance, variances)
    standard_error = np.where(on_heaps > 0, np.sqrt(variances), errors.standard_error)
    kept = on_heaps < _MOSTLY
    margins = Margins(kept * margins.bias, kept * margins.widening, kept * margins.moves)
    return replace(uncertainty, errors=Errors(draws, standard_error, covariance), margins=margins)


def bounds_with_heaps(bounds: Floats, fitted: FitAtPoints) -> Floats:
    """Do the same for the ends of intervals, 2 x points, that were found without draws."""
    heaps = fitted.heaps
    on_heaps = _chances(heaps.lead)
    is_rival_near = on_heaps * _chances(-heaps.rival_lead) > 1 - _MOSTLY
    possible = np.vstack(
        [
            np.where(on_heaps < _MOSTLY, bounds, np.nan),
            np.where(on_heaps > 1 - _MOSTLY, heaps.value, np.nan),
            np.where(is_rival_near, heaps.rival, np.nan),
        ]
    )
    return np.array([np.fmin.reduce(possible), np.fmax.reduce(possible)])
