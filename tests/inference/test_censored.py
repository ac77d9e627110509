"""Modes and their inference under right censoring. The study measures coverage."""

import pickle

import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats
from scipy.integrate import trapezoid

import qmode
from qmode._inference.allowances import bias_bound
from qmode._modes import FitAtPoints

POINTS = {"x": [0.3, 0.7]}
MODES = np.exp(np.array([1.3, 1.7]) - 0.25)


@pytest.fixture(scope="module")
def data():
    """Log-normal times, of which two in five are censored, at random or at 9."""
    rng = np.random.default_rng(5)
    x = rng.random(2000)
    times, limits = rng.lognormal(1 + x, 0.5), rng.uniform(0, 14, 2000).clip(max=9)
    return pd.DataFrame({"x": x, "y": np.minimum(times, limits), "seen": times <= limits})


@pytest.fixture(scope="module")
def fit(data):
    return qmode.fit_formula("y ~ x", data, event="seen", transform="log")


def test_the_default_bootstrap_resamples_and_holds_the_mode(fit):
    boot = fit.bootstrap(POINTS, n_resamples=199, rng=0)
    low, high = boot.confidence_interval()
    assert boot.method == "nonparametric"
    assert ((low < MODES) & (high > MODES) & (high - low < 0.6 * MODES)).all()
    low, high = boot.difference("x").confidence_interval()
    assert low < np.diff(MODES) < high


def test_quantiles_densities_and_coefficients_undo_the_censoring(fit):
    law = stats.lognorm(0.5, scale=np.exp(1.5))
    assert_allclose(fit.quantile({"x": [0.5]}, [0.2, 0.7])[0], law.ppf([0.2, 0.7]), rtol=0.06)
    assert_allclose(fit.density({"x": [0.5]}, [3, 5])[0], law.pdf([3, 5]), rtol=0.12)
    boot = fit.bootstrap_coefficients([0.3, 0.6], terms="x", n_resamples=199, rng=0)
    assert boot.test(1).pvalue > 0.05 > boot.test(0.7).pvalue


@pytest.fixture(scope="module")
def top_coded():
    rng = np.random.default_rng(6)
    x, y = rng.random(1000), rng.gamma(9, size=1000)
    return qmode.fit(x, y.clip(max=7), event=y < 7)


def test_nothing_is_extrapolated_beyond_the_last_identified_tau(top_coded):
    assert top_coded.process.breakpoints[-1] == pytest.approx(stats.gamma.cdf(7, 9), abs=0.08)
    for ask in (top_coded.quantile, top_coded.process.quantile, top_coded.prediction_region):
        with pytest.raises(ValueError, match="identify"):
            ask([0.5], 0.5)
    for ask in (top_coded.cdf, top_coded.density):
        with pytest.warns(qmode.BoundaryWarning, match="They get NaN"):
            assert_array_equal(np.isnan(ask([0.5], [5, 8])), [[False, True]])
    with pytest.warns(qmode.BoundaryWarning, match="may lie beyond"):
        top_coded.predict([0.5])


def test_what_is_not_valid_under_censoring_refuses(fit, data):
    for call in (
        lambda: fit.bootstrap(POINTS, method="linear"),
        lambda: fit.bootstrap(POINTS, curvature="kernel"),
        lambda: fit.gumbel_interval(POINTS),
        fit.check,
        lambda: qmode.fit(data.x, data.y, event=data.seen, bandwidth="paper"),
    ):
        with pytest.raises(ValueError, match="censor"):
            call()


def test_censoring_works_with_weights_clusters_threads_pickles_and_checkpoints(data, tmp_path):
    weights, path = np.arange(2000) % 3 + 1.0, tmp_path / "run.qmode"
    fit = qmode.fit(data.x, data.y, event=data.seen, sample_weight=weights, transform="log")
    options = {"n_resamples": 30, "rng": 0, "cluster": np.arange(2000) // 10}
    first = fit.bootstrap([0.5], checkpoint=path, **options)
    again = pickle.loads(pickle.dumps(fit)).bootstrap([0.5], n_jobs=2, **options)
    assert_array_equal(first.replicates, again.replicates)
    other = qmode.fit(data.x, data.y, event=data.y < 8, sample_weight=weights, transform="log")
    with pytest.raises(ValueError, match="other data"):
        other.bootstrap([0.5], checkpoint=path, **options)


def test_the_summary_counts_the_events_and_the_diagnostic_stops_with_the_data(fit, data):
    assert f"{data.seen.sum():,} events" in fit.summary(n_resamples=39, rng=0)
    axes = fit.plot_diagnostic(ax=Figure().subplots(1, 3))
    assert np.max(axes[0].lines[0].get_xdata()) <= fit.process.breakpoints[-1]


@pytest.mark.filterwarnings("ignore::qmode.QModeWarning")
@pytest.mark.parametrize("with_x", [False, True])
def test_the_few_events_at_the_end_of_follow_up_make_no_peak(with_x):
    rng, ratios = np.random.default_rng(7), []
    for _ in range(60):
        x = rng.random(1000) * with_x
        times, limits = rng.gamma(2, size=1000) * np.exp(x / 2), rng.uniform(0, 4, 1000)
        y, seen = np.minimum(times, limits), times <= limits
        fit = qmode.fit(x if with_x else None, y, event=seen, transform="log")
        ratios.append(fit.predict([0.2] if with_x else None) / np.exp(0.1 * with_x))
    assert np.max(ratios) < 2.2


@pytest.mark.filterwarnings("ignore::qmode.QModeWarning")
def test_the_density_goes_as_far_as_is_identified_though_the_mode_is_sought_less_far(fit):
    last = fit.process.breakpoints[-1]
    y = np.linspace(0.01, fit.quantile({"x": [0.3]}, [last])[0, 0], 2000)
    assert fit._model.searched.end < last - 0.02
    assert trapezoid(fit.density({"x": [0.3]}, y)[0], y) == pytest.approx(last, abs=0.01)


@pytest.mark.filterwarnings("ignore::qmode.QModeWarning")
def test_a_point_mass_counts_the_rows_that_censoring_hides():
    rng = np.random.default_rng(8)
    times = rng.choice(np.arange(1, 7), 6000, p=[0.1, 0.25, 0.1, 0.05, 0.4, 0.1])
    group = np.arange(6000) % 2
    limits = rng.integers(1, 8, 6000) + group
    found = qmode.fit(group, np.minimum(times, limits), event=times <= limits).modes([0, 1])
    assert_array_equal(found.point_mass, 5)
    assert_allclose(found.point_mass_share, 0.4, atol=0.04)


@pytest.mark.filterwarnings("ignore::qmode.HeapingWarning")
def test_a_cdf_that_stops_partway_through_a_tie_says_so():
    y, event = [1, 2, 3, 4] * 20 + [1, 1, 2, 2] * 20, [1, 1, 1, 0] * 20 + [1] * 80
    fit = qmode.fit(np.repeat([0, 1], 80), y, event=event)
    assert_allclose(fit.cdf([1], [1]), 0.5)
    with pytest.warns(qmode.BoundaryWarning, match="only a lower limit"):
        fit.cdf([1], [2])


@pytest.mark.filterwarnings("ignore::qmode.CrossingWarning")
def test_a_prediction_beyond_all_follow_up_warns():
    rng = np.random.default_rng(1)
    x = rng.random(2000)
    times = rng.lognormal(1 + x, 0.4)
    fit = qmode.fit(x, times.clip(max=5), event=times < 5, transform="log")
    with pytest.warns(qmode.BoundaryWarning, match=r"passes 5, .* at point 1 \(x0=0.9\)\."):
        fit.prediction_region([0.1, 0.9], 0.5)


def test_the_allowance_for_bias_sees_the_skew_that_the_search_leaves_out():
    rng = np.random.default_rng(9)
    x = rng.random(4000)
    y = x + (1 + 2 * x) * rng.gamma(4, size=4000)
    censored = qmode.fit(x, y.clip(max=11), event=y < 11)
    bounds = [
        bias_bound(FitAtPoints.at(each._model, [0.3])) for each in (censored, qmode.fit(x, y))
    ]
    assert censored._model.searched.end < 0.85
    assert bounds[0] > 0.6 * bounds[1] > 0
