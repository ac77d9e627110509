"""Drift is repaired or reported, and never returned."""

import numpy as np
import pytest
from solver_oracles import simulate

from qmode import _core
from qmode._dispatch import use_vector_path
from qmode._exceptions import SolverError

pytestmark = pytest.mark.usefixtures("loops")


def solve(X, y, fault_interval):
    columns, y, *_ = _core.condition(X, y, True)
    options = {"low": 0, "high": 1, "vector": use_vector_path(), "fault_interval": fault_interval}
    return _core.solve(columns, y, np.ones(len(y)), **options)


def assert_same_path(first, second):
    taus = np.linspace(0.0001, 0.9999, 5003)
    planes = [steps[np.searchsorted(ends, taus) - 1] for ends, steps, _ in (first, second)]
    np.testing.assert_allclose(*planes, atol=1e-9)


def test_sound_data_need_no_repair():
    assert solve(*simulate(5000, 3), 0)[2] == 0


def test_drift_is_repaired_to_the_true_path():
    X, y = simulate(400, 3)
    repaired = solve(X, y, 500)
    assert repaired[2] > 0
    assert_same_path(repaired, solve(X, y, 0))


def test_drift_at_every_pivot_is_an_error():
    with pytest.raises(SolverError, match="check of optimality failed"):
        solve(*simulate(400, 3), 1)


@pytest.mark.parametrize("n", [30, 150])
def test_wherever_drift_strikes_a_path_that_is_returned_is_the_true_one(n):
    X, y = simulate(n, 2)
    true, returned = solve(X, y, 0), 0
    for fault_interval in range(2, 2 * n, 1 + n // 30):
        try:
            path = solve(X, y, fault_interval)
        except SolverError:
            continue
        assert_same_path(path, true)
        returned += path[2] > 0
    assert returned > 0
