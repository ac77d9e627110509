"""The labels of rows keep their values and their type, in results and through a pickle."""

import io
import pickle
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from fresh_process import make_data
from pandas.testing import assert_index_equal

import qmode

pytestmark = pytest.mark.filterwarnings("ignore::qmode.QModeWarning")

N = 60
NUMBERS = np.arange(N)[::-1]
TEXT = [f"row {k}" for k in NUMBERS]
DAYS = pd.date_range("2024-10-01", periods=N, name="day")
HOURS = pd.date_range("2024-10-26", periods=N, freq="60min", tz="Europe/Paris")


def arrow(values):
    return pd.Index(pd.arrays.ArrowExtensionArray(pytest.importorskip("pyarrow").array(values)))


INDEXES = {
    "default": lambda: pd.RangeIndex(N),
    "range": lambda: pd.RangeIndex(2 * N, 0, -2, name="k"),
    "int32": lambda: pd.Index(NUMBERS, dtype="int32"),
    "text": lambda: pd.Index([None, *TEXT[1:]]),
    "objects": lambda: pd.Index(TEXT, dtype=object),
    "string": lambda: pd.Index([None, *TEXT[1:]], dtype="string"),
    "nullable": lambda: pd.Index([None, *range(2**60, 2**60 + N - 1)], dtype="Int64"),
    "tuples": lambda: pd.Index(list(zip(TEXT, range(N), strict=True)), tupleize_cols=False),
    "days": lambda: DAYS,
    "zoned": lambda: HOURS,
    "offset": lambda: DAYS.tz_localize("+05:30"),
    "durations": lambda: DAYS - DAYS[0],
    "periods": lambda: DAYS.to_period("M").insert(0, pd.NaT)[:N],
    "periods as objects": lambda: DAYS.to_period("M").astype(object),
    "intervals": lambda: pd.interval_range(0, N, closed="left"),
    "zoned intervals": lambda: pd.IntervalIndex.from_arrays(HOURS, HOURS.shift(1)),
    "categories": lambda: pd.CategoricalIndex(["b", None, "a"] * 20, list("cba"), ordered=True),
    "bins": lambda: pd.Index(pd.cut(NUMBERS, 3)),
    "levels": lambda: pd.MultiIndex.from_arrays([HOURS, pd.cut(NUMBERS, 3), TEXT]),
    "one level": lambda: pd.MultiIndex.from_arrays([TEXT], names=["id"]),
    "arrow text": lambda: arrow(TEXT),
    "arrow times": lambda: arrow(HOURS.as_unit("us")),
}


class WithoutPandas(pickle.Unpickler):
    def find_class(self, module, name):
        assert module.partition(".")[0] not in ("pandas", "pyarrow")
        return super().find_class(module, name)


def reloaded(stored):
    return WithoutPandas(io.BytesIO(pickle.dumps(stored))).load()


def index_of(result):
    return result.to_frame(keep_index=True).index


def fit_with(index):
    data = pd.DataFrame(make_data(N), index)
    return qmode.fit(data[["x"]], data.y, bandwidth=0.4)


@pytest.mark.parametrize("kind", INDEXES)
def test_an_index_comes_back_as_it_was(kind):
    data = pd.DataFrame(make_data(N), INDEXES[kind]())
    fit = fit_with(data.index)
    for result in (fit.modes(), reloaded(fit).modes(), reloaded(fit.modes(data))):
        assert_index_equal(index_of(result), data.index, exact=True)
        assert getattr(index_of(result), "freq", None) == getattr(data.index, "freq", None)


@pytest.mark.parametrize("kind", INDEXES)
def test_a_loaded_fit_labels_the_rows_that_it_kept(kind):
    data = pd.DataFrame(make_data(N), INDEXES[kind]())
    data.iloc[[1, 7], 0] = np.nan
    fit = reloaded(reloaded(qmode.fit_formula("y ~ x", data, bandwidth=0.4)))
    assert_index_equal(index_of(fit.modes()), data.index[data.x.notna().to_numpy()])


def test_times_among_other_labels_are_saved_as_pythons_own():
    index = pd.Index([*DAYS[1:], "total"])
    assert index_of(reloaded(fit_with(index)).modes()).tolist() == index.tolist()


def test_labels_of_the_users_own_class_do_not_stop_a_fit_from_being_saved():
    class Plot:
        def __str__(self):
            return "a plot"

    fit = fit_with(pd.Index([Plot() for _ in range(N)]))
    assert index_of(reloaded(fit).modes()).tolist() == ["a plot"] * N


def test_a_loaded_fit_notices_clusters_in_another_order():
    fit = reloaded(fit_with(pd.Index(TEXT)))
    cluster = pd.Series(NUMBERS // 2, TEXT).sort_index()
    with pytest.warns(qmode.QModeWarning, match="paired by position"):
        fit.bootstrap([0.5], cluster=cluster, n_resamples=99, rng=0)


def stored(version, name):
    samples = pickle.loads((Path(__file__).parent / f"objects-{version}.pickle").read_bytes())
    return samples[name][0]


def test_a_fit_from_before_labels_were_saved_numbers_its_rows():
    assert index_of(reloaded(stored(7, "formula fit")).modes()).tolist() == list(range(239))


def test_stored_labels_open_with_their_types():
    index = index_of(stored(8, "labelled fit").modes())
    day, month, interval, label = index[30]
    assert (str(day), str(day.tz)) == ("2024-04-01 00:00:00+02:00", "Europe/Paris")
    assert (month, interval.closed, label) == (pd.Period("2024-04"), "right", "b")
    assert index_of(stored(8, "labelled modes")).tolist() == index[27:32].tolist()
