"""Trials of outcomes with a heap, and of outcomes so skewed that the mode is below a decile."""

from dataclasses import dataclass

import numpy as np

import qmode
from qmode._base.typing import Floats

from .bootstraps import SERIAL
from .models import Data, Model
from .outcomes import Outcome, Outcomes

_POINTS = np.array([[0.1], [0.5], [0.9]])
_HEAP_SHARE = 0.2


@dataclass(frozen=True)
class Heaped(Model):
    """A fifth of y equals `value`, and the rest is ``(1 + x)`` times a gamma variable."""

    value: float
    scale: str | None = None

    def draw(self, n: int, rng: np.random.Generator) -> Data:
        x = rng.random(n)
        others = (1 + x) * rng.gamma(5, size=n)
        return Data(x[:, None], np.where(rng.random(n) < _HEAP_SHARE, self.value, others))

    def mode(self, X: Floats) -> Floats:
        return np.full(len(X), self.value)


@dataclass(frozen=True)
class Costs(Model):
    """``log(y) = x + sigma e``, with normal errors."""

    sigma: float

    def draw(self, n: int, rng: np.random.Generator) -> Data:
        x = rng.random(n)
        return Data(x[:, None], np.exp(x + self.sigma * rng.normal(size=n)))

    def mode(self, X: Floats) -> Floats:
        return np.exp(X[:, 0] - self.sigma**2)


HEAPED = (
    Heaped("heap-at-peak", 6.3),
    Heaped("heap-at-peak-log", 6.3, "log"),
    Heaped("heap-at-zero", 0),
    Heaped("heap-in-tail", 15.1),
)
COSTS = tuple(Costs(f"costs-{sigma}", sigma) for sigma in (1.0, 1.3, 1.6))


def heaps(model: Heaped, data: Data, rng: np.random.Generator) -> Outcomes:
    fit = qmode.fit(data.X, data.y, transform=model.scale)
    boot = fit.bootstrap(_POINTS, n_resamples=199, rng=rng, **SERIAL)
    yield Outcome("heaps", "", "exact_share", np.mean(boot.estimate == model.value))
    yield Outcome("heaps", "", "coverage95", _coverage(boot, model))


def costs(model: Costs, data: Data, rng: np.random.Generator) -> Outcomes:
    fit = qmode.fit(data.X, data.y, transform="log", epsilon="auto")
    boot = fit.bootstrap(_POINTS, n_resamples=199, rng=rng, **SERIAL)
    # The median estimate is within a quarter of the truth if both of these are under a half.
    ratios = boot.estimate / model.mode(_POINTS)
    yield Outcome("costs", "", "high_share", np.mean(ratios > 1.25))
    yield Outcome("costs", "", "low_share", np.mean(ratios < 0.75))
    yield Outcome("costs", "", "coverage95", _coverage(boot, model))


def _coverage(boot: qmode.ModeBootstrap, model: Model) -> float:
    (low, high), truth = boot.confidence_interval(), model.mode(_POINTS)
    return float(np.mean((low <= truth) & (truth <= high)))
