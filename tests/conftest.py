import contextlib

import numpy as np
import pytest

import qmode


@pytest.fixture(scope="session")
def local_cluster():
    """Makes a context that gives a client of a new Dask cluster, which listens on loopback only."""
    distributed = pytest.importorskip("distributed")

    @contextlib.contextmanager
    def start(n_workers, directory):
        with (
            distributed.LocalCluster(
                n_workers=n_workers,
                threads_per_worker=1,
                host="127.0.0.1",
                dashboard_address=None,
                scheduler_kwargs={"dashboard": False, "dashboard_address": "127.0.0.1:0"},
                local_directory=directory,
            ) as cluster,
            distributed.Client(cluster) as client,
        ):
            yield client

    return start


@pytest.fixture(scope="session")
def frame():
    """A gamma error with its mode at zero, so the mode is 2 + 0.5 age + 3 [b] - 4 [c] + 2 own."""
    import pandas as pd  # the wheel is also tested without it

    rng, n = np.random.default_rng(11), 3000
    frame = pd.DataFrame(
        {
            "age": rng.integers(20, 61, n),
            "region": rng.choice(["a", "b", "c"], n),
            "own": rng.integers(0, 2, n),
        }
    )
    shift = frame.region.map({"a": 0, "b": 3, "c": -4})
    return frame.assign(y=2 + 0.5 * frame.age + shift + 2 * frame.own + rng.gamma(6, size=n) - 5)


@pytest.fixture(scope="session")
def fit(frame):
    return qmode.fit_formula("y ~ age + region + own", frame)


@pytest.fixture(scope="session", params=["pivotal", "linear", "nonparametric"])
def boot(request, fit):
    points = fit.grid(age=[30, 40, 50], region=["a", "b", "c"])
    return fit.bootstrap(points, method=request.param, n_resamples=399, rng=0)


@pytest.fixture(scope="session")
def line():
    rng = np.random.default_rng(12)
    x = rng.random(1000)
    return x, 1 + 3 * x + (1 + x) * rng.gamma(5, size=1000)
