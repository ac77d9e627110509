"""`smooth=True`: its accuracy beside a quantile forest's, and what its search costs."""

import sys
import time
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import NamedTuple

import numpy as np
import pandas as pd
from quantile_forest import RandomForestQuantileRegressor  # type: ignore[import-untyped]
from scipy import stats

import qmode
from qmode._base.typing import Floats

from .real_data import DATA_SETS, DataSet
from .timing import Race, timer

TAUS = (np.arange(100) + 0.5) / 100
LEAF_SIZES = (1, 2, 5, 10, 20, 50, 100)
N_TREES = 100
N_COVARIATES = 5


class Forecast(NamedTuple):
    quantiles: Floats  # a row for each new row, and a column for each of TAUS
    modes: Floats
    choice: str  # what the tuning settled on


class Score(NamedTuple):
    crps: float
    near_share: float
    seconds: float
    choice: str


class Contest(NamedTuple):
    data_set: DataSet
    n_training: int
    n_new: int
    ours: Score
    forest: Score


class Search(NamedTuple):
    kind: str
    n_rows: int
    seconds: float
    chosen_seconds: float  # of a fit of the formula that the search printed


@dataclass(frozen=True)
class Results:
    contests: list[Contest]
    searches: list[Search]


def crps(quantiles: Floats, y: Floats) -> float:
    """Twice the check loss, averaged over the rows and TAUS."""
    residuals = y[:, None] - quantiles
    return float(2 * np.mean(residuals * (TAUS - (residuals < 0))))


def shortest_quarter_middles(quantiles: Floats) -> Floats:
    steps = len(TAUS) // 4
    low, high = quantiles[:, :-steps], quantiles[:, steps:]
    return (low + high)[np.arange(len(low)), (high - low).argmin(axis=1)] / 2


def _formula_of(fit: qmode.ModalFit) -> str:
    return str(fit).splitlines()[0].removeprefix("Modal regression: ")


def _our_forecast(data_set: DataSet, training: pd.DataFrame, points: pd.DataFrame) -> Forecast:
    transforms = [None, "log"] if (training[data_set.response] > 0).all() else [None]
    fits = {
        each: qmode.fit_formula(data_set.formula, training, smooth=True, transform=each, n_jobs=1)
        for each in transforms
    }
    transform = min(fits, key=lambda each: fits[each].crps())
    fit = fits[transform]
    return Forecast(fit.quantile(points, TAUS), fit.predict(points), transform or "none")


def _forest_quantiles(X: Floats, y: Floats, points: Floats, leaf_size: int) -> Floats:
    forest = RandomForestQuantileRegressor(
        N_TREES, min_samples_leaf=leaf_size, max_samples_leaf=None, random_state=0
    )
    return forest.fit(X, y).predict(points, quantiles=TAUS.tolist())


def _forest_forecast(data_set: DataSet, training: pd.DataFrame, points: pd.DataFrame) -> Forecast:
    y = training[data_set.response].to_numpy(float)
    columns = pd.get_dummies(pd.concat([training[points.columns], points])).to_numpy(float)
    X, new = np.split(columns, [len(y)])
    k = len(y) // 4  # these rows are held out
    leaf_size = min(
        LEAF_SIZES, key=lambda size: crps(_forest_quantiles(X[k:], y[k:], X[:k], size), y[:k])
    )
    quantiles = _forest_quantiles(X, y, new, leaf_size)
    return Forecast(quantiles, shortest_quarter_middles(quantiles), str(leaf_size))


def _contest(data_set: DataSet) -> Contest:
    print(data_set.name, file=sys.stderr)
    training, new = data_set.split()
    y, points = new[data_set.response].to_numpy(float), new.drop(columns=data_set.response)

    def timed(forecast: Callable[..., Forecast]) -> tuple[Forecast, float]:
        start = time.perf_counter()
        return forecast(data_set, training, points), time.perf_counter() - start

    ours, forest = timed(_our_forecast), timed(_forest_forecast)
    reach = stats.iqr(y - np.median(forest[0].quantiles, axis=1)) / 4

    def score(forecast: Forecast, seconds: float) -> Score:
        near_share = float(np.mean(np.abs(y - forecast.modes) <= reach))
        return Score(crps(forecast.quantiles, y), near_share, seconds, forecast.choice)

    return Contest(data_set, len(training), len(new), score(*ours), score(*forest))


def _simulated(kind: str, n_rows: int) -> pd.DataFrame:
    rng = np.random.default_rng(0)
    frame = pd.DataFrame(rng.random((n_rows, N_COVARIATES)), columns=list("abcde"))
    a, b, c, d, e = frame.to_numpy().T
    if kind == "straight":
        location = a + b + c + d + e
    else:
        location = np.sin(2 * np.pi * a) + 4 * (b - 0.5) ** 2 + 2 * c * d + e
    return frame.assign(y=location + (1 + a) * rng.gamma(4, size=n_rows) / 2)


def _search(kind: str, n_rows: int, race: Race) -> Search:
    print(f"{kind}, {n_rows:,} rows", file=sys.stderr)
    fit, chosen = partial(qmode.fit_formula, data=_simulated(kind, n_rows), n_jobs=1), ""

    def search() -> None:
        nonlocal chosen
        chosen = _formula_of(fit("y ~ a + b + c + d + e", smooth=True))

    times = race({"search": timer(search), "chosen": timer(lambda: fit(chosen))})
    print(chosen, file=sys.stderr)
    return Search(kind, n_rows, times["search"], times["chosen"])


def measure(*, quick: bool) -> Results:
    race = Race(rounds=1, seconds=0) if quick else Race(rounds=5, seconds=8)
    sizes = (5000,) if quick else (5000, 1_000_000)
    return Results(
        [_contest(each) for each in DATA_SETS[: 1 if quick else None]],
        [_search(kind, n, race) for n in sizes for kind in ("straight", "bent")],
    )
