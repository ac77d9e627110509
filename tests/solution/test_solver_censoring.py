"""The censored process, against Kaplan and Meier and against its estimating equations."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from solver_oracles import simulate

from benchmarks import stress_censored
from qmode import quantile_process


def kaplan_meier(y, event, weights):
    """The times of the events, and the cdf at each. A censored row outlasts a tied event."""
    times = np.unique(y[event])
    hazards = [weights[event & (y == t)].sum() / weights[y >= t].sum() for t in times]
    return times, 1 - np.cumprod(1 - np.array(hazards))


@pytest.mark.usefixtures("loops")
@pytest.mark.parametrize("decimals", [0, 1, 9])
@pytest.mark.parametrize("n_groups", [1, 3, 25])
def test_groups_alone_give_kaplan_and_meiers_quantiles(n_groups, decimals):
    for seed in range(8):
        rng, n = np.random.default_rng(seed), 60 * n_groups
        groups, weights = np.arange(n) % n_groups, rng.integers(1, 4, n)
        times, limits = rng.gamma([[3], [5]], 2, (2, n)).round(decimals)
        y, event = np.minimum(times, limits), times <= limits
        dummies = np.eye(n_groups)[:, 1:]
        process = quantile_process(dummies[groups], y, event=event, frequencies=weights)
        curves = [
            kaplan_meier(*(v[groups == g] for v in (y, event, weights))) for g in groups[:n_groups]
        ]
        assert process.breakpoints[-1] == pytest.approx(min(cdf[-1] for _, cdf in curves))
        tau = rng.uniform(0, process.breakpoints[-1], 50)
        expected = [values[cdf.searchsorted(tau)] for values, cdf in curves]
        assert_allclose(process.quantile(dummies, tau), expected, atol=1e-8)


def test_with_no_censored_row_it_is_the_usual_process():
    X, y = simulate(300, 2)
    censored, usual = quantile_process(X, y, event=np.ones(300, int)), quantile_process(X, y)
    assert_array_equal(censored.breakpoints, usual.breakpoints)
    assert_array_equal(censored.coefficients, usual.coefficients)


def test_the_first_generated_problems_meet_their_equations():
    assert [stress_censored.check(number)[0] for number in range(150)] == [None] * 150


@pytest.mark.parametrize("number", [2939, 4833, 5379])
def test_a_walk_that_loses_its_accuracy_starts_again(number):
    assert stress_censored.check(number)[0] is None


@pytest.mark.usefixtures("loops")
@pytest.mark.parametrize("number", [3188, 3548])
def test_near_ties_that_defeat_every_order_of_the_rows_are_parted(number):
    assert stress_censored.check(number)[0] is None


def test_the_judge_rejects_a_path_that_ignores_the_censoring():
    X, y = simulate(200, 2)
    problem = stress_censored.Problem("plain", np.c_[np.ones(200), X], y, np.ones(200))
    event, rng = np.arange(200) % 4 > 0, np.random.default_rng(0)
    for given, is_right in ((event, True), (np.ones(200, bool), False)):
        path = stress_censored.solve(problem, given)
        assert (stress_censored.find_fault(problem, event, *path, rng) is None) == is_right


@pytest.mark.parametrize(
    ("event", "message"),
    [
        ([1, 2] * 25, r"status == 2"),
        ([1, np.nan] * 25, "missing value in row 1"),
        ([0] * 50, "no y was observed"),
        (["dead", "alive"] * 25, "status == 'dead'"),
        ([1, 0], "length|rows"),
    ],
)
def test_other_codes_for_events_are_refused(event, message):
    with pytest.raises(ValueError, match=message):
        quantile_process(*simulate(50, 1), event=event)


def test_censoring_needs_an_intercept_or_columns_that_make_one():
    (X, y), event = simulate(60, 1), np.arange(60) % 5 > 0
    with pytest.raises(ValueError, match="needs an intercept"):
        quantile_process(X, y, event=event, fit_intercept=False)
    dummies = np.eye(2)[np.arange(60) % 2]
    cells = quantile_process(dummies, y, event=event, fit_intercept=False)
    usual = quantile_process(dummies[:, 1], y, event=event)
    assert_allclose(cells.coef(0.41), usual.coef(0.41).cumsum())
