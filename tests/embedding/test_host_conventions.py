"""The conventions of scikit-learn, and the state of the calling process."""

import numpy as np
import pytest
from fresh_process import make_data, run
from numpy.testing import assert_allclose

pytestmark = pytest.mark.filterwarnings("ignore::qmode.QModeWarning")


@pytest.mark.parametrize("weight", [2, 0.5])
def test_the_regressor_takes_one_number_as_the_weight_of_every_row(weight):
    pytest.importorskip("sklearn")
    from qmode.sklearn import ModalRegressor

    data, points = make_data(), [[0.3], [0.6]]
    X, y = data["x"][:, None], data["y"]
    weighted = ModalRegressor().fit(X, y, sample_weight=weight)
    assert_allclose(weighted.predict(points), ModalRegressor().fit(X, y).predict(points))


def test_a_pipeline_that_ignores_unknown_categories_predicts_at_one():
    """As it does with scikit-learn's own linear models. The other rows are not affected."""
    pytest.importorskip("sklearn")
    from sklearn.pipeline import make_pipeline
    from sklearn.preprocessing import OneHotEncoder

    from qmode.sklearn import ModalRegressor

    y = make_data()["y"]
    pipeline = make_pipeline(OneHotEncoder(handle_unknown="ignore"), ModalRegressor())
    pipeline.fit(np.resize(["a", "b", "c"], (len(y), 1)), y)
    *seen, unseen = pipeline.predict([["a"], ["c"], ["new"]])
    assert_allclose(seen, pipeline.predict([["a"], ["c"]]))
    assert y.min() < unseen < y.max()


@pytest.mark.parametrize("option", ["progress=True", "n_jobs=2"])
def test_a_bootstrap_leaves_the_start_method_of_multiprocessing_open(tmp_path, option):
    code = f"""
        import multiprocessing

        data = make_data()
        qmode.fit(data["x"], data["y"]).bootstrap([0.5], rng=0, {option})
        multiprocessing.set_start_method("spawn")
        report(multiprocessing.get_start_method())
    """
    assert run(tmp_path, code) == "spawn"
