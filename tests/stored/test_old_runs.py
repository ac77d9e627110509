"""Runs, fits and results that earlier releases stored. make_runs.py wrote the samples."""

import pickle
import shutil
import warnings
from functools import partial
from pathlib import Path

import numpy as np
import pytest
from make_runs import RUNS, SAVED, WHOLE, repeat, sample_fits
from make_samples import figures
from numpy.testing import assert_allclose

pytestmark = pytest.mark.filterwarnings("ignore::qmode.QModeWarning")

FIRST = Path(__file__).parent / "runs-1"
ACROSS_PROCESSORS = {"rtol": 1e-6, "atol": 1e-6}  # rounding moves a smooth minimum by its root


@pytest.fixture(
    scope="module", params=sorted(Path(__file__).parent.glob("runs-*")), ids=lambda p: p.name
)
def folder(request):
    return request.param


@pytest.fixture(scope="module")
def stored(folder):
    return pickle.loads((folder / "objects.pickle").read_bytes())


@pytest.fixture(scope="module", params=["unpickled", "fitted again"])
def fits(request, stored):
    if request.param == "unpickled":
        return stored["fits"]
    # Platforms round an exponential differently, and a checkpoint would refuse the other data.
    skewed = stored["fits"].get("skewed")
    return sample_fits(stored["data"], None if skewed is None else skewed._model.sample.y)


def test_stored_results_give_the_figures_and_text_that_they_gave(stored):
    for name, (result, expected, text) in stored["results"].items():
        assert_allclose(figures(result), expected, rtol=1e-9, err_msg=name)
        assert repr(result) == text


def test_stored_fits_predict_as_they_did_unless_that_was_wrong(folder, stored, fits):
    for name, fit in ((name, fits[name]) for name in stored["predictions"]):
        if (folder.name, name) == ("runs-1", "two peaks"):  # it missed the narrow one, at x
            assert_allclose(figures(fit), 0.5, atol=0.05)
        elif (folder.name, name) == ("runs-2", "censored"):  # its search went past the rows at risk
            assert_allclose(figures(fit), stored["predictions"][name], rtol=0.01)
        else:
            assert_allclose(
                figures(fit), stored["predictions"][name], **ACROSS_PROCESSORS, err_msg=name
            )


def test_each_checkpoint_resumes_to_the_run_that_it_began(folder, stored, fits, tmp_path):
    names = [path.stem for path in sorted(folder.glob("*.qmode"))]
    assert set(names) == set(RUNS) & set(stored["results"])
    for name in names:
        path = shutil.copy(folder / f"{name}.qmode", tmp_path)
        resumed, whole = repeat(name, fits, WHOLE, checkpoint=path), stored["results"][name][0]
        assert_same = partial(assert_allclose, **ACROSS_PROCESSORS, err_msg=name)
        assert resumed.method == whole.method, name
        assert_same(resumed.replicates, whole.replicates)
        if folder.name == "runs-2" and whole.method == "pivotal" and name != "coefficients":
            # The same draws. Its allowance for a corner was too small, and is corrected.
            assert_same(resumed.estimate, whole.estimate)
        else:
            assert_same(figures(resumed), figures(whole))


@pytest.fixture(scope="module")
def first():
    return pickle.loads((FIRST / "objects.pickle").read_bytes())


@pytest.mark.parametrize("name", ["default", "weighted", "frequencies", "formula", "effects"])
@pytest.mark.parametrize("resume", [False, True])
def test_the_linear_method_draws_what_the_first_default_drew(name, resume, first, tmp_path):
    path = shutil.copy(FIRST / f"{name}.qmode", tmp_path) if resume else None
    again = repeat(name, first["fits"], WHOLE, method="linear", checkpoint=path)
    assert_allclose(figures(again), first["results"][name][1], **ACROSS_PROCESSORS)


def test_the_first_default_and_the_present_one_are_never_mixed(first, tmp_path):
    path = tmp_path / "run.qmode"
    new = repeat("default", first["fits"], SAVED, checkpoint=path)
    assert not np.isin(new.replicates, first["results"]["default"][0].replicates).any()
    with pytest.raises(ValueError, match="other options"):
        repeat("default", first["fits"], WHOLE, method="linear", checkpoint=path)


def test_a_run_that_began_on_the_wrong_peak_says_so(first, tmp_path):
    path = shutil.copy(FIRST / "two-peaks.qmode", tmp_path)
    with warnings.catch_warnings(record=True, action="always") as caught:
        repeat("two-peaks", first["fits"], WHOLE, checkpoint=path)
    assert any("Start a new checkpoint" in str(each.message) for each in caught)
