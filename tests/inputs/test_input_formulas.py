import io
import pickle
import subprocess
import sys
import threading
from concurrent.futures import ThreadPoolExecutor

import formulaic
import numpy as np
import pandas as pd
import polars as pl
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from qmode import _points
from qmode._inputs import Sample, encoder_from_state, sample_from_formula
from qmode._points import typical_row

FORMULAS = [
    "y ~ 1",
    "y ~ x * g",
    "y ~ 0 + g + x:g",
    "log(y) ~ bs(x, df=5) + C(k, Treatment(2))",
    "y ~ bs(x, df=4, include_intercept=True):g",
    "y ~ cr(x, df=4, constraints='center') + C(g, contr.sum)",
    "y ~ cc(x, df=3) + C(g, contr.poly) + C(g):C(k)",
    "y ~ poly(x, 3) + scale(k) + center(np.sqrt(x)) + I(x > 5)",
]


@pytest.fixture
def data():
    rng, n = np.random.default_rng(0), 60
    columns = {"y": rng.uniform(1, 2, n), "x": rng.uniform(1, 9, n), "k": np.arange(n) % 4}
    return pd.DataFrame({**columns, "g": list("abc") * 20})


def sample_of(formula, data, context=None, **weights):
    return sample_from_formula(formula, data, context=context or {}, **weights)[0]


def design_at(sample, points):
    return sample.encoder.matrix(sample.encoder.read_points(points))


@pytest.mark.parametrize("formula", FORMULAS)
def test_the_design_is_that_of_formulaic(formula, data):
    y, X = formulaic.model_matrix(formula, data)
    sample = sample_of(formula, data)
    assert sample.encoder.fit_intercept == ("Intercept" in X)
    X = X.drop(columns="Intercept", errors="ignore")
    assert sample.encoder.column_names == tuple(X.columns)
    assert_allclose(sample.X, X.to_numpy(float), atol=1e-12)
    assert_allclose(sample.y, y.iloc[:, 0])


@pytest.mark.parametrize("formula", FORMULAS)
def test_one_new_row_gets_the_encoding_of_the_fit_also_after_pickling(formula, data):
    sample = sample_of(formula, data)
    for each in (sample, pickle.loads(pickle.dumps(sample))):
        assert_allclose(design_at(each, data[7:8]), sample.X[7:8], atol=1e-12)


@pytest.mark.parametrize(
    "convert", [dict, pl.DataFrame, lambda d: pd.DataFrame(d).convert_dtypes()]
)
def test_every_kind_of_frame_drops_the_same_rows(convert):
    data = {"y": [1.5, 2, None, 4, 5, 6, 7], "g": [*"aba", None, *"abb"], "k": [None, *range(6)]}
    sample = sample_of("y ~ g + k", convert(data))
    assert_array_equal(sample.X, [[1, 0], [0, 3], [1, 4], [1, 5]])
    assert sample.n_missing == 3


def test_missing_rows_are_dropped_before_centring_and_the_rest_stay_aligned(data):
    data = data.assign(w=np.arange(1.0, 61), firm=np.arange(60) // 2).set_axis([0] * 60)
    data.iloc[0, 1] = data.iloc[1, 4] = np.nan
    sample = sample_of("y ~ center(x)", data, sample_weight="w")
    kept = data.iloc[2:].copy()
    data.iloc[:, 5] = 0
    assert_allclose(sample.X[:, 0], kept.x - kept.x.mean())
    assert_allclose(sample.sample_weight, kept.w / 60)
    for each in (sample, Sample.from_state(sample.state())):
        assert_array_equal(each.clusters("firm"), kept.firm - 1)


def test_frequencies_give_the_knots_and_levels_of_the_repeated_rows(data):
    formula, counts = "y ~ bs(x, df=6) + scale(k) + g", np.where(data.g == "a", 0, data.k)
    counted = sample_of(formula, data, frequencies=counts)
    repeated = sample_of(formula, data.loc[data.index.repeat(counts)])
    assert_allclose(np.repeat(counted.X, counts[counts > 0], axis=0), repeated.X, atol=1e-12)
    assert typical_row(counted).labels() == typical_row(repeated).labels()
    assert_allclose(design_at(Sample.from_state(counted.state()), counted.variables), counted.X)


def test_the_same_transform_twice_in_a_term_keeps_its_centre(data):
    sample = sample_of("y ~ I(center(x) * center(x))", data)
    assert_allclose(design_at(sample, 2), [[(2 - data.x.mean()) ** 2]])


def test_powers_of_integers_do_not_overflow(data):
    sample = sample_of("y ~ I(k**4)", data.assign(k=data.k * 10**6))
    assert_allclose(sample.X[:, 0], (data.k * 1e6) ** 4)
    assert_allclose(design_at(sample, 10**7), [[1e28]])


@pytest.mark.parametrize("name", ["a b", "a.b", "x[1]", "été", "class", "1", "it's", "log", "1/0"])
def test_odd_column_names_work_and_are_never_evaluated(name, data):
    data = data[["y", "x"]].rename(columns={"x": name})
    for formula in ("y ~ .", f"y ~ `{name}`", f'y ~ Q("{name}")'):
        sample = sample_of(formula, data)
        assert sample.encoder.column_names == sample.encoder.variable_names == (name,)
        assert_array_equal(sample.X[:, 0], data[name])
    assert_allclose(sample_of(f"y ~ log(`{name}`)", data).X[:, 0], np.log(data[name]))


def test_the_dot_leaves_out_the_response_and_the_weights(data):
    sample = sample_of("scale(y) ~ . - g", data, frequencies="k")
    assert sample.encoder.column_names == ("x",)


def test_levels_are_those_that_occur_with_the_reference_first(data):
    data = data.assign(g=pd.Categorical(data.g, list("zcba")), b=data.x > 5)
    encoder = sample_of("y ~ g + C(k, Treatment(2)) + b + x", data).encoder
    assert encoder.levels == {"g": ("c", "b", "a"), "k": (2, 0, 1, 3), "b": (False, True)}
    assert encoder.column_names[:2] == ("g[T.b]", "g[T.a]")


def test_a_polars_enum_keeps_its_order(data):
    frame = pl.DataFrame({"y": data.y.tolist(), "g": data.g.tolist()})
    sample = sample_of("y ~ g", frame.cast({"g": pl.Enum(list("czab"))}))
    assert sample.encoder.levels == {"g": ("c", "a", "b")}


def test_the_typical_category_is_the_heaviest(data):
    sample = sample_of("y ~ g + x", data, sample_weight=1 + (data.g == "c"))
    assert _points.grid(sample, {"x": [2, 3]}, typical_row(sample)).labels() == [
        "g=c, x=2",
        "g=c, x=3",
    ]


def test_a_variable_of_the_caller_does_not_hide_a_function(data):
    sample = sample_of("y ~ C(k) + I(x / scale)", data, {"C": 1.0, "scale": 2, "x": None})
    assert_allclose(sample.X[:, -1], data.x / 2)


@pytest.mark.parametrize(
    ("formula", "message"),
    [
        ("y ~ log(k)", r"log\(k\) in data must be finite.*-inf in row 4"),
        ("y ~ center(np.sqrt(2 - k))", r"center.*NaN.*row 3"),
        ("log(k) ~ x", r"log\(k\).*row 4"),
        ("g ~ x", "response 'g' must hold numbers.*'b'"),
        ("y ~ I(x - x.mean())", "depends on other rows"),
        ("y ~ I(x > x.median())", "depends on other rows"),
        ("y ~ C(g, levels=['a', 'b'])", "unknown category 'c' in row 2"),
        ("y ~ C(g, Treatment('z'))", "cannot be encoded"),
        ("y ~ bs(x, df=1)", r"bs\(x, df=1\) in data cannot be evaluated"),
        ("y ~ xx", "no column 'xx'. Did you mean 'x'"),
        ("y ~ . - gg", "no column 'gg'"),
        ("y ~ log(id)", "no column 'id'"),
        ("y ~ f(x)", r"f\(\), which is not defined"),
        ("y ~ x + (", "cannot be parsed"),
        ("x + k", "one response"),
        ("y + x ~ k", "one response"),
        ("y ~ x | k", "one response"),
        ("y ~ 0", "no covariate and no intercept"),
        ("y ~ C(x):C(y):g", "limit is 2,000"),
    ],
)
def test_a_bad_formula_is_refused_with_its_cause(formula, message, data):
    data.loc[0, "y"] = data.loc[0, "x"] = np.nan  # row numbers must still be the user's
    data.loc[0, "k"] = np.nan
    data.loc[0, "g"] = None
    with pytest.raises(ValueError, match=message):
        sample_of(formula, data)


@pytest.mark.parametrize(
    ("formula", "points", "message"),
    [
        ("y ~ g", ["a", "z"], "'g' of points has the unknown category 'z' in row 1"),
        ("y ~ C(k)", [1, 1.5], "'k' of points has the unknown category 1.5 in row 1"),
        ("y ~ C(k // 2)", [1, 8], r"C\(k // 2\) in points has the unknown category 4 in row 1"),
        ("y ~ g", ["a", None], "'g' of points has a missing value.*row 1"),
        ("y ~ log(x)", [1, 0], r"log\(x\) in points must be finite.*row 1"),
        ("y ~ x:k", [[1, 1], [1e200, 1e200]], "x:k in points must be finite.*row 1"),
        *[(f"y ~ {s}(x, df=4)", [5, 10], "row 1, beyond the spline") for s in ("bs", "cr", "cc")],
    ],
)
def test_a_bad_point_is_refused_with_its_row(formula, points, message, data):
    sample = sample_of(formula, data)
    with pytest.raises(ValueError, match=message):
        design_at(sample, points)


def test_a_chosen_extrapolation_is_honoured(data):
    sample = sample_of("y ~ bs(x, df=4, extrapolation='clip')", data)
    assert_allclose(design_at(sample, 100), [[0, 0, 0, 1]])


@pytest.mark.parametrize("read", [pd.read_csv, pl.read_csv])
@pytest.mark.parametrize(
    ("text", "message"),
    [
        ('y,x\n1,"1,5"\n2,"2,25"\n3,3', "'x'.*'1,5'.*decimal comma"),
        ('y,x\n1,1\n"1,234.5",2\n3,3', "response 'y'.*'1,234.5'.*thousands separator"),
        ('y,x\n1,"1.234,5"\n2,2\n3,3', "'x'.*thousands='.'"),
        ("y,x\n1,1\n2,.\n3,3", r"'x'.*'\.'.*marker for missing values"),
        ("y,x\n1,$1\n2,$2\n3,$3", "'x'.*currency sign"),
        ("y,x\n1,\n2,\n3,", "'x' of data is empty"),
        ("y,x\n1,a\n2,a \n3,b\n4,b", "'a' and 'a '.*stray spaces"),
        ("y;x\n1;1\n2;2\n3;3", "wrong separator.*sep=';'"),
        ("y, x\n1,1\n2,2\n3,3", "' x', with stray spaces"),
        ("ï»¿y,x\n1,1\n2,2\n3,3", "byte-order mark"),
    ],
)
def test_a_misread_file_is_refused_with_the_likely_cause(read, text, message):
    with pytest.raises(ValueError, match=message):
        sample_of("y ~ x", read(io.BytesIO(text.encode())))


def test_numbers_as_text_are_categories_only_inside_c(data):
    data["k"] = data.k.astype(str)
    assert sample_of("y ~ C(k)", data).encoder.levels == {"k": ("0", "1", "2", "3")}
    for formula in ("y ~ k", "y ~ log(k)"):
        with pytest.raises(ValueError, match="'k' of data holds numbers saved as text"):
            sample_of(formula, data)


def test_an_identifier_is_refused_as_a_covariate(data):
    with pytest.raises(ValueError, match="'name' of data has 60 categories in 60 rows"):
        sample_of("y ~ name", data.assign(name=[f"n{i}" for i in range(60)]))


def is_plain(value):
    if type(value) is dict:
        return is_plain(list(value.items()))
    if type(value) in (list, tuple):
        return all(map(is_plain, value))
    if type(value) is np.ndarray:
        return value.dtype.kind in "bifU"
    return type(value) in (type(None), bool, int, float, str, bytes)


def test_the_state_is_plain_and_keeps_only_the_names_in_use(data):
    context = {"numpy": np, "f": lambda x: x, "unused": threading.Lock()}
    data = data.assign(g=pd.cut(data.x, 3), day=pd.Timestamp(0), lists=[[1]] * 60)
    state = sample_of("y ~ f(x) + numpy.sin(x) + g + C(k)", data, context).state()
    assert is_plain(state)
    assert state["encoder"]["context"].keys() == {"numpy", "f"}


def test_a_saved_formula_works_in_a_new_process(data):
    context = {"double": lambda x: 2 * x, "knots": [4, 6]}
    sample = sample_of("y ~ double(k) + bs(x, knots=knots) + g", data, context)
    context["knots"].append(7)
    script = """
import pickle, sys
sample = pickle.load(sys.stdin.buffer)
assert "formulaic" not in sys.modules
assert abs(sample.encoder.matrix(sample.variables) - sample.X).max() < 1e-12
"""
    subprocess.run([sys.executable, "-c", script], input=pickle.dumps(sample), check=True)


def test_a_saved_formula_that_gives_another_design_is_refused(data):
    state = sample_of("y ~ f(x)", data, {"f": np.sin}).encoder.state()
    state["context"]["f"] = pickle.dumps(np.cos)
    encoder = encoder_from_state(state)
    with pytest.raises(ValueError, match="no longer gives the design"):
        encoder.matrix(encoder.read_points(2))


def test_threads_can_share_a_loaded_encoder(data):
    sample = Sample.from_state(sample_of("y ~ bs(x, df=4) * g", data).state())
    with ThreadPoolExecutor(4) as pool:
        rows = list(pool.map(lambda i: design_at(sample, sample.variables.take(i)), range(8)))
    assert_allclose(np.vstack(rows), sample.X[:8])


def test_polars_frames_do_not_need_pyarrow():
    script = """
import sys
sys.modules["pyarrow"] = None
import polars as pl
from qmode import _points
from qmode._points import typical_row
from qmode._inputs import sample_from_formula
data = pl.DataFrame({"y": [1, 2, 3, 4], "g": ["a", "b", "a", None]}).cast({"g": pl.Categorical})
assert sample_from_formula("y ~ g", data, context={})[0].X.tolist() == [[0], [1], [0]]
"""
    subprocess.run([sys.executable, "-c", script], check=True)
