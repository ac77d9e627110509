"""The Python packages, which solve one quantile at a time."""

import math
import warnings
from collections.abc import Callable, Sequence

import numpy as np
import pandas as pd
import pyfixest
import pyqreg  # type: ignore[import-untyped]
from statsmodels.regression.quantile_regression import QuantReg  # type: ignore[import-untyped]

from .data import Data
from .timing import Timer, timer

DECILES = tuple(k / 10 for k in range(1, 10))
PERCENTILES = tuple(k / 100 for k in range(1, 100))

_PREPROCESS_ROWS = 100_000  # where pyqreg's own `fit` changes method


def _each_quantile(solve: Callable[[float], object], taus: Sequence[float]) -> Timer:
    def run() -> float:
        try:
            with warnings.catch_warnings(action="ignore"):
                return timer(lambda: [solve(tau) for tau in taus])()
        except np.linalg.LinAlgError:
            return math.nan

    return run


def pyqreg_timer(data: Data, taus: Sequence[float]) -> Timer:
    """Coefficients alone, without the covariance that `fit` would add."""
    model, rng = pyqreg.QuantReg(data.y, data.design), np.random.default_rng(0)
    if len(data.y) < _PREPROCESS_ROWS:
        return _each_quantile(model.fit_ipm, taus)
    return _each_quantile(lambda tau: model.fit_preproc_ipm(tau, rng), taus)


def statsmodels_timer(data: Data, taus: Sequence[float]) -> Timer:
    """It always adds a covariance; this is the cheaper kind."""
    model = QuantReg(data.y, data.design)
    return _each_quantile(lambda tau: model.fit(tau, vcov="iid"), taus)


def pyfixest_timer(data: Data, taus: Sequence[float]) -> Timer:
    """Its one-step method solves the first quantile, and approximates each other from the last."""
    frame = pd.DataFrame(data.X).add_prefix("x")
    formula, frame = f"y ~ {' + '.join(frame)}", frame.assign(y=data.y)
    options = {"vcov": "iid", "method": "pfn", "multi_method": "cfm2", "seed": 0}
    return _each_quantile(
        lambda _: pyfixest.quantreg(formula, frame, quantile=list(taus), **options), [0]
    )
