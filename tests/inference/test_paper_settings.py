"""The paper's settings, as a user reaches them."""

import numpy as np
import pytest
from scipy import stats

import qmode
from qmode._inference.draws.linear.kernel_curvature import kernel_curvature
from qmode._modes.paper_bandwidth import paper_bandwidth

POINTS = np.array([0.3, 0.5, 0.7])


@pytest.fixture(scope="module")
def data():
    rng = np.random.default_rng(0)
    x = rng.random(20_000)
    return x, x + rng.lognormal(0, 0.8, len(x))


def test_bandwidth_is_near_the_rule_with_the_true_density(data):
    def locate(bandwidths):
        # With errors of one law and x at its mean, the variance term is the squared sparsity.
        tau = qmode.fit(*data, bandwidth=bandwidths).modes([0.5]).tau
        return tau, stats.lognorm.pdf(stats.lognorm.ppf(tau, 0.8), 0.8) ** -2

    found = qmode.fit(*data, bandwidth="paper").modes([0.5]).bandwidth
    assert found == pytest.approx([paper_bandwidth(20_000, locate)], rel=0.05)


def test_points_share_the_median_of_their_own_bandwidths(data):
    fit = qmode.fit(*data, bandwidth="paper")
    own = [fit.modes([point]).bandwidth[0] for point in POINTS]
    assert len(set(own)) == 3
    assert fit.modes(POINTS).bandwidth == pytest.approx(np.full(3, np.median(own)))


def test_kernel_curvature_equals_its_numbers_given_by_hand(data):
    x, y = data
    fit, rng = qmode.fit(x, y), np.random.default_rng(0)
    modes = fit.modes(POINTS)
    bend = kernel_curvature(x[:, None], y, None, len(y), POINTS[:, None], modes.estimate, 0.6, rng)
    by_name = fit.bootstrap(POINTS, curvature="kernel", omega=0.6, n_resamples=9)
    by_hand = fit.bootstrap(POINTS, curvature=-bend / modes.density**4, n_resamples=9)
    assert by_name.standard_error == pytest.approx(by_hand.standard_error)


def test_selected_omega_gives_errors_in_the_units_of_y(data):
    def errors(scale):
        fit = qmode.fit(data[0], scale * data[1])
        return fit.bootstrap(POINTS, curvature="kernel", n_resamples=9).standard_error

    assert errors(100) == pytest.approx(100 * errors(1))
