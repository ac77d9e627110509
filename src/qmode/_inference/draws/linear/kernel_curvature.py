"""The kernel estimate of the conditional density's second derivative, from appendix G."""

from dataclasses import dataclass

import numpy as np

from ...._base.typing import Bools, Floats
from .omega import OMEGAS, select_omega

# With so few values the paper's window rarely reaches the next one, so little is lost by matching.
_MOST_DISCRETE_VALUES = 10


@dataclass(frozen=True)
class _Neighbours:
    """The rows near one point, with distances in units of the bandwidths at omega = 1."""

    across: Floats  # rows x continuous covariates
    along: Floats  # from the mode to each row's y
    counts: Floats  # how many of the sample's n effective rows each stands for

    def kernels(self, omegas: Floats) -> tuple[Floats, Floats]:
        """Return each row's term in the numerator and in the denominator, as rows x omegas."""
        closeness = np.ones((len(self.along), len(omegas)))
        for distance in self.across.T:
            closeness *= np.maximum(1 - (distance[:, None] / omegas) ** 2, 0)
        squared = (self.along[:, None] / omegas) ** 2
        bend = (squared - 1) * np.exp(-squared / 2) / (np.sqrt(2 * np.pi) * omegas**3)
        return bend * closeness, closeness


def kernel_curvature(
    X: Floats,
    y: Floats,
    weights: Floats | None,
    n: float,
    points: Floats,
    modes: Floats,
    omega: float | None,
    rng: "np.random.Generator",
    *,
    categorical: Bools | None = None,
) -> Floats:
    """Estimate ``f''(mode | x)`` at each point. Noise can make it positive.

    The kernel is Gaussian in y, with bandwidth ``omega n^(-1/9) sd(y)``, and Epanechnikov in each
    continuous covariate, with ``omega n^(-1/5) sd(x)``. A covariate that is categorical, or takes
    at most ten values, is discrete: only rows that match the point exactly count.

    Parameters
    ----------
    X, y : arrays of shapes (rows, k) and (rows,)
        The user's variables, with categories as codes, and the response.
    weights : array of shape (rows,), or None
        Their scale has no effect.
    n : float
        The effective number of rows.
    points, modes : arrays of shapes (L, k) and (L,)
        Where to estimate.
    omega : float or None
        The bandwidths' common factor. None selects one for each point, on resamples from `rng`.
    categorical : boolean array of shape (k,), optional
        Columns that are discrete however many values they take.
    """
    counts = np.full(len(y), n / len(y)) if weights is None else weights * (n / weights.sum())
    if not (present := counts > 0).all():
        X, y, counts = X[present], y[present], counts[present]
    discrete = np.array([len(np.unique(x)) <= _MOST_DISCRETE_VALUES for x in X.T], dtype=bool)
    if categorical is not None:
        discrete |= categorical
    labels, numbers = X[:, discrete], X[:, ~discrete]
    x_bandwidths = n ** (-1 / 5) * _standard_deviation(numbers, counts)
    y_bandwidth = n ** (-1 / 9) * _standard_deviation(y, counts)
    omegas = OMEGAS if omega is None else np.array([omega])

    curvatures = np.empty(len(points))
    for index, (point, mode) in enumerate(zip(points, modes, strict=True)):
        across = (numbers - point[~discrete]) / x_bandwidths
        near = (np.abs(across) < omegas[-1]).all(axis=1) & (labels == point[discrete]).all(axis=1)
        if not near.any():
            raise ValueError(
                f"curvature='kernel' needs rows near each point, but point {index}, "
                f"{point.tolist()}, has none within omega={omegas[-1]:g} that match its discrete "
                "covariates. Use curvature='auto', a larger omega, or a point among the data."
            )
        rows = _Neighbours(across[near], (mode - y[near]) / y_bandwidth, counts[near])
        bend, closeness = rows.kernels(omegas)
        chosen = select_omega(bend, closeness, rows.counts, rng) if omega is None else 0
        curvatures[index] = (rows.counts @ bend[:, chosen]) / (rows.counts @ closeness[:, chosen])
    return curvatures / y_bandwidth**3


def _standard_deviation(values: Floats, counts: Floats) -> Floats:
    """Return that of each column, as if every row were repeated by its count."""
    deviations = values - counts @ values / counts.sum()
    return np.sqrt(counts @ deviations**2 / max(counts.sum() - 1, 1))
