"""The inverse of J at one tau, which turns the pivot into the error of the coefficients."""

import numpy as np

from ..._base.typing import Floats
from ..._modes import Model
from ..._solution import hall_sheather, powell_moments, second_moments

_MOST_CONDITION = 1e8  # of Powell's J; beyond it, some level has no row near the plane
_WIDENING = 1.5  # of a window that lies inside a heap
_ROUNDING = 1e-9  # of the coefficients' size: planes that are closer are the same


def inverse_jacobians(model: Model, taus: Floats) -> list[Floats]:
    """Return the inverse at each tau, in the solver's coordinates.

    Each is the mean of two estimates, since on real data either alone strays by a quarter or more.
    """
    least_squares = model.least_squares
    row_noise = np.sqrt(least_squares.variances(model.design.columns.T @ least_squares.bread))
    inverses = []
    for tau in taus:
        inverse = _by_nearby_planes(model, tau, row_noise)
        moments, width = powell_moments(model.design, model.n, model.path.of_group().at(tau), tau)
        if width != 0 and np.linalg.cond(moments) <= _MOST_CONDITION:
            inverse = (inverse + width * np.linalg.inv(moments)) / 2
        inverses.append(inverse)
    return inverses


def _by_nearby_planes(model: Model, tau: float, row_noise: Floats) -> Floats:
    """Take each row's density from the distance between two nearby planes.

    That is Hendricks and Koenker's (1992) estimate. A distance counts as no less than its own
    noise, which is in proportion to `row_noise`, and the window widens until it is out of any heap.
    """
    design, steps = model.design, model.path.of_group()
    half_width = hall_sheather(model.n, tau)
    while True:
        low, high = max(tau - half_width, tau / 8), min(tau + half_width, 1 - (1 - tau) / 8)
        sparsities = np.maximum((steps.at(high) - steps.at(low)) @ design.columns, 0) / (high - low)
        usual = np.average(sparsities, weights=design.weights)
        if usual > _ROUNDING * np.abs(steps.at(tau)).max() or half_width > 1:
            break
        half_width *= _WIDENING
    if usual == 0:
        return np.zeros((len(design.columns), len(design.columns)))
    blurred = np.hypot(sparsities / usual, row_noise / np.sqrt(high - low))
    densities = np.divide(design.weights, blurred, out=np.zeros(len(blurred)), where=blurred > 0)
    return usual * np.linalg.pinv(second_moments(design.columns, densities)).astype(float)
