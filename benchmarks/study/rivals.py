"""The two estimators that appendix E.2 compares with.

The paper does not say how it tuned them, so their bandwidths here are rules of thumb.
"""

from statistics import NormalDist

import numpy as np

import qmode
from qmode._base.typing import Floats

_LEVELS = np.linspace(0.1, 0.9, 81)
_OUTERMOST = 0.05  # no quantile nearer to an end is used
_STARTS = (0.1, 0.3, 0.5, 0.7, 0.9)
_MOST_ITERATIONS = 500
_TOLERANCE = 1e-3  # of the bandwidth: far below the estimator's sampling error


def difference_quotient(process: qmode.QuantileProcess, n: int, point: Floats) -> float:
    """Ota, Kato and Hara's estimate: the quantile where a difference quotient of it is least.

    The step is Hall and Sheather's with its rate slowed to ``n^(-1/6)``, set first at the median
    and then at the level that this finds.
    """
    tau = 0.5
    for _ in range(2):
        z = NormalDist().inv_cdf(tau)
        shape = 1.5 * NormalDist().pdf(z) ** 2 / (2 * z**2 + 1)
        step = n ** (-1 / 6) * (1.96**2 * shape) ** (1 / 3)
        ends = np.clip([_LEVELS - step, _LEVELS + step], _OUTERMOST, 1 - _OUTERMOST)
        low, high = process.quantile(point[None], ends)[0]
        tau = _LEVELS[np.argmin((high - low) / (ends[1] - ends[0]))]
    return float(process.quantile(point[None], tau)[0])


def linear_modal(process: qmode.QuantileProcess, X: Floats, y: Floats) -> Floats:
    """Kemp and Santos Silva's, and Yao and Li's, coefficients, with the intercept first.

    They maximise a Gaussian kernel estimate of the residuals' density at zero, with bandwidth
    ``0.8 MAD n^(-1/7)`` from the least-squares residuals. The objective has many local maxima,
    so the best is kept of climbs that start at five regression quantiles.
    """
    design = np.insert(X, 0, 1, axis=1)
    residuals = y - design @ np.linalg.lstsq(design, y, rcond=None)[0]
    bandwidth = 0.8 * np.median(np.abs(residuals - np.median(residuals))) * len(y) ** (-1 / 7)
    climbs = [_climb(design, y / bandwidth, start / bandwidth) for start in process.coef(_STARTS)]
    return bandwidth * max(climbs, key=lambda climb: climb[0])[1]


def _climb(design: Floats, y: Floats, coefficients: Floats) -> tuple[float, Floats]:
    """The modal EM algorithm at unit bandwidth: the objective, and where it is reached."""
    for _ in range(_MOST_ITERATIONS):
        residuals = y - design @ coefficients
        kernel = np.exp(-(residuals**2) / 2)
        weighted = design.T * kernel
        step = np.linalg.solve(weighted @ design, weighted @ residuals)
        coefficients = coefficients + step
        if np.abs(step).max() < _TOLERANCE:
            break
    return kernel.sum(), coefficients
