"""Designs and responses of the kinds that break quantile regression."""

from itertools import product

import numpy as np
import pytest
from scipy.interpolate import BSpline
from solver_oracles import assert_matches_highs, simulate, with_intercept

from benchmarks import stress
from qmode import quantile_process
from qmode._exceptions import CollinearityWarning

pytestmark = pytest.mark.usefixtures("loops")

N = 800
LEVELS = np.linspace(0.0123, 0.9876, 41)  # none is a breakpoint, where two planes would be right


def sorted_response(X, y, rng):
    return X, np.sort(y)


def sorted_covariates(X, y, rng):
    return np.sort(X, axis=0), y


def balanced_factorial(X, y, rng):
    X = np.array(list(product([-1, 1], repeat=5)) * (N // 32))
    return X, X[:, 0] + rng.integers(0, 4, N)


def mostly_duplicated(X, y, rng):
    return rng.integers(0, 3, (N, 2)), rng.integers(0, 6, N)


def cauchy_errors(X, y, rng):
    return X, X[:, 0] + rng.standard_cauchy(N)


def high_leverage(X, y, rng):
    X[::100] *= 1000
    return X, y


def heaped(X, y, rng):
    return X, np.where(rng.random(N) < 0.4, 2, y)


def top_coded(X, y, rng):
    return X, np.minimum(y, 2.5)


def five_point_scale(X, y, rng):
    return X, y.round().clip(1, 5)


def half_exactly_linear(X, y, rng):
    return X, np.where(rng.random(N) < 0.5, 1 + X @ [0.3, 0.7], y)


@pytest.mark.parametrize(
    "spoil",
    [
        sorted_response,
        sorted_covariates,
        balanced_factorial,
        mostly_duplicated,
        cauchy_errors,
        high_leverage,
        heaped,
        top_coded,
        five_point_scale,
        half_exactly_linear,
    ],
)
def test_the_process_is_exact_on(spoil):
    X, y = spoil(*simulate(N, 2), np.random.default_rng(1))
    assert_matches_highs(quantile_process(X, y), with_intercept(X), y)


@pytest.mark.parametrize("n", [3, 4, 5, 7, 8, 9, 16, 17, 30])
def test_the_process_is_exact_on_a_few_rows(n):
    X, y = simulate(n, 1, seed=n)
    assert_matches_highs(quantile_process(X, y), with_intercept(X), y)


@pytest.mark.parametrize("seed", range(4))
def test_resamples_of_tied_rows_are_exact_even_when_they_lose_a_level(seed):
    rng = np.random.default_rng(seed)
    X, y = mostly_duplicated(None, None, rng)
    counts = np.bincount(rng.integers(0, N, N), minlength=N).astype(float)
    counts[:3] *= seed % 2
    design = with_intercept(np.column_stack([X, np.arange(N) < 3]))
    problem = stress.Problem("resample", design, y.astype(float), counts)
    breakpoints, planes, _ = stress.solve(problem)
    assert stress.find_fault(problem, breakpoints, planes, rng, use_highs=True) is None


def test_raw_powers_give_the_quantiles_of_rescaled_ones():
    x, y = simulate(N, 1)
    small, raw = x ** [1, 2, 3], (12_000 * x) ** [1, 2, 3]
    np.testing.assert_allclose(
        quantile_process(raw, y).quantile(raw[:9], LEVELS),
        quantile_process(small, y).quantile(small[:9], LEVELS),
        atol=1e-9,
    )


def test_a_unix_time_gives_the_quantiles_of_a_count_of_seconds():
    x, y = simulate(N, 1)
    seconds = (86_400 * x).round()
    times = 1.7e9 + seconds
    np.testing.assert_allclose(
        quantile_process(times, y).quantile(times[:9], LEVELS),
        quantile_process(seconds, y).quantile(seconds[:9], LEVELS),
        atol=1e-9,
    )


@pytest.mark.parametrize(("scale", "shift"), [(1e-9, 0), (1e12, 0), (1e-130, 0), (1, 1e9)])
def test_the_units_of_y_do_not_change_the_process(scale, shift):
    X, y = simulate(N, 2)
    y = (y + 1e9) - 1e9  # only the digits that survive the shift
    plain, moved = quantile_process(X, y), quantile_process(X, scale * y + shift)
    np.testing.assert_allclose(moved.breakpoints, plain.breakpoints, atol=1e-11)
    np.testing.assert_allclose(moved.coefficients[:, 1:] / scale, plain.coefficients[:, 1:], 1e-7)
    intercepts = (moved.coefficients[:, 0] - shift) / scale
    np.testing.assert_allclose(intercepts, plain.coefficients[:, 0], atol=1e-10 + 1e-15 * shift)


def test_wild_responses_leave_the_inner_quantiles_all_their_digits():
    """A quantile depends only on which side of it a far row lies."""
    X, y = simulate(N, 2)
    signs = np.array([-1, -1, 1, 1])
    far, wild = np.r_[1e2 * signs, y[4:]], np.r_[1e9 * signs, y[4:]]
    np.testing.assert_allclose(
        quantile_process(X, wild).coef(LEVELS[2:-2]),
        quantile_process(X, far).coef(LEVELS[2:-2]),
        atol=1e-10,
    )


@pytest.mark.parametrize("beta", [(7.1, 0, 0), (0, 0, 0), (0.1, -3.3, 1e3)])
def test_an_exactly_linear_response_has_one_step(beta):
    X, _ = simulate(N, 2)
    process = quantile_process(X, with_intercept(X) @ beta)
    np.testing.assert_allclose(process.coefficients, [beta], atol=1e-11)


def constant_column(x):
    return np.column_stack([x, np.full(N, 0.1)])


def duplicated_column(x):
    return np.column_stack([x, x])


def every_level(x):
    return np.eye(3)[(3 * x).astype(int)]


def splines_on_mostly_zeros(x):
    x = np.where(x < 0.8, 0, x)
    knots = np.r_[[0] * 4, 0.2, 0.4, 0.6, 0.7, [1] * 4]
    return BSpline.design_matrix(x, knots, 3).toarray()


@pytest.mark.parametrize(
    "make", [constant_column, duplicated_column, every_level, splines_on_mostly_zeros]
)
def test_dependent_columns_are_named_and_dropped_and_points_must_keep_the_dependency(make):
    x, y = simulate(N, 1)
    X = make(x[:, 0])
    with pytest.warns(CollinearityWarning, match=f"'x{X.shape[1] - 1}'"):
        process = quantile_process(X, y)
    assert not process.coefficients[:, -1].any()
    design = with_intercept(X)
    kept = process.coefficients.any(axis=0)
    assert kept.sum() == np.linalg.matrix_rank(design)
    assert_matches_highs(quantile_process(X[:, kept[1:]], y), design[:, kept], y, taus=(0.3, 0.8))
    np.testing.assert_allclose(
        process.quantile(X[:5], LEVELS),
        quantile_process(X[:, kept[1:]], y).quantile(X[:5, kept[1:]], LEVELS),
        atol=1e-9,
    )
    with pytest.raises(ValueError, match=r"Row 1 of points.*breaks that relation"):
        process.quantile([X[0], X[1] + np.eye(X.shape[1])[-1]], 0.5)


def test_rows_of_zero_weight_are_as_if_deleted():
    X, y = simulate(N, 2)
    weights = np.random.default_rng(0).integers(0, 3, N)
    kept = weights > 0
    np.testing.assert_array_equal(
        quantile_process(X, np.where(kept, y, 1e100), sample_weight=weights).coefficients,
        quantile_process(X[kept], y[kept], sample_weight=weights[kept]).coefficients,
    )
