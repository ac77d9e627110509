"""Saved fits under another Python or NumPy. `make wheel` supplies the other Python."""

import os
import pickle
import sys

import numpy as np
import pytest
from fresh_process import POINTS, make_data, run
from numpy.testing import assert_allclose, assert_array_equal

import qmode

pytestmark = pytest.mark.filterwarnings("ignore::qmode.QModeWarning")


@pytest.mark.parametrize("names_its_python", [True, False])
def test_a_fit_with_the_callers_function_is_refused_by_another_python(tmp_path, names_its_python):
    """Running its bytecode would crash the process. The Python that saved it still predicts."""
    pytest.importorskip("formulaic")
    if not (other := os.environ.get("QMODE_OTHER_PYTHON")):
        pytest.skip("Set QMODE_OTHER_PYTHON to another minor version that has qmode[formula].")
    save = f"""
        if {not names_its_python}:  # as in format 1
            qmode._inputs.formulas.context._PYTHON = ""

        def logit(p):
            return np.log(p / (1 - p))

        fit = qmode.fit_formula("y ~ logit(x)", make_data())
        with open("fit.pickle", "wb") as file:
            pickle.dump(fit, file)
        report(fit.predict(POINTS).tolist())
    """
    load = """
        try:
            with open("fit.pickle", "rb") as file:
                report(pickle.load(file).predict(POINTS).tolist())
        except ValueError as error:
            report(str(error))
    """
    for writer, reader in [(sys.executable, other), (other, sys.executable)]:
        expected = run(tmp_path, save, python=writer)
        assert "'logit', which cannot be loaded here" in run(tmp_path, load, python=reader)
        assert_allclose(run(tmp_path, load, python=writer), expected, rtol=1e-6)


def test_knots_in_an_array_open_under_the_oldest_supported_numpy(tmp_path):
    """NumPy 2 writes an array in protocol 5 by way of a module that NumPy 1.26 does not have.

    The fit is saved in protocol 4, and its other arrays open.
    """
    pytest.importorskip("formulaic")
    knots = np.array([0.35, 0.65])  # noqa: F841 (the formula uses it)
    fit = qmode.fit_formula("y ~ bs(x, knots=knots)", make_data())
    (tmp_path / "fit.pickle").write_bytes(pickle.dumps(fit, protocol=4))
    code = """
        qmode.fit_formula("y ~ bs(x, df=4)", make_data())  # imports all that a spline needs
        sys.modules["numpy._core.numeric"] = None
        with open("fit.pickle", "rb") as file:
            report(pickle.load(file).predict(POINTS).tolist())
    """
    assert_allclose(run(tmp_path, code), fit.predict(POINTS), rtol=1e-7)


def test_a_function_saved_without_the_name_of_its_python_opens_under_the_same(monkeypatch):
    context = {"f": lambda x: np.log(x / (1 - x)) if len(x) else [float(v) for v in x]}
    fit = qmode.fit_formula("y ~ f(x)", make_data(), context=context)
    with monkeypatch.context() as patch:
        patch.setattr("qmode._inputs.formulas.context._PYTHON", "")
        saved = pickle.dumps(fit)
    assert_array_equal(pickle.loads(saved).predict(POINTS), fit.predict(POINTS))


@pytest.mark.parametrize("term", ["curves.links.odds.logit(x)", "I(2 * links.odds.logit(x))"])
def test_a_new_process_imports_the_submodules_that_a_formula_uses(tmp_path, term):
    pytest.importorskip("formulaic")
    package = tmp_path / "curves" / "links"
    package.mkdir(parents=True)
    for folder in (package, package.parent):
        (folder / "__init__.py").touch()
    (package / "odds.py").write_text("from scipy.special import logit\n")
    save = f"""
        import curves.links.odds
        from curves import links
        fit = qmode.fit_formula("y ~ {term}", make_data())
        with open("fit.pickle", "wb") as file:
            pickle.dump(fit, file)
        report(fit.predict(POINTS).tolist())
    """
    load = """
        with open("fit.pickle", "rb") as file:
            report(pickle.load(file).predict(POINTS).tolist())
    """
    expected = run(tmp_path, save)
    assert_allclose(run(tmp_path, load), expected)
