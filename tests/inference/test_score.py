import pickle
import re

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import integrate

import qmode


def draw(n, seed, width=1):
    rng = np.random.default_rng(seed)
    X = rng.random((n, width))
    return X, np.exp(1 + X[:, 0] + 0.4 * rng.normal(size=n))


@pytest.mark.parametrize("transform", [None, "log", "sqrt"])
def test_the_score_is_the_integrated_squared_error_of_the_cdf(transform):
    fit, (points, y) = qmode.fit(*draw(300, 0), transform=transform), draw(5, 1)
    values = np.linspace(-5, 60, 200_001)
    squares = (fit.cdf(points, values) - (values >= y[:, None])) ** 2
    assert fit.crps(points, y) == pytest.approx(
        integrate.trapezoid(squares, values).mean(), rel=1e-3
    )


@pytest.mark.parametrize("option", ["none", "log", "weights", "groups", "clusters"])
def test_without_arguments_it_estimates_the_score_on_new_rows(option):
    def sample(n, seed):
        X, y = draw(n, seed, width=12)
        rng, options = np.random.default_rng(seed + 1000), {}
        if option == "groups":
            X = np.column_stack([X[:, 0], np.eye(40)[np.arange(n) % 40, 1:]])
        if option == "clusters":
            options["cluster"] = clusters = np.arange(n) // 4
            X, y = X[4 * clusters], y[4 * clusters] + 0.3 * rng.normal(size=n)
        if option == "weights":
            options["sample_weight"] = rng.lognormal(0, 0.7, n)
        return X, y, options | ({"transform": "log"} if option == "log" else {})

    estimates, own, new = np.zeros(3)
    for seed in range(25):
        X, y, options = sample(320 if option == "clusters" else 160, seed)
        fit = qmode.fit(X, y, **options)
        estimates, own = estimates + fit.crps(), own + fit.crps(X, y)
        new += fit.crps(*sample(400, 100 + seed)[:2])
    assert estimates == pytest.approx(new, rel=0.06)
    assert own < 0.93 * new


def test_the_right_transform_has_the_lower_score():
    X, y = draw(3000, 0)
    y *= np.exp(3 * X[:, 0])
    assert qmode.fit(X, y, transform="log").crps() < 0.9 * qmode.fit(X, y).crps()


def test_frequencies_score_as_repeated_rows_and_the_score_is_in_the_units_of_y():
    (X, y), counts = draw(200, 0), 1 + np.arange(200) % 3
    expected = qmode.fit(X.repeat(counts, axis=0), y.repeat(counts)).crps()
    assert qmode.fit(X, 1e9 + 50 * y, frequencies=counts).crps() == pytest.approx(50 * expected)


def test_the_summary_sets_the_score_beside_that_without_covariates():
    X, y = draw(500, 0)
    fit, alone = qmode.fit(X, y, transform="log"), qmode.fit(None, y)
    shown = re.search(r"CRPS.*: (\S+), against (\S+) with no covariates", fit.summary(rng=0))
    half_mean_difference = np.abs(y[:, None] - y).mean() / 2
    assert_allclose([float(shown[1]), float(shown[2])], [fit.crps(), alone.crps()], rtol=1e-3)
    assert alone.crps(None, y) == pytest.approx(half_mean_difference, rel=1e-4)


def test_bad_requests_for_a_score_are_refused():
    X, y = draw(200, 0)
    fit = qmode.fit(X, y)
    with pytest.raises(TypeError, match="both points and y"):
        fit.crps(X)
    with pytest.raises(ValueError, match="each of the 200 points, but it has 199"):
        fit.crps(X, y[1:])
    with pytest.raises(ValueError, match="y has no rows"):
        fit.crps(X[:0], y[:0])
    with pytest.raises(ValueError, match="row 3"):
        fit.crps(X, np.where(np.arange(200) == 3, np.nan, y))
    with pytest.raises(ValueError, match="not valid with censored rows"):
        qmode.fit(X, y, event=np.arange(200) % 4 > 0).crps()


def test_the_clusters_of_a_fit_serve_its_inference_and_survive_a_pickle():
    X, y = draw(600, 0)
    data = {"x": X[:, 0], "y": y, "school": np.arange(600) // 10}
    fit = pickle.loads(
        pickle.dumps(qmode.fit_formula("y ~ .", data, cluster="school", transform="log"))
    )
    plain, points = qmode.fit_formula("y ~ x", data, transform="log"), {"x": [0.5]}
    assert "in 60 clusters" in repr(fit)
    assert_array_equal(
        fit.bootstrap(points, rng=0).replicates,
        plain.bootstrap(points, rng=0, cluster="school").replicates,
    )
    assert fit.check(rng=0).pvalue == plain.check(rng=0, cluster="school").pvalue
    with pytest.raises(ValueError, match="assume independent rows"):
        fit.bootstrap(points, method="linear")
    with pytest.raises(ValueError, match="the fit's are in 60 clusters"):
        fit.gumbel_interval({"x": [0.2, 0.8]})
