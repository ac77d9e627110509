"""The smoothed quantile function and its derivatives."""

from itertools import pairwise

import numpy as np
import pytest
from scipy.integrate import fixed_quad
from solver_oracles import direct_smooth, simulate, with_intercept

from qmode import quantile_process

POINTS = np.array([[0.5, 0.5], [0.1, 0.9], [4.0, -3.0]])  # quantiles cross at the last
LEVELS = np.r_[0, 1, 0.5, 0.25, np.random.default_rng(0).random(26)]


def assert_matches_direct_sum(process, taus, h, order):
    steps = with_intercept(POINTS) @ process.coefficients.T
    for ours, values in zip(process.smooth(POINTS, taus, h, derivative=order), steps, strict=True):
        expected = direct_smooth(process.breakpoints, values, taus, h, order)
        # Both sums round in proportion to the steps in the window, and to no others.
        ends = process.breakpoints
        inside = (ends[1:] >= taus[:, None] - h) & (ends[:-1] <= taus[:, None] + h)
        scale = (1 + np.abs(values * inside).max(axis=1)) / h**order
        np.testing.assert_allclose(ours / scale, expected / scale, rtol=1e-11, atol=1e-12)


@pytest.mark.parametrize("tau", [0, 0.07, 0.5, 0.95, 1])
def test_the_smoothed_quantile_equals_quadrature(tau):
    process, h = quantile_process(*simulate(60, 2)), 0.2

    def kernel(t):
        return (1 - ((tau - t) / h) ** 2) ** 2

    def weighted_quantile(t):
        return process.quantile(POINTS, t) * kernel(t)

    cells = list(pairwise(np.unique(process.breakpoints.clip(tau - h, tau + h))))
    integral, mass = (
        sum(fixed_quad(integrand, *cell, n=3)[0] for cell in cells)
        for integrand in (weighted_quantile, kernel)
    )
    np.testing.assert_allclose(process.smooth(POINTS, tau, h), integral / mass, rtol=1e-11)


@pytest.mark.parametrize("order", [1, 2, 3])
def test_where_the_window_fits_each_order_is_the_slope_of_the_one_before(order):
    process, taus, step = quantile_process(*simulate(60, 2)), np.array([0.21, 0.47, 0.79]), 1e-6
    before, after = (
        process.smooth(POINTS, taus + shift, 0.2, derivative=order - 1) for shift in (-step, step)
    )
    np.testing.assert_allclose(
        process.smooth(POINTS, taus, 0.2, derivative=order), (after - before) / (2 * step), 1e-5
    )


@pytest.mark.parametrize("order", range(4))
@pytest.mark.parametrize("n", [5, 300, 12_000])
def test_smoothing_equals_the_direct_sum_at_every_width_and_at_the_edges(n, order):
    process = quantile_process(*simulate(n, 2))
    for h in (1e-4, 0.0007, 0.013, 0.125, 0.2499, 0.37, 1):
        assert_matches_direct_sum(process, LEVELS, h, order)


@pytest.mark.parametrize("order", range(4))
def test_the_ends_of_a_partial_range_are_edges(order):
    process = quantile_process(*simulate(500, 2), tau_range=(0.25, 0.5))
    for h in (0.05, 0.4):
        assert_matches_direct_sum(process, 0.25 + LEVELS / 4, h, order)


@pytest.mark.parametrize("order", range(4))
def test_huge_jumps_in_the_tails_spoil_no_window_whether_it_holds_them_or_not(order):
    X, y = simulate(2000, 2)
    y[:10] = [-1e12, 1e12] * 5
    process = quantile_process(X, y)
    for h in (0.03, 0.2, 0.45):
        assert_matches_direct_sum(process, LEVELS, h, order)


def test_each_point_can_have_its_own_bandwidth():
    process, bandwidths = quantile_process(*simulate(300, 2)), [0.05, 0.2, 0.6]
    alone = [process.smooth(POINTS, LEVELS, h)[k] for k, h in enumerate(bandwidths)]
    np.testing.assert_array_equal(process.smooth(POINTS, LEVELS, bandwidths), alone)


def test_a_constant_stays_constant_up_to_the_edges():
    process = quantile_process(simulate(50, 2)[0], np.full(50, 7.0))
    np.testing.assert_allclose(process.smooth(POINTS, LEVELS, 0.3), 7, rtol=1e-14)
    assert not process.smooth(POINTS, LEVELS, 0.3, derivative=1).any()
