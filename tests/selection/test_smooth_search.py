"""What the search for curves and interactions chooses."""

import io
import pickle
import sys

import fresh_process
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats

import qmode
from qmode._runs import progress
from qmode._selection import subsample
from qmode.sklearn import ModalRegressor

ERRORS = stats.gamma(5, scale=0.25)


def formula_of(fit):
    return repr(fit).splitlines()[0].removeprefix("Modal regression: ")


def make(location, n=2000, seed=0):
    rng = np.random.default_rng(seed)
    frame = pd.DataFrame(rng.random((n, 3)), columns=list("abc"))
    frame["g"] = rng.choice(["u", "v", "w"], n)
    return frame.assign(y=location(frame) + ERRORS.rvs(n, random_state=rng))


def bent(d):
    return 3 + np.sin(7 * d.a) + 3 * d.b * d.c


def median_error(fit, location, transform=np.asarray):
    points = make(location, 500, seed=99)
    errors = transform(fit.quantile(points, 0.5)) - location(points) - ERRORS.median()
    return np.sqrt(np.mean(errors**2))


SHAPES = {
    "a sine and a product": (bent, ["s(a, df=", "s(b, by=c, df=1)"]),
    "a narrow bump": (lambda d: 3 * np.exp(-(((d.b - 0.4) / 0.08) ** 2)), ["s(b, df="]),
    "a curve in one level": (lambda d: np.sin(6 * d.c) * (d.g == "v"), ["s(c, by=g"]),
    "a surface": (lambda d: 2 * np.sin(5 * d.a) * np.cos(5 * d.b), ["s(a, b, df="]),
    "a curve far above the noise": (lambda d: 100 * np.sin(5 * d.a), ["s(a, df="]),
}


@pytest.mark.parametrize("shape", SHAPES)
def test_the_search_finds_the_true_shape_and_prints_a_formula_that_gives_it(shape):
    location, terms = SHAPES[shape]
    data = make(location)
    fit = qmode.fit_formula("y ~ a + b + c + g", data, smooth=True)
    assert all(term in formula_of(fit) for term in terms)
    assert median_error(fit, location) < 0.13
    typed = qmode.fit_formula(formula_of(fit), data)
    assert_allclose(typed.process.coefficients, fit.process.coefficients, atol=1e-9)


def test_a_spread_that_bends_gets_a_curve_though_the_median_is_straight():
    rng = np.random.default_rng(0)
    x = rng.random(3000)
    fit = qmode.fit(x, x + (1.2 + np.sin(7 * x)) * rng.normal(size=3000), smooth=True)
    points = np.linspace(0.1, 0.9, 9)
    truth = points + (1.2 + np.sin(7 * points)) * stats.norm.ppf(0.85)
    assert_allclose(fit.quantile(points, 0.85), truth, atol=0.35)


def test_two_categories_may_interact():
    data = make(lambda d: 2.0 * ((d.g == "u") & (d.a > 0.5)))
    data["h"] = np.where(data.a > 0.5, "high", "low")
    assert formula_of(qmode.fit_formula("y ~ g + h", data, smooth=True)) == "y ~ g + h + g:h"


def straight(kind, seed, n=800):
    rng = np.random.default_rng(seed)
    X, errors, options = rng.random((n, 2)), rng.gamma(4, size=n) / 2, {}
    if kind == "unequal spreads":
        errors *= 1 + 9 * X[:, 0]
    elif kind == "Cauchy errors":
        errors = rng.standard_cauchy(n)
    elif kind == "wild responses":
        errors[:4] = 1e9
    elif kind == "survey weights":
        options["sample_weight"] = rng.lognormal(0, 1, n)
    elif kind == "clusters":
        options["cluster"] = clusters = np.arange(n) // 20
        X[:, 0], errors = rng.random(40)[clusters], errors + rng.normal(size=40)[clusters]
    elif kind == "pairs of rows":
        X = np.column_stack([X, np.eye(n // 2)[np.arange(n) // 2, 1:]])
    y = 1 + 3 * X[:, 0] + X[:, 1] + errors
    if kind == "rounding":
        y = y.round()
    elif kind == "censoring":
        limits = rng.gamma(2, 3.2, n)
        y, options["event"] = np.minimum(y, limits), y <= limits
    return X, y, options


@pytest.mark.filterwarnings("ignore::qmode.HeapingWarning")
@pytest.mark.parametrize(
    "kind",
    [
        *("plain", "unequal spreads", "Cauchy errors", "wild responses", "survey weights"),
        *("clusters", "pairs of rows", "rounding", "censoring"),
    ],
)
def test_a_straight_model_nearly_always_stays_straight(kind):
    fits = (qmode.fit(X, y, smooth=True, **k) for X, y, k in (straight(kind, s) for s in range(12)))
    assert sum("s(" in formula_of(fit) for fit in fits) <= 2


def test_clusters_that_are_not_declared_are_taken_for_bends():
    fits = (qmode.fit(*straight("clusters", seed)[:2], smooth=True) for seed in range(4))
    assert all("s(x0" in formula_of(fit) for fit in fits)


@pytest.mark.parametrize("option", ["wild", "weights", "clusters", "log", "censoring", "groups"])
def test_a_curve_is_found_beside_each_other_option(option):
    data, options, formula = make(bent, 3000), {}, "y ~ s(a) + b * c"
    rng = np.random.default_rng(5)
    if option == "wild":
        data.loc[:14, "y"] = 1e9
    elif option == "weights":
        options["sample_weight"] = rng.lognormal(0, 0.5, 3000)
    elif option == "clusters":
        options["cluster"] = np.arange(3000) // 10
    elif option == "log":
        data["y"], options["transform"] = np.exp(data.y), "log"
    elif option == "censoring":
        limits = rng.uniform(3, 15, 3000)
        data["y"], options["event"] = np.minimum(data.y, limits), data.y <= limits
    elif option == "groups":
        data["k"], formula = np.arange(3000) % 30, formula + " + C(k)"
    fit = qmode.fit_formula(formula, data, **options)
    points = {"a": np.linspace(0.05, 0.95, 19), "b": 0.5, "c": 0.5, "k": 1}
    errors = fit.process.quantile(points, 0.3) - np.sin(7 * points["a"])
    assert np.ptp(errors) < 0.25


def test_censoring_does_not_cost_the_identified_range_for_a_cell_with_no_event():
    data = make(lambda d: 3 + 4.0 * ((d.g == "u") & (d.a > 0.8)) + np.sin(7 * d.b))
    data = data.assign(h=data.a > 0.8, seen=data.y < 6.3, y=np.minimum(data.y, 6.3))
    plain = qmode.fit_formula("y ~ g + h + b", data, event="seen")
    fit = qmode.fit_formula("y ~ g + h + b", data, event="seen", smooth=True)
    assert "s(b, df=" in formula_of(fit)
    assert fit.process.breakpoints[-1] >= plain.process.breakpoints[-1] / 2


@pytest.mark.filterwarnings("ignore::qmode.HeapingWarning")
@pytest.mark.parametrize("most_rows", [20_000, 700])
@pytest.mark.parametrize("digits", [12, 1])
def test_the_choice_depends_on_no_order_no_unit_and_no_thread(monkeypatch, most_rows, digits):
    monkeypatch.setattr(subsample, "_MOST_ROWS", most_rows)
    data = make(bent).round({"y": digits})
    points, counts = data[:20], 1 + np.arange(2000) % 3

    def medians(formula, data, **options):
        return qmode.fit_formula(formula, data, smooth=True, **options).quantile(points, 0.503)

    expected = medians("y ~ a + b + c + g", data, frequencies=counts)
    repeated = data.loc[data.index.repeat(counts)].sample(frac=1, random_state=0)
    assert_allclose(medians("y ~ g + c + b + a", repeated), expected, rtol=1e-8)
    assert_allclose(medians("I(1e9 * y) ~ a + b + c + g", repeated), 1e9 * expected, rtol=1e-8)
    assert_array_equal(medians("y ~ a + b + c + g", data, frequencies=counts, n_jobs=2), expected)


def test_a_search_among_many_small_groups_samples_whole_groups(monkeypatch):
    monkeypatch.setattr(subsample, "_MOST_ROWS", 1000)
    data = make(bent, 4000).assign(k=np.arange(4000) // 4)
    data["y"] += np.random.default_rng(1).normal(0, 10, 1000)[data.k]
    assert "s(a, df=" in formula_of(qmode.fit_formula("y ~ s(a) + b * c + C(k)", data))


def test_arrays_a_formula_and_the_regressor_make_the_same_choice():
    data = make(bent)
    X, points = data[["a", "b", "c"]].to_numpy(), np.array([[0.2, 0.5, 0.5], [0.7, 0.3, 0.6]])
    expected = qmode.fit_formula("y ~ a + b + c", data, smooth=True).predict(points)
    fit = qmode.fit(X, data.y.to_numpy(), smooth=True)
    assert_allclose(fit.predict(points), expected)
    assert_allclose(pickle.loads(pickle.dumps(fit)).predict(points), expected)
    assert_allclose(ModalRegressor(smooth=True).fit(X, data.y).predict(points), expected)
    assert fit.grid(x0=[0.1, 0.2]).shape == (2, 3)
    typed = qmode.fit_formula(
        formula_of(fit), data.rename(columns={"a": "x0", "b": "x1", "c": "x2"})
    )
    assert_allclose(typed.predict(points), expected)


def test_the_regressor_moves_an_unseen_category_beside_its_curves():
    data = make(bent)
    X = np.column_stack([data.a, pd.get_dummies(data.g)])
    with pytest.warns(qmode.CollinearityWarning):
        model = ModalRegressor(smooth=True).fit(X, data.y)
    with pytest.warns(qmode.CollinearityWarning, match="unseen category"):
        moved = model.predict([[0.2, 0, 0, 0]])
    assert_allclose(moved, model.predict([[0.2, 1 / 3, 1 / 3, 1 / 3]]))


def test_only_plain_covariates_bend_and_a_size_that_is_given_stays():
    fit = qmode.fit_formula("y ~ np.sqrt(a) + s(b, df=5) + c", make(bent), smooth=True)
    assert formula_of(fit).startswith("y ~ np.sqrt(a) + s(b, df=5) + c")


def test_among_many_covariates_the_strongest_are_crossed():
    rng = np.random.default_rng(0)
    X = rng.random((1500, 16))
    fit = qmode.fit(X, 6 * X[:, 14] * X[:, 15] + rng.normal(size=1500), smooth=True)
    assert "s(x14, by=x15, df=1)" in formula_of(fit)


@pytest.mark.filterwarnings("ignore::qmode.QModeWarning")
@pytest.mark.parametrize("n", [5, 12, 300])
@pytest.mark.parametrize("kind", ["constant", "exact", "huge", "tiny", "binary"])
def test_degenerate_data_give_a_fit_with_the_right_median(kind, n):
    x = np.random.default_rng(0).random(n)
    y = {
        "constant": 0 * x + 2,
        "exact": 3 * x,
        "huge": 1e139 * x,
        "tiny": 1e-139 * x,
        "binary": 1.0 * (x > -1),
    }[kind]
    fit = qmode.fit(np.column_stack([x, np.ones(n), x]), y, smooth=True)
    assert "s(" not in formula_of(fit)
    assert_allclose(fit.quantile(np.column_stack([x, np.ones(n), x]), 0.5), y)


def test_no_covariate_leaves_nothing_to_smooth():
    y = np.random.default_rng(0).normal(size=200)
    assert formula_of(qmode.fit(None, y, smooth=True)) == "y ~ 1"


def test_a_long_search_shows_its_progress(monkeypatch):
    class Terminal(io.StringIO):
        def isatty(self):
            return True

    monkeypatch.setattr(progress, "LONG_RUN_SECONDS", 0)
    monkeypatch.setattr(sys, "stderr", Terminal())
    qmode.fit_formula("y ~ s(a)", make(bent))
    assert "Choosing curves" in sys.stderr.getvalue()


def test_ctrl_c_stops_a_search_and_its_threads_and_arrays_need_no_pandas(tmp_path):
    outcome = fresh_process.run(
        tmp_path,
        """
        import signal, threading
        from qmode._selection import sizing

        signal.signal(signal.SIGINT, signal.default_int_handler)  # a background job ignores it
        weigh = sizing.Sizer.present_and_best
        once = threading.Lock()

        def interrupting(*arguments):
            if once.acquire(blocking=False):
                signal.raise_signal(signal.SIGINT)
            return weigh(*arguments)

        rng = np.random.default_rng(0)
        X = rng.random((5000, 8))
        y = np.sin(6 * X).sum(axis=1) + rng.normal(size=5000)
        qmode.fit(X[:500, :2], y[:500], smooth=True).predict(X[:2, :2])
        sizing.Sizer.present_and_best = interrupting
        try:
            qmode.fit(X, y, smooth=True, n_jobs=2)
        except KeyboardInterrupt:
            report([threading.active_count(), "pandas" in sys.modules])
        """,
    )
    assert outcome == [1, False]


@pytest.mark.filterwarnings("error::RuntimeWarning")
@pytest.mark.parametrize("unit", [1e-170, 1e160])
def test_covariates_whose_squares_leave_the_floats_get_the_same_choice(unit):
    rng = np.random.default_rng(0)
    X = rng.random((800, 2))
    y = np.sin(6 * X[:, 0]) + 4 * X.prod(axis=1) + rng.normal(size=800) / 4
    usual, scaled = (qmode.fit(X * each, y, smooth=True) for each in (1, unit))
    assert "by=x1" in repr(usual)
    assert repr(scaled) == repr(usual)
    assert scaled.crps() == pytest.approx(usual.crps(), rel=1e-9)
