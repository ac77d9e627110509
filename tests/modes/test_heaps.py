"""A heap at the peak is the mode, exactly as it was recorded, in the estimate and in the draws."""

import pickle

import numpy as np
import pytest

import qmode

pytestmark = pytest.mark.filterwarnings("ignore::qmode.QModeWarning")

N = 2000
RNG = np.random.default_rng(0)
X = RNG.random(N)
SMOOTH = 0.2 + 0.1 * X + 0.4 * RNG.beta(3, 5, N)
HEAP = 0.41  # no transform takes it there and back exactly
HEAPED = np.where(RNG.random(N) < 0.25, HEAP, SMOOTH)
POINTS = [0.1, 0.5, 0.9]


def assert_on_heap(boot, value=HEAP):
    assert boot.estimate.tolist() == [value] * len(boot.estimate)
    for simultaneous in (False, True):
        low, high = boot.confidence_interval(simultaneous=simultaneous)
        assert low.tolist() == high.tolist() == boot.estimate.tolist()


@pytest.mark.parametrize(
    "options",
    [
        {},
        *({"transform": name} for name in ("log", "log1p", "sqrt", "logit")),
        {"sample_weight": RNG.uniform(1, 5, N)},
        {"frequencies": RNG.integers(1, 4, N)},
        {"cluster": np.arange(N) // 10},
        {"event": (SMOOTH < 0.5) | (HEAPED == HEAP) | (np.arange(N) % 3 > 0)},
        {"rearrange": True},
        {"bandwidth": 0.1},
        {"epsilon": "auto"},
        {"smooth": True},
        {"pooled": True},
        {"pooled": True, "transform": "log"},
    ],
    ids="+".join,
)
def test_a_heap_at_the_peak_is_the_mode_with_every_option(options):
    fit = pickle.loads(pickle.dumps(qmode.fit(X, HEAPED, **options)))
    assert fit.predict(POINTS).tolist() == [HEAP] * 3
    assert_on_heap(fit.bootstrap(POINTS, n_resamples=39, rng=0))
    effects = fit.effects(n_resamples=39, rng=0).to_frame()
    assert (effects.estimate.tolist(), effects.pvalue.tolist()) == ([0], [1])


@pytest.mark.parametrize("method", ["nonparametric", "linear"])
def test_every_method_draws_the_heap(method):
    assert_on_heap(qmode.fit(X, HEAPED).bootstrap(POINTS, method=method, n_resamples=39, rng=0))


def test_a_gumbel_interval_is_the_heap():
    low, high = qmode.fit(X, HEAPED).gumbel_interval(POINTS)
    assert low.tolist() == high.tolist() == [HEAP] * 3


def test_hours_in_whole_numbers():
    rng = np.random.default_rng(0)
    others = np.round(1900 + 300 * X + 450 * rng.normal(size=N))
    fit = qmode.fit(X, np.where(rng.random(N) < 0.25, 2080, others))
    assert_on_heap(fit.bootstrap(POINTS, rng=0), 2080)
    modes = fit.modes(POINTS)
    assert np.isinf(modes.density).all()
    assert not modes.at_boundary.any()


@pytest.mark.parametrize("transform", [None, "log1p", "sqrt"])
def test_zero_spending_is_zero_and_not_rounding_error(transform):
    fit = qmode.fit(X, np.where(HEAPED == HEAP, 0, SMOOTH), transform=transform)
    assert_on_heap(fit.bootstrap(POINTS, rng=0), 0)
    np.testing.assert_allclose(fit.modes(POINTS).tau, 0.125, atol=0.08)


def test_a_heap_in_one_of_many_groups_is_the_mode_of_that_group_alone():
    groups = np.arange(N) % 40
    data = {"x": X, "g": groups, "y": np.where((groups == 7) & (X < 0.9), 9.99, SMOOTH)}
    fit = qmode.fit_formula("y ~ x + C(g)", data)
    with pytest.warns(qmode.HeapingWarning, match="9.99"):
        modes = fit.predict({"x": 0.5, "g": [6, 7, 8]})
    assert modes[1] == 9.99
    assert (modes[::2] < 0.6).all()


@pytest.mark.parametrize(
    "y",
    [np.minimum(SMOOTH, np.quantile(SMOOTH, 0.96)), (30 * SMOOTH).round(), SMOOTH.round(3)],
    ids=["small top code", "coarse lattice", "fine lattice"],
)
def test_a_small_far_heap_and_a_lattice_leave_the_peak_alone(y):
    boot = qmode.fit(X, y).bootstrap(POINTS, rng=0)
    assert not np.isin(boot.estimate, y).any()
    assert not np.isin(boot.replicates, y).any()


def test_a_top_code_is_the_mode_only_where_rows_reach_it():
    """A straight line through the top code's share would give it 20% at x = 0.68."""
    y = np.minimum(X + 0.05 * np.random.default_rng(1).normal(size=N), 0.85)
    modes = qmode.fit(X, y).predict([0.68, 0.72, 0.86, 0.95])
    np.testing.assert_allclose(modes[:2], [0.68, 0.72], atol=0.03)
    assert modes[2:].tolist() == [0.85, 0.85]


def test_an_interval_holds_both_of_two_heaps_that_are_about_as_likely():
    y = np.choose(np.arange(N) % 4, [SMOOTH, SMOOTH, 0.35, 0.45])
    low, high = qmode.fit(X, y).bootstrap([0.5], rng=0).confidence_interval()
    np.testing.assert_allclose([low[0], high[0]], [0.35, 0.45])


def test_an_interval_holds_the_heap_and_the_peak_where_either_may_be_the_mode():
    y = np.where(np.arange(N) % 20 < 3, 2.0, SMOOTH)
    low, high = qmode.fit(X, y).bootstrap([0.5], rng=0).confidence_interval()
    assert low[0] < 0.45
    assert high[0] >= 2 - 1e-12


def test_rounding_error_is_not_a_significant_effect():
    rng = np.random.default_rng(0)
    x, b = rng.uniform(0, 1, 2000), rng.integers(0, 2, 2000)
    y = np.minimum(rng.gamma(4, 25, 2000) + 20 * x, 120.7)
    effects = qmode.fit_formula("y ~ x + b", {"x": x, "b": b, "y": y}).effects(rng=0).to_frame()
    assert (effects.estimate.tolist(), effects.pvalue.tolist()) == ([0, 0], [1, 1])


@pytest.mark.parametrize("formula", ["y ~ x + g", "y ~ 0 + g + x"])
def test_a_pooled_fit_on_a_heap_is_level(formula):
    data = {"x": X, "g": np.where(np.arange(N) % 2, "a", "b"), "y": HEAPED.round(2)}
    fit = qmode.fit_formula(formula, data, pooled=True)
    expected = [HEAP, HEAP, 0] if "0 +" in formula else [HEAP, 0, 0]
    assert fit.coef.tolist() == expected
    low, high = fit.bootstrap_coefficients(rng=0, n_resamples=39).confidence_interval()
    assert low.tolist() == high.tolist() == expected


def test_a_run_on_a_heap_resumes(tmp_path):
    fit = qmode.fit(X, np.where(np.arange(N) % 20 < 3, 2.0, SMOOTH))
    fit.bootstrap(POINTS, n_resamples=30, rng=0, checkpoint=tmp_path / "run")
    resumed = fit.bootstrap(POINTS, n_resamples=59, rng=0, checkpoint=tmp_path / "run")
    whole = fit.bootstrap(POINTS, n_resamples=59, rng=0, n_jobs=2)
    np.testing.assert_array_equal(resumed.replicates, whole.replicates)
