"""The coefficients of a y in whole units move in steps, and their intervals must allow for it."""

from dataclasses import replace

import numpy as np
import pytest
from hard_support import both_methods, line
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats

import qmode
from qmode._inference import plan
from qmode._inference.revisions import RunKind, earlier_rules

pytestmark = pytest.mark.filterwarnings("ignore::qmode.HeapingWarning")
TAUS = np.array([0.25, 0.5, 0.75])


def rounded(seed, n, slope, spread, dummy=True):
    """Return x, y in whole units, and the intercept that y had before rounding."""
    rng = np.random.default_rng(seed)
    x, intercept = rng.integers(0, 2, n) if dummy else rng.random(n), 70 + rng.random()
    return x, np.round(intercept + slope * x + spread * rng.normal(size=n)), intercept


def covers(boot, truth):
    low, high = boot.confidence_interval()
    return (low <= truth) & (truth <= high)


def test_a_median_gap_in_a_rounded_outcome_keeps_its_level():
    covered = []
    for seed in range(60):
        fit = qmode.fit(*rounded(seed, 8000, 0, 12)[:2])
        boot = fit.bootstrap_coefficients(0.5, terms="x0", rng=seed, n_resamples=199)
        covered.append(covers(boot, 0))
    assert np.mean(covered) >= 0.9


@both_methods
@pytest.mark.parametrize("dummy", [True, False])
def test_a_fraction_of_a_step_is_covered_and_found_constant(dummy, method):
    slopes, quantiles, pvalues = [], [], []
    for seed in range(20):
        x, y, intercept = rounded(seed, 1000, 0.4, 2, dummy)
        boot = qmode.fit(x, y).bootstrap_coefficients(TAUS, method=method, n_resamples=79, rng=0)
        slopes.append(covers(boot, 0.4)[3:])
        quantiles.append(covers(boot.quantile([1]), intercept + 0.4 + 2 * stats.norm.ppf(TAUS)))
        pvalues.append(boot.test_constant("x0").pvalue)
    assert min(np.mean(slopes), np.mean(quantiles), np.mean(np.array(pvalues) > 0.05)) >= 0.9


@pytest.mark.filterwarnings("ignore::qmode.AmbiguousModeWarning")
def test_a_pooled_slope_of_a_fraction_of_a_step_is_covered():
    covered = []
    for seed in range(30):
        fit = qmode.fit(*rounded(seed, 4000, 0.4, 2, dummy=False)[:2], pooled=True)
        covered.append(covers(fit.bootstrap_coefficients(terms="x0", n_resamples=199, rng=0), 0.4))
    assert np.mean(covered) >= 0.85


def test_frequencies_are_spread_like_the_rows_that_they_stand_for():
    x, y, _ = rounded(0, 5000, 0.4, 4)
    distinct, counts = np.unique(np.c_[x, y], axis=0, return_counts=True)
    fits = qmode.fit(x, y), qmode.fit(*distinct.T, frequencies=counts)
    assert_allclose(*(fit.bootstrap_coefficients(TAUS, rng=0).standard_error for fit in fits))


def test_a_slope_beside_groups_and_clusters_allows_for_rounding():
    x, y, _ = rounded(0, 2000, 0.4, 2)
    fit = qmode.fit_formula("y ~ x + C(g)", {"x": x, "y": y, "g": np.arange(2000) % 40})
    options = {"method": "nonparametric", "cluster": "g", "n_resamples": 79, "rng": 0}
    boot = fit.bootstrap_coefficients(0.5, terms="x", **options)
    assert covers(boot, 0.4).all()
    assert "recorded in steps" in str(boot)


def test_copies_and_a_lone_heap_are_not_rounding():
    x, y = line(n=100)
    for fit in (qmode.fit(x, y, frequencies=np.full(100, 9)), qmode.fit(x, np.maximum(y, 3))):
        assert "in steps" not in str(fit.bootstrap_coefficients(0.5, rng=0))


@both_methods
@pytest.mark.parametrize("transform", [None, "log"])
def test_floating_point_error_on_a_heap_is_not_significant(transform, method):
    for seed in range(5):
        rng = np.random.default_rng(seed)
        X = rng.random((600, 2))
        y = np.minimum(rng.gamma(4, 25, 600) + 20 * X[:, 0], 120.7)
        fit = qmode.fit(X, y, transform=transform)
        boot = fit.bootstrap_coefficients([0.9, 0.92], method=method, n_resamples=39, rng=0)
        assert_array_equal(boot.estimate[2:], 0)
        assert covers(boot, 0)[2:].all()
        assert boot.test_constant("x0").pvalue == 1


def test_a_large_offset_is_not_taken_for_floating_point_error():
    x, y = line()
    near, far = (qmode.fit(x, y + c).bootstrap_coefficients(0.5, rng=0) for c in (0, 1e10))
    assert_allclose(far.standard_error, near.standard_error, rtol=1e-3)


def test_a_checkpoint_from_before_the_spreading_finishes_by_its_own_rules(tmp_path, monkeypatch):
    fit, options = (
        qmode.fit(*rounded(0, 1000, 0.4, 2)[:2]),
        {"rng": 0, "checkpoint": tmp_path / "a"},
    )
    *_, rules = earlier_rules(RunKind.COEFFICIENTS)
    with monkeypatch.context() as patch:
        patch.setattr(plan.Plan, "as_begun", lambda _, model, kind: replace(model, rules=rules))
        fit.bootstrap_coefficients(0.5, n_resamples=20, **options)
        expected = fit.bootstrap_coefficients(0.5, n_resamples=50, rng=0)
    resumed = fit.bootstrap_coefficients(0.5, n_resamples=50, **options)
    assert_array_equal(resumed.replicates, expected.replicates)
    assert "in steps" not in str(resumed)


@pytest.mark.filterwarnings("ignore::qmode.QModeWarning")
def test_a_pooled_effect_allows_for_rounding_as_its_coefficient_does():
    """Draws that ignore the rounding would miss about half the time."""
    n_covered = 0
    for seed in range(20):
        rng = np.random.default_rng(seed)
        x = rng.random(4000)
        y = np.round(rng.random() + 0.4 * x + 2 * rng.normal(size=4000))
        effect = qmode.fit(x, y, pooled=True).effects(rng=0, n_resamples=99)
        (low,), (high,) = effect.confidence_interval()
        n_covered += low <= 0.4 <= high
    assert n_covered >= 17
