"""Random frames and formulas, against the same terms computed beforehand by pandas."""

import pickle

import numpy as np
import pandas as pd
import polars as pl
import pytest
from numpy.testing import assert_allclose

import qmode

pytestmark = pytest.mark.filterwarnings("ignore::qmode.QModeWarning")

N = 240
# For each column: its dtypes, and terms that read it.
COLUMNS = {
    "k": (
        ["int64", "int32", "Int64", "Int16"],
        ["k % 3", "k // 10 * 2", "k.fillna(30)", "k > 40", "k.astype(str).str.len() * k"],
    ),
    "v": (
        ["float64", "float32", "Float64"],
        [
            "v == 0.1",
            "np.sqrt(v)",
            "v.fillna(0)",
            "v.isna() * 1.0 + v.fillna(0)",
            "v.where(v < 0.9)",
        ],
    ),
    "s": (
        ["object", "string", "category"],
        ["s.str.len()", "s == 'ab'", "s.str[0]", "s.map({'ab': 1, 'abc': 5}).astype(float)"],
    ),
    "b": (["bool", "boolean"], ["~b", "b * x"]),
    "t": (
        ["datetime64[ns]", "datetime64[s]", "datetime64[ns, Europe/Paris]"],
        ["t.dt.month", "t.dt.hour", "t.dt.day_of_week >= 5"],
    ),
}


def random_frame(rng):
    values = {
        "k": rng.integers(5, 70, N),
        "v": rng.integers(1, 11, N) / 10,
        "s": rng.choice(["ab", "abc", "xyzw"], N),
        "b": rng.random(N) < 0.4,
        "t": pd.Timestamp("2024-01-01") + pd.to_timedelta(rng.integers(0, 300, N) * 25, "h"),
    }
    frame = pd.DataFrame({"x": rng.random(N), "y": rng.gamma(4, size=N)})
    for name, (dtypes, _) in COLUMNS.items():
        column, dtype = pd.Series(values[name]), rng.choice(dtypes)
        column = (column.dt.tz_localize("UTC") if "Paris" in dtype else column).astype(dtype)
        can_lack = not dtype.startswith(("int", "bool")) or dtype == "boolean"
        frame[name] = (
            column.mask(rng.random(N) < 0.1) if can_lack and rng.random() < 0.6 else column
        )
    indexes = (range(N), rng.permutation(N), rng.integers(9, size=N), [f"r{i}" for i in range(N)])
    return frame.assign(np=[[]] * N, unused=None).set_axis(indexes[rng.integers(4)])


def assert_as_if_computed(data, terms, computed):
    direct = qmode.fit_formula(f"y ~ x + {' + '.join(f'I({term})' for term in terms)}", data)
    before = qmode.fit_formula("y ~ .", computed)
    kept = np.flatnonzero(computed.notna().all(axis=1))[:12]
    points = data.iloc[kept] if isinstance(data, pd.DataFrame) else data[kept]
    expected = before.process.quantile(computed.iloc[kept], [0.31, 0.62])
    assert str(direct).splitlines()[1] == str(before).splitlines()[1]  # the rows used
    for fit in (direct, pickle.loads(pickle.dumps(direct))):
        assert_allclose(fit.process.quantile(points, [0.31, 0.62]), expected, rtol=1e-7)
    assert_allclose(direct.process.quantile(points[:1], [0.31, 0.62]), expected[:1], rtol=1e-7)
    return direct


@pytest.mark.parametrize("seed", range(60))
def test_a_term_gives_what_pandas_gives_beforehand(seed):
    rng = np.random.default_rng(seed)
    data = random_frame(rng)
    terms = [rng.choice(COLUMNS[name][1]) for name in rng.choice(list(COLUMNS), 2, replace=False)]
    values = {
        f"t{j}": eval(term, {"np": np}, dict(data.drop(columns="np").items()))
        for j, term in enumerate(terms)
    }
    fit = assert_as_if_computed(data, terms, data[["y", "x"]].assign(**values))
    assert np.isfinite(fit.predict(fit.grid(x=[0.2, 0.8]))).all()
    assert np.isfinite(fit.effects(n_resamples=20, rng=0).estimate).all()


POLARS_TERMS = [
    *("k % 3", "k.fill_null(30)", "k > 40", "v.log()", "v == 0.1", "s == 'ab'", "~b"),
    *("s.str.len_chars()", "s.str.starts_with('ab')", "t.dt.month()", "v.is_null() | (x > 0.5)"),
]


@pytest.mark.parametrize("term", POLARS_TERMS)
@pytest.mark.parametrize("seed", range(3))
def test_a_term_gives_what_polars_gives_beforehand(term, seed):
    frame = random_frame(np.random.default_rng(seed)).drop(columns=["np", "unused"])
    plain = frame.astype(object).where(frame.notna(), None)
    data = pl.DataFrame(plain.to_dict("list")).cast({"v": [pl.Float32, pl.Float64][seed % 2]})
    value = eval(term, {}, data.to_dict()).to_list()
    assert_as_if_computed(data, [term], frame[["y", "x"]].assign(term=np.array(value, float)))


@pytest.mark.parametrize("dtype", ["int8", "int64"])
def test_powers_of_integers_never_wrap_round(dtype):
    data = random_frame(np.random.default_rng(0)).assign(
        k=np.resize([20, 90, 120], N).astype(dtype)
    )
    assert_as_if_computed(data, ["k**12"], data[["y", "x"]].assign(term=(1.0 * data.k) ** 12))


def test_a_comparison_that_keeps_missing_rows_says_so():
    data = random_frame(np.random.default_rng(0)).assign(v=np.resize([0.2, 0.8, np.nan], N))
    with pytest.warns(qmode.QModeWarning, match=r"80 of the rows.*They are kept"):
        qmode.fit_formula("y ~ I(v > 0.5)", data)


@pytest.fixture
def polars_frame():
    """`nan` has NaNs, and `both` has nulls too."""
    rng = np.random.default_rng(0)
    k = rng.integers(5, 70, N)
    nan = np.where(k % 7 == 0, np.nan, k)
    both = [None if each % 5 == 0 else each for each in nan.tolist()]
    columns = {"x": rng.random(N), "y": rng.gamma(4, size=N), "k": k, "nan": nan, "both": both}
    dates = np.datetime64("2024-01-01", "us") + k.astype("m8[D]")
    return pl.DataFrame(columns | {"s": rng.choice(["ab", "abc", "xyzw"], N), "t": dates})


def beforehand(data, value):
    term = pd.Series(value.to_list() if isinstance(value, pl.Series) else value)
    return pd.DataFrame({"y": data["y"].to_numpy(), "x": data["x"].to_numpy(), "term": term})


@pytest.mark.parametrize(
    "term",
    [
        *("s.str.replace('[abc]+', 'q')", "s.str.slice(1, 2)", "(k > 30) + (k > 50)"),
        *("nan.fill_nan(0)", "nan.fill_null(0)", "nan.is_nan()", "nan > 30", "nan * 2"),
        *("both.fill_nan(0)", "both.fill_null(0)", "both.fill_nan(9).fill_null(90)"),
    ],
)
def test_code_on_a_polars_column_means_what_it_means_in_polars(term, polars_frame):
    value = eval(term, {}, polars_frame.to_dict())
    fit = assert_as_if_computed(polars_frame, [term], (computed := beforehand(polars_frame, value)))
    kept = computed.term.notna().to_numpy()
    expected = qmode.fit_formula("y ~ .", computed).process.quantile(computed[kept], 0.31)
    assert_allclose(fit.process.quantile(polars_frame.filter(kept), 0.31), expected, rtol=1e-7)


@pytest.mark.parametrize(
    "term",
    ["nan.fillna(0)", "x * (s.str[0] == 'a')", "x * (t.dt.month == 2)", "k**12", "2 ** (k // 2)"],
)
def test_code_for_pandas_works_on_polars_and_the_saved_fit_does_not_use_polars(
    term, polars_frame, monkeypatch
):
    data = pd.DataFrame(polars_frame.to_dict(as_series=False)).astype({"k": float})
    computed = beforehand(polars_frame, eval(term, {}, dict(data.items())))
    saved, used = pickle.dumps(assert_as_if_computed(polars_frame, [term], computed)), []
    monkeypatch.setattr(
        "qmode._inputs.formulas.evaluation.program.as_polars", lambda *column: used.append(column)
    )
    pickle.loads(saved).predict(data[:3])
    assert not used


def test_integers_of_128_bits_are_numbers(polars_frame):
    wide = polars_frame.cast({"k": pl.Int128})
    assert_as_if_computed(wide, ["k % 3"], beforehand(wide, polars_frame["k"] % 3))
