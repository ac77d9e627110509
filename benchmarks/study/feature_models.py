"""Models with a transformed or a censored response, and models for the check of the form."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import special

import qmode
from qmode._base.typing import Floats

from . import laws
from .models import Clustered, Data, Model, WithLaw


@dataclass(frozen=True)
class Transformed(WithLaw):
    """The transform of y is ``level + x + width (1 + x / 2) e``."""

    transform: str = "log"
    level: float = 1
    width: float = 0.5

    def location(self, X: Floats) -> Floats:
        return self.level + X[:, 0]

    def scale(self, X: Floats) -> Floats:
        return self.width * (1 + X[:, 0] / 2)

    def response(self, X: Floats, errors: Floats | float) -> Floats:
        inverse = np.exp if self.transform == "log" else special.expit
        return inverse(super().response(X, errors))

    def mode(self, X: Floats) -> Floats:
        errors = np.linspace(-4, 4, 16_001)[:, None]
        y = self.response(X, errors)
        density = self.law.distribution.pdf(errors) / np.gradient(y, axis=0)
        return y[density.argmax(axis=0), np.arange(len(X))]

    def fit(self, data: Data, **options: Any) -> qmode.ModalFit:
        return super().fit(data, transform=self.transform, **options)


@dataclass(frozen=True)
class Censored(Model):
    """Another model's y, seen only up to a limit. `share` of the rows are censored, on average."""

    model: WithLaw
    share: float
    limit: str  # "random", "by x", "uniform" or "fixed"

    def draw(self, n: int, rng: np.random.Generator) -> Data:
        data, large = self.model.draw(n, rng), self.model.draw(10_000, np.random.default_rng(0))
        ratios = large.y / self._limits(large.X, np.random.default_rng(1))
        limits = np.quantile(ratios, 1 - self.share) * self._limits(data.X, rng)
        return Data(data.X, np.minimum(data.y, limits), event=data.y <= limits)

    def mode(self, X: Floats) -> Floats:
        return self.model.mode(X)

    def fit(self, data: Data, **options: Any) -> qmode.ModalFit:
        return self.model.fit(data, event=data.event, **options)

    def _limits(self, X: Floats, rng: np.random.Generator) -> Floats:
        if self.limit == "fixed":
            return np.ones(len(X))
        if self.limit == "uniform":
            return rng.random(len(X))
        return rng.gamma(2, size=len(X)) * (0.3 + 2 * X[:, 0] if self.limit == "by x" else 1)


@dataclass(frozen=True)
class Form(Model):
    """Two uniform covariates, and a response that is linear in them or is not."""

    response: Callable[[Floats, Floats, Floats], Floats]  # of x, z and a gamma error
    weighted: bool = False

    def draw(self, n: int, rng: np.random.Generator) -> Data:
        X = rng.random((n, 2))
        y = self.response(X[:, 0], X[:, 1], laws.GAMMA.draw(n, rng) / 2)
        return Data(X, y, rng.lognormal(0, 0.7, n) if self.weighted else None)

    def mode(self, X: Floats) -> Floats:
        return self.response(X[:, 0], X[:, 1], np.full(len(X), laws.GAMMA.mode / 2))


def _linear(x: Floats, z: Floats, e: Floats) -> Floats:
    return 1 + 3 * x + z + e


_LOG_NORMAL = Transformed("log-normal", laws.NORMAL)
TRANSFORMED = (
    _LOG_NORMAL,
    Transformed("log-normal-narrow", laws.NORMAL, width=0.2),
    Transformed("logit-normal", laws.NORMAL, "logit", -1.5),
)
_GAMMA = WithLaw("gamma", laws.GAMMA)
CENSORED = (
    Censored("censored-20", _GAMMA, 0.2, "random"),
    Censored("censored-50-by-x", _GAMMA, 0.5, "by x"),
    Censored("censored-50-log", _LOG_NORMAL, 0.5, "random"),
    Censored("staggered-50-log", _LOG_NORMAL, 0.5, "uniform"),
    Censored("top-coded-25", _GAMMA, 0.25, "fixed"),
)
RIGHT_FORMS = (
    Form("linear", _linear),
    Form("linear-rounded", lambda x, z, e: _linear(x, z, e).round()),
    Form("linear-tenfold-spread", lambda x, z, e: _linear(x, z, (1 + 9 * x) * e)),
    Form("linear-weighted", _linear, weighted=True),
    Clustered("clustered", laws.NORMAL),
)
WRONG_FORMS = (
    Form("bend", lambda x, z, e: _linear(x, z, e) + 4 * (x - 0.5) ** 2),
    Form("multiplicative", lambda x, z, e: np.exp(x + z + e / 3)),
)
