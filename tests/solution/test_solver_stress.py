"""A little of the stress run, its judge, and the faults that it has found."""

from dataclasses import replace

import numpy as np
import pytest
from solver_oracles import simulate, with_intercept

from benchmarks import stress
from qmode import quantile_process


def fault_in(problem, breakpoints, planes):
    return stress.find_fault(problem, breakpoints, planes, np.random.default_rng(0), use_highs=True)


def test_the_first_generated_problems_have_certified_paths():
    assert [stress.check(number)[0] for number in range(150)] == [None] * 150


@pytest.mark.parametrize(("n", "rounded"), [(25, False), (25, True), (400, True)])
def test_the_judge_rejects_paths_that_are_slightly_wrong(n, rounded):
    X, y = simulate(n, 2)
    problem = stress.Problem("plain", with_intercept(X), y.round() if rounded else y, np.ones(n))
    breakpoints, planes, _ = stress.solve(problem)
    assert fault_in(problem, breakpoints, planes) is None
    assert fault_in(problem, breakpoints ** (1 + 1e-6), planes)
    assert fault_in(problem, breakpoints, planes + 1e-7)
    reweighted = replace(problem, weights=1 + 1e-5 * X[:, 0])
    assert fault_in(problem, *stress.solve(reweighted)[:2])


def test_the_distance_to_a_zonotope_of_many_segments_is_that_to_its_box():
    segments = np.tile(np.eye(3), (50, 1)) / 50
    assert stress.distance_to_zonotope(segments, np.array([0.3, 1, 0.71]), 1e-12) <= 1e-12
    outside = stress.distance_to_zonotope(segments, np.array([0.3, 1.003, -0.004]), 1e-12)
    assert outside == pytest.approx(0.005)


@pytest.mark.usefixtures("loops")
@pytest.mark.parametrize(
    "number",
    [
        pytest.param(215, id="the start must not skip rows within 1e-10 of a long step"),
        pytest.param(3448, id="the step back from a wild y must meet the nearest row"),
        pytest.param(7944, id="a light row's dual may reach its bound early"),
        pytest.param(12903, id="a light row's dual may do so while others still move"),
        pytest.param(12767, id="a repair must not retrace the step that failed"),
        pytest.param(40014, id="a repair must not leave a heap that it would fail to re-enter"),
        pytest.param(43808, id="a long step must stop at the lowest loss on its edge"),
    ],
)
def test_a_hard_generated_problem_has_a_certified_path(number):
    problem = stress.generate(number)
    assert fault_in(problem, *stress.solve(problem)[:2]) is None


@pytest.mark.usefixtures("loops")
@pytest.mark.parametrize("sign", [1, -1])
def test_rounding_adds_no_step_at_either_end_of_a_censored_response(sign):
    """At tau = 1 every plane over the data is optimal, but only the limit belongs in the path."""
    for seed in range(30):
        x, y = simulate(300, 1, seed)
        X = x ** [1, 2, 3, 4]
        process = quantile_process(X, sign * np.minimum(y, 1.5))
        np.testing.assert_allclose(process.quantile(X, (1 + sign) / 2), sign * 1.5, atol=1e-7)


@pytest.mark.usefixtures("loops")
@pytest.mark.parametrize("number", [21312, 26049, 31503])
def test_a_wild_key_leaves_no_rounding_in_the_rows_of_its_group(number):
    assert stress.check(number) == (None, 0)


@pytest.mark.usefixtures("loops")
def test_nearly_collinear_columns_before_dummies_leave_the_planes_on_their_rows():
    problem = replace(stress.problem_for(25986), n_groups=0)
    breakpoints, planes, _ = stress.solve(problem)
    assert fault_in(problem, breakpoints, planes) is None
    nearest = np.sort(np.abs(problem.y - planes @ problem.design.T))[:, : planes.shape[1]]
    assert (
        nearest.max(axis=1) <= 1e-12 * np.abs(planes) @ np.abs(problem.design).max(axis=0)
    ).all()
