"""The paper's trials, at the bandwidths that its published oracle lengths imply.

The oracle's length depends on nothing else, so each one can be solved for its bandwidth.
"""

from functools import cache
from statistics import NormalDist

import numpy as np
from scipy import optimize

from . import paper_trials as paper
from .figures import read_published, select
from .models import Data, Solvable
from .oracle import oracle_covariance
from .outcomes import Outcomes, at_points


@cache
def implied_bandwidths(model: Solvable, n: int) -> list[float]:
    """One for each of the model's points."""
    lengths = select(read_published(), study="oracle", metric="length95", model=model.name, n=n)
    errors = {f.x: f.value / (2 * NormalDist().inv_cdf(0.975)) for f in lengths}

    def excess(h: float, point: np.ndarray) -> float:
        return np.sqrt(oracle_covariance(model, point[None], h, n)[0, 0]) - errors[f"{point[0]:g}"]

    return [optimize.brentq(excess, 0.03, 0.6, args=(point,)) for point in model.points]


def pivotal(model: Solvable, data: Data, rng: np.random.Generator) -> Outcomes:
    estimates = yield from paper.pivotal_at(
        model, data, rng, implied_bandwidths(model, len(data.y))
    )
    errors = (estimates - model.mode(model.points)) ** 2
    yield from at_points("mse", model.points, "smoothed_quantile", errors)


def band(model: Solvable, data: Data, rng: np.random.Generator) -> Outcomes:
    """The band is centred on the middle point, and takes its bandwidth."""
    return paper.band_at(model, data, rng, implied_bandwidths(model, len(data.y))[1])


def nonparametric(model: Solvable, data: Data, rng: np.random.Generator) -> Outcomes:
    return paper.nonparametric_at(model, data, rng, implied_bandwidths(model, len(data.y)))
