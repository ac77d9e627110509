"""What QuantileProcess offers, and what it refuses."""

import pickle
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pandas as pd
import pytest
from solver_oracles import simulate, with_intercept

from qmode import _core, quantile_process
from qmode._dispatch import use_vector_path

X, Y = simulate(100, 2)
POINTS = X[:4]


@pytest.fixture(scope="module")
def process():
    return quantile_process(X, Y)


def test_breakpoints_span_the_range_with_a_row_of_coefficients_between_each_pair(process):
    assert tuple(process.breakpoints[[0, -1]]) == (0, 1)
    assert process.coefficients.shape == (len(process.breakpoints) - 1, 3)


@pytest.mark.parametrize("shape", [(), (5,), (2, 3), (0,)])
def test_results_take_the_shape_of_tau(process, shape):
    tau = np.full(shape, 0.3)
    assert process.coef(tau).shape == (*shape, 3)
    assert process.quantile(POINTS, tau).shape == (4, *shape)
    assert process.smooth(POINTS, tau, 0.2).shape == (4, *shape)


def test_a_breakpoint_belongs_to_the_step_that_starts_there_and_the_end_to_the_last(process):
    steps = process.coefficients
    np.testing.assert_array_equal(process.coef(process.breakpoints), [*steps, steps[-1]])


def test_a_quantile_is_the_point_times_the_coefficients(process):
    tau = np.linspace(0, 1, 11)
    expected = with_intercept(POINTS) @ process.coef(tau).T
    np.testing.assert_allclose(process.quantile(POINTS, tau), expected, atol=1e-12)


def test_a_frame_names_the_coefficients_and_points_are_matched_by_name(process):
    frame = pd.DataFrame(X, columns=["age", "size"])
    named = quantile_process(frame, Y)
    assert list(named.to_frame()) == ["tau_low", "tau_high", "Intercept", "age", "size"]
    assert f"{len(named.coefficients)} steps on [0, 1]" in repr(named)
    np.testing.assert_array_equal(
        named.quantile(frame[["size", "age"]][:4], 0.3), process.quantile(POINTS, 0.3)
    )


def test_the_scale_of_sample_weight_changes_nothing():
    weights = np.random.default_rng(0).uniform(1, 100, len(Y))
    small, large = (quantile_process(X, Y, sample_weight=weights * k) for k in (1e-200, 1e200))
    np.testing.assert_allclose(small.breakpoints, large.breakpoints, atol=1e-12)
    np.testing.assert_allclose(small.coefficients, large.coefficients, atol=1e-10)


def test_a_process_is_immutable_and_does_not_share_its_inputs(process):
    own_X, own_y = X.copy(), Y.copy()
    own = quantile_process(own_X, own_y)
    np.testing.assert_array_equal(np.c_[own_X, own_y], np.c_[X, Y])
    own_X[:] = own_y[:] = 0
    np.testing.assert_array_equal(own.coefficients, process.coefficients)
    assert not own.breakpoints.flags.writeable
    assert not own.coefficients.flags.writeable
    with pytest.raises(AttributeError, match="immutable"):
        own.breakpoints = None


def test_a_pickle_gives_the_same_answers(process):
    copy = pickle.loads(pickle.dumps(process))
    np.testing.assert_array_equal(copy.coefficients, process.coefficients)
    np.testing.assert_array_equal(copy.smooth(POINTS, 0.3, 0.2), process.smooth(POINTS, 0.3, 0.2))


def test_threads_that_solve_and_smooth_at_once_get_the_same_answers():
    def work(seed):
        return quantile_process(*simulate(3000, 2, seed)).smooth(POINTS, [0.2, 0.5], 0.1)

    with ThreadPoolExecutor(4) as pool:
        together = list(pool.map(work, range(8)))
    np.testing.assert_array_equal(together, [work(seed) for seed in range(8)])


def test_the_environment_switches_the_vector_loops_off(monkeypatch):
    monkeypatch.setenv("QMODE_PORTABLE", "1")
    assert not use_vector_path()
    monkeypatch.delenv("QMODE_PORTABLE")
    assert use_vector_path() == _core.has_avx2()


@pytest.mark.parametrize(
    "ends", [(0.5, 0.5), (0.6, 0.4), (-0.1, 1), (5, 95), (0, np.nan), 0.5, (0, 0.5, 1)]
)
def test_a_bad_tau_range_is_refused(ends):
    with pytest.raises(ValueError, match="tau_range"):
        quantile_process(X, Y, tau_range=ends)


@pytest.mark.parametrize("tau", [0.1, 50, np.nan, [0.3, 0.7]])
def test_a_tau_outside_the_solved_range_is_refused(tau):
    piece = quantile_process(X, Y, tau_range=(0.2, 0.6))
    with pytest.raises(ValueError, match="tau"):
        piece.coef(tau)
    with pytest.raises(ValueError, match="tau"):
        piece.quantile(POINTS, tau)
    with pytest.raises(ValueError, match="tau"):
        piece.smooth(POINTS, tau, 0.1)


@pytest.mark.parametrize("bandwidth", [0, -0.1, 1.5, np.inf, [], [0.1, 0.2], [[0.1] * 4]])
def test_a_bad_bandwidth_is_refused(process, bandwidth):
    with pytest.raises(ValueError, match="bandwidth"):
        process.smooth(POINTS, 0.5, bandwidth)


@pytest.mark.parametrize(
    ("derivative", "error"), [(-1, ValueError), (4, ValueError), (1.5, TypeError)]
)
def test_a_bad_derivative_is_refused(process, derivative, error):
    with pytest.raises(error, match="derivative"):
        process.smooth(POINTS, 0.5, 0.2, derivative=derivative)


@pytest.mark.parametrize("points", [np.ones((2, 3)), [[0.5, np.nan]]])
def test_bad_points_are_refused(process, points):
    with pytest.raises(ValueError, match="points"):
        process.quantile(points, 0.5)


@pytest.mark.parametrize("scale", [1e-150, 1e150])
def test_a_response_whose_square_would_not_fit_in_a_double_is_refused(scale):
    with pytest.raises(ValueError, match="Change its units"):
        quantile_process(X, scale * Y)


def test_a_design_of_zeros_without_an_intercept_is_refused():
    with pytest.raises(ValueError, match="zero everywhere"):
        quantile_process(0 * X, Y, fit_intercept=False)


def test_the_later_step_is_used_at_a_breakpoint_as_documented():
    sizes = (10, 20, 100, 1000)
    medians = [quantile_process(None, np.arange(1.0, n + 1)).coef(0.5)[0] for n in sizes]
    assert medians == pytest.approx([n / 2 + 1 for n in sizes])
