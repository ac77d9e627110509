"""Arrays that arrive as views into a message. The sanitized build stops at a misaligned read."""

import importlib
import pickle

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import qmode
from qmode._base.alignment import with_aligned_arrays

POINTS = np.array([0.3, 0.7])


def misaligned(value):
    """A copy whose arrays all start at an odd address."""
    buffers = []
    header = pickle.dumps(value, 5, buffer_callback=buffers.append)
    shifted = [memoryview(bytearray(1) + buffer.raw())[1:] for buffer in buffers]
    return pickle.loads(header, buffers=shifted)


@pytest.fixture(scope="module")
def data():
    rng = np.random.default_rng(0)
    x = rng.random(400)
    return x, x + rng.normal(size=400)


@pytest.fixture(scope="module")
def fit(data):
    return qmode.fit(*data, bandwidth=0.3)


def test_only_misaligned_arrays_are_copied():
    odd = misaligned(POINTS)
    assert not odd.flags.aligned
    *copies, same = with_aligned_arrays(lambda a, b, *, c: (a, c, b))(odd, POINTS, c=odd)
    assert same is POINTS
    for copy in copies:
        assert copy.flags.aligned
        assert_array_equal(copy, POINTS)


def test_misaligned_input_gives_the_same_numbers(data, fit):
    again = qmode.fit(*misaligned(data), bandwidth=0.3)
    assert_array_equal(again.predict(misaligned(POINTS)), fit.predict(POINTS))
    request = (POINTS, np.array([0.4, 0.5]), np.array([0.2, 0.3]))
    assert_array_equal(again.process.smooth(*misaligned(request)), fit.process.smooth(*request))


def test_a_misaligned_fit_gives_the_same_numbers(fit):
    again = misaligned(fit)
    assert not again.process.breakpoints.flags.aligned
    assert_allclose(again.predict(POINTS), fit.predict(POINTS), rtol=1e-12)
    smoothed = [each.process.smooth(POINTS, 0.5, 0.2) for each in (again, fit)]
    assert_allclose(*smoothed, rtol=1e-12)


@pytest.mark.parametrize("method", ["pivotal", "linear", "nonparametric"])
def test_a_misaligned_job_changes_no_bit(fit, method, monkeypatch):
    def draw():
        return fit.bootstrap(POINTS, method=method, n_resamples=40, rng=0).replicates

    module = importlib.import_module("qmode._inference.modes")
    expected, run = draw(), module.run
    monkeypatch.setattr(module, "run", lambda job, *a, **k: run(misaligned(job), *a, **k))
    assert_array_equal(draw(), expected)
