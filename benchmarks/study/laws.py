"""Laws for the error term."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from scipy import optimize, stats

from qmode._base.typing import Floats


@dataclass(frozen=True)
class NormalMixture:
    """The part of a frozen SciPy distribution's interface that the study uses."""

    shares: tuple[float, ...]
    means: tuple[float, ...]
    scales: tuple[float, ...]

    def rvs(self, size: int, random_state: np.random.Generator) -> Floats:
        part = random_state.choice(len(self.shares), size, p=self.shares)
        return random_state.normal(np.take(self.means, part), np.take(self.scales, part))

    def pdf(self, values: Floats) -> Floats:
        return stats.norm.pdf(np.expand_dims(values, -1), self.means, self.scales) @ self.shares

    def cdf(self, values: Floats) -> Floats:
        return stats.norm.cdf(np.expand_dims(values, -1), self.means, self.scales) @ self.shares


@dataclass(frozen=True)
class Law:
    distribution: Any
    peaks: int = 1

    def draw(self, n: int, rng: np.random.Generator) -> Floats:
        return self.distribution.rvs(size=n, random_state=rng)

    @cached_property
    def mode(self) -> float:
        grid, step = np.linspace(-10, 10, 2001, retstep=True)
        best = grid[self.distribution.pdf(grid).argmax()]
        bounds = np.clip((best - step, best + step), *self.support)
        options = {"xatol": 1e-10}
        return optimize.minimize_scalar(
            lambda e: -self.distribution.pdf(e), bounds=bounds, options=options
        ).x

    @property
    def support(self) -> tuple[float, float]:
        return getattr(self.distribution, "support", lambda: (-np.inf, np.inf))()


NORMAL = Law(stats.norm())
LOGNORMAL = Law(stats.lognorm(0.8, scale=np.e))
GAMMA = Law(stats.gamma(4))
LEFT_GUMBEL = Law(stats.gumbel_l())
STUDENT = Law(stats.t(3))
BETA = Law(stats.beta(2, 4))
SHOULDER = Law(NormalMixture((0.75, 0.25), (0, 3), (1, 1.5)))
SKEW_NORMAL = Law(stats.skewnorm(5))
TRIANGLE = Law(stats.triang(0.25))
TWO_PEAKS = Law(NormalMixture((0.65, 0.35), (0, 5), (1, 1)), peaks=2)
THREE_PEAKS = Law(NormalMixture((0.3, 0.4, 0.3), (-5, 0, 5), (1, 1, 1)), peaks=3)
WEIBULL = Law(stats.weibull_min(2.5))
MILD_LOGNORMAL = Law(stats.lognorm(0.4))
MAXWELL = Law(stats.maxwell())
LOG_LOGISTIC = Law(stats.fisk(4))
SECANT = Law(stats.hypsecant())
INVERSE_GAUSS = Law(stats.invgauss(0.3))
LOPSIDED_LAPLACE = Law(stats.laplace_asymmetric(0.5))
LOG_LAPLACE = Law(stats.loglaplace(4))
EXPONENTIAL = Law(stats.expon())
HALF_NORMAL = Law(stats.halfnorm())
UNIFORM = Law(stats.uniform())


def narrow_beside_broad(share: float, ratio: float, distance: float) -> Law:
    """A normal at zero, and a standard one at `distance` whose peak is `ratio` times lower."""
    scale = share / (1 - share) / ratio
    return Law(NormalMixture((share, 1 - share), (0, distance), (scale, 1)), peaks=2)
