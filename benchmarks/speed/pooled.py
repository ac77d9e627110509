"""The section on a pooled fit's predictions, which can be written apart from the rest."""

from functools import partial

import numpy as np
import pandas as pd

import qmode

from .markdown import section, target_row
from .timing import Race, timer

_N_ROWS, _N_COLUMNS = 5000, 10


def render(setting: str, *, quick: bool) -> str:
    n_points, rng = 10_000 if quick else 1_000_000, np.random.default_rng(0)
    X, points = rng.random((_N_ROWS, _N_COLUMNS)), rng.random((n_points, _N_COLUMNS))
    y = X.sum(axis=1) + (1 + X[:, 0]) * rng.gamma(4, size=_N_ROWS)
    names = [f"x{column}" for column in range(_N_COLUMNS)]
    frame = partial(pd.DataFrame, columns=names)
    by_formula = qmode.fit_formula(f"y ~ {' + '.join(names)}", frame(X).assign(y=y), pooled=True)
    times = Race(rounds=1 if quick else 5, seconds=8)(
        {
            "arrays": timer(partial(qmode.fit(X, y, pooled=True).predict, points)),
            "a formula": timer(partial(by_formula.predict, frame(points))),
        }
    )
    what = f"seconds for `predict` at {n_points:,} points with {_N_COLUMNS} columns"
    return section(
        "Pooled predictions",
        f"Measured by `python -m benchmarks.speed --only pooled` on {setting}.",
        ["measure", "target", "measured", "result"],
        (target_row(f"{what}: {kind}", seconds, "at most", 0.2) for kind, seconds in times.items()),
    )
