import numpy as np
import pytest
from scipy import optimize, stats

from qmode._modes.paper_bandwidth import paper_bandwidth


def fixed(tau, variance):
    return lambda _: (np.array(tau, dtype=float), np.array(variance, dtype=float))


@pytest.mark.parametrize("tau", [0.15, 0.3, 0.8])
def test_bandwidth_is_four_fifths_of_the_minimiser_of_the_squared_error(tau):
    n, variance, step = 5000, 7.0, 2e-3
    fourth = np.diff(stats.norm.ppf(tau + step * np.arange(-2, 3)), 4)[0] / step**4

    def squared_error(h):
        return (fourth / 7 * h**2 / 2) ** 2 + 15 / 7 * variance / (n * h**3)

    best = optimize.minimize_scalar(squared_error, bounds=(0.01, 1), options={"xatol": 1e-9}).x
    assert paper_bandwidth(n, fixed([tau], [variance])) == pytest.approx(0.8 * best, rel=1e-3)


def test_bandwidth_is_capped_at_the_median():
    assert paper_bandwidth(1000, fixed([0.5], [1])) == 0.45


def test_bandwidth_grows_as_the_two_sevenths_power_of_the_scale():
    small, large = (paper_bandwidth(1e5, fixed([0.2], [scale**2])) for scale in (1, 10))
    assert large / small == pytest.approx(10 ** (2 / 7))


def test_points_keep_their_own_bandwidths_until_the_median_of_the_second_pass():
    first, second = [0.15, 0.2, 0.3], [0.35, 0.12, 0.25]
    seen = []

    def locate(bandwidths):
        seen.append(bandwidths)
        return np.array(first if len(seen) == 1 else second), np.ones(3)

    shared = paper_bandwidth(128, locate)
    assert len(seen) == 2
    assert seen[0] == pytest.approx([0.4])
    assert seen[1] == pytest.approx([paper_bandwidth(128, fixed([tau], [1])) for tau in first])
    assert shared == paper_bandwidth(128, fixed([0.25], [1]))
