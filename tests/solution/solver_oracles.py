"""Slow, plain answers to hold the kernels against."""

from itertools import combinations

import numpy as np
from scipy.optimize import linprog

EXACT = 1e-9
TAUS = (0.003, 0.05, 0.25, 1 / 3, 0.5, 0.6180339, 0.9, 0.995)


def with_intercept(X):
    return np.column_stack([np.ones(len(X)), X])


def simulate(n, n_covariates, seed=0):
    rng = np.random.default_rng(seed)
    X = rng.random((n, n_covariates))
    return X, 1 + X.sum(axis=1) + (1 + X[:, :1].sum(axis=1)) * rng.normal(size=n)


def check_loss(residuals, tau, weights):
    return (residuals * (tau - (residuals < 0))) @ weights


def highs_loss(design, y, weights, tau):
    """The least check loss, as the value of the dual linear programme."""
    result = linprog(
        -y,
        A_eq=(design / np.abs(design).max(axis=0)).T,
        b_eq=np.zeros(design.shape[1]),
        bounds=np.column_stack([(tau - 1) * weights, tau * weights]),
        options={
            "presolve": False,
            "primal_feasibility_tolerance": 1e-10,
            "dual_feasibility_tolerance": 1e-10,
        },
    )
    assert result.success, result.message
    return -result.fun


def assert_matches_highs(process, design, y, weights=None, taus=TAUS):
    weights = np.ones(len(y)) if weights is None else weights
    assert (np.diff(process.breakpoints) > 0).all()
    ours = [check_loss(y - design @ process.coef(tau), tau, weights) for tau in taus]
    theirs = [highs_loss(design, y, weights, tau) for tau in taus]
    np.testing.assert_allclose(ours, theirs, rtol=EXACT)


def least_loss_of_all_vertices(design, y, weights, taus):
    """Try the plane through every set of rows that fixes one. For small integer designs."""
    rank = np.linalg.matrix_rank(design)
    subsets = np.array(list(combinations(range(len(y)), rank)))
    planes = np.linalg.pinv(design[subsets], 1e-10) @ y[subsets][..., None]
    residuals = y - planes[..., 0] @ design.T
    return np.array([check_loss(residuals, tau, weights).min() for tau in taus])


def _kernel_integral(u):
    u = np.clip(u, -1, 1)
    return 15 / 16 * u * (1 - u * u * (2 / 3 - u * u / 5))


def direct_smooth(breakpoints, values, taus, h, order):
    """Smooth a step function term by term, on the range that its breakpoints span."""
    u = (np.asarray(taus)[:, None] - breakpoints) / h
    mass = _kernel_integral(u[:, 0]) - _kernel_integral(u[:, -1])
    if order == 0:
        return -np.diff(_kernel_integral(u), axis=1) @ values / mass
    u = u[:, 1:-1]
    kernel = (1 - u**2) ** 2 if order == 1 else 4 * u * (u**2 - 1) if order == 2 else 12 * u**2 - 4
    return 15 / 16 * (kernel * (np.abs(u) < 1)) @ np.diff(values) / h**order / mass
