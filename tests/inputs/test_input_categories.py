"""A column's categories are those that its owner sees, and a point can name them as typed."""

import pickle

import numpy as np
import pandas as pd
import pytest
from fresh_process import run
from matplotlib.figure import Figure
from numpy.testing import assert_allclose, assert_array_equal

import qmode

pytestmark = pytest.mark.filterwarnings("ignore::qmode.QModeWarning")

CODES = np.arange(240) % 3
Y = 4 * CODES + np.random.default_rng(0).gamma(5, size=240)
DOSES = np.array([0.7, 1.1, 1.3])


def fit_to(terms, column):
    return qmode.fit_formula(f"y ~ {terms}", {"g": column, "y": Y}, bandwidth=0.3)


def reloaded(fit):
    return pickle.loads(pickle.dumps(fit))


def test_a_polars_categorical_compares_as_text_whatever_came_first(tmp_path):
    """polars keeps one pool of labels for the whole process, so this needs a new one."""
    pytest.importorskip("polars")
    code = """
        import polars as pl
        data = pl.DataFrame(make_data()).with_columns(
            g=pl.Series(["west", "east", "north"] * 100, dtype=pl.Categorical)
        )
        same = []
        for term in ["g >= 'north'", "g < 'f'", "g.is_in(['east', 'south'])"]:
            fit = qmode.fit_formula(f"y ~ I({term})", data)
            column = data.with_columns(z=eval(term, {"g": data["g"]}))
            expected = qmode.fit_formula("y ~ z", column).predict()
            for each in (fit, pickle.loads(pickle.dumps(fit))):
                same.append(np.allclose(each.predict(), expected))
        report(same)
    """
    assert run(tmp_path, code) == [True] * 6


@pytest.mark.parametrize("holder", ["pandas", "array", "chunks"])
@pytest.mark.parametrize("ordered", [True, False])
@pytest.mark.parametrize("levels", [[30, 10, 20, 40], ["low", "mid", "high", "unused"]])
def test_an_arrow_dictionary_is_read_as_the_categorical_that_it_holds(levels, ordered, holder):
    pa = pytest.importorskip("pyarrow")
    categorical = pd.Categorical.from_codes(np.r_[-1, CODES[1:]], levels, ordered)
    column = pa.array(categorical)
    if holder != "array":
        column = pa.chunked_array([column[:100], column[100:]])
    if holder == "pandas":
        column = pd.Series(pd.arrays.ArrowExtensionArray(column))
    fit, expected = fit_to("g", column), fit_to("g", categorical)
    assert fit.process.names == expected.process.names
    assert_array_equal(fit.predict(), expected.predict())
    assert_array_equal(reloaded(fit).predict({"g": column[1:]}), expected.predict())


@pytest.mark.parametrize(("ordered", "passing"), [(True, [1, 2]), (False, [1])])
def test_an_arrow_dictionary_compares_by_its_order_only_if_it_has_one(ordered, passing):
    pa = pytest.importorskip("pyarrow")
    array = pa.DictionaryArray.from_arrays(CODES, ["low", "mid", "high"], ordered=ordered)
    fit = fit_to("I(g >= 'mid')", pd.Series(pd.arrays.ArrowExtensionArray(array)))
    assert_allclose(fit.predict(), fit_to("g", np.isin(CODES, passing)).predict())


@pytest.mark.parametrize(
    ("terms", "dtype"),
    [
        ("C(g)", "float32"),
        ("C(g)", "float16"),
        ("C(g)", "Float32"),
        ("g", "category"),
        ("C(g, Treatment(1.1))", "float32"),
        ("C(g, levels=[1.3, 0.7, 1.1])", "float32"),
    ],
)
def test_a_level_of_narrow_floats_is_named_by_its_decimal(terms, dtype):
    fit = fit_to(terms, pd.Series(DOSES[CODES], dtype="float32").astype(dtype))
    for each in (fit, reloaded(fit)):
        assert_allclose(each.predict({"g": DOSES.tolist()}), fit.predict()[:3])
        assert_allclose(each.predict(each.grid(g=[1.1])), fit.predict()[1])
    with pytest.raises(ValueError, match=r"unknown category 1\.11 in row 1"):
        fit.predict({"g": [1.1, 1.11]})


def test_a_float32_point_names_the_level_with_its_decimal_and_no_other():
    fit = fit_to("C(g)", DOSES[CODES])
    assert_allclose(fit.predict({"g": DOSES.astype("float32")}), fit.predict()[:3])
    with pytest.raises(ValueError, match="unknown category"):
        fit.predict({"g": [1.1 + 1e-9]})


WEIGHTS = np.array(["50 g", "100 g", "200 g"])[CODES]


@pytest.mark.parametrize(
    ("terms", "like"),
    [
        ("I(g.str[:-2].astype(int))", "g"),
        ("np.log(g.str.extract('([0-9]+)', expand=False).astype(float))", "np.log(g)"),
        ("I(g.str[:-2].astype(int) > 110)", "I(g > 110)"),
    ],
)
def test_a_term_that_reads_a_number_from_text_reads_new_text_too(terms, like):
    fit = fit_to(terms, WEIGHTS)
    expected = fit_to(like, 50 * 2**CODES).predict({"g": [125, 50, 75]})
    for each in (fit, reloaded(fit)):
        assert_allclose(each.predict({"g": ["125 g", "50 g", "75 g"]}), expected)
    with pytest.raises(ValueError, match="unknown category 'heavy' in row 2"):
        fit.predict({"g": ["125 g", "50 g", "heavy", "75 g"]})


def test_results_at_new_text_can_be_compared_and_drawn():
    fit = fit_to("I(g.str[:-2].astype(int))", WEIGHTS)
    boot = fit.bootstrap(fit.grid(g=["50 g", "125 g"]), n_resamples=99, rng=0)
    assert_allclose(boot.difference("g").estimate, np.diff(boot.estimate))
    ax = boot.plot("g", ax=Figure().subplots())
    assert "125 g" in [label.get_text() for label in ax.get_xticklabels()]


@pytest.mark.parametrize(
    "terms",
    [
        "I(g == '50 g')",
        "np.where(g == '50 g', 1.5, 0)",
        "I(g.map({'50 g': 1, '100 g': 2, '200 g': 5}))",
        "I(g.map({'50 g': 1, '100 g': 2}).fillna(0))",
        "C(g.str[:2])",
        "g + I(g.str[:-2].astype(int))",
    ],
)
def test_new_text_is_refused_where_it_could_only_be_a_misspelt_category(terms):
    with pytest.raises(ValueError, match="unknown category '60 g' in row 1"):
        fit_to(terms, WEIGHTS).predict({"g": ["50 g", "60 g"]})
