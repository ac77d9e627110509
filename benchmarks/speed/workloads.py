"""Work that is timed on this build and on the baseline: ``python workloads.py NAME``.

It uses only what both offer, and prints the least of a few times and the peak memory.
"""

import sys
import time
import warnings
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

import qmode

Work = Callable[[], object]


def _fit(n: int, p: int, **options: Any) -> tuple[Any, Any]:
    rng = np.random.default_rng(0)
    X = rng.random((n, p - 1))
    y = 1 + 3 * X.sum(axis=1) + (1 + 2 * X[:, 0]) * rng.normal(size=n)
    return qmode.fit(X, y, **options), X


def _panel(n: int, n_groups: int) -> dict[str, Any]:
    rng = np.random.default_rng(0)
    g, (a, b) = rng.integers(n_groups, size=n), rng.random((2, n))
    y = a + 2 * b + rng.normal(size=n_groups)[g] + rng.gamma(4, size=n)
    return {"a": a, "b": b, "g": g, "y": y}


def groups() -> Work:
    return partial(qmode.fit_formula, "y ~ a + b + C(g)", _panel(12_000, 150))


def many_groups() -> Work:
    def work() -> None:
        fit = qmode.fit_formula("y ~ a + b + C(g)", data := _panel(100_000, 2000))
        fit.predict(data)
        for method, n_resamples in (("pivotal", 999), ("nonparametric", 10)):
            fit.bootstrap(fit.grid(g=range(20)), method=method, n_resamples=n_resamples, rng=0)

    return work


def predict() -> Work:
    fit, X = _fit(20_000, 12)
    return partial(fit.predict, X[:10_000])


def rearranged() -> Work:
    fit, X = _fit(20_000, 4, rearrange=True)
    return partial(fit.predict, X[:300])


def average() -> Work:
    return partial(_fit(10_000, 5)[0].effects, at="average", rng=0)


def _bootstrap(n: int, **options: Any) -> Work:
    return partial(_fit(n, 2)[0].bootstrap, np.linspace(0.4, 0.6, 21), rng=0, **options)


WORKLOADS: dict[str, Callable[[], Work]] = {
    **{each.__name__: each for each in (groups, many_groups, predict, rearranged, average)},
    "resamples": partial(_bootstrap, 2000, method="nonparametric"),
    "draws": partial(_bootstrap, 2000),
    "draws_large": partial(_bootstrap, 200_000),
}

if __name__ == "__main__":
    warnings.simplefilter("ignore")
    work, times = WORKLOADS[sys.argv[1]](), []
    while sum(times) < 1:
        start = time.perf_counter()
        work()
        times.append(time.perf_counter() - start)
    peak = Path("/proc/self/status").read_text().partition("VmHWM:")[2].split()[0]
    print(min(times), int(peak) / 1000)  # getrusage would count the parent's peak
