import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import integrate, stats

import qmode

POINTS = np.array([0.2, 0.5, 0.8])
LINEAR = {"method": "linear"}


def kernel_slope(u):
    return 15 / 4 * u * (u * u - 1) * (np.abs(u) < 1)


def papers_covariance(x, y, fit, curvature):
    """The influence function's covariance, written out in the user's units."""
    X, modes, n = np.column_stack([np.ones(len(x)), x]), fit.modes(POINTS), len(x)
    pulls = []
    for point, tau in zip(POINTS, modes.tau, strict=True):
        r, z = y - X @ fit.process.coef(tau), stats.norm.ppf(tau)
        b = (
            n ** (-1 / 3)
            * 1.96 ** (2 / 3)
            * (1.5 * stats.norm.pdf(z) ** 2 / (2 * z**2 + 1)) ** (1 / 3)
        )
        c = np.diff(stats.norm.ppf([tau - b, tau + b]))[0] * min(r.std(), stats.iqr(r) / 1.34)
        near = X[np.abs(r) <= c]
        pulls.append(X @ np.linalg.solve(near.T @ near / (2 * n * c), [1, point]))
    scale = 1 / (modes.density * curvature * n * modes.bandwidth**2)
    u = np.linspace(0, 1, 200_001)
    scores = kernel_slope((modes.tau[:, None] - u) / modes.bandwidth[:, None])
    scores -= integrate.simpson(scores, x=u)[:, None]
    moments = integrate.simpson(scores[:, None] * scores, x=u)
    return np.outer(scale, scale) * (np.array(pulls) @ np.array(pulls).T) * moments


@pytest.mark.parametrize("bandwidth", [0.15, 0.5])  # the second window leaves (0, 1)
def test_given_curvatures_give_the_papers_covariance(line, bandwidth):
    fit, curvature = qmode.fit(*line, bandwidth=bandwidth), np.array([50.0, 60, 70])
    boot = fit.bootstrap(POINTS, curvature=curvature, n_resamples=1)
    expected, D = papers_covariance(*line, fit, curvature), np.array([[1, -1, 0], [1, 2, -4]])
    assert_allclose(boot.standard_error, np.sqrt(expected.diagonal()), rtol=0.02)
    assert_allclose(
        boot.contrast(D).standard_error, np.sqrt((D @ expected @ D.T).diagonal()), rtol=0.02
    )


def test_derivative_curvature_is_the_third_derivative_of_the_smoothed_quantile(line):
    fit = qmode.fit(*line)
    modes = fit.modes(POINTS)
    third = fit.process.smooth(POINTS, modes.tau, modes.bandwidth, derivative=3).diagonal()
    by_name, by_value = (fit.bootstrap(POINTS, curvature=c, rng=0) for c in ("derivative", third))
    assert_allclose(by_name.replicates, by_value.replicates)


@pytest.mark.parametrize("portable", ["0", "1"])
@pytest.mark.parametrize("weights", [None, "sample_weight", "frequencies"])
@pytest.mark.parametrize("bandwidth", ["auto", 0.5])
def test_draws_have_mean_zero_and_the_stated_covariance(
    line, bandwidth, weights, portable, monkeypatch
):
    monkeypatch.setenv("QMODE_PORTABLE", portable)
    options = {weights: np.random.default_rng(0).integers(1, 4, 1000)} if weights else {}
    boot = qmode.fit(*line, bandwidth=bandwidth, **options).bootstrap(
        POINTS, n_resamples=8000, rng=0, **LINEAR
    )
    for result in (boot, boot.successive_differences()):
        errors = (result.replicates - result.estimate) / result.standard_error
        assert_allclose(errors.mean(axis=0), 0, atol=0.05)
        assert_allclose(errors.std(axis=0), 1, atol=0.035)


def test_standard_errors_carry_no_simulation_noise_and_follow_the_units_of_y(line):
    x, y = line
    small = qmode.fit(x, y).bootstrap(POINTS, n_resamples=2, rng=0, **LINEAR)
    large = qmode.fit(x, 5 - 100 * y).bootstrap(POINTS, n_resamples=50, rng=1, **LINEAR)
    assert_allclose(large.standard_error, 100 * small.standard_error, rtol=0.02)


def test_many_points_get_the_same_standard_errors_as_few(line):
    fit, many = qmode.fit(*line), np.linspace(0.2, 0.8, 601)
    boot = fit.bootstrap(many, n_resamples=1500, rng=0, **LINEAR)
    few = fit.bootstrap(many[::300], n_resamples=1, rng=0, **LINEAR)
    assert_allclose(boot.standard_error[::300], few.standard_error)
    D = np.zeros(601)
    D[[0, -1]] = -1, 1
    assert_allclose(
        boot.contrast(D).standard_error, few.contrast([-1, 0, 1]).standard_error, rtol=0.07
    )


@pytest.mark.filterwarnings("ignore::qmode.BoundaryWarning")
@pytest.mark.filterwarnings("ignore::qmode.MisfitWarning")  # one sample in hundreds, by chance
@pytest.mark.parametrize("law", [stats.gamma(4, loc=-3), stats.t(3), stats.gumbel_l()])
def test_intervals_cover_a_known_mode_without_being_wasteful(law):
    rng, errors, reaches = np.random.default_rng(5), [], []
    for _ in range(200):
        x = rng.random(1000)
        boot = qmode.fit(x, 2 * x + law.rvs(1000, random_state=rng)).bootstrap(
            [0.5], n_resamples=199, rng=rng, **LINEAR
        )
        errors.append(abs(boot.estimate[0] - 1))
        reaches.append(boot.confidence_interval().high[0] - boot.estimate[0])
    assert np.mean(np.less(errors, reaches)) > 0.9
    assert np.median(reaches) < 1.8 * np.quantile(errors, 0.95)


def test_the_gumbel_critical_value_is_the_published_one():
    assert qmode.gumbel_critical_value(21) == pytest.approx(3.2137325, abs=1e-7)


def test_the_gumbel_critical_value_approaches_that_of_independent_normals():
    exact = stats.norm.isf((1 - 0.9 ** (1 / 10**6)) / 2)
    assert qmode.gumbel_critical_value(10**6, 0.9) == pytest.approx(exact, rel=0.01)


def test_a_gumbel_interval_is_wider_than_the_band_and_says_so(line):
    fit = qmode.fit(*line)
    boot, interval = fit.bootstrap(POINTS, rng=0, **LINEAR), fit.gumbel_interval(POINTS, 0.9)
    reach = qmode.gumbel_critical_value(3, 0.9) * boot.standard_error
    assert_allclose(tuple(interval), [boot.estimate - reach, boot.estimate + reach])
    assert (interval.high > boot.confidence_interval(0.9, simultaneous=True).high).all()
    assert "conservative" in str(interval)


def test_gumbel_needs_two_points(line):
    with pytest.raises(ValueError, match="n_points"):
        qmode.gumbel_critical_value(1)
    with pytest.raises(ValueError, match="at least two points"):
        qmode.fit(*line).gumbel_interval([0.5])


@pytest.mark.parametrize("method", ["pivotal", "linear", "nonparametric"])
def test_the_seed_decides_the_intervals(line, method):
    fit = qmode.fit(*line)
    first, again, other = (
        tuple(fit.bootstrap(POINTS, method=method, n_resamples=39, rng=rng).confidence_interval())
        for rng in (3, np.random.default_rng(3), 4)
    )
    assert_array_equal(first, again)
    assert not np.isin(first, other).any()


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"method": "wild"}, "method must be"),
        ({"n_resamples": 0}, "n_resamples must be"),
        ({"curvature": "best"}, "curvature must be"),
        ({"curvature": -1}, "must be positive"),
        ({"curvature": [1, 2]}, "one for each point"),
        ({"omega": 0.5}, "omega applies only"),
        ({"curvature": "kernel", "omega": 0}, "omega must be"),
        ({"curvature": "kernel", "method": "nonparametric"}, "curvature applies only"),
        ({"cluster": np.arange(1000), **LINEAR}, "method='nonparametric'"),
        ({"cluster": np.arange(1000), "curvature": "kernel"}, "method='nonparametric'"),
    ],
)
def test_a_bad_option_is_named(line, options, message):
    with pytest.raises(ValueError, match=message):
        qmode.fit(*line).bootstrap(POINTS, **options)
