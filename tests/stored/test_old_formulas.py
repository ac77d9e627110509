"""Formula fits that earlier releases stored. make_formulas.py wrote the samples."""

import functools
import lzma
import pickle
import sys
from pathlib import Path

import pytest
from make_formulas import FRAMES, fit_terms, predictions
from numpy.testing import assert_allclose

pytestmark = pytest.mark.filterwarnings("ignore::qmode.QModeWarning")

ACROSS_PROCESSORS = {"rtol": 1e-6, "atol": 1e-6}  # rounding moves a smooth minimum by its root
SAMPLES = {
    path.name.partition(".")[0]: pickle.loads(lzma.decompress(path.read_bytes()))
    for path in sorted(Path(__file__).parent.glob("formulas-*.pickle.xz"))
}
each_fit = pytest.mark.parametrize(
    ("sample", "library", "name"),
    [(sample, *key) for sample, contents in SAMPLES.items() for key in contents["fits"]],
)


@functools.cache
def frame_of(sample, library):
    return FRAMES[library](SAMPLES[sample]["data"])


def assert_predicts_as_stored(fit, sample, library, name):
    _, expected = SAMPLES[sample]["fits"][library, name]
    found = predictions(name, fit, frame_of(sample, library))
    for what, values in expected.items():
        assert_allclose(found[what], values, **ACROSS_PROCESSORS, err_msg=what)


def test_the_first_sample_is_found():
    assert "formulas-1" in SAMPLES


@each_fit
def test_a_stored_formula_fit_predicts_as_it_did(sample, library, name):
    """The exception is bytecode, which no other version of Python can run."""
    fit = pickle.loads(SAMPLES[sample]["fits"][library, name][0])
    if name == "functions saved as bytecode" and SAMPLES[sample]["python"] != sys.version_info[:2]:
        with pytest.raises(ValueError, match="cannot be loaded here"):
            fit.predict(frame_of(sample, library))
    else:
        assert_predicts_as_stored(fit, sample, library, name)


@each_fit
def test_the_same_formula_fitted_again_predicts_the_same(sample, library, name):
    fit = fit_terms(library, name, frame_of(sample, library))
    assert_predicts_as_stored(fit, sample, library, name)
