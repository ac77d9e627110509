"""Trials of the coefficients of a y that is recorded in whole units."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from qmode._base.typing import Floats

from .bootstraps import SERIAL
from .models import Data, Model
from .outcomes import Outcome, Outcomes

_TAUS = np.array([0.25, 0.5, 0.75])


@dataclass(frozen=True)
class Rounded(Model):
    """``y = round(a + slope x + spread e)``, with normal errors.

    Each data set draws `a` between 0 and 1, since the error depends on where the steps fall.
    """

    is_dummy: bool
    slope: float
    spread: float

    def draw(self, n: int, rng: np.random.Generator) -> Data:
        x = rng.random(n).round() if self.is_dummy else rng.random(n)
        y = rng.random() + self.slope * x + self.spread * rng.normal(size=n)
        return Data(x[:, None], y.round())

    def mode(self, X: Floats) -> Floats:
        raise NotImplementedError("The intercept differs between data sets.")


MODELS = (
    Rounded("dummy-0-12", True, 0, 12),
    Rounded("dummy-0.4-3", True, 0.4, 3),
    Rounded("uniform-0.4-3", False, 0.4, 3),
    Rounded("uniform-5-1", False, 5, 1),
)


def rounded_pivotal(model: Rounded, data: Data, rng: np.random.Generator) -> Outcomes:
    return _slopes("rounded_pivotal", model, data, rng=rng, **SERIAL)


def rounded_resampled(model: Rounded, data: Data, rng: np.random.Generator) -> Outcomes:
    options = SERIAL | {"method": "nonparametric", "n_resamples": 199}
    return _slopes("rounded_resampled", model, data, rng=rng, **options)


def _slopes(name: str, model: Rounded, data: Data, **options: Any) -> Outcomes:
    """Judge the intervals for the slope at the quartiles, and the test that it is constant."""
    boot = model.fit(data).bootstrap_coefficients(_TAUS, terms="x0", **options)
    low, high = boot.confidence_interval()
    yield Outcome(name, "", "coverage95", np.mean((low <= model.slope) & (model.slope <= high)))
    yield Outcome(name, "", "reject05", float(boot.test_constant("x0").pvalue <= 0.05))
