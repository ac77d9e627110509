"""A quantile regression of the residuals, which tells how large a misfit is.

Signs cannot tell that, since they are all alike once a misfit passes the noise. The check loss is
smoothed a little here, unlike in the solver. An exact fit would stick at the residuals that are
zero, of which small groups have many, and would follow the steps of a rounded y.
"""

from typing import NamedTuple

import numpy as np

from ..._base.typing import Bools, Floats
from .evidence import Evidence
from .projection import solve_moments

_SMOOTHING = 0.2  # of the residuals' typical size
_LEAST_SIZE = 0.01  # of the fitted spread, so that a y with no noise is smoothed too
_LARGEST_SIZE = 2  # of the fitted spread: a larger residual is an outlier
_STRETCH = 1.8  # of each step; below two, the loss still falls at every one
_MOST_STEPS = 40
_SETTLED = 0.004  # of the residuals' typical size: a smaller step is the last


class Refit(NamedTuple):
    """The fitted regression, in the `unit` of the evidence."""

    intercepts: Floats  # of the groups
    slopes: Floats
    residuals: Floats


def refit(evidence: Evidence, k: int, columns: Floats, censored: Bools | None) -> Refit:
    """Regress the residuals at the kth tau on some columns, by reweighted least squares."""
    tau, groups, weights = evidence.taus[k], evidence.groups, evidence.subsample.weights
    residuals, spreads = evidence.residuals[k].copy(), evidence.spreads
    intercepts, slopes = np.zeros(max(groups.n_groups, 1)), np.zeros(len(columns))
    shares, least_width = weights / weights.sum(), (evidence.steps / 2) ** 2
    for _ in range(_MOST_STEPS):
        size = max(shares @ np.minimum(np.abs(residuals) / spreads, _LARGEST_SIZE), _LEAST_SIZE)
        distances = np.sqrt(residuals**2 + (_SMOOTHING * size * spreads) ** 2 + least_width)
        pulls = tau - 0.5 + residuals / (2 * distances)
        if censored is not None:
            # The chance that such a y is below the quantile, were the residuals logistic.
            depths = np.minimum(residuals[censored], 0) / spreads[censored]
            pulls[censored] = tau * np.exp(depths / (0.6 * size))

        firmness = weights / (2 * distances)
        means = groups.means(columns, firmness)
        centred = groups.less(columns, means)
        moments = (centred * firmness) @ centred.T
        step = _STRETCH * solve_moments(moments, centred @ (weights * pulls))
        lift = _STRETCH * groups.means((2 * distances * pulls)[None], firmness)[0]
        change = step @ centred + lift[groups.codes]
        residuals -= change
        slopes += step
        intercepts += lift - step @ means
        if shares @ (np.abs(change) / spreads) < _SETTLED * size:
            break
    return Refit(intercepts, slopes, residuals)
