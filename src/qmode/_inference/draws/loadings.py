"""What turns the pivot into a point's error in tau: ``J^-1 x``, scaled to need no density."""

import numpy as np

from ..._base.typing import Floats
from ..._modes import Cases, powell_moments, second_moments

_TAU_STEPS = 20  # J changes slowly, so points whose taus round to the same step share one
_ROWS_FOR_SCALE = 5000
_MOST_VARIANCE = 4.0  # of an error in tau, over what equal densities would give

_QUARTILES = np.array([0.25, 0.75])
_PRIOR_ROWS = 10  # with the usual spread, which are added to each group's own


def tau_loadings(cases: Cases) -> Floats:
    return _by_powell(cases) if cases.model.design.groups is None else _by_groups(cases)


def _by_powell(cases: Cases) -> Floats:
    """Where the estimate of J gives no plausible scale, the densities are taken to be equal."""
    model, points = cases.model, cases.points.whitened
    design, loadings = model.design, cases.least_squares.copy()
    most, total = _MOST_VARIANCE * model.variances(loadings), design.columns @ design.weights
    steps = np.round(_TAU_STEPS * cases.estimates.tau).clip(1, _TAU_STEPS - 1)
    stride = max(len(design.y) // _ROWS_FOR_SCALE, 1)
    for step in np.unique(steps):
        these, tau = np.flatnonzero(steps == step), step / _TAU_STEPS
        moments, _ = powell_moments(design, model.n, model.path.of_group().at(tau), tau, stride)
        unscaled = np.linalg.lstsq(moments, points[these].T, rcond=None)[0].T.astype(float)
        scales = unscaled @ total
        plausible = (scales > 0) & (model.variances(unscaled) <= most[these] * scales**2)
        loadings[these[plausible]] = unscaled[plausible] / scales[plausible, None]
    return loadings


def _by_groups(cases: Cases) -> Floats:
    """Powell's window would hold a row or two of a group. Take its density from its quartiles."""
    model, loadings = cases.model, cases.least_squares.copy()
    design, n_groups = model.design, len(model.group_weights)
    assert design.groups is not None
    quartiles = np.array([model.path.of_group(g).at(_QUARTILES)[:, 0] for g in range(n_groups)])
    spreads, counts = np.abs(np.diff(quartiles)[:, 0]), np.bincount(design.groups)
    if (usual := np.median(spreads[design.groups])) > 0:
        densities = (counts + _PRIOR_ROWS) / (counts * spreads / usual + _PRIOR_ROWS)
        moments = second_moments(design.columns[1:], design.weights * densities[design.groups])
        points = cases.points.whitened[:, 1:] * densities[cases.points.groups, None]
        loadings[:, 1:] = points @ np.linalg.pinv(moments)
    return loadings
