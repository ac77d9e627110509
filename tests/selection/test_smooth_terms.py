"""What s() means, at sizes that the user gives."""

import pickle
import re

import fresh_process
import numpy as np
import pandas as pd
import polars as pl
import pytest
from matplotlib.figure import Figure
from numpy.testing import assert_allclose, assert_array_equal
from scipy.interpolate import CubicSpline

import qmode

TAUS = np.array([0.213, 0.507, 0.811])


@pytest.fixture(scope="module")
def data():
    rng, n = np.random.default_rng(0), 1500
    frame = pd.DataFrame({"x": rng.random(n), "z": rng.random(n), "hour": 72 * rng.random(n)})
    frame["g"], frame["k"] = rng.choice(["a", "b", "c"], n), rng.integers(40, size=n)
    return frame.assign(y=3 + np.sin(6 * frame.x) + (frame.g == "b") + rng.gamma(5, size=n) / 4)


def quantiles(fit, points):
    return fit.process.quantile(points, TAUS)


def formula_of(fit):
    return repr(fit).splitlines()[0].removeprefix("Modal regression: ")


def test_a_curve_spans_the_natural_splines_on_knots_at_quantiles(data):
    knots = np.quantile(data.x, np.linspace(0.04, 0.96, 6) - 1e-9, method="inverted_cdf")

    def truncated_powers(x):  # Hastie, Tibshirani and Friedman's basis
        cubes = np.maximum(x[:, None] - knots, 0) ** 3
        d = (cubes[:, :-1] - cubes[:, -1:]) / (knots[-1] - knots[:-1])
        return np.column_stack([x, d[:, :-1] - d[:, -1:]])

    fit, x = qmode.fit_formula("y ~ s(x, df=5)", data), np.linspace(-1, 2, 31)
    by_hand = qmode.fit(truncated_powers(data.x.to_numpy()), data.y)
    assert len(fit.process.names) == 6
    assert_allclose(quantiles(fit, {"x": x}), quantiles(by_hand, truncated_powers(x)), atol=1e-8)


def test_a_curve_by_level_is_a_separate_fit_in_each_level():
    rng, x = np.random.default_rng(1), np.linspace(0, 1, 401)
    halves = [
        pd.DataFrame({"x": x, "g": g, "y": rng.normal(np.sin(k * x))})
        for k, g in ((3, "a"), (7, "b"))
    ]
    joint = qmode.fit_formula("y ~ s(x, by=g, df=4)", pd.concat(halves))
    for half in halves:
        alone = qmode.fit_formula("y ~ s(x, df=4)", half)
        assert_allclose(quantiles(joint, half), quantiles(alone, half), atol=1e-8)


def test_a_surface_holds_every_product_of_its_two_curves(data):
    def curve(x, heights):
        knots = np.quantile(x, np.linspace(0.1, 0.9, 3), method="inverted_cdf")
        spline, inside = CubicSpline(knots, heights, bc_type="natural"), x.clip(*knots[[0, -1]])
        return spline(inside) + (x - inside) * spline(inside, 1)

    exact = data.assign(y=curve(data.x, [1, 4, 2]) * curve(data.z, [3, -1, 0]))
    fit = qmode.fit_formula("y ~ s(x, z, df=2)", exact)
    assert len(fit.process.names) == 9
    assert_allclose(quantiles(fit, exact)[:, 1], exact.y, atol=1e-9)


def test_a_cycle_repeats_and_is_smooth_where_it_closes(data):
    daily = data.assign(y=data.y + 3 * np.cos(2 * np.pi * data.hour / 24))
    fit = qmode.fit_formula("y ~ s(hour, period=24) + s(x, df=4)", daily)
    assert "hour" not in fit.process.names
    hours = np.linspace(0, 24, 97)
    median = fit.process.quantile({"hour": hours, "x": 0.5}, 0.5)
    assert_allclose(fit.process.quantile({"hour": hours + 2400, "x": 0.5}, 0.5), median)
    assert_allclose(median - median.mean(), 3 * np.cos(2 * np.pi * hours / 24), atol=0.25)
    assert median[1] - median[0] == pytest.approx(median[-1] - median[-2], abs=0.03)
    fit.predict({"hour": [1e4], "x": 0.5})  # no hour is far out


@pytest.mark.parametrize(
    ("formula", "same"),
    [
        ("y ~ s(x, df=1) + z", "y ~ x + z"),
        ("y ~ x + s(x, df=4)", "y ~ s(x, df=4)"),
        ("y ~ s(x, by=g, df=1)", "y ~ x * g"),
        ("y ~ s(x, df=3) * g", "y ~ s(x, by=g, df=3)"),
        ("y ~ s(x, df=3):g", "y ~ g + s(x, df=3) + s(x, by=g, df=3)"),
        ("y ~ x * g + s(x, by=g, df=3)", "y ~ s(x, by=g, df=3)"),
        ("y ~ 0 + s(x, by=g, df=3)", "y ~ s(x, by=C(g, contr.sum), df=3)"),
        ("y ~ s(x, z, df=(3, 1))", "y ~ s(x, by=z, df=3)"),
        ("y ~ s(z, x, df=(2, 3))", "y ~ s(x, df=3) + s(z, df=2) + s(x, z, df=(3, 2))"),
        ("y ~ s(1e9 + 1e6 * x, df=4)", "y ~ s(x, df=4)"),
    ],
)
def test_two_ways_to_write_a_model_give_the_same_quantiles(data, formula, same):
    first, second = (qmode.fit_formula(each, data) for each in (formula, same))
    assert_allclose(quantiles(first, data[:50]), quantiles(second, data[:50]), rtol=1e-7)


@pytest.mark.parametrize(
    "formula",
    [
        "y ~ s(x) + {z * 2} + C(k)",
        "y ~ s(x, by=g) + s(hour, z, period=(24, None))",
        "y ~ hour + s(hour, period=2 * np.pi, df=size) + s(np.log(x))",
        "np.log(y) ~ 0 + g + s(`x (cm)`, z) + z:hour",
        "y ~ s(x * z, df=3) + s(x, by=hour > 30)",
    ],
)
def test_the_printed_formula_gives_the_same_fit(data, formula):
    data = data.assign(**{"x (cm)": data.x})
    fit = qmode.fit_formula(formula, data, context={"size": 3})
    again = qmode.fit_formula(formula_of(fit), data, context={})
    assert formula_of(again) == formula_of(fit)
    assert_array_equal(again.process.coefficients, fit.process.coefficients)


def test_the_callers_own_s_keeps_its_meaning(data):
    own = qmode.fit_formula("y ~ s(x)", data, context={"s": np.sqrt})
    assert own.process.names == ("Intercept", "s(x)")
    assert_array_equal(
        quantiles(own, data), quantiles(qmode.fit_formula("y ~ np.sqrt(x)", data), data)
    )
    assert (
        pickle.loads(pickle.dumps(own)).predict(data[:2]).tolist() == own.predict(data[:2]).tolist()
    )
    column = qmode.fit_formula("y ~ s(s, df=3)", data.rename(columns={"x": "s"}), context={"s": 1})
    assert column.process.names == ("Intercept", "s", "s(s)[1]", "s(s)[2]")


@pytest.mark.parametrize(
    ("term", "message"),
    [
        ("s(g)", r"g is a category.*s\(x, by=g\)"),
        ("s(x, z, hour)", "crosses more"),
        ("s(x):s(z)", "crosses more"),
        ("s(x, x)", "twice"),
        ("s(x, df=3) + s(x, df=4)", "different sizes"),
        ("s(x, 4)", "one or two covariates"),
        ("s(x, k=4)", "unknown option 'k'"),
        ("s(x, by='g')", "in quotes"),
        ("s(x, df=0)", "df in s"),
        ("s(x, df=(2, 3))", "one for each covariate"),
        ("s(x, df=nothing)", "cannot be evaluated"),
        ("s(x, period=-1)", "period in s"),
        ("s(xx)", "no column"),
        ("I(2 * s(x))", "cannot stand inside"),
        ("0 + s(x)", "need an intercept"),
        ("s(x, z, df=100)", "limit is 2,000"),
    ],
)
def test_a_term_without_a_meaning_is_refused(data, term, message):
    with pytest.raises(ValueError, match=message):
        qmode.fit_formula(f"y ~ {term}", data)


def test_knots_are_apart_on_a_covariate_that_is_mostly_zero_or_has_few_values(data):
    heaped = data.assign(x=data.x * (data.z > 0.8), few=data.k % 4)
    fit = qmode.fit_formula("y ~ s(x, df=6) + s(few, df=6)", heaped)
    assert formula_of(fit) == "y ~ s(x, df=6) + s(few, df=3)"


def test_a_dependent_part_of_a_term_is_named_by_the_term(data):
    thin = data.assign(x=data.x.where(data.g != "c", 0.5))
    with pytest.warns(qmode.CollinearityWarning, match=r"part of s\(x, by=g, df=3\)\. "):
        fit = qmode.fit_formula("y ~ s(x, by=g, df=3)", thin)
    with pytest.raises(ValueError, match=r"part of s\(x, by=g, df=3\) is fixed"):
        fit.predict({"x": [0.2], "g": "c"})


def test_beyond_the_data_a_curve_is_straight_and_far_beyond_it_warns(data):
    fit = qmode.fit_formula("y ~ s(x, by=g, df=5)", data, transform="log")
    beyond = quantiles(fit, {"x": [1.0, 2.0, 3.0], "g": "b"})
    assert_allclose(beyond[2] - beyond[1], beyond[1] - beyond[0])
    fit.quantile({"x": [1.1], "g": "b"}, 0.5)
    for method in (fit.quantile, fit.cdf, fit.density):
        with pytest.warns(qmode.QModeWarning) as caught:
            method({"x": [0.5, 1.3], "g": "b"}, 0.5)
        assert caught[0].category is qmode.RangeWarning
        assert "range of x" in str(caught[0].message)
        assert "point 1 (x=1.3, g=b)" in str(caught[0].message)
    with pytest.raises(ValueError, match="too far outside"):
        fit.predict({"x": [1e308], "g": "b"})


@pytest.mark.parametrize("term", ["s(x, df=4)", "s(hour, period=24, df=3) + s(x, z, df=2)"])
def test_groups_beside_curves_equal_their_dummies(data, term):
    grouped = qmode.fit_formula(f"y ~ {term} + C(k)", data)
    dense = qmode.fit_formula(f"y ~ {term} + C(k, contr.sum)", data)
    assert grouped._model.design.groups is not None
    assert_allclose(quantiles(grouped, data[:99]), quantiles(dense, data[:99]), rtol=1e-7)
    assert_allclose(
        grouped.process.coef(0.507)[-3:], dense.process.coef(0.507)[-3:], rtol=1e-6, atol=1e-9
    )


def test_a_curve_for_each_of_many_levels_is_a_model_with_their_dummies(data):
    first, second = (
        qmode.fit_formula(f, data) for f in ("y ~ s(x, by=C(k), df=1)", "y ~ x * C(k)")
    )
    assert_allclose(quantiles(first, data[:99]), quantiles(second, data[:99]), rtol=1e-7)


def test_missing_rows_are_dropped_and_polars_gives_the_same(data):
    gappy = data.assign(x=data.x.mask(data.index < 7))
    fit = qmode.fit_formula("y ~ s(x, by=g)", pl.DataFrame(gappy.to_dict("list"), nan_to_null=True))
    assert "7 dropped" in repr(fit)
    assert_array_equal(
        quantiles(fit, data), quantiles(qmode.fit_formula("y ~ s(x, by=g)", data[7:]), data)
    )


def test_grids_effects_and_plots_speak_of_the_covariates(data):
    fit = qmode.fit_formula("y ~ s(x, df=6) + g", data)
    assert list(fit.grid()) == ["x", "g"]
    effects = fit.effects(at={"x": 0.5}, step={"x": 0.2}, rng=0)
    assert [label.split(":")[0] for label in effects.labels] == ["x", "g", "g"]
    assert effects.estimate[0] == pytest.approx((np.sin(3.6) - np.sin(2.4)) / 0.2, abs=1)
    legend = fit.process.plot(ax=Figure().subplots()).get_legend()
    assert [text.get_text() for text in legend.get_texts()] == ["x", "g[T.b]", "g[T.c]"]
    panels = fit.bootstrap_coefficients([0.3, 0.7], rng=0).plot(ax=Figure().subplots(4))
    assert [ax.get_title() for ax in panels] == ["Intercept", "x", "g[T.b]", "g[T.c]"]


def test_a_saved_fit_predicts_and_resumes_its_checkpoint_in_a_new_process(data, tmp_path):
    fit = qmode.fit_formula(
        "y ~ s(x, df=size) + s(hour, period=24) + C(k)", data, context={"size": 5}
    )
    points = {"x": [0.3, 0.6], "hour": 5, "k": 3}
    (tmp_path / "fit.pickle").write_bytes(pickle.dumps(fit))
    fit.bootstrap(points, n_resamples=30, rng=0, checkpoint=tmp_path / "run")
    resumed = fresh_process.run(
        tmp_path,
        f"""
        fit = pickle.load(open("fit.pickle", "rb"))
        report(fit.bootstrap({points}, n_resamples=60, checkpoint="run").replicates.tolist())
        """,
    )
    assert_array_equal(resumed, fit.bootstrap(points, n_resamples=60, rng=0).replicates)
    other = qmode.fit_formula("y ~ s(x, df=4) + s(hour, period=24) + C(k)", data)
    with pytest.raises(ValueError, match="other data"):
        other.bootstrap(points, checkpoint=tmp_path / "run")


@pytest.mark.parametrize("kind", ["bend", "by level", "surface"])
def test_following_the_advice_of_a_warning_ends_it(data, kind):
    shift = {
        "bend": 2 * np.sin(7 * data.z),
        "by level": 2 * np.sin(6 * data.z) * (data.g == "b"),
        "surface": 12 * (data.x - 0.5) * (data.z - 0.5),
    }[kind]
    data, formula = data.assign(y=data.y + shift), "y ~ s(x) + z + g"
    points = {"x": [0.15, 0.85], "z": [0.2, 0.75], "g": "b"}
    with pytest.warns(qmode.MisfitWarning, match="Try") as caught:
        qmode.fit_formula(formula, data).bootstrap(points, rng=0)
    advice = re.search(r"Try (.*?) in the formula", str(caught[0].message))[1]
    qmode.fit_formula(f"{formula} + {advice}", data).bootstrap(points, rng=0)
