"""The default bootstrap, which redraws the process and repeats the estimate."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats

import qmode
from qmode._inference.allowances import Corner
from qmode._inference.draws import redrawn
from qmode._inference.results import Margins
from qmode._modes import FitAtPoints

pytestmark = pytest.mark.filterwarnings("ignore::qmode.BoundaryWarning")

POINTS = np.array([0.2, 0.5, 0.8])


def coverage_and_length(make, truth, runs=200):
    """The share of intervals that cover, and their length over what would be needed."""
    rng, found = np.random.default_rng(5), []
    for _ in range(runs):
        fit, options = make(rng)
        boot = fit.bootstrap([0.5], n_resamples=199, rng=rng, **options)
        found.append(np.ravel([boot.estimate, *boot.confidence_interval()]) - truth)
    errors, low, high = np.transpose(found)
    needed = 2 * np.quantile(np.abs(errors), 0.95)
    return np.mean((low <= 0) & (high >= 0)), np.median(high - low) / needed


@pytest.mark.filterwarnings("ignore::qmode.MisfitWarning")  # one sample in hundreds, by chance
@pytest.mark.parametrize("law", [stats.gamma(4, loc=-3), stats.t(3), stats.gumbel_l()])
def test_intervals_cover_a_known_mode_and_are_no_longer_than_they_need_be(law):
    def make(rng):
        x = rng.random(1000)
        return qmode.fit(x, 2 * x + law.rvs(1000, random_state=rng)), {}

    coverage, length = coverage_and_length(make, 1)
    assert coverage > 0.91
    assert length < 1.25


@pytest.mark.filterwarnings("ignore::qmode.MisfitWarning")  # undeclared clusters look like bends
@pytest.mark.parametrize("weighted", [False, True])
def test_intervals_cover_with_clusters_and_not_without(weighted):
    cluster = np.arange(1600) // 20

    def make(rng, options):
        x = rng.random(80)[cluster]
        y = 2 * x + rng.normal(size=80)[cluster] + rng.normal(size=1600)
        weights = rng.uniform(1, 4, 1600) if weighted else None
        return qmode.fit(x, y, sample_weight=weights), options

    coverage, length = coverage_and_length(lambda rng: make(rng, {"cluster": cluster}), 1)
    assert coverage > 0.9
    assert length < 1.3
    assert coverage_and_length(lambda rng: make(rng, {}), 1, runs=80)[0] < 0.85


@pytest.mark.parametrize("options", [{}, {"bandwidth": 0.05}, {"rearrange": True}])
def test_with_no_noise_a_draw_is_the_exact_estimate_but_for_its_grid(line, options, monkeypatch):
    fit, points = qmode.fit(*line, **options), np.linspace(0.1, 0.9, 41)
    noise = fit.bootstrap(points, n_resamples=199, rng=0).standard_error
    monkeypatch.setattr(redrawn, "tau_influence", lambda fitted: 0 * fitted.points.whitened)
    still = fit.bootstrap(points, n_resamples=20, rng=0)
    assert np.median(np.abs(still.replicates - still.estimate) / noise) < 0.15


@pytest.mark.parametrize("kind", ["plain", "sample_weight", "frequencies", "cluster"])
def test_the_spread_of_the_draws_is_that_of_resamples(line, kind):
    rng = np.random.default_rng(0)
    weights = {kind: rng.integers(1, 5, 1000)} if kind in ("sample_weight", "frequencies") else {}
    options = {"cluster": np.argsort(np.argsort(line[1])) // 3} if kind == "cluster" else {}
    fit = qmode.fit(*line, **weights)
    ours, theirs = (
        fit.bootstrap(POINTS, method=method, n_resamples=599, rng=0, **options)
        for method in ("pivotal", "nonparametric")
    )
    assert_allclose(ours.standard_error, theirs.standard_error, rtol=0.25)
    gaps = [boot.successive_differences().standard_error for boot in (ours, theirs)]
    assert_allclose(*gaps, rtol=0.35)


def test_frequencies_equal_repeated_rows_whatever_their_sum(line):
    x, y = line
    counts = np.arange(1000) % 3 + 1
    counted = qmode.fit(x, y, frequencies=counts).bootstrap(POINTS, rng=0)
    repeated = qmode.fit(np.repeat(x, counts), np.repeat(y, counts)).bootstrap(POINTS, rng=0)
    assert_allclose(counted.replicates, repeated.replicates, rtol=1e-6)
    vast = qmode.fit(x, y, frequencies=counts * 10**11, bandwidth=0.2).bootstrap(POINTS, rng=0)
    assert (vast.standard_error < 1e-3).all()


def test_replicates_follow_the_units_of_y_and_not_the_order_of_rows(line):
    x, y = line
    plain = qmode.fit(x, y).bootstrap(POINTS, n_resamples=99, rng=0)
    other = qmode.fit(x[::-1], 5 + 100 * y[::-1]).bootstrap(POINTS, n_resamples=99, rng=0)
    assert_allclose(other.replicates, 5 + 100 * plain.replicates, rtol=1e-6)


def test_the_papers_options_give_symmetric_intervals_from_the_bare_draws(line):
    fit = qmode.fit(*line)
    boot = fit.bootstrap(POINTS, fixed_bandwidth=True, symmetric=True, rng=0)
    reach = np.sort(np.abs(boot.replicates - boot.estimate), axis=0)[949]
    assert_allclose(tuple(boot.confidence_interval()), boot.estimate + np.array([-reach, reach]))
    assert not np.allclose(boot.replicates, fit.bootstrap(POINTS, rng=0).replicates)


@pytest.mark.parametrize("n_resamples", [19, 25, 99])
def test_with_few_draws_a_band_over_many_rows_still_inverts_its_test(line, n_resamples):
    boot = qmode.fit(*line).bootstrap(np.linspace(0.1, 0.9, 30), n_resamples=n_resamples, rng=0)
    low, high = boot.confidence_interval(simultaneous=True)
    for null, outside in ((low - 1e-9, 1), (low + 1e-9, 0), (high - 1e-9, 0), (high + 1e-9, 1)):
        assert_array_equal(boot.test(null).adjusted_pvalues <= 0.05 + 1e-12, outside)


def test_one_resample_still_gives_standard_errors(line):
    fit = qmode.fit(*line)
    one, many = (fit.bootstrap(POINTS, n_resamples=count, rng=0) for count in (1, 4000))
    assert_allclose(one.standard_error, many.standard_error, rtol=0.15)
    gaps = [boot.successive_differences().standard_error for boot in (one, many)]
    assert_allclose(*gaps, rtol=0.25)


@pytest.mark.filterwarnings("ignore::qmode.ResamplingWarning")
@pytest.mark.parametrize("method", ["pivotal", "nonparametric"])
def test_a_point_that_two_clusters_decide_warns(line, method):
    cluster = np.arange(1000) // 20
    fit = qmode.fit(np.c_[line[0], cluster < 2], line[1])
    with pytest.warns(qmode.SmallSampleWarning, match=r"few clusters decide .* point 1 "):
        fit.bootstrap([[0.5, 0], [0.5, 1]], method=method, cluster=cluster, n_resamples=99, rng=0)


def normal_sides(left, right):
    """The quantile function of two half-normals that meet at zero, with these scales."""

    def quantile(tau):
        joint = left / (left + right)
        z = stats.norm.ppf(np.interp(tau, [0, joint, 1], [0, 0.5, 1]))
        return z * np.where(z < 0, left, right)

    return quantile


@pytest.mark.parametrize("sign", [1, -1])
@pytest.mark.parametrize(
    ("quantile", "mode"),
    [
        (stats.laplace_asymmetric(0.5).ppf, 0),
        (stats.triang(0.2).ppf, 0.2),
        (stats.loglaplace(3).ppf, 1),  # the bias is towards the shorter tail
        (normal_sides(1, 4), 0),
    ],
    ids=["laplace", "triangle", "log-laplace", "half-normals"],
)
def test_an_interval_reaches_a_lopsided_corner_that_the_draws_miss(quantile, mode, sign):
    y = sign * (quantile((np.arange(50_000) + 0.5) / 50_000) - mode)
    boot = qmode.fit(None, y).bootstrap(None, n_resamples=199, rng=0)
    (low,), (high,) = boot.confidence_interval()
    assert abs(np.mean(boot.replicates < 0) - 0.5) > 0.45
    assert low < 0 < high
    assert high - low < 3 * abs(boot.estimate[0]) + 2 * boot.standard_error[0]


def test_intervals_cover_a_lopsided_corner_in_samples():
    def make(rng):
        x, law = rng.random(2000), stats.laplace_asymmetric(1.8)
        return qmode.fit(x, 2 * x + law.rvs(2000, random_state=rng)), {}

    assert coverage_and_length(make, 1, runs=100)[0] > 0.88


@pytest.mark.parametrize("law", [stats.norm(), stats.gamma(4), stats.lognorm(0.8), stats.expon()])
def test_a_smooth_law_gets_no_allowance_for_a_corner(law):
    cases = FitAtPoints.at(qmode.fit(None, law.ppf((np.arange(5000) + 0.5) / 5000))._model, None)
    margins = Corner().widen(Margins.none(1), cases, None)
    assert not margins.bias.any()
    assert not margins.widening.any()
