"""The plug-in bandwidth of the paper's section 4.1.1."""

from collections.abc import Callable
from statistics import NormalDist

import numpy as np

from .._base.limits import SMALLEST_BANDWIDTH
from .._base.typing import Floats

SLOPE_ROUGHNESS = 15 / 7  # the integral of K'^2
_KERNEL_VARIANCE = 1 / 7  # the integral of u^2 K for the biweight
_UNDERSMOOTHING = 0.8
_PASSES = 2
_LARGEST = 0.45  # the formula is infinite at the median, where the normal reference has no bias


def paper_bandwidth(n: float, locate: Callable[[Floats], tuple[Floats, Floats]]) -> float:
    """Return the median over the points of each one's twice-iterated plug-in bandwidth.

    The rule compares the data's variance with the bias of a *standard* normal distribution, so its
    answer grows as the 2/7th power of y's scale.

    Parameters
    ----------
    n : float
        The effective number of rows.
    locate : callable
        Takes an array of bandwidths, of length one at first (shared by the points) and then one
        for each point. Returns two arrays with an entry for each point: ``tau_x``, and
        ``x' J^-1 E[X X'] J^-1 x`` at that ``tau_x``, in the squared units of the user's y.
    """
    bandwidths = np.array([_UNDERSMOOTHING * n ** (-1 / 7)])
    for _ in range(_PASSES):
        tau, variance = locate(bandwidths)
        bandwidths = np.fmin(_UNDERSMOOTHING * _optimal_bandwidth(n, tau, variance), _LARGEST)
        bandwidths = np.maximum(bandwidths, SMALLEST_BANDWIDTH)
    return float(np.median(bandwidths))


def _optimal_bandwidth(n: float, tau: Floats, variance: Floats) -> Floats:
    """Return the bandwidth that minimises the estimate's asymptotic squared error."""
    bias = _KERNEL_VARIANCE * _normal_quantile_fourth_derivative(tau)
    with np.errstate(divide="ignore", invalid="ignore"):
        return (3 * SLOPE_ROUGHNESS * variance / (n * bias**2)) ** (1 / 7)


def _normal_quantile_fourth_derivative(tau: Floats) -> Floats:
    z = np.array([NormalDist().inv_cdf(level) for level in tau])
    density = np.exp(-(z**2) / 2) / np.sqrt(2 * np.pi)
    return z * (7 + 6 * z**2) / density**4
