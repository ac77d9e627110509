import pickle
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy import sparse
from sklearn.base import clone
from sklearn.compose import make_column_transformer
from sklearn.exceptions import NotFittedError
from sklearn.linear_model import LinearRegression
from sklearn.metrics import make_scorer, r2_score
from sklearn.model_selection import GridSearchCV
from sklearn.pipeline import Pipeline, make_pipeline
from sklearn.preprocessing import OneHotEncoder, SplineTransformer
from sklearn.utils.estimator_checks import check_estimator

import qmode
from qmode.sklearn import ModalRegressor, modal_score

pytestmark = pytest.mark.filterwarnings("ignore::qmode.QModeWarning")

WEIGHTS_ARE_RELATIVE = (
    "sample_weight holds survey weights. A weight of 2 is one observation and not two, so the "
    "effective sample size, and with it the bandwidth, differs from that of repeated rows."
)
EXPECTED_FAILURES = {
    "check_sample_weight_equivalence_on_dense_data": WEIGHTS_ARE_RELATIVE,
    "check_sample_weight_equivalence_on_sparse_data": WEIGHTS_ARE_RELATIVE,
}

RNG = np.random.default_rng(0)
N = 3000
FRAME = pd.DataFrame({"x": RNG.uniform(0, 6, N), "group": RNG.choice(["a", "b", "c"], N)})
MODE = (3 * np.sin(FRAME.x) + 2 * (FRAME.group == "b")).to_numpy()
Y = MODE + RNG.gamma(3, size=N) - 2  # the errors have mode 0 and mean 1
X = np.column_stack([np.sin(FRAME.x), FRAME.group == "b"])


def test_only_the_declared_checks_of_scikit_learn_fail():
    results = check_estimator(ModalRegressor(), on_fail=None, on_skip=None)
    failed = {row["check_name"]: row["exception"] for row in results if row["status"] == "failed"}
    assert failed.keys() == EXPECTED_FAILURES.keys(), failed


@pytest.mark.parametrize(
    "options",
    [{}, {"fit_intercept": False}, {"bandwidth": 0.2}, {"epsilon": 0.45}, {"rearrange": True}],
    ids="".join,
)
def test_a_clone_predicts_as_fit_does_with_the_same_options(options):
    weights, points = np.linspace(1, 3, N), [[0, 0], [0.5, 1], [30, 1]]
    model = clone(ModalRegressor(**options)).fit(X, Y, sample_weight=weights)
    expected = qmode.fit(X, Y, sample_weight=weights, **options).predict(points)
    np.testing.assert_array_equal(model.predict(points), expected)


def test_at_a_fixed_bandwidth_whole_weights_equal_repeated_rows():
    counts = np.arange(N) % 3
    weighted = ModalRegressor(bandwidth=0.2).fit(X, Y, sample_weight=counts)
    repeated = ModalRegressor(bandwidth=0.2).fit(X.repeat(counts, axis=0), Y.repeat(counts))
    np.testing.assert_allclose(weighted.predict(X[:20]), repeated.predict(X[:20]), atol=1e-6)


def test_a_sparse_design_predicts_as_the_dense_one_does():
    found = ModalRegressor().fit(sparse.csc_array(X), Y).predict(sparse.coo_array(X[:5]))
    np.testing.assert_array_equal(found, ModalRegressor().fit(X, Y).predict(X[:5]))


def test_a_sparse_design_too_large_to_be_dense_is_refused():
    with pytest.raises(ValueError, match="columns, but the limit is"):
        ModalRegressor().fit(sparse.csr_array((N, 10**9)), Y)


def test_a_failed_fit_leaves_the_estimator_unfitted():
    model = ModalRegressor(epsilon=2)
    with pytest.raises(ValueError, match="epsilon"):
        model.fit(X, Y)
    with pytest.raises(NotFittedError):
        model.predict(X)


def test_feature_names_are_checked_and_reach_the_underlying_fit():
    frame = pd.DataFrame(X, columns=["wave", "is b"])
    model = ModalRegressor().fit(frame, Y)
    assert model.modal_fit_.process.names == ("Intercept", "wave", "is b")
    boot = model.modal_fit_.bootstrap(frame[:2], rng=0)
    np.testing.assert_array_equal(boot.estimate, model.predict(frame[:2]))
    with pytest.raises(ValueError, match="same order"):
        model.predict(frame[["is b", "wave"]])
    assert model.fit(X, Y).modal_fit_.process.names == ("Intercept", "x0", "x1")


@pytest.mark.parametrize("sparse_threshold", [0, 1])
def test_a_pipeline_of_default_encoders_finds_a_curved_mode(sparse_threshold):
    encode = make_column_transformer(
        (SplineTransformer(), ["x"]),
        (OneHotEncoder(), ["group"]),
        sparse_threshold=sparse_threshold,
    )
    errors = make_pipeline(encode, ModalRegressor()).fit(FRAME, Y).predict(FRAME[:300]) - MODE[:300]
    assert np.abs(errors).mean() < 0.35  # the mean would miss by 1


def test_a_search_prefers_the_mode_by_modal_score_and_the_mean_by_r_squared():
    search = GridSearchCV(
        Pipeline([("model", "passthrough")]),
        {"model": [LinearRegression(), ModalRegressor()]},
        scoring={"modal": make_scorer(modal_score, width=0.5), "r2": make_scorer(r2_score)},
        refit="modal",
        cv=2,
    ).fit(X, Y)
    assert isinstance(search.best_params_["model"], ModalRegressor)
    assert search.cv_results_["rank_test_r2"].tolist() == [1, 2]


def test_the_score_is_a_weighted_mean_of_gaussian_closeness():
    score = modal_score([1, 5, 1e300], [[1], [3], [0]], width=2, sample_weight=[1, 2, 1])
    assert score == pytest.approx((1 + 2 * np.exp(-0.5)) / 4)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"width": 0}, "width"),
        ({"y_pred": [1]}, "inconsistent numbers"),
        ({"y_pred": [1, np.nan]}, "y_pred"),
        ({"sample_weight": [2, -1]}, "sample_weight"),
        ({"sample_weight": [0, 0]}, "sample_weight"),
    ],
)
def test_the_score_refuses_bad_arguments(change, message):
    with pytest.raises(ValueError, match=message):
        modal_score(**{"y_true": [1, 2], "y_pred": [1, 2], "width": 1} | change)


def test_a_pickle_of_format_1_opens_and_predicts():
    stored = Path(__file__).with_name("regressor_format_1.pickle")
    model, points, modes = pickle.loads(stored.read_bytes())
    assert model.bandwidth == 0.25
    np.testing.assert_allclose(model.predict(pd.DataFrame(points)), modes, rtol=1e-6)


def restored(state):
    model = ModalRegressor.__new__(ModalRegressor)
    model.__setstate__(state)
    return model


def test_a_parameter_that_a_pickle_lacks_takes_its_default():
    state = ModalRegressor(epsilon=0.2).__getstate__()
    del state["rearrange"]
    assert vars(restored(state)) == vars(ModalRegressor(epsilon=0.2))


def test_a_pickle_of_a_later_format_asks_for_an_upgrade():
    with pytest.raises(ValueError, match="Upgrade qmode"):
        restored(ModalRegressor().__getstate__() | {"_format": 999})


def test_masked_values_and_text_that_only_python_reads_as_numbers_are_refused():
    model, masked = ModalRegressor().fit(X, Y), np.ma.masked_greater(X, 0.9)
    codes = np.where(X > 0.5, "1_1", "2_1")
    for bad, message in (masked, "missing value"), (codes, "must hold numbers"):
        with pytest.raises(ValueError, match=f"'x0'.*{message}"):
            ModalRegressor().fit(bad, Y)
        with pytest.raises(ValueError, match=f"'x0'.*{message}"):
            model.predict(bad)
    with pytest.raises(ValueError, match="y has a missing value"):
        ModalRegressor().fit(X, np.ma.masked_greater(Y, 5))


def test_plain_numbers_as_text_fit_with_a_warning():
    text = pd.DataFrame(X).astype(str)
    with pytest.warns(qmode.QModeWarning, match="taken as numbers"):
        model = ModalRegressor().fit(text, Y)
    np.testing.assert_allclose(model.predict(X[:5]), ModalRegressor().fit(X, Y).predict(X[:5]))


def test_times_fit_with_a_warning_and_another_unit_or_a_gap_is_refused():
    seconds = (1e6 * X[:, :1]).astype(np.int64)
    times = pd.DataFrame(seconds.astype("M8[s]"))
    with pytest.warns(qmode.QModeWarning, match="raw counts"):
        model = ModalRegressor().fit(times, Y)
    expected = ModalRegressor().fit(seconds, Y).predict(seconds[:5])
    np.testing.assert_allclose(model.predict(times[:5]), expected)
    with pytest.raises(ValueError, match=r"was datetime64\[s\] in the fit"):
        model.predict(times.astype("M8[ns]"))
    times.iloc[3] = pd.NaT
    with pytest.raises(ValueError, match="NaN"):
        model.fit(times, Y)


def test_clusters_in_another_order_than_the_frame_warn():
    shuffled, clusters = FRAME.sample(frac=1, random_state=0), pd.Series(np.arange(N) // 30)
    fit = ModalRegressor().fit(shuffled[["x"]], Y[shuffled.index]).modal_fit_
    with pytest.warns(qmode.QModeWarning, match="row labels of cluster"):
        fit.bootstrap({"x": [3]}, cluster=clusters, n_resamples=19, rng=0)
