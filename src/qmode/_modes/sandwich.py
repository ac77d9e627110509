"""The matrices that turn a row's score into its effect on a fitted quantile."""

from statistics import NormalDist

import numpy as np

from .._base.typing import Floats
from .._solution import Design

_NORMAL = NormalDist()
_NORMAL_IQR = 1.34

# The basic rows lie on the plane. Counting them in spite of rounding keeps J from being singular.
_ON_PLANE = 1e-12


def second_moments(columns: Floats, weights: Floats) -> Floats:
    return (columns * weights) @ columns.T


def robust_scale(values: Floats, weights: Floats | None = None) -> float:
    """The lesser of the standard deviation and its estimate from the quartiles.

    Where a heap holds both quartiles, the deciles stand in for them.
    """
    weights = np.ones(len(values)) if weights is None else weights
    order = values.argsort()
    shares = np.cumsum(weights[order]) / weights.sum()
    bottom, low, high, top = values[order[np.searchsorted(shares, [0.1, 0.25, 0.75, 0.9])]]
    deviations = values - np.average(values, weights=weights)
    deviation = np.sqrt(np.average(deviations**2, weights=weights))
    heaped = high - low <= _ON_PLANE * (top - bottom)
    spread = (top - bottom) / (2 * _NORMAL.inv_cdf(0.9)) if heaped else (high - low) / _NORMAL_IQR
    return float(min(deviation, spread))


def _hall_sheather(n: float, tau: float) -> float:
    """The half-width of Powell's window, for residuals of scale one."""
    z = _NORMAL.inv_cdf(tau)
    width = (1.96**2 * 1.5 * _NORMAL.pdf(z) ** 2 / (2 * z**2 + 1) / n) ** (1 / 3)
    while not width < min(tau, 1 - tau):
        width /= 2
    return _NORMAL.inv_cdf(tau + width) - _NORMAL.inv_cdf(tau - width)


def inverse_jacobian_times(
    design: Design, n: float, coefficients: Floats, tau: Floats, points: Floats
) -> Floats:
    """``J^-1 x`` over the total weight, where J is Powell's estimate of ``E[f(q | X) X X']``.

    Each point has its own tau and coefficients. If the residuals have no spread it gets zeros.
    """
    loadings = np.empty(points.shape)
    for k, (beta, point) in enumerate(zip(coefficients, points, strict=True)):
        fitted = beta @ design.columns
        residuals = design.y - fitted
        reach = _hall_sheather(n, tau[k]) * robust_scale(residuals, design.weights)
        near = np.flatnonzero(np.abs(residuals) <= reach + _ON_PLANE * np.abs(fitted))
        moments = second_moments(design.columns[:, near], design.weights[near])
        loadings[k] = 2 * reach * np.linalg.lstsq(moments, point, rcond=None)[0]
    return loadings
