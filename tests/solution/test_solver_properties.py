"""Optimality and equivariance on small integer designs, where nearly everything is tied."""

import warnings
from typing import NamedTuple

import numpy as np
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays
from solver_oracles import check_loss, least_loss_of_all_vertices, with_intercept

from qmode import quantile_process
from qmode._exceptions import CollinearityWarning

pytestmark = pytest.mark.usefixtures("loops")

quick = settings(
    max_examples=40,
    derandomize=True,
    database=None,
    deadline=None,
    suppress_health_check=list(HealthCheck),
)
LEVELS = np.linspace(0, 1, 25)  # many of them are breakpoints


class Data(NamedTuple):
    X: np.ndarray
    y: np.ndarray
    weights: np.ndarray

    def solve(self, **options):
        with warnings.catch_warnings(action="ignore", category=CollinearityWarning):
            return quantile_process(self.X, self.y, sample_weight=self.weights, **options)

    def losses(self, planes, taus):
        residuals = self.y - planes @ with_intercept(self.X).T
        return check_loss(residuals, taus[:, None], self.weights)

    def least_losses(self):
        """Coefficients need not be unique, but these are."""
        return self.losses(self.solve().coef(LEVELS), LEVELS)


@st.composite
def small_data(draw):
    n_covariates = draw(st.integers(0, 3))
    n = draw(st.integers(n_covariates + 2, 11))
    X = draw(arrays(float, (n, n_covariates), elements=st.integers(-2, 2)))
    y = draw(arrays(float, n, elements=st.integers(-3, 3), fill=st.nothing()))
    return Data(X, y, draw(arrays(float, n, elements=st.integers(1, 3))))


def assert_close(first, second):
    np.testing.assert_allclose(first, second, rtol=1e-9, atol=1e-10)


@settings(quick, max_examples=150)
@given(small_data(), st.sampled_from([(0, 1), (0.25, 0.5), (0.5, 1)]))
def test_no_vertex_beats_any_step_at_either_of_its_ends(data, tau_range):
    process = data.solve(tau_range=tau_range)
    for ends in (process.breakpoints[:-1], process.breakpoints[1:]):
        least = least_loss_of_all_vertices(with_intercept(data.X), data.y, data.weights, ends)
        assert_close(data.losses(process.coefficients, ends), least)


@quick
@given(small_data())
def test_every_step_has_a_length_and_a_plane_of_its_own(data):
    process = data.solve()
    assert (np.diff(process.breakpoints) > 1e-9).all()
    assert (np.abs(np.diff(process.coefficients, axis=0)).max(axis=1) > 1e-9).all()


@quick
@given(small_data())
def test_the_quantile_at_the_mean_row_never_falls(data):
    centre = np.average(with_intercept(data.X), axis=0, weights=data.weights)
    assert (np.diff(data.solve().coefficients @ centre) > -1e-10).all()


@quick
@given(small_data(), st.sampled_from([1e-9, 0.1, 3, 1e12]))
def test_scaling_y_scales_the_loss(data, scale):
    assert_close(data._replace(y=scale * data.y).least_losses() / scale, data.least_losses())


@quick
@given(small_data())
def test_negating_y_reflects_tau(data):
    assert_close(data._replace(y=-data.y).least_losses()[::-1], data.least_losses())


@quick
@given(small_data(), arrays(float, 4, elements=st.sampled_from([-7, -0.1, 0, 1 / 3, 100])))
def test_a_linear_trend_in_y_leaves_the_loss(data, beta):
    trend = with_intercept(data.X) @ beta[: data.X.shape[1] + 1]
    assert_close(data._replace(y=data.y + trend).least_losses(), data.least_losses())


@quick
@given(small_data(), arrays(float, (3, 3), elements=st.integers(-3, 3)))
def test_recombining_the_columns_leaves_the_loss(data, entries):
    k = data.X.shape[1]
    mixed = data.X @ (np.triu(entries, 1) + np.eye(3))[:k, :k] + 5
    assert_close(data._replace(X=mixed).least_losses(), data.least_losses())


@quick
@given(small_data(), st.randoms())
def test_the_order_of_the_rows_does_not_choose_among_equal_optima(data, random):
    data = data._replace(weights=2**data.weights)  # so that their sums are exact in any order
    order = random.sample(range(len(data.y)), len(data.y))
    shuffled = Data(*(array[order] for array in data))
    np.testing.assert_array_equal(shuffled.solve().coefficients, data.solve().coefficients)
