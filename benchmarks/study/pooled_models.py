"""Models for the pooled mode: those in which one tau serves all points, and one where it fails."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd
from scipy import stats

import qmode
from qmode._base.typing import Floats

from . import laws
from .models import Data, WithLaw

Generator = np.random.Generator
GROUP_SIZE = 10
_N_CLUSTERS, _CORRELATION = 100, 0.4
_LOG_SPREAD = 0.5


@dataclass(frozen=True)
class Plane(WithLaw):
    """``y = 1 + X slopes + (1 + x0 + x1 / 2) e``, with covariates uniform on (0, 1)."""

    n_covariates: int = 3

    @property
    def slopes(self) -> Floats:
        return np.resize([3, 1, -1, 0.5, 0], self.n_covariates)

    @property
    def terms(self) -> list[str] | None:
        """The coefficients that are judged, or None for all."""
        return None

    @property
    def coefficients(self) -> Floats:
        """The true ones, on the scale of the fit, with any intercept first."""
        corners = np.eye(self.n_covariates + 1)[:, 1:]
        intercept, *others = self.mode(corners)
        return np.r_[intercept, np.subtract(others, intercept)]

    @property
    def points(self) -> Floats:
        points = np.full((3, self.n_covariates), 0.5)
        points[:, :3] = [[0.1, 0.3, 0.8], [0.5, 0.5, 0.5], [0.9, 0.8, 0.3]]
        return points

    def location(self, X: Floats) -> Floats:
        return 1 + X @ self.slopes

    def scale(self, X: Floats) -> Floats:
        return 1 + X[:, 0] + X[:, 1] / 2

    def covariates(self, n: int, rng: Generator) -> Floats:
        return rng.random((n, self.n_covariates))

    def fit(self, data: Data, **options: Any) -> qmode.ModalFit:
        return super().fit(data, event=data.event, cluster=data.clusters, **options)


class LogPlane(Plane):
    """``log y = 1 + X slopes + e / 2``. One tau serves because that spread is constant."""

    @property
    def coefficients(self) -> Floats:
        # The density of y is that of its logarithm, over y.
        errors = np.linspace(-5, 5, 10_001)
        best = errors[np.argmax(self.law.distribution.pdf(errors) / np.exp(_LOG_SPREAD * errors))]
        return np.r_[1 + _LOG_SPREAD * best, self.slopes]

    def response(self, X: Floats, errors: Floats | float) -> Floats:
        return np.exp(self.location(X) + _LOG_SPREAD * errors)

    def mode(self, X: Floats) -> Floats:
        return np.exp(np.insert(X, 0, 1, axis=1) @ self.coefficients)

    def fit(self, data: Data, **options: Any) -> qmode.ModalFit:
        return super().fit(data, transform="log", **options)


class GroupedPlane(Plane):
    """Each group of ten rows has its own intercept, which is correlated with its x0."""

    @property
    def terms(self) -> list[str]:
        return [f"x{column}" for column in range(self.n_covariates)]

    @property
    def coefficients(self) -> Floats:
        return super().coefficients[1:]

    def draw(self, n: int, rng: Generator) -> Data:
        X, levels = self.covariates(n, rng), rng.random(n // GROUP_SIZE).repeat(GROUP_SIZE)
        X[:, 0] = (2 * X[:, 0] + levels) / 3
        return Data(X, self.response(X, self.law.draw(n, rng)) + 5 * levels)

    def fit(self, data: Data, **options: Any) -> qmode.ModalFit:
        frame = pd.DataFrame(data.X, columns=self.terms)
        frame = frame.assign(y=data.y, g=np.arange(len(frame)) // GROUP_SIZE)
        return qmode.fit_formula(f"y ~ {' + '.join(self.terms)} + C(g)", frame, **options)


class ClusteredPlane(Plane):
    """The rows of a cluster share x0, and the normal scores of their errors correlate."""

    def draw(self, n: int, rng: Generator) -> Data:
        X, clusters = self.covariates(n, rng), np.arange(n) % _N_CLUSTERS
        X[:, 0] = X[clusters, 0]
        common = np.sqrt(_CORRELATION) * rng.normal(size=_N_CLUSTERS)[clusters]
        ranks = stats.norm.cdf(rng.normal(common, np.sqrt(1 - _CORRELATION)))
        return Data(X, self.response(X, self.law.distribution.ppf(ranks)), clusters=clusters)


class CensoredPlane(Plane):
    """y is seen only up to a limit, which hides about a quarter of the rows."""

    def draw(self, n: int, rng: Generator) -> Data:
        data, limits = super().draw(n, rng), rng.gamma(2, 10, n)
        return replace(data, y=np.minimum(data.y, limits), event=data.y <= limits)


class TurningSkew(Plane):
    """The errors' quantiles pass linearly from the law's at x0 = 0 to its mirror image's at 1.

    Every quantile is linear in the design, so only the shared tau is wrong.
    """

    def quantile(self, X: Floats, tau: Floats) -> Floats:
        ppf, x = self.law.distribution.ppf, X[:, 0]
        return self.location(X) + (1 - x) * ppf(tau) - x * ppf(1 - tau)

    def draw(self, n: int, rng: Generator) -> Data:
        X = self.covariates(n, rng)
        return Data(X, self.quantile(X, rng.random(n)))

    def mode(self, X: Floats) -> Floats:
        y = self.quantile(X, np.linspace(0.05, 0.95, 9001)[:, None])
        return y[np.gradient(y, axis=0).argmin(axis=0), np.arange(len(X))]


WIDE = (
    Plane("wide-gamma", laws.GAMMA, 10),
    Plane("wide-lognormal", laws.LOGNORMAL, 10),
    Plane("wide-normal", laws.NORMAL, 10),
)
PLAIN = (Plane("plane-gamma", laws.GAMMA), Plane("plane-normal", laws.NORMAL))
LOG = LogPlane("plane-log", laws.NORMAL)
GROUPED = GroupedPlane("plane-groups", laws.GAMMA)
CLUSTERED = ClusteredPlane("plane-clustered", laws.GAMMA)
CENSORED = CensoredPlane("plane-censored", laws.GAMMA)
TURNING = TurningSkew("turning-skew", laws.LEFT_GUMBEL)
