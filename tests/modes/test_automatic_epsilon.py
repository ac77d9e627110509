"""With epsilon="auto", a search that stops at a decile goes on."""

import pickle
import warnings

import numpy as np
import pytest

import qmode

pytestmark = pytest.mark.filterwarnings("ignore::qmode.QModeWarning")


def costs(n, sigma, seed=0):
    rng = np.random.default_rng(seed)
    x = rng.random(n)
    return x, np.exp(x + sigma * rng.normal(size=n))


def test_a_mode_below_the_first_decile_is_found_with_enough_rows():
    """A log-normal cost with sigma 1.6 has its mode at tau = 0.055."""
    fits = (qmode.fit(*costs(50_000, 1.6, k), transform="log", epsilon="auto") for k in range(10))
    ratio = np.median([fit.predict([0.5])[0] for fit in fits]) / np.exp(0.5 - 1.6**2)
    assert 0.75 < ratio < 1.3


def test_a_clear_peak_beyond_the_decile_does_not_warn():
    x, y = costs(50_000, 1.6)
    with pytest.warns(qmode.BoundaryWarning, match='epsilon="auto"'):
        qmode.fit(x, y, transform="log").predict([0.5])
    with warnings.catch_warnings(action="error"):
        modes = qmode.fit(x, y, transform="log", epsilon="auto").modes([0.5])
    assert modes.tau[0] < 0.1


@pytest.mark.parametrize("sign", [1, -1])
def test_a_density_that_is_highest_at_its_edge_still_warns(sign):
    rng = np.random.default_rng(0)
    x = rng.random(20_000)
    fit = qmode.fit(x, sign * (x + rng.exponential(size=20_000)), epsilon="auto")
    with pytest.warns(qmode.BoundaryWarning, match="highest at its edge"):
        low, high = fit.bootstrap([0.5], rng=0).confidence_interval()
    assert low[0] - 0.002 < sign * 0.5 < high[0] + 0.002


def test_both_ends_are_alike():
    x, y = costs(5000, 2)
    lower, upper = (qmode.fit(x, sign * y, epsilon="auto").modes([0.5]) for sign in (1, -1))
    assert lower.tau[0] < 0.09
    np.testing.assert_allclose(upper.estimate, -lower.estimate, rtol=1e-6)


def test_other_points_keep_their_estimates():
    rng = np.random.default_rng(0)
    g = np.arange(8000) % 2
    y = rng.lognormal(sigma=np.where(g, 2, 0.5))
    default, automatic = (qmode.fit(g, y, epsilon=e).predict([0, 1]) for e in (0.1, "auto"))
    assert automatic[0] == default[0]
    assert automatic[1] < default[1]


@pytest.mark.parametrize(
    ("options", "method"),
    [
        ({}, "pivotal"),
        ({}, "nonparametric"),
        ({"pooled": True}, "pivotal"),
        ({"sample_weight": np.linspace(1, 2, 4000)}, "pivotal"),
        ({"cluster": np.arange(4000) // 10}, "pivotal"),
        ({"event": np.arange(4000) % 10 > 0}, "nonparametric"),
    ],
)
def test_the_draws_go_on_as_the_estimate_does(options, method):
    x, y = costs(4000, 2)
    fit = pickle.loads(pickle.dumps(qmode.fit(x, y, transform="log", epsilon="auto", **options)))
    boot = fit.bootstrap([0.5], method=method, n_resamples=59, rng=0)
    low, high = boot.confidence_interval()
    assert low[0] < np.exp(0.5 - 4) < high[0]
    assert np.median(boot.replicates) < 0.8 * fit.quantile([0.5], 0.1).item()
    assert "epsilon='auto'" in str(fit)


def test_an_interval_cut_at_zero_ends_at_zero_and_not_at_the_least_float():
    boot = qmode.fit(*costs(400, 1.2), transform="log").bootstrap([0.1, 0.5, 0.9], rng=0)
    assert boot.to_frame().low.min() == 0
    assert "e-308" not in str(boot)
