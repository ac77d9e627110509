"""Models for the warning of misfit: right ones that might mislead it, and wrong ones."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd
from scipy import special

import qmode
from qmode._base.typing import Floats

from .models import Data, Model

Generator = np.random.Generator
_GAMMA_MODE = 1.5  # of the errors, which are half of a gamma variable of shape four


@dataclass(frozen=True)
class Straight(Model):
    """``y = 3x + z + bend(x, z) + e``, which is fitted with no bend. x and z are in (0, 1).

    `change` turns such data into the kind that is under trial.
    """

    change: Callable[[Data, Generator], Data] | None = None
    bend: Callable[[Floats, Floats], Floats] | None = None
    correlation: float = 0
    n_points: int = 5
    transform: str | None = None
    group_size: int = 0  # if given, each group of so many rows has its own intercept

    def draw(self, n: int, rng: Generator) -> Data:
        covariance = [[1, self.correlation], [self.correlation, 1]]
        X = special.ndtr(rng.multivariate_normal([0, 0], covariance, n))
        y = self._location(X) + rng.gamma(4, size=n) / 2
        if self.group_size:
            y += np.sin(np.arange(n) // self.group_size)
        data = Data(X, np.exp(y / 3) if self.transform else y)
        return self.change(data, rng) if self.change else data

    def mode(self, X: Floats) -> Floats:
        """The mode of data that were not changed."""
        if self.transform:  # the density of y is that of its logarithm, over y
            return np.exp((self._location(X) + 3 / (2 + 1 / 3)) / 3)
        return self._location(X) + _GAMMA_MODE

    def _location(self, X: Floats) -> Floats:
        return _line(X) + (self.bend(*X.T) if self.bend else 0)

    @property
    def points(self) -> Floats:
        x = np.linspace(0.05, 0.95, self.n_points)
        return np.column_stack([x, x])

    def fit(self, data: Data, **options: Any) -> qmode.ModalFit:
        frame = pd.DataFrame({"x": data.X[:, 0], "z": data.X[:, 1], "y": data.y})
        frame["g"] = np.arange(len(frame)) // (self.group_size or len(frame))
        options |= {"sample_weight": data.weights, "event": data.event, "transform": self.transform}
        return qmode.fit_formula("y ~ x + z" + " + C(g)" * bool(self.group_size), frame, **options)

    def as_input(self, points: Floats) -> Any:
        return {"x": points[:, 0], "z": points[:, 1], "g": 0}


def _line(X: Floats) -> Floats:
    return 3 * X[:, 0] + X[:, 1]


def _errors(make: Callable[[Floats, Floats, Generator], Floats]) -> Any:
    """Return a change that replaces the errors by a function of them and of x."""

    def change(data: Data, rng: Generator) -> Data:
        return replace(data, y=_line(data.X) + make(data.y - _line(data.X), data.X[:, 0], rng))

    return change


def _clustered(data: Data, rng: Generator) -> Data:
    """Sixty clusters, which share a part of the error and lie near each other in x."""
    clusters = data.X[:, 0].argsort().argsort() * 60 // len(data.y)
    return replace(data, y=data.y + rng.normal(0, 0.6, 60)[clusters], clusters=clusters)


def _weighted(data: Data, rng: Generator) -> Data:
    return replace(data, weights=rng.lognormal(0, 1, len(data.y)))


def _copied(data: Data, rng: Generator) -> Data:
    rows = np.arange(len(data.y)).repeat(rng.integers(1, 6, len(data.y)))
    return Data(data.X[rows], data.y[rows])


def _censored(data: Data, rng: Generator) -> Data:
    limits = 2 + rng.exponential(8, len(data.y))
    return replace(data, y=np.minimum(data.y, limits), event=data.y <= limits)


def _rounded(step: float) -> Any:
    return lambda data, _: replace(data, y=step * (data.y / step).round())


def _heaped(data: Data, rng: Generator) -> Data:
    return replace(data, y=data.y * (rng.random(len(data.y)) > 0.2))


def _bowl(x: Floats, z: Floats) -> Floats:
    return 8 * (x - 0.5) ** 2


RIGHT = (
    Straight("straight"),
    Straight("straight-at-50-points", n_points=50),
    Straight("straight-correlated", correlation=0.9),
    Straight("straight-clustered", _clustered),
    Straight("straight-weighted", _weighted),
    Straight("straight-copied", _copied),
    Straight("straight-rounded", _rounded(1)),
    Straight("straight-coarsely-rounded", _rounded(2)),
    Straight("straight-heaped", _heaped),
    Straight("straight-100-fold-spread", _errors(lambda e, x, _: (0.1 + 10 * x) * e)),
    Straight("straight-cauchy", _errors(lambda e, x, rng: rng.standard_cauchy(len(e)))),
    Straight("straight-log", transform="log"),
    Straight("straight-groups-of-4", group_size=4),
)
BENT = (
    Straight("bowl", bend=_bowl),
    Straight("bowl-correlated", bend=_bowl, correlation=0.9),
    Straight("two-bowls-correlated", bend=lambda x, z: _bowl(x, z) + _bowl(z, x), correlation=0.7),
    Straight("deep-bowl", bend=lambda x, z: 8 * _bowl(x, z), correlation=0.7),
    Straight("wave", bend=lambda x, z: np.sin(10 * x)),
    Straight("kink", bend=lambda x, z: 8 * np.maximum(x - 0.6, 0)),
    Straight("product", bend=lambda x, z: 8 * x * z),
    Straight("bowl-log", bend=_bowl, transform="log"),
    Straight("bowl-weighted", _weighted, _bowl),
    Straight("bowl-rounded", _rounded(1), _bowl),
    Straight("bowl-clustered", _clustered, lambda x, z: 2 * _bowl(x, z)),
    Straight("bowl-groups-of-50", bend=lambda x, z: 2 * _bowl(x, z), group_size=50),
)
CENSORED = Straight("straight-censored", _censored), Straight("bowl-censored", _censored, _bowl)
