"""A row's rank, and the matrices that turn its score into its effect on a fitted quantile."""

from statistics import NormalDist

import numpy as np

from .._base.typing import Floats
from .._solution import Design, SolvedPath, Steps, members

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


def hall_sheather(n: float, tau: float) -> float:
    """The half-width of a window in tau, over which to measure the sparsity."""
    z = _NORMAL.inv_cdf(tau)
    width = (1.96**2 * 1.5 * _NORMAL.pdf(z) ** 2 / (2 * z**2 + 1) / n) ** (1 / 3)
    while not width < min(tau, 1 - tau):
        width /= 2
    return width


def _slab(n: float, tau: float) -> float:
    """The half-width of Powell's window, for residuals of scale one."""
    width = hall_sheather(n, tau)
    return _NORMAL.inv_cdf(tau + width) - _NORMAL.inv_cdf(tau - width)


def powell_moments(
    design: Design, n: float, beta: Floats, tau: float, stride: int = 1
) -> tuple[Floats, float]:
    """The second moments of the rows near a plane, and the width of that slab.

    Their ratio is Powell's estimate of J, the sum of ``weight * f(q | x) x x'``. The residuals'
    scale is measured on every `stride`th row.
    """
    fitted = beta @ design.columns
    residuals = design.y - fitted
    reach = _slab(n, tau) * robust_scale(residuals[::stride], design.weights[::stride])
    near = np.flatnonzero(np.abs(residuals) <= reach + _ON_PLANE * np.abs(fitted))
    return second_moments(design.columns[:, near], design.weights[near]), 2 * reach


def inverse_jacobian_times(
    design: Design, n: float, coefficients: Floats, tau: Floats, points: Floats
) -> Floats:
    """``J^-1 x``, for each point at its own tau. If the residuals have no spread it gets zeros."""
    loadings = np.empty(points.shape)
    for k, (beta, point) in enumerate(zip(coefficients, points, strict=True)):
        moments, width = powell_moments(design, n, beta, tau[k])
        loadings[k] = width * np.linalg.lstsq(moments, point, rcond=None)[0]
    return loadings


def own_ranks(design: Design, path: SolvedPath) -> Floats:
    """For each distinct row, the middle of the range of tau in which it lies on the plane."""
    if design.groups is None:
        return _ranks(design.columns, design.y, path.of_group())
    ranks = np.empty(len(design.y))
    for group, rows in members(design.groups):
        ranks[rows] = _ranks(design.columns[:, rows], design.y[rows], path.of_group(group))
    return ranks


def _ranks(columns: Floats, y: Floats, process: Steps) -> Floats:
    breakpoints, steps = process
    margin = _ON_PLANE * (np.abs(y) + np.median(np.abs(y)))

    def first_above(level: Floats) -> Floats:
        low, high = np.zeros(len(y), np.int64), np.full(len(y), len(steps))
        while (low < high).any():
            middle = np.minimum((low + high) // 2, len(steps) - 1)
            above = np.einsum("ij,ji->i", steps[middle], columns) > level
            low, high = np.where(above, low, middle + 1), np.where(above, middle, high)
        return breakpoints[high]

    return (first_above(y - margin) + first_above(y + margin)) / 2
