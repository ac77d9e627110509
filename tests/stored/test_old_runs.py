"""Runs, fits and results that earlier releases stored. make_runs.py wrote the samples."""

import pickle
import shutil
from pathlib import Path

import pytest
from make_runs import RUNS, WHOLE, repeat, sample_fits
from make_samples import figures
from numpy.testing import assert_allclose

pytestmark = pytest.mark.filterwarnings("ignore::qmode.QModeWarning")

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
    return stored["fits"] if request.param == "unpickled" else sample_fits(stored["data"])


def test_stored_results_give_the_figures_and_text_that_they_gave(stored):
    for name, (result, expected, text) in stored["results"].items():
        assert_allclose(figures(result), expected, rtol=1e-9, err_msg=name)
        assert repr(result) == text


def test_stored_fits_predict_as_they_did(stored, fits):
    for name, fit in fits.items():
        assert_allclose(
            figures(fit), stored["predictions"][name], **ACROSS_PROCESSORS, err_msg=name
        )


@pytest.mark.parametrize("name", RUNS)
def test_a_checkpoint_resumes_to_the_run_that_it_began(name, folder, stored, fits, tmp_path):
    path = shutil.copy(folder / f"{name}.qmode", tmp_path)
    resumed, (whole, _, _) = repeat(name, fits, WHOLE, checkpoint=path), stored["results"][name]
    assert resumed.method == whole.method
    assert_allclose(resumed.replicates, whole.replicates, **ACROSS_PROCESSORS)
    assert_allclose(figures(resumed), figures(whole), **ACROSS_PROCESSORS)
