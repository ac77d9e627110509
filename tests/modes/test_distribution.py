"""Quantiles, the cdf, point masses and the regions of highest density."""

import warnings

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats

import qmode


@pytest.fixture
def rng():
    return np.random.default_rng(3)


@pytest.mark.parametrize("transform", [None, "log", "sqrt"])
def test_quantiles_and_the_cdf_are_inverse_and_never_fall(line, transform):
    fit, tau = qmode.fit(*line, transform=transform), np.linspace(0.001, 0.999, 3000)
    for point in (0.5, 3.0):  # the fitted quantiles cross at the second
        quantiles = fit.quantile([point], tau)[0]
        assert (np.diff(quantiles) >= 0).all()
        assert len(np.unique(quantiles)) > 500
        positive = quantiles > 0
        assert (fit.cdf([point], quantiles)[0] >= tau - 1e-9)[positive].all()
        assert (fit.cdf([point], quantiles - 1e-7)[0] <= tau + 1e-9)[positive].all()


def test_with_no_covariates_they_are_the_samples_own(rng):
    y = rng.gamma(3, size=201).round(3)
    fit, tau, values = qmode.fit(None, y), [0.1, 0.5, 0.77], np.r_[-1, y[:20], 99]
    assert_allclose(fit.quantile(None, tau)[0], np.quantile(y, tau, method="inverted_cdf"))
    assert_allclose(fit.cdf(None, values)[0], (y <= values[:, None]).mean(axis=1), atol=1e-12)


def test_a_percentage_is_no_tau(line):
    with pytest.raises(ValueError, match="Give shares"):
        qmode.fit(*line).quantile([0.5], 50)


def test_with_no_points_the_rows_of_the_fit_are_used(frame):
    data = frame[:400].assign(age=frame.age[:400].where(np.arange(400) != 5))
    fit = qmode.fit_formula("y ~ age + region", data, bandwidth=0.3)
    assert_array_equal(fit.predict(), fit.predict(data.dropna()))
    assert_array_equal(fit.modes().to_frame(keep_index=True).index, data.dropna().index)


def test_a_top_code_that_is_the_mode_of_one_small_group_warns_there_alone(rng):
    group = (np.arange(3000) < 120).astype(int)
    y = 3 * group + rng.gamma(4, size=3000)
    y = np.where(group, np.minimum(y, 7), y)
    assert np.mean(y == 7) < 0.02
    fit = qmode.fit_formula("y ~ group", {"y": y, "group": group})
    with pytest.warns(qmode.QModeWarning) as caught:
        modes = fit.modes({"group": [0, 1]})
    assert any(w.category is qmode.HeapingWarning and "on 7" in str(w.message) for w in caught)
    assert_array_equal(modes.point_mass, [np.nan, 7])
    assert_allclose(modes.point_mass_share, [0, np.mean(y[:120] == 7)])
    fit.predict({"group": [0]})


@pytest.mark.filterwarnings("ignore::qmode.QModeWarning")
def test_the_share_of_zeros_follows_the_covariate(rng):
    x = rng.random(20_000)
    y = rng.gamma(4, size=20_000) * (rng.random(20_000) > 0.1 + 0.4 * x)
    modes = qmode.fit(x, y, transform="log1p").modes([0.1, 0.9])
    assert_array_equal(modes.point_mass, 0)
    assert_allclose(modes.point_mass_share, [0.14, 0.46], atol=0.015)


def test_a_smooth_law_has_no_point_mass_and_one_interval_for_a_region(line):
    fit = qmode.fit(*line)
    assert np.isnan(fit.modes([0.5]).point_mass).all()
    assert_array_equal(fit.prediction_region([0.5])[0].T, tuple(fit.prediction_interval([0.5])))


@pytest.mark.filterwarnings("ignore::qmode.AmbiguousModeWarning")
@pytest.mark.parametrize("level", [0.5, 0.8, 0.9])
def test_two_peaks_give_two_intervals_that_hold_the_level(rng, level):
    x = rng.random(20_000)
    fit = qmode.fit(x, x + rng.normal(size=20_000) + 8 * (rng.random(20_000) < 0.45))
    (region,), (low, high) = (
        fit.prediction_region([0.5], level),
        fit.prediction_interval([0.5], level),
    )
    held = np.diff(0.55 * stats.norm.cdf(region, 0.5) + 0.45 * stats.norm.cdf(region, 8.5)).sum()
    assert region.shape == (2, 2)
    assert held == pytest.approx(level, abs=0.02)
    assert np.diff(region).sum() < 0.85 * (high - low).item()


def test_a_rounded_response_in_small_groups_is_no_local_heap(rng):
    x, g = rng.random(2000), np.arange(2000) % 30
    data = {"x": x, "g": g, "y": np.round(100 + 10 * (x + rng.normal(size=2000)))}
    with warnings.catch_warnings(record=True, action="always") as caught:
        qmode.fit_formula("y ~ x + C(g)", data).modes({"x": np.full(30, 0.5), "g": np.arange(30)})
    assert qmode.HeapingWarning not in [each.category for each in caught]
