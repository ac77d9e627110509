"""On which side of its fitted quantiles each row lies.

If the model is right, these signs have nothing to do with the covariates.
"""

from typing import NamedTuple

import numpy as np

from ..._base.typing import Floats
from ..._modes import Model, residuals_at
from .subsample import lower_quantiles

TAUS = np.array([0.1, 0.3, 0.5, 0.7, 0.9])
_MEDIAN = len(TAUS) // 2
_SPREAD_TAUS = np.array([0.2, 0.8])

HEAP = 0.03  # a plane with this share of the rows on it leaves their signs undecided
COARSE_STEP = 0.05  # of the residuals' size: a y with larger steps counts as rounded
_LEAST_SPREAD = 0.1  # of the usual one, since fitted quantiles may cross


class Signs(NamedTuple):
    taus: Floats  # those of `TAUS` whose planes do not lie on a heap
    values: Floats  # taus x rows: tau - 1{y is below its quantile}, over its standard deviation
    medians: Floats  # each row's fitted median, in the solver's coordinates
    densities: Floats  # a rough measure, up to a factor, of each row's density


def residual_signs(model: Model) -> Signs:
    design, counts = model.design, model.sample.frequencies
    residuals = residuals_at(model, np.r_[TAUS, _SPREAD_TAUS])
    *fitted, low, high = residuals.fitted
    values, below = residuals.values[: len(TAUS)], residuals.below[: len(TAUS)]

    share_in_basis = len(model.path.coordinates.names) / len(design.y)
    share_on_plane = np.average(np.abs(values) <= residuals.tie, 1, counts) - share_in_basis
    (step,) = lower_quantiles(residuals.steps, counts, TAUS[[_MEDIAN]])
    is_rounded = step > COARSE_STEP * np.average(np.abs(values[_MEDIAN]), weights=counts)
    kept = is_rounded | (share_on_plane < HEAP)
    taus = TAUS[kept, None]

    spreads = np.maximum(high - low, _LEAST_SPREAD * np.average(np.abs(high - low), weights=counts))
    densities = 1 / spreads if spreads.all() else np.ones(len(spreads))
    standardised = (taus - below[kept]) / np.sqrt(taus * (1 - taus))
    return Signs(TAUS[kept], standardised, fitted[_MEDIAN], densities)
