import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import qmode


@pytest.mark.parametrize("at", ["typical", "average"])
@pytest.mark.parametrize("method", ["pivotal", "nonparametric"])
def test_effects_find_the_slopes_of_a_linear_model(fit, at, method):
    table = fit.effects(at=at, method=method, n_resamples=59, rng=0).to_frame()
    assert [label.split(":")[0] for label in table.contrast] == ["age", "region", "region", "own"]
    assert table.contrast.tolist()[1:] == ["region: b - a", "region: c - a", "own: 1 - 0"]
    assert (abs(table.estimate - [0.5, 3, -4, 2]) < 3 * table.standard_error).all()
    assert (table.standard_error < [0.1, 1, 1, 1]).all()
    assert (table.pvalue < 0.05).all()


def test_an_effect_is_the_stated_difference_of_predictions_through_splines_and_interactions(frame):
    fit = qmode.fit_formula("y ~ bs(age, df=4) * own + region", frame)
    effects, age = fit.effects(step={"age": 10}, n_resamples=1), frame.age.median()
    assert effects.labels[0] == f"age: per unit, from {age - 5:g} to {age + 5:g}"
    expected = [
        np.diff(fit.predict(fit.grid(age=[age - 5, age + 5])))[0] / 10,
        np.diff(fit.predict(fit.grid(own=[0, 1])))[0],
    ]
    assert_allclose(effects.estimate[:2], expected)


@pytest.mark.filterwarnings("ignore::qmode.QModeWarning")
def test_an_average_effect_uses_every_row_with_its_weight_and_stays_within_the_knots(frame):
    weights = 1 + frame.age % 3
    fit = qmode.fit_formula("y ~ bs(age, df=4) + region + own", frame, sample_weight=weights)
    low, high = (frame.age - 3).clip(20), (frame.age + 3).clip(None, 60)
    slopes = (fit.predict(frame.assign(age=high)) - fit.predict(frame.assign(age=low))) / (
        high - low
    )
    effects = fit.effects(at="average", step={"age": 6}, n_resamples=1)
    assert effects.estimate[0] == pytest.approx(np.average(slopes, weights=weights))


def test_an_effect_follows_the_units_of_its_covariate(line):
    x, y = line
    one, other = (qmode.fit(unit * x, y).effects(rng=0) for unit in (1, 1000))
    assert_allclose(one.replicates, 1000 * other.replicates, rtol=1e-5)


def test_a_variable_that_never_changes_is_reported_and_left_out(frame):
    with pytest.warns(qmode.CollinearityWarning):
        fit = qmode.fit_formula("y ~ age + region + own + year", frame.assign(year=1991))
    with pytest.warns(qmode.CollinearityWarning, match="left out.*year"):
        assert len(fit.effects(rng=0).estimate) == 4


def test_a_summary_shows_rows_settings_effects_and_warnings(frame):
    data = frame.assign(y=frame.y.clip(None, 30), age=frame.age.mask(frame.index < 7))
    with pytest.warns(qmode.HeapingWarning):
        fit = qmode.fit_formula("y ~ age + region + own", data, epsilon=0.2)
    summary = fit.summary(rng=0)
    for part in ("2,993 used", "7 dropped", "epsilon=0.2", "region: b - a", "HeapingWarning"):
        assert part in summary
        assert part in summary._repr_html_()
    assert list(summary.to_frame())[1:] == ["estimate", "standard_error", "low", "high", "pvalue"]


def test_without_covariates_the_summary_gives_the_mode(line):
    fit = qmode.fit(None, line[1])
    assert fit.summary().to_frame().estimate.tolist() == fit.predict(None).tolist()
    with pytest.raises(ValueError, match="no covariates"):
        fit.effects()


@pytest.mark.parametrize(
    ("options", "error"),
    [
        ({"at": "mean"}, ValueError),
        ({"step": 1}, TypeError),
        ({"step": {"region": 1}}, ValueError),
        ({"step": {"age": 0}}, ValueError),
    ],
)
def test_a_bad_option_is_named(fit, options, error):
    with pytest.raises(error, match=f"^{next(iter(options))}"):
        fit.effects(**options)


@pytest.mark.parametrize("unit", [1e-6, 1e4, 1e9])
def test_each_effect_prints_in_its_own_units(unit):
    rng = np.random.default_rng(0)
    X = rng.random((1000, 3))
    y = X.sum(axis=1) + rng.normal(size=1000)
    effects = qmode.fit(X * [unit, 1, 1], y).effects(rng=0)
    printed = np.array([line.split()[-5:-1] for line in repr(effects).splitlines()[2:5]], float)
    exact = effects.to_frame()[["estimate", "standard_error", "low", "high"]].to_numpy()
    assert (abs(printed - exact) < 0.25 * effects.standard_error[:, None]).all()


def test_options_that_would_do_nothing_are_refused():
    rng = np.random.default_rng(0)
    fit = qmode.fit(np.arange(400) % 2, rng.normal(size=400))
    with pytest.raises(ValueError, match="only two values"):
        fit.effects(step={"x0": 5})
    with pytest.raises(TypeError, match="no option 'n_resample'"):
        fit.summary(n_resample=10)


def test_the_error_of_an_average_effect_represents_both_arms_of_a_balanced_design():
    rng = np.random.default_rng(0)
    cells = pd.DataFrame({"dose": np.repeat(np.arange(120), 2), "arm": np.tile([0, 1], 120)})
    data = pd.concat([cells] * 10, ignore_index=True)
    data["y"] = 0.1 * data.dose + rng.gamma(4, 1, len(data)) * np.where(data.arm, 6, 1)
    fit = qmode.fit_formula("y ~ dose * arm", data)
    low, high = np.maximum(cells.dose - 5, 0), np.minimum(cells.dose + 5, 119)
    weights = 1 / len(cells) / (high - low).to_numpy()
    points = pd.concat([cells.assign(dose=low), cells.assign(dose=high)])
    by_hand = fit.bootstrap(points, rng=0, n_resamples=39).contrast(np.r_[-weights, weights])
    effects = fit.effects(at="average", step={"dose": 10}, rng=0, n_resamples=39)
    assert effects.estimate[0] == pytest.approx(by_hand.estimate[0])
    assert effects.standard_error[0] == pytest.approx(by_hand.standard_error[0], rel=0.15)


def test_the_effect_of_a_hand_made_dummy_is_against_the_base_level():
    rng, n = np.random.default_rng(3), 4000
    code = rng.choice(3, n, p=[0.2, 0.6, 0.2])
    y = np.choose(code, [rng.gamma(9, 1, n), 20 + rng.gamma(3, 0.4, n), 30 - rng.gamma(3, 0.4, n)])
    data = pd.DataFrame({"g": np.array(list("abc"))[code], "y": y})
    right = qmode.fit_formula("y ~ g", data).effects(rng=0).estimate
    found = qmode.fit(pd.get_dummies(data.g, drop_first=True), y).effects(rng=0).estimate
    assert found == pytest.approx(right, abs=0.5)


@pytest.mark.filterwarnings("ignore::qmode.QModeWarning")
@pytest.mark.parametrize(
    ("terms", "zero"),
    [
        ("I((age > 55) & (own == 1)) + region", "age"),
        ("I(age % 2) + own", "age"),
        ("age + I(age > 55):own", "own"),
        ("age + I(region == 'c')", "region: b - a"),
        ("bs(age, df=4) * own + region", None),
    ],
)
def test_an_effect_that_is_zero_by_construction_says_so(terms, zero, frame):
    data = frame.assign(own=frame.own * (frame.index % 3 > 0))  # so that the typical one is 0
    text = str(qmode.fit_formula(f"y ~ {terms}", data).effects(n_resamples=19, rng=0))
    assert (f"between their points: {zero}" in text) if zero else ("zero only" not in text)


@pytest.mark.filterwarnings("ignore::qmode.QModeWarning")
@pytest.mark.parametrize(("shift", "threshold"), [(1963, 2018), (-55, 0), (123400, 123455)])
def test_a_missed_threshold_is_shown_as_it_was_typed(shift, threshold, frame):
    fit = qmode.fit_formula(f"y ~ t + I(t >= {threshold})", frame.assign(t=frame.age + shift))
    assert f"threshold near t={threshold}," in str(fit.effects(n_resamples=19, rng=0))


def test_arguments_of_the_wrong_kind_are_told_the_right_one(fit, frame):
    for argument in ("by", "variables"):
        with pytest.raises(ValueError, match=f"{argument} must name covariates.*'age'.*has 0"):
            fit.effects(**{argument: 0})
    with pytest.raises(ValueError, match=r"at must be .* a dict .* it is a DataFrame"):
        fit.effects(at=frame)
