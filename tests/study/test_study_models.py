import numpy as np
import pytest
from scipy import stats

import qmode
from benchmarks.study import laws, models, pooled_models, smooth_models
from benchmarks.study.oracle import oracle_covariance
from benchmarks.study.rivals import difference_quotient, linear_modal

NORMAL, LOGNORMAL, NONLINEAR = models.PAPER


@pytest.mark.parametrize(
    ("law", "mode"),
    [(laws.LOGNORMAL, np.exp(0.36)), (laws.GAMMA, 3), (laws.BETA, 0.25), (laws.LEFT_GUMBEL, 0)],
)
def test_numerical_modes_equal_the_closed_forms(law, mode):
    assert law.mode == pytest.approx(mode, abs=1e-6)


@pytest.mark.parametrize("law", [laws.SHOULDER, laws.TWO_PEAKS, laws.THREE_PEAKS])
def test_mixtures_have_their_stated_peaks_and_law(law):
    rising = np.diff(law.distribution.pdf(np.linspace(-9, 9, 1000))) > 0
    assert (rising[:-1] & ~rising[1:]).sum() == law.peaks
    assert (
        stats.kstest(law.draw(5000, np.random.default_rng(0)), law.distribution.cdf).pvalue > 0.01
    )


@pytest.mark.parametrize("model", models.PAPER, ids=lambda model: model.name)
def test_true_mode_is_the_quantile_of_least_sparsity(model):
    point, levels = model.points[2:], np.linspace(0.05, 0.95, 901)
    tau = levels[np.argmin([model.sparsity(point, level) for level in levels])]
    assert model.tau(point) == pytest.approx([tau], abs=1e-3)
    data = model.draw(400_000, np.random.default_rng(0))
    near = data.y[np.abs(data.X[:, 0] - point[0, 0]) < 0.03]
    assert (near < model.mode(point)).mean() == pytest.approx(tau, abs=0.02)


@pytest.mark.parametrize(
    "model", [*smooth_models.BENT, *smooth_models.STRAIGHT], ids=lambda model: model.name
)
def test_a_curves_true_mode_is_where_its_values_crowd_most(model):
    n, window = 50_000, 500
    errors = model.law.distribution.ppf((np.arange(n) + 0.5) / n)
    for (x, z), mode in zip(model.points, model.mode(model.points), strict=True):
        y = np.sort(model.response(np.full(n, x), np.full(n, z), errors))
        start = (y[window:] - y[:-window]).argmin()
        assert mode == pytest.approx(y[start + window // 2], abs=0.002 * stats.iqr(y))


def test_a_clustered_curve_has_its_errors_around_the_true_mode():
    model = next(each for each in smooth_models.BENT if each.name == "clustered-sine")
    samples = [model.draw(200, np.random.default_rng(seed)) for seed in range(30)]
    pairs = np.hstack([(data.y - model.mode(data.X)).reshape(2, 100) for data in samples])
    assert pairs.mean() == pytest.approx(0, abs=0.05)
    assert np.cov(pairs) == pytest.approx(np.array([[1, 0.4], [0.4, 1]]), abs=0.07)


@pytest.mark.parametrize("model", models.SURVEYS, ids=lambda model: model.name)
def test_survey_weights_span_a_hundredfold_and_undo_the_selection(model):
    data = model.draw(100_000, np.random.default_rng(0))
    ranks = model.cdf(data.X, data.y)
    assert data.weights.max() / data.weights.min() == pytest.approx(100, rel=0.01)
    assert abs(ranks.mean() - 0.5) > 0.25
    assert np.average(ranks, weights=data.weights) == pytest.approx(0.5, abs=0.01)


def test_clustered_errors_have_the_stated_correlation():
    model, rng = models.CLUSTERED, np.random.default_rng(0)
    samples = [model.draw(200, rng) for _ in range(50)]
    errors = [(data.y - model.location(data.X)) / model.scale(data.X) for data in samples]
    pairs = [
        e[data.clusters.argsort()].reshape(100, 2) for e, data in zip(errors, samples, strict=True)
    ]
    expected = np.array([[1, 0.64], [0.64, 1]])
    assert np.cov(np.concatenate(pairs).T) == pytest.approx(expected, abs=0.05)


def test_oracle_variance_equals_the_closed_form_for_normal_errors():
    # s / s'' = 1 / (2 pi), J = E[X X'] / sqrt(2 pi), and at x = 0.5, z = 0 the leverage is 2.
    covariance = oracle_covariance(models.TESTS[0], np.array([[0.5, 0], [0.5, 1]]), 0.3, 1000)
    variance = 15 / 7 * 2 / (2 * np.pi) / (1000 * 0.3**3)
    assert covariance == pytest.approx(variance * np.eye(2), rel=1e-3, abs=1e-9)


def test_both_rivals_find_the_mode_and_not_the_median():
    data = LOGNORMAL.draw(20_000, np.random.default_rng(0))
    process, point = qmode.quantile_process(data.X, data.y), np.array([0.5])
    mode = LOGNORMAL.mode(point[None])[0]
    assert process.quantile(point, 0.5)[0] > mode + 2.4
    assert difference_quotient(process, len(data.y), point) == pytest.approx(mode, abs=0.6)
    assert linear_modal(process, data.X, data.y) @ [1, 0.5] == pytest.approx(mode, abs=0.6)


def most_crowded(y):
    """The middle of the shortest run of a hundredth of the values, which are evenly ranked."""
    y, window = np.sort(y), len(y) // 100
    return y[(y[window:] - y[:-window]).argmin() + window // 2]


RANKS = (np.arange(20_000) + 0.5) / 20_000


@pytest.mark.parametrize(
    "model",
    [*pooled_models.WIDE, *pooled_models.PLAIN, pooled_models.LOG, pooled_models.GROUPED],
    ids=lambda model: model.name,
)
def test_true_coefficients_give_the_values_that_crowd_most(model):
    X, errors = model.covariates(20, np.random.default_rng(0)), model.law.distribution.ppf(RANKS)
    modes = np.array([most_crowded(model.response(row[None], errors)) for row in X])
    assert model.mode(X) == pytest.approx(modes, rel=1e-3, abs=2e-3)
    linear = np.log(modes) if model is pooled_models.LOG else modes
    found = np.linalg.lstsq(np.insert(X, 0, 1, axis=1), linear, rcond=None)[0]
    assert model.coefficients == pytest.approx(found[1:] if model.terms else found, abs=2e-3)


def test_a_turning_skew_has_its_modes_at_different_taus():
    model = pooled_models.TURNING
    samples = np.array([model.quantile(point[None], RANKS) for point in model.points])
    modes = model.mode(model.points)
    assert modes == pytest.approx([most_crowded(y) for y in samples], abs=2e-3)
    assert (samples < modes[:, None]).mean(axis=1) == pytest.approx([0.6, 0.5, 0.4], abs=0.02)


def test_a_censored_plane_hides_about_a_quarter_of_its_rows():
    data = pooled_models.CENSORED.draw(20_000, np.random.default_rng(0))
    assert 1 - data.event.mean() == pytest.approx(0.25, abs=0.03)
