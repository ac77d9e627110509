import warnings

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats

import qmode
from qmode._inference.results.envelopes import Band, Maximum, Percentile, RankEnvelope, Symmetric


@pytest.mark.parametrize("studentize", [True, False])
def test_a_band_holds_the_level_of_whole_replicates_and_the_pointwise_intervals(boot, studentize):
    band = boot.confidence_interval(0.8, simultaneous=True, studentize=studentize)
    low, high = boot.confidence_interval(0.8)
    assert (band.low <= low).all()
    assert (band.high >= high).all()
    below, above = boot._bootstrap.uncertainty.extensions() - 1e-12
    inside = (boot.replicates >= band.low + below) & (boot.replicates <= band.high - above)
    assert 0.8 <= inside.all(axis=1).mean() < (0.95 if boot.method == "linear" else 0.85)


def test_the_allowance_for_jumps_doubles_the_excess_up_to_that_of_independent_rows():
    common, own = np.random.default_rng(0).normal(size=(2, 200_000, 8))

    def critical(correlation, linear):
        errors = np.sqrt(correlation) * common[:, :1] + np.sqrt(1 - correlation) * own
        return Maximum(errors, np.ones(8), linear).bounds(0.95)[1][0]

    assert critical(1, True) == pytest.approx(1.96, abs=0.02)
    assert critical(0.97, True) == pytest.approx(2 * critical(0.97, False) - 1.96, abs=0.02)
    sidak = stats.norm.ppf((1 + 0.95 ** (1 / 8)) / 2)
    assert (critical(0.5, True), critical(0, True)) == pytest.approx((sidak, sidak), abs=0.04)


def test_the_papers_band_is_a_common_multiple_of_the_standard_errors_or_of_one(fit):
    boot = fit.bootstrap(fit.grid(age=[25, 40, 55], own=[0, 1]), curvature="derivative", rng=0)
    errors = abs(boot.replicates - boot.estimate)
    for studentize, scale in ((True, boot.standard_error), (False, np.ones(6))):
        critical = np.sort((errors / scale).max(axis=1))[949]
        band = boot.confidence_interval(simultaneous=True, studentize=studentize)
        assert_allclose(band.high - boot.estimate, critical * scale)
        test = boot.test(boot.estimate + 0.5, studentize=studentize)
        assert test.statistic == pytest.approx((0.5 / scale).max())
        assert test.pvalue == (1 + ((errors / scale).max(axis=1) >= test.statistic).sum()) / 1000


@pytest.mark.parametrize("level", [0.5, 0.8, 0.95])
@pytest.mark.parametrize("studentize", [True, False])
def test_the_test_rejects_exactly_where_the_band_leaves_out_the_null(boot, level, studentize):
    low, high = boot.confidence_interval(level, simultaneous=True, studentize=studentize)
    for null, outside in ((low - 1e-9, 1), (low + 1e-9, 0), (high - 1e-9, 0), (high + 1e-9, 1)):
        test = boot.test(null, studentize=studentize)
        assert_array_equal(test.adjusted_pvalues <= 1 - level + 1e-12, outside)
        assert test.pvalue == test.adjusted_pvalues.min()


@pytest.mark.parametrize("seed", range(20))
def test_every_rule_inverts_with_ties_and_failed_draws(seed):
    rng = np.random.default_rng(seed)
    errors = rng.gamma(2, size=(rng.integers(60, 200), 4)).round(seed % 3 + 1) - 2
    errors[rng.random(errors.shape) < [0, 0, 0.05, 0.3]] = np.nan
    level, percentile, maximum = (
        rng.uniform(0.5, 0.9),
        Percentile(errors),
        Maximum(errors, np.ones(4)),
    )
    envelope = Band(percentile, RankEnvelope(percentile))
    for rule in (Symmetric(errors), percentile, envelope, Band(percentile, maximum)):
        low, high = rule.bounds(level)
        for values in (low, high, low - 1e-6, high + 1e-6, *rng.uniform(-4, 6, (30, 4))):
            assert_array_equal(rule.pvalues(values) <= 1 - level, (values < low) | (values > high))


def test_the_envelope_keeps_the_skew_and_covers_a_new_draw():
    rng = np.random.default_rng(0)
    draws = rng.exponential(size=(42_000, 5)) - 1
    low, high = RankEnvelope(Percentile(draws[:2000])).bounds(0.9)
    assert ((draws[2000:] >= low) & (draws[2000:] <= high)).all(axis=1).mean() == pytest.approx(
        0.9, abs=0.02
    )
    assert (low > -1).all()


def test_the_test_tells_a_flat_mode_from_a_rising_one(boot):
    along_age = boot.successive_differences("age")
    assert along_age.test().pvalue < 0.01
    assert along_age.test(5).pvalue > 0.05


@pytest.mark.parametrize("method", ["pivotal", "linear"])
def test_a_dense_edge_widens_intervals_contrasts_and_tests_alike(method):
    rng = np.random.default_rng(1)
    z, noise = np.arange(8000) % 2, rng.normal(size=8000)
    with warnings.catch_warnings(action="ignore", category=qmode.BoundaryWarning):
        fit = qmode.fit(z, np.where(z, 1 + noise, np.abs(noise)))
        boot = fit.bootstrap([0, 1], method=method, symmetric=True, rng=0)
    assert -0.3 < boot.confidence_interval().low[0] < 0  # the true mode is y's edge, zero
    leans = []
    for result in (boot, boot.difference(0)):
        low, high = result.confidence_interval(simultaneous=True)
        leans.append((low + high) / 2 - result.estimate)
        assert result.test(low + 1e-9).pvalue > 0.05
        assert result.test(low - 1e-9).adjusted_pvalues.max() <= 0.05
    (lean, none), (opposite,) = leans
    assert lean < -0.01
    assert (none, opposite) == pytest.approx((0, -lean))


def test_too_few_resamples_for_the_level_is_an_error_but_the_table_still_prints(line):
    fit = qmode.fit(*line)
    for method, needed in (("pivotal", 19), ("linear", 19), ("nonparametric", 39)):
        fit.bootstrap([0.5], method=method, n_resamples=needed).confidence_interval()
        boot = fit.bootstrap([0.5], method=method, n_resamples=needed - 1)
        with pytest.raises(ValueError, match=f"n_resamples of {needed} or more"):
            boot.confidence_interval()
        assert "n_resamples" in str(boot)


def test_an_envelope_that_runs_out_of_resamples_warns(fit):
    points = fit.grid(age=[22, 40, 58], region=["a", "b", "c"], own=[0, 1])
    boot = fit.bootstrap(points, method="nonparametric", n_resamples=39, rng=0)
    with pytest.warns(qmode.ResamplingWarning, match="too few"):
        boot.confidence_interval(simultaneous=True)


def test_bad_levels_and_nulls_are_named(boot):
    with pytest.raises(ValueError, match=r"level must be .* such as 0\.95"):
        boot.confidence_interval(95)
    with pytest.raises(ValueError, match="null must be"):
        boot.test([0, 0])


@pytest.mark.filterwarnings("ignore::qmode.QModeWarning")
def test_a_mode_trapped_at_the_boundary_by_noise_still_has_an_interval_that_covers():
    rng, covered = np.random.default_rng(8), []
    while len(covered) < 25:
        u = rng.random(500)
        fit = qmode.fit(None, 3 * u**3 - 2.4 * u**2 + 2.4 * u)  # flattest at u = 0.8 / 3
        if fit.modes(None).at_boundary[0]:
            low, high = fit.bootstrap(None, n_resamples=199, rng=0).confidence_interval()
            covered.append(low[0] < 0.8**2 - 2 * 0.8**3 / 9 < high[0])
    assert np.mean(covered) >= 0.8
