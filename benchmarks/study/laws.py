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
        bracket = (best - step, best, best + step)
        return optimize.minimize_scalar(lambda e: -self.distribution.pdf(e), bracket).x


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
