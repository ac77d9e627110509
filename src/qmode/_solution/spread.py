"""A measure of spread that neither wild values nor a heap can spoil."""

from statistics import NormalDist

import numpy as np

from .._base.typing import Floats

_NORMAL_IQR = 1.34  # the distance between a standard normal distribution's quartiles
_NORMAL_IDR = 2 * NormalDist().inv_cdf(0.9)  # and that between its outer deciles
_ROUNDING = 1e-12


def robust_scale(values: Floats, weights: Floats | None = None) -> float:
    """Return the lesser of the standard deviation and its estimate from the quartiles.

    Where a heap holds both quartiles, the deciles stand in for them.
    """
    weights = np.ones(len(values)) if weights is None else weights
    order = values.argsort()
    shares = np.cumsum(weights[order]) / weights.sum()
    bottom, low, high, top = values[order[np.searchsorted(shares, [0.1, 0.25, 0.75, 0.9])]]
    deviations = values - np.average(values, weights=weights)
    standard_deviation = np.sqrt(np.average(deviations**2, weights=weights))
    is_heaped = high - low <= _ROUNDING * (top - bottom)
    spread = (top - bottom) / _NORMAL_IDR if is_heaped else (high - low) / _NORMAL_IQR
    return float(min(standard_deviation, spread))
