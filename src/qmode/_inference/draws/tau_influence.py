"""The influence that turns the pivot into a point's error in tau.

It is ``J^-1 x``, scaled so that a shift of every row's rank shifts the point's tau by as much.
That scaling cancels the level of the density, which is hard to estimate.
"""

import numpy as np

from ..._base.typing import Floats
from ..._modes import FitAtPoints
from ..._solution import powell_moments, second_moments

_TAU_STEPS = 20  # J changes slowly, so points whose taus round to the same step share one
_ROWS_FOR_SCALE = 5000  # are enough to measure the spread of the residuals
_MOST_VARIANCE = 4.0  # times what equal densities would give; more comes from the noise in J

_QUARTILES = np.array([0.25, 0.75])
_PRIOR_ROWS = 10  # with the usual spread are added to each group's own, to steady a small one


def tau_influence(fitted: FitAtPoints) -> Floats:
    """Return points x columns, for each point at the tau of its mode."""
    return _by_powell(fitted) if fitted.model.design.groups is None else _by_groups(fitted)


def _by_powell(fitted: FitAtPoints) -> Floats:
    """Use Powell's J. Where that gives no plausible scale, take the densities to be equal."""
    model, design, points = fitted.model, fitted.model.design, fitted.points.whitened
    variances = model.least_squares.variances
    influence = fitted.mean_influence.copy()
    most_variance = _MOST_VARIANCE * variances(influence)
    total_row = design.columns @ design.weights
    steps = np.round(_TAU_STEPS * fitted.estimates.tau).clip(1, _TAU_STEPS - 1)
    stride = max(len(design.y) // _ROWS_FOR_SCALE, 1)
    for step in np.unique(steps):
        these, tau = np.flatnonzero(steps == step), step / _TAU_STEPS
        moments, _ = powell_moments(design, model.n, model.path.of_group().at(tau), tau, stride)
        unscaled = np.linalg.lstsq(moments, points[these].T, rcond=None)[0].T.astype(float)
        scales = unscaled @ total_row
        plausible = (scales > 0) & (variances(unscaled) <= most_variance[these] * scales**2)
        influence[these[plausible]] = unscaled[plausible] / scales[plausible, None]
    return influence


def _by_groups(fitted: FitAtPoints) -> Floats:
    """Take each group's density from its quartiles: Powell's window would hold a row or two."""
    path, design, points = fitted.model.path, fitted.model.design, fitted.points
    assert design.groups is not None
    influence, counts = fitted.mean_influence.copy(), np.bincount(design.groups)
    quartiles = np.array([path.of_group(g).at(_QUARTILES)[:, 0] for g in range(len(counts))])
    spreads = np.abs(np.diff(quartiles)[:, 0])
    if (usual := np.median(spreads[design.groups])) > 0:
        densities = (counts + _PRIOR_ROWS) / (counts * spreads / usual + _PRIOR_ROWS)
        moments = second_moments(design.columns[1:], design.weights * densities[design.groups])
        slopes = points.whitened[:, 1:] * densities[points.groups, None]
        influence[:, 1:] = slopes @ np.linalg.pinv(moments)
    return influence
