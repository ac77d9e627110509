"""Models whose quantiles bend in their covariates, and are fitted by smooth terms."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from scipy import special

import qmode
from qmode._base.typing import Floats

from . import laws
from .laws import Law
from .models import Clustered, Data, Model

_POINTS = np.array([[0.1, 0.3], [0.3, 0.8], [0.5, 0.5], [0.7, 0.2], [0.9, 0.7]])


@dataclass(frozen=True)
class Curve(Model):
    """Two uniform covariates, x and z, of which the response and the formula may ignore z."""

    law: Law
    response: Callable[
        [Floats, Floats, Floats], Floats
    ]  # of x, z and the error; it rises with that
    terms: str = "s(x)"
    straight_terms: str = "x"
    transform: str | None = None

    @property
    def points(self) -> Floats:
        return _POINTS

    def draw(self, n: int, rng: np.random.Generator) -> Data:
        X = rng.random((n, 2))
        return Data(X, self.response(X[:, 0], X[:, 1], self.law.draw(n, rng)))

    def mode(self, X: Floats) -> Floats:
        errors = np.linspace(*self.law.distribution.ppf([0.05, 0.95]), 4001)[:, None]
        y = self.response(X[:, 0], X[:, 1], errors)
        density = self.law.distribution.pdf(errors) / np.gradient(y, axis=0)
        return y[density.argmax(axis=0), np.arange(len(X))]

    def fit(self, data: Data, *, straight: bool = False, **options: Any) -> qmode.ModalFit:
        return qmode.fit_formula(
            f"y ~ {self.straight_terms if straight else self.terms}",
            self.as_input(data.X).assign(y=data.y),
            cluster=data.clusters,
            transform=self.transform,
            **options,
        )

    def as_input(self, points: Floats) -> Any:
        x, z = points.T
        return pd.DataFrame({"x": x, "z": z, "g": np.array(["a", "b", "c"])[_third(z)]})


class ClusteredCurve(Curve):
    """100 clusters, whose rows share x. The normal scores of their errors have correlation 0.4."""

    def draw(self, n: int, rng: np.random.Generator) -> Data:
        line = Clustered(self.name, self.law, 100, 0.4)
        data = line.draw(n, rng)
        errors = (data.y - line.location(data.X)) / line.scale(data.X)
        x, z = data.X[:, 0], rng.random(n)
        return Data(np.column_stack([x, z]), self.response(x, z, errors), clusters=data.clusters)


def _third(z: Floats) -> Any:
    return (3 * z).astype(int)


def _wave(x: Floats) -> Floats:
    return np.sin(2 * np.pi * x)


def _by_level(x: Floats, z: Floats, e: Floats) -> Floats:
    return np.choose(_third(z), [2 * x, 1 + 2 * _wave(x), 12 * (x - 0.5) ** 2]) + e


BENT = (
    Curve("sine", laws.GAMMA, lambda x, z, e: 2 * _wave(x) + (1 + x) * e / 2),
    Curve("bump", laws.NORMAL, lambda x, z, e: 3 * np.exp(-(((x - 0.5) / 0.1) ** 2)) + e),
    Curve("logarithm", laws.LEFT_GUMBEL, lambda x, z, e: 2 * np.log(x + 0.02) + e),
    Curve("kink", laws.STUDENT, lambda x, z, e: 8 * np.abs(x - 0.5) + e),
    Curve("bent-spread", laws.GAMMA, lambda x, z, e: x + (0.3 + 4 * (x - 0.5) ** 2) * e),
    Curve("bent-skew", laws.NORMAL, lambda x, z, e: x + e * special.exprel(0.6 * _wave(x) * e)),
    Curve("by-level", laws.NORMAL, _by_level, "s(x, by=g)", "x * g"),
    Curve(
        "surface",
        laws.GAMMA,
        lambda x, z, e: 3 * np.sin(np.pi * x) * np.cos(np.pi * z) + 2 * z**2 + e / 2,
        "s(x, z)",
        "x * z",
    ),
    Curve(
        "cycle",
        laws.MILD_LOGNORMAL,
        lambda x, z, e: np.exp(_wave(x)) + 2 * e,
        "s(x, period=1)",
    ),
    ClusteredCurve("clustered-sine", laws.NORMAL, lambda x, z, e: 2 * _wave(x) + e),
    Curve(
        "log-arch",
        laws.NORMAL,
        lambda x, z, e: np.exp(np.sin(np.pi * x) + (1 + x / 2) * e / 3),
        transform="log",
    ),
)
STRAIGHT = (
    Curve("straight-normal", laws.NORMAL, lambda x, z, e: 1 + 3 * x + (1 + 2 * x) * e),
    Curve("straight-gamma", laws.GAMMA, lambda x, z, e: 1 + 3 * x + (1 + 2 * x) * e),
)
