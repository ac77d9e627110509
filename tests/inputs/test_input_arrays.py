import subprocess
import sys
from decimal import Decimal

import numpy as np
import pandas as pd
import polars as pl
import pytest
import scipy.sparse
from numpy.testing import assert_array_equal

from qmode import _points
from qmode._inputs import sample_from_arrays
from qmode._points import typical_row

X = np.array([[1.0, 0], [2, 1], [3, 0], [4, 1], [5, 1], [9, 0]])
y = np.array([2.0, 3, 5, 7, 11, 13])
FRAME = pd.DataFrame(X, columns=["age", "marr"])


@pytest.mark.parametrize(
    "given",
    [
        X.tolist(),
        X.astype(np.uint8),
        X.astype(np.float32),
        X.astype(object),
        np.asfortranarray(X),
        np.repeat(X, 2, axis=0)[::2],
        np.ma.masked_array(X),
        scipy.sparse.csr_array(X),
        np.rec.fromarrays(X.T, names="age,marr"),
        FRAME.astype({"age": "Int64", "marr": "boolean"}),
        FRAME.astype({"age": "category", "marr": "Float32"}),
        FRAME.astype(pd.SparseDtype(float, 0)),
        pl.DataFrame({"age": [Decimal(v) for v in X[:, 0]], "marr": X[:, 1] > 0}),
        {"age": X[:, 0], "marr": list(X[:, 1])},
    ],
)
def test_every_container_gives_the_same_design(given):
    sample = sample_from_arrays(given, y[:, None])
    assert_array_equal(sample.X, X, strict=True)
    assert_array_equal(sample.y, y, strict=True)
    assert sample.X.flags.c_contiguous


def test_the_sample_is_a_private_read_only_copy():
    given = [X.copy(), y.copy(), y.copy()]
    sample = sample_from_arrays(given[0], given[1], frequencies=given[2])
    for array in given:
        array[...] = 0
    for kept, original in [(sample.X, X), (sample.y, y), (sample.frequencies, y)]:
        assert_array_equal(kept, original)
        assert not kept.flags.writeable
    assert np.shares_memory(sample.variables["x1"], sample.X)


@pytest.mark.parametrize(
    ("given", "description"),
    [
        (None, "y ~ 1"),
        (np.empty((6, 0)), "y ~ 1"),
        (X[:, 0], "y ~ x0"),
        (FRAME["age"], "y ~ age"),
        (pl.Series("my age", X[:, 0]), "y ~ `my age`"),
    ],
)
def test_the_description_is_the_equivalent_formula(given, description):
    assert sample_from_arrays(given, y).description == description


@pytest.mark.parametrize(
    ("given", "message"),
    [
        (np.where(X == 3, np.nan, X), "'x0' of X must be finite.*NaN.*row 2"),
        (FRAME.replace(4, -np.inf), "'age' of X must be finite.*-inf in row 3"),
        (FRAME.astype("Int64").replace(4, pd.NA), "'age' of X.*row 3"),
        (np.ma.masked_equal(X, 5), "'x0' of X.*row 4"),
        (FRAME.assign(age=np.nan), "'age' of X is empty"),
        (FRAME.assign(city=list("ababab")), "'city'.*fit_formula"),
        (FRAME.assign(city=pd.Categorical(list("ababab"))), "'city'.*fit_formula"),
        (FRAME.assign(age="1,5"), "'age'.*'1,5'.*decimal comma"),
        (pd.DataFrame({"age;marr": ["1;0"] * 6}), "sep=';'"),
        (FRAME.assign(age=pd.Timestamp(0, tz="UTC")), "'age'.*number of days"),
        (X.astype("timedelta64[D]"), "'x0'.*number of days"),
        (X + 1j, "real numbers"),
        (FRAME[["age", "age"]], "several columns named 'age'"),
        (X[:5], "X has 5 rows, but y has 6"),
        (FRAME[:5], "5 rows, but y has 6"),
        (X[..., None], "one row for each observation"),
        (np.eye(6, 5), "more rows than the model has coefficients"),
        (np.broadcast_to(0.0, (6, 10_000)), "limit is 2,000"),
    ],
)
def test_a_bad_design_is_refused_with_its_cause(given, message):
    with pytest.raises((ValueError, TypeError), match=message):
        sample_from_arrays(given, y)


@pytest.mark.parametrize(
    ("weights", "message"),
    [
        ({"sample_weight": [1, 1, -1, 1, 1, 1]}, "sample_weight must not be negative.*row 2"),
        ({"sample_weight": [0, 1, np.nan, 1, 1, 1]}, "sample_weight must be finite.*row 2"),
        ({"sample_weight": np.zeros(6)}, "Every row has zero sample_weight"),
        ({"sample_weight": [1, 2]}, "sample_weight has length 2"),
        ({"frequencies": y / 2}, "frequencies must be whole numbers.*row 1"),
    ],
)
def test_bad_weights_are_refused(weights, message):
    with pytest.raises(ValueError, match=message):
        sample_from_arrays(X, y, **weights)


def test_no_rows_is_an_error():
    with pytest.raises(ValueError, match="no rows"):
        sample_from_arrays([], [])


def test_a_row_of_zero_weight_may_hold_anything():
    sample = sample_from_arrays(np.where(X == 9, np.nan, X), y, sample_weight=[7] * 5 + [0])
    assert_array_equal(sample.X, X[:5])
    assert (sample.sample_weight, sample.n_zero_weight) == (None, 1)


def test_frequencies_count_as_rows():
    sample = sample_from_arrays(X[:2], y[:2], sample_weight=[1000, 500], frequencies=[2, 4])
    assert_array_equal(sample.weights, [2, 2])
    assert sample.n_effective == pytest.approx(4**2 / 3)


@pytest.mark.parametrize("counts", [[1] * 6, [3, 1, 1, 1, 1, 1], [1, 1, 1, 1, 1, 9]])
def test_the_typical_number_is_the_median_of_the_repeated_rows(counts):
    typical = typical_row(sample_from_arrays(X, y, frequencies=counts))
    assert typical["x0"] == np.median(np.repeat(X[:, 0], counts))
    assert typical["x1"][0] in (0, 1)


def test_a_grid_varies_its_first_name_slowest():
    sample = sample_from_arrays(FRAME, y)
    grid = sample.export(
        _points.grid(sample, {"marr": iter([1, 0]), "age": range(2)}, typical_row(sample))
    )
    assert grid.to_dict("list") == {"age": [0, 1, 0, 1], "marr": [1, 1, 0, 0]}


def test_a_grid_of_unnamed_covariates_is_an_array():
    sample = sample_from_arrays(X, y)
    assert_array_equal(
        sample.export(_points.grid(sample, {"x1": 1}, typical_row(sample))), [[3.5, 1]], strict=True
    )


@pytest.mark.parametrize(
    ("values", "message"),
    [({"agee": 1}, "'age', 'marr'"), ({"age": []}, "no values"), ({"age": range(10**13)}, "GB")],
)
def test_a_bad_grid_is_refused(values, message):
    sample = sample_from_arrays(FRAME, y)
    with pytest.raises(ValueError, match=message):
        _points.grid(sample, values, typical_row(sample))


@pytest.mark.parametrize(
    "points",
    [
        [40, 1],
        [[40, 1]],
        {"marr": True, "age": [40], "other": [1, 2, 3]},
        pd.Series({"marr": 1, "age": 40}),
        pd.DataFrame({"other": ["a"], "marr": [1], "age": [40]}),
        pl.DataFrame({"marr": [1], "age": [40]}),
    ],
)
def test_points_are_matched_by_name_or_else_by_position(points):
    encoder = sample_from_arrays(FRAME, y).encoder
    assert_array_equal(encoder.matrix(encoder.read_points(points)), [[40.0, 1]], strict=True)


@pytest.mark.parametrize(
    ("given", "points", "n_points"),
    [
        (X[:, 0], 3, 1),
        (X[:, 0], [1, 2, 3], 3),
        (X, pd.DataFrame(X), 6),
        (X[:, 0], FRAME[["age"]], 6),
        (None, None, 1),
        (None, np.empty((4, 0)), 4),
        (None, FRAME, 6),
    ],
)
def test_the_number_of_points_follows_from_the_covariates(given, points, n_points):
    assert len(sample_from_arrays(given, y).encoder.read_points(points)) == n_points


@pytest.mark.parametrize(
    ("points", "message"),
    [
        ([1, 40, 1], "none for the intercept"),
        ({"age": 40}, "points has no column 'marr'"),
        ({"age": [1, 2, 3], "marr": [0, 1]}, "'marr' of points has length 2"),
        ([[40, 1], [None, 1]], "'age' of points has a missing value.*row 1"),
        (["old", 1], "'age' of points must hold numbers"),
        (np.empty((0, 2)), "no rows"),
    ],
)
def test_bad_points_are_refused(points, message):
    with pytest.raises(ValueError, match=message):
        sample_from_arrays(FRAME, y).encoder.read_points(points)


@pytest.mark.parametrize(
    "labels",
    [
        [None, "b", "a", "b", "c", "a"],
        np.array([np.nan, 9, 1, 9, 5, 1]),
        pd.to_datetime([None, 9, 1, 9, 5, 1]),
        pl.Series([None, 9, 1, 9, 5, 1]),
        [(0, 0), (1, "a"), (1, "b"), (1, "a"), (2, "a"), (1, "b")],
    ],
)
def test_clusters_of_any_type_follow_the_kept_rows(labels):
    sample = sample_from_arrays(X, y, frequencies=[0, 1, 1, 1, 1, 1])
    assert_array_equal(sample.clusters(labels), np.array([0, 1, 0, 2, 1], np.int64), strict=True)


@pytest.mark.parametrize(
    ("labels", "message"),
    [
        ([1] * 6, "one cluster"),
        (["a", "b", np.nan, "a", "b", "a"], "missing label in row 2"),
        ([1, 2], "length 2"),
        ("firm", "only after fit_formula"),
    ],
)
def test_bad_clusters_are_refused(labels, message):
    with pytest.raises((ValueError, TypeError), match=message):
        sample_from_arrays(X, y).clusters(labels)


def test_arrays_need_nothing_but_numpy():
    script = """
import sys
sys.modules.update(dict.fromkeys(["pandas", "polars", "formulaic", "cloudpickle"]))
from qmode import _points
from qmode._points import typical_row
from qmode._inputs import Sample, sample_from_arrays
sample = Sample.from_state(sample_from_arrays({"a": [1, 2, 3]}, [1, 2, 4]).state())
assert sample.export(_points.grid(sample, {}, typical_row(sample)))["a"] == [2]
"""
    subprocess.run([sys.executable, "-c", script], check=True)
