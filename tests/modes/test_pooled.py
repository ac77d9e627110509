"""The pooled mode and its coefficients, apart from their uncertainty."""

import pickle

import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure
from numpy.testing import assert_allclose, assert_array_equal
from sklearn.exceptions import NotFittedError

import qmode
from qmode.sklearn import ModalRegressor


def draw(n=2000, seed=0):
    """The mode is 2.5 + 2.5 x0 + 2 x1."""
    rng = np.random.default_rng(seed)
    X = rng.random((n, 2))
    return X, 1 + X @ [1, 2] + (1 + X[:, 0]) * rng.gamma(4, size=n) / 2


def panel(n_groups, size, seed=0):
    rng, g = np.random.default_rng(seed), np.arange(n_groups * size) // size
    x, effects = rng.random(len(g)), rng.normal(size=n_groups)
    y = 2 * x + effects[g] + rng.gamma(4, size=len(g)) / 2
    return pd.DataFrame({"x": x, "g": g, "y": y, "truth": 2 * x + effects[g] + 1.5})


def test_the_coefficients_are_the_process_averaged_over_the_window_of_the_mean_row():
    X, y = draw()
    fit = qmode.fit(X, y, pooled=True)
    found = qmode.fit(X, y).modes([X.mean(axis=0)])
    u = (np.arange(100_000) + 0.5) / 50_000 - 1
    planes = fit.process.coef(found.tau[0] + found.bandwidth[0] * u)
    assert_allclose(fit.coef, np.average(planes, axis=0, weights=(1 - u**2) ** 2), atol=1e-5)
    assert_allclose(fit.coef, [2.5, 2.5, 2], atol=0.3)


OPTIONS = {
    "plain": {},
    "log": {"transform": "log"},
    "sqrt": {"transform": "sqrt", "rearrange": True},
    "weights": {"sample_weight": 1 + np.arange(2000) % 5},
    "frequencies": {"frequencies": 1 + np.arange(2000) % 3},
    "censoring": {"event": np.arange(2000) % 5 > 0, "transform": "log"},
    "a bandwidth": {"bandwidth": 0.5, "epsilon": 0.2},
    "the paper's": {"bandwidth": "paper"},
}


@pytest.mark.parametrize("name", OPTIONS)
def test_it_is_linear_and_agrees_with_the_unpooled_mode_at_the_mean_row(name):
    (X, y), options = draw(), OPTIONS[name]
    fit = qmode.fit(X, y, pooled=True, **options)
    mean = np.average(X, axis=0, weights=options.get("sample_weight", options.get("frequencies")))
    assert_allclose(fit.predict([mean]), qmode.fit(X, y, **options).predict([mean]), rtol=1e-6)
    inverse = {"log": np.exp, "sqrt": np.square, None: np.asarray}[options.get("transform")]
    assert_allclose(fit.predict(X[:99]), inverse(fit.coef[0] + X[:99] @ fit.coef[1:]))
    modes = fit.modes(X[:5])
    assert_array_equal(modes.estimate, fit.predict(X[:5]))
    assert_array_equal(fit.prediction_interval(X[:5]).estimate, modes.estimate)
    assert np.ptp(modes.tau) == 0
    assert_array_equal(pickle.loads(pickle.dumps(fit)).coef, fit.coef)


def test_the_density_at_the_mode_follows_each_points_spread():
    X, y = draw(20_000)
    density = qmode.fit(X, y, pooled=True).modes([[0, 0.5], [1, 0.5]]).density
    assert_allclose(density, [0.448, 0.224], rtol=0.1)


def test_the_higher_of_two_peaks_is_pooled_though_it_is_narrow():
    rng = np.random.default_rng(0)
    x = rng.random(4000)
    y = 3 * x + np.where(rng.random(4000) < 0.25, rng.normal(0, 0.1, 4000), rng.normal(5, 1, 4000))
    assert_allclose(qmode.fit(x, y, pooled=True).coef, [0, 3], atol=0.05)


@pytest.mark.parametrize("size", [10, 60])
@pytest.mark.parametrize("formula", ["y ~ x + C(g)", "y ~ 0 + C(g) + s(x, df=3)"])
def test_groups_give_what_their_dummies_would(formula, size):
    data = panel(1800 // size // 2, size)
    grouped = qmode.fit_formula(formula, data, pooled=True)
    dense = qmode.fit_formula(
        formula.replace("0 + ", "").replace("(g)", "(g, contr.sum)"), data, pooled=True
    )
    assert (grouped._model.design.groups is None) == (size == 60)
    assert_allclose(grouped.predict(data), dense.predict(data), atol=1e-5)


@pytest.mark.parametrize("size", [5, 10])
def test_the_steps_of_small_groups_are_not_taken_for_peaks(size):
    data = panel(3000 // size, size)
    with pytest.warns(qmode.SmallSampleWarning) if size == 5 else np.errstate():
        fit = qmode.fit_formula("y ~ x + C(g)", data, pooled=True)
    assert abs(np.mean(fit.predict(data) - data.truth)) < 0.2


def test_thousands_of_groups_need_no_dummies():
    data = panel(2500, 8)
    fit = qmode.fit_formula("y ~ x + C(g)", data, pooled=True)
    assert fit.coef[1] == pytest.approx(2, abs=0.1)
    for method in ("pivotal", "nonparametric"):
        boot = fit.bootstrap_coefficients(terms="x", method=method, n_resamples=9, rng=0)
        assert 0.008 < boot.standard_error[0] < 0.06


@pytest.mark.parametrize("share", [0.005, 0.03])
def test_wild_responses_hardly_move_the_coefficients(share):
    X, y = draw()
    wild = np.where(np.arange(2000) < 2000 * share, -1e9 * y, y)
    assert_allclose(
        qmode.fit(X, wild, pooled=True).coef, qmode.fit(X, y, pooled=True).coef, atol=0.3
    )


def test_units_and_dependent_columns_change_nothing():
    X, y = draw()
    expected = qmode.fit(X, y, pooled=True).predict(X[:9])
    wide = np.column_stack([1.7e9 + 1e7 * X[:, 0], X[:, 1], 2 * X[:, 1]])
    with pytest.warns(qmode.CollinearityWarning):
        fit = qmode.fit(wide, 1e9 + 1e3 * y, pooled=True)
    assert_allclose((fit.predict(wide[:9]) - 1e9) / 1e3, expected, rtol=1e-6)
    assert fit.coef[-1] == 0
    with pytest.raises(ValueError, match="cannot be estimated"):
        fit.predict(np.array([[1.7e9, 0.5, 0.5]]))
    with pytest.raises(ValueError, match=r"'x1'.*row 1"):
        fit.predict(np.array([[1.7e9, 0.5, 1], [1.7e9, np.nan, 1]]))


@pytest.mark.filterwarnings("ignore::qmode.HeapingWarning")
@pytest.mark.parametrize("method", ["pivotal", "nonparametric"])
def test_an_exact_line_and_a_constant_have_intervals_of_no_width(method):
    X, _ = draw(300)
    for y, coefficients in ((1 + X @ [2, 3], [1, 2, 3]), (np.full(300, 0.1), [0.1, 0, 0])):
        fit = qmode.fit(X, y, pooled=True)
        interval = fit.bootstrap_coefficients(
            method=method, n_resamples=99, rng=0
        ).confidence_interval()
        assert_allclose([*interval], [coefficients] * 2, atol=1e-9)


def test_a_density_that_is_highest_at_its_edge_warns_at_the_fit():
    rng = np.random.default_rng(0)
    x = rng.random(2000)
    with pytest.warns(qmode.BoundaryWarning, match="the mean row"):
        fit = qmode.fit(x, x + rng.gamma(0.7, size=2000), pooled=True)
    assert fit.modes([0.5]).at_boundary.all()
    assert fit.bootstrap([0.5], rng=0).confidence_interval().low[0] < 0.5 + 0.01


def test_only_a_pooled_fit_has_coefficients():
    X, y = draw(500)
    model = ModalRegressor(pooled=True).fit(X, y)
    assert_allclose(model.predict(X[:5]), model.intercept_ + X[:5] @ model.coef_)
    assert_array_equal(np.r_[model.intercept_, model.coef_], qmode.fit(X, y, pooled=True).coef)
    for owner, name in ((qmode.fit(X, y), "coef"), (ModalRegressor().fit(X, y), "coef_")):
        with pytest.raises(AttributeError, match="pooled=True"):
            getattr(owner, name)
    with pytest.raises(NotFittedError):
        ModalRegressor(pooled=True).intercept_  # noqa: B018
    with pytest.raises(TypeError, match="needs taus"):
        qmode.fit(X, y).bootstrap_coefficients()


def test_what_cannot_be_pooled_is_refused():
    X, y = draw(500)
    with pytest.raises(ValueError, match="needs an intercept"):
        qmode.fit(X, y, pooled=True, fit_intercept=False)
    with pytest.raises(ValueError, match="one bandwidth"):
        qmode.fit(X, y, pooled=True, bandwidth=[0.2, 0.3])
    fit = qmode.fit(X, y, pooled=True)
    for options in ({"method": "linear"}, {"curvature": "kernel"}):
        with pytest.raises(ValueError, match="not available for a pooled fit"):
            fit.bootstrap(X[:2], **options)
    with pytest.raises(ValueError, match="not available for a pooled fit"):
        fit.gumbel_interval(X[:2])
    with pytest.raises(ValueError, match="give no quantiles"):
        fit.bootstrap_coefficients(rng=0).quantile(X[:1])


def test_plots_show_the_pooled_mode():
    X, y = draw()
    fit = qmode.fit(X, y, pooled=True)
    axes = fit.plot_diagnostic(X[:1], ax=Figure().subplots(3))
    assert axes[2].lines[-1].get_xdata()[0] == fit.predict(X[:1])[0]
    forest = fit.bootstrap_coefficients(rng=0).plot(ax=Figure().subplots())
    assert_array_equal(forest.lines[-1].get_xdata(), fit.coef)
    assert [text.get_text() for text in forest.get_yticklabels()][1] == "term=x0"
    assert fit.plot_regions(0, ax=Figure().subplots()).get_xlabel() == "x0"
