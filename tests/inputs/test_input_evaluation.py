"""Which columns a term's code is given, and how often it runs."""

import pickle
import sys

import numpy as np
import pandas as pd
import polars as pl
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import qmode
from qmode._inputs import sample_from_formula

pytestmark = pytest.mark.filterwarnings("ignore::qmode.QModeWarning")

FRAMES = pytest.mark.parametrize("library", [pd, pl], ids=["pandas", "polars"])


def make_data(library, n=400, has_gaps=False):
    rng = np.random.default_rng(0)
    columns = {
        "y": rng.gamma(4, size=n).tolist(),
        "x": rng.uniform(1, 9, n).tolist(),
        "k": (1 + rng.permutation(n)).tolist(),
    }
    if has_gaps:
        columns["x"][3] = columns["k"][5] = None
    return library.DataFrame(columns)


def record_calls(formula, data, function):
    """Fit, and return the columns that the formula's `f` was given."""
    given = []

    def f(column):
        given.append(column)
        return function(column)

    qmode.fit_formula(formula, data, context={"f": f})
    return given


def count_on_most_rows(given, data):
    return sum(len(column) > 0.9 * len(data) for column in given)


@FRAMES
@pytest.mark.parametrize("n", [60, 1500])
@pytest.mark.parametrize("has_gaps", [False, True])
@pytest.mark.parametrize("formula", ["y ~ f(x)", "y ~ f(k)", "y ~ bs(f(k), df=4):x", "f(y) ~ x"])
def test_a_term_runs_at_most_twice_on_all_the_rows(library, n, has_gaps, formula):
    data = make_data(library, n, has_gaps)
    given = record_calls(formula, data, lambda column: column * column)
    assert count_on_most_rows(given, data) <= 2
    assert all(isinstance(column, library.Series) for column in given)


@pytest.mark.parametrize("name", ["x", "k"])
def test_code_for_pandas_runs_at_most_twice_on_all_the_rows_of_a_polars_frame(name):
    data = make_data(pl)
    given = record_calls(f"y ~ f({name})", data, lambda column: column.fillna(0))
    assert count_on_most_rows(given, data) <= 2


@FRAMES
def test_a_function_of_integers_overflows_neither_in_the_fit_nor_at_a_point(library):
    data = make_data(library)
    context = {"f": lambda k: k**12, "g": lambda k: k**4}
    sample = sample_from_formula("y ~ f(k) + g(k)", data, context=context)[0]
    assert_allclose(sample.X, data["k"].to_numpy()[:, None] ** np.array([12.0, 4.0]))
    points = sample.encoder.read_points({"k": [10**7]})
    assert_allclose(sample.encoder.matrix(points), [[1e84, 1e28]])


@FRAMES
def test_an_overflow_in_a_single_row_is_prevented(library):
    k = np.arange(5000) % 900
    k[1234] = 10**7
    data = library.DataFrame({"y": np.arange(5000.0), "k": k})
    sample = sample_from_formula("y ~ f(k)", data, context={"f": lambda k: k**3 + k})[0]
    assert sample.X[1234, 0] == pytest.approx(1e21)


def test_polars_code_that_casts_integers_to_text_sees_integers():
    data = make_data(pl)
    context = {"f": lambda k: k.cast(pl.String).is_in(["25", "30"])}
    assert sample_from_formula("y ~ f(k)", data, context=context)[0].X.sum() == 2


def test_arithmetic_gives_the_same_bits_on_pandas_and_polars():
    formula = "y ~ I(x / 3) + np.log(x**3 + k) + center(k / 7)"
    pandas, polars = (
        sample_from_formula(formula, make_data(each), context={})[0] for each in (pd, pl)
    )
    assert_array_equal(polars.X, pandas.X)


def test_a_saved_function_of_a_polars_column_falls_back_to_pandas_without_polars(monkeypatch):
    fit = qmode.fit_formula("y ~ f(x)", make_data(pl), context={"f": lambda x: x * x})
    expected = fit.predict({"x": [2, 5]})
    saved = pickle.dumps(fit)
    monkeypatch.setitem(sys.modules, "polars", None)
    assert_array_equal(pickle.loads(saved).predict({"x": [2, 5]}), expected)
