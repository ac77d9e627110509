"""Formulas and data frames that must give the right result, or say why they do not."""

import contextlib
import functools
import warnings

import joblib
import numpy as np
import pandas as pd
import pytest

import qmode

pytestmark = pytest.mark.filterwarnings("ignore::qmode.QModeWarning")

ROOTS = np.sqrt(np.arange(100))
KNOT = 5
UNRELATED = (
    *(qmode.AmbiguousModeWarning, qmode.BoundaryWarning, qmode.CollinearityWarning),
    *(qmode.CrossingWarning, qmode.SmallSampleWarning),
)


def hinge(x):
    return np.maximum(x - KNOT, 0)


def winsorise(x):
    return np.clip(x, *np.quantile(x, [0.02, 0.98]))


@pytest.fixture
def rng():
    return np.random.default_rng(0)


@pytest.fixture
def data(rng):
    x, age = rng.uniform(0, 10, 900), rng.integers(20, 70, 900)
    return pd.DataFrame({"x": x, "age": age, "y": x + rng.gamma(4, size=900)})


@contextlib.contextmanager
def messages():
    """Collect qmode's warnings, other than the routine ones."""
    found = []
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", qmode.QModeWarning)
        yield found
    ours = (each.message for each in caught if issubclass(each.category, qmode.QModeWarning))
    found.extend(str(warning) for warning in ours if not isinstance(warning, UNRELATED))


def mention(found, name):
    return any(name in message for message in found)


def modes(formula, data, **options):
    return qmode.fit_formula(formula, data, **options).predict(data.head(20))


def modes_with_column(code, data):
    """The modes when pandas computes the term beforehand."""
    return modes("y ~ x + term", data.assign(term=eval(code, globals(), dict(data.items()))))


def slope_of_x(fit):
    table = fit.effects(rng=0).to_frame()
    return table.estimate[table.contrast.str.startswith("x")].item()


@pytest.mark.parametrize("term", ["mark.clip(*mark.quantile([0.02, 0.98]))", "winsorise(mark)"])
def test_a_prediction_does_not_depend_on_the_other_points(term, data):
    """The marks are tied at both ends, so that winsorising changes no row of the data."""
    with messages() as found:
        fit = qmode.fit_formula(f"y ~ {term}", data.assign(mark=data.x.round()))
        alone, together = fit.predict({"mark": [9]}), fit.predict({"mark": [9, 1, 2, 3]})
    assert not found
    assert together[0] == pytest.approx(alone[0])


@pytest.mark.parametrize("response", ["after - before", "after - after.mean()", "after**2"])
def test_arithmetic_in_the_response_is_computed(response, data):
    data = data.assign(before=data.age, after=data.age + data.y)
    with messages() as found:
        given = modes(f"{response} ~ x", data)
    assert not found
    assert given == pytest.approx(modes(f"I({response}) ~ x", data))


def with_clusters(data, other):
    fit = qmode.fit_formula("y ~ x", data)
    fit.bootstrap({"x": [5]}, method="nonparametric", cluster=other.age, n_resamples=99, rng=0)


PAIRINGS = {
    "response": lambda data, other: qmode.fit(data[["x"]], other.y),
    "weights": lambda data, other: qmode.fit_formula("y ~ x", data, sample_weight=other.age),
    "dict": lambda data, other: qmode.fit_formula("y ~ x", {"x": data.x, "y": other.y}),
    "clusters": with_clusters,
}


@pytest.mark.parametrize("pairing", PAIRINGS)
def test_the_same_row_labels_in_another_order_warn(pairing, data):
    with messages() as aligned:
        PAIRINGS[pairing](data, data)
    with messages() as shuffled:
        PAIRINGS[pairing](data, data.sample(frac=1, random_state=0))
    assert shuffled
    assert not aligned


def test_predictions_are_refused_while_a_global_differs_from_the_fit(data, monkeypatch):
    fit = qmode.fit_formula("y ~ x + hinge(x)", data.assign(y=data.y + 3 * hinge(data.x)))
    before = fit.predict({"x": [8]})
    monkeypatch.setitem(globals(), "KNOT", 2)
    with pytest.raises(ValueError, match=r"hinge\(x\).*no longer gives"):
        fit.predict({"x": [8]})
    monkeypatch.undo()
    assert fit.predict({"x": [8]}) == before


@pytest.mark.parametrize("square", ["x**2", "x^2"])
def test_a_power_of_one_variable_outside_i_warns_and_suggests_i(square, data):
    with messages() as found:
        qmode.fit_formula(f"y ~ x + {square}", data)
    with messages() as crossed:
        qmode.fit_formula("y ~ (x + age)**2", data)
    assert mention(found, "I(")
    assert not crossed


@pytest.mark.parametrize("code", ["bonus.fillna(0)", "np.nan_to_num(bonus)", "job.fillna('none')"])
def test_rows_that_a_term_fills_in_are_kept(code, data, rng):
    data["bonus"] = rng.choice([np.nan, 1, 2, 4], len(data))
    data["job"] = rng.choice(np.array([None, "clerk", "nurse"]), len(data))
    with messages() as found:
        fit = qmode.fit_formula(f"y ~ x + {code}", data)
    assert not found
    assert "900 used, 0 dropped" in str(fit)
    filled = data.fillna({"bonus": 0, "job": "none"})
    assert fit.predict(filled.head(20)) == pytest.approx(modes_with_column(code, data))


@pytest.fixture
def survey(data, rng):
    """Only the ends of the scale have labels, as in many Stata files."""
    codes = rng.integers(0, 4, len(data))
    answer = pd.Categorical.from_codes(codes, ["never", 2, 3, "always"], ordered=True)
    return data.assign(answer=answer, y=data.y + 3 * codes)


def test_an_unlabelled_value_of_a_partly_labelled_category_can_be_predicted_alone(survey):
    fit, rows = qmode.fit_formula("y ~ x + answer", survey), survey.head(20)
    twos = (rows.answer == 2).to_numpy()
    assert fit.predict(rows[twos]) == pytest.approx(fit.predict(rows)[twos])


def test_the_unlabelled_values_of_a_partly_labelled_category_can_be_fitted_alone(survey):
    middle = survey[survey.answer.isin([2, 3])]
    expected = modes_with_column("answer == 3", middle)
    assert modes("y ~ x + answer", middle) == pytest.approx(expected)


def test_a_term_sees_the_unlabelled_values_of_a_category_as_numbers(survey):
    expected = modes_with_column("answer == 2", survey)
    assert modes("y ~ x + I(answer == 2)", survey) == pytest.approx(expected)


def test_a_term_sees_a_category_of_numbers_as_a_category(data, rng):
    data["gears"] = pd.Categorical(rng.choice([3, 4, 6], len(data)))
    expected = modes_with_column("gears.cat.codes", data)
    assert modes("y ~ x + I(gears.cat.codes)", data) == pytest.approx(expected)


@pytest.mark.parametrize("terms", ["region + city", "a + b + c + d"])
def test_the_typical_point_is_a_possible_case(terms, data, rng):
    """The largest city is in the smaller region, and each city's dummy is mostly zero."""
    city = rng.choice(list("abcd"), len(data), p=[0.4, 0.2, 0.2, 0.2])
    data = data.assign(city=city, region=np.where(city == "a", "north", "south"))
    fit = qmode.fit_formula(f"y ~ x + {terms}", data.join(pd.get_dummies(city, dtype=int)))
    assert np.isfinite(fit.predict(fit.grid(x=[2, 8]))).all()
    assert slope_of_x(fit) == pytest.approx(1, abs=0.6)


def test_a_threshold_that_the_step_does_not_span_is_named_below_the_effects(data, rng):
    dose = rng.uniform(0, 6, len(data))
    data = data.assign(dose=dose, y=5 * (dose > 5) + rng.gamma(4, size=len(data)))
    with messages() as found:
        effects = qmode.fit_formula("y ~ I(dose > 5)", data).effects(rng=0)
    assert not found
    assert effects.estimate.tolist() == [0]
    assert "threshold near dose=5," in str(effects)


def test_a_default_step_that_leaves_the_domain_of_a_term_does_not_stop_the_effects(data, rng):
    """Every row of the data is valid, but a usual step in `age` would pass `end`."""
    data["end"] = data.age + rng.integers(1, 5, len(data))
    fit = qmode.fit_formula("y ~ x + np.log(end - age)", data)
    assert slope_of_x(fit) == pytest.approx(1, abs=0.6)


CALLERS = {
    "joblib": lambda fit, data: joblib.Parallel(n_jobs=1)([joblib.delayed(fit)(data)])[0],
    "pipe": lambda fit, data: data.pipe(fit),
}


@pytest.mark.parametrize("caller", CALLERS)
def test_context_passes_functions_to_a_fit_that_other_code_calls(caller, data):
    fit = functools.partial(qmode.fit_formula, "y ~ x + f(age)", context={"f": np.sqrt})
    given = CALLERS[caller](fit, data).predict(data.head(20))
    assert given == pytest.approx(modes_with_column("np.sqrt(age)", data))


def test_a_covariate_in_the_index_is_used(data):
    panel = data.set_index("age", append=True)
    with messages() as found:
        given = modes("y ~ x + age", panel)
    assert not found
    assert given == pytest.approx(modes("y ~ x + age", data))


@pytest.mark.parametrize("code", ["age.astype(str).str[-1] == '5'", "ROOTS[age // 10]", "key % 2"])
def test_a_term_sees_integers_as_integers(code, data):
    data["key"] = 2**53 + data.age
    assert modes(f"y ~ x + I({code})", data) == pytest.approx(modes_with_column(code, data))


def test_bits_of_an_integer_can_be_tested_but_a_caret_is_refused(data):
    assert modes("y ~ x + I(age & 1)", data) == pytest.approx(modes_with_column("age & 1", data))
    with pytest.raises(ValueError, match=r"I\(age \^ 2\).*write \*\*"):
        modes("y ~ x + I(age^2)", data)


@pytest.mark.parametrize(
    ("terms", "remedy"),
    [
        ("(x-5)**2", "I((x - 5)**2)"),
        ("x + (x-1)^2", "I((x - 1)**2)"),
        ("x + age + (x-age)**2", "I((x - age)**2)"),
        ("(x*age)**2", "I((x * age)**2)"),
        ("((x))**2", "I(x**2)"),
        ("(x-5):age", "I(x - 5)"),
        ("x + age + (x-age)", "I(x - age)"),
    ],
)
def test_arithmetic_in_brackets_outside_i_warns_once_and_suggests_i(terms, remedy, data):
    with messages() as found:
        qmode.fit_formula(f"y ~ {terms}", data)
    assert len(found) == 1
    assert remedy in found[0]


@pytest.mark.parametrize(
    "terms",
    [
        *("x - 1", "-1 + x", ". - age", "(.)**2", ".**2", "(x + age - 1)**2", "(x + age) - age"),
        *("(x + age)**2 - x:age", "x*age - x", "(x + x:age)**2", "x * (age + I(age**2))"),
    ],
)
def test_the_algebra_of_terms_draws_no_warning(terms, data):
    with messages() as found:
        qmode.fit_formula(f"y ~ {terms}", data)
    assert not found


@pytest.mark.parametrize(
    ("formula", "advice"),
    [
        *[
            (each, r"inside I\(\)")
            for each in ("y*100 ~ x", "y ~ x/100", "y ~ x**0.5", "y ~ (x+1)**2")
        ],
        ("y ~ I(x^2)", r"write \*\*"),
        *[
            (f"y ~ I({term})", "depends on other rows")
            for term in ("x.diff()", "x.shift(-1)", "x.rolling(3).mean()", "age.pct_change()")
        ],
        ("y ~ np.log(x - 5)", "must be finite"),
    ],
)
def test_a_refused_formula_gets_the_advice_that_mends_it(formula, advice, data):
    with pytest.raises(ValueError, match=advice):
        qmode.fit_formula(formula, data)


class Hinge:
    def at(self, x):
        return hinge(x)


WRAPPED = {
    "f(x)": np.vectorize(lambda value: hinge(value)),
    "f(x).astype(float)": np.frompyfunc(hinge, 1, 1),
    "I(f['hinge'](x))": {"hinge": hinge},
    "I(f.at(x))": Hinge(),
}


@pytest.mark.parametrize("term", WRAPPED)
def test_a_changed_global_is_noticed_through_any_wrapper(term, data, monkeypatch):
    fit = qmode.fit_formula(f"y ~ I({term})", data, context={"f": WRAPPED[term]})
    fit.predict({"x": [8]})
    monkeypatch.setitem(globals(), "KNOT", 2)
    with pytest.raises(ValueError, match="no longer gives"):
        fit.predict({"x": [8]})


def test_a_change_to_the_owner_of_a_method_is_noticed(data):
    table = pd.Series(ROOTS.copy())
    fit = qmode.fit_formula("y ~ I(age.map(f))", data, context={"f": table.get})
    table[40] = 0
    with pytest.raises(ValueError, match="no longer gives"):
        fit.predict({"age": [40]})


def test_the_rows_of_a_multiindex_are_clusters(data):
    fit, keys = qmode.fit_formula("y ~ x", data), [data.age, data.x > 5]
    given, expected = (
        fit.bootstrap({"x": [5]}, cluster=cluster, n_resamples=19, rng=0).replicates
        for cluster in (pd.MultiIndex.from_arrays(keys), (2 * keys[0] + keys[1]))
    )
    np.testing.assert_array_equal(given, expected)
    lacking = pd.MultiIndex.from_arrays([data.age.mask(data.index == 3), keys[1]])
    with pytest.raises(ValueError, match="missing label in row 3"):
        fit.bootstrap({"x": [5]}, cluster=lacking)
