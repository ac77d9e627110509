"""The mode that the rows near a point have, once the lacking terms have moved them to it.

A misfit blurs the fitted distribution as well as shifting it, so the fitted mode may lie at the
wrong tau. The shift of the quantile there is then only a part of the mode's error.
"""

import numpy as np

from ..._modes import Model
from ..._solution import Points, robust_scale
from .shifts import Correction
from .subsample import weighted_quantiles

_NEAREST_SHARE = 0.5  # of the rows; those farther away may have another shape
_NODES = (np.arange(200) + 0.5) / 200  # the quantiles that stand for those rows
_WIDTH = 0.9  # of the kernel, in standard deviations times n^(-1/7), which is the rate for a mode


def can_move_rows(model: Model) -> bool:
    """Tell whether residuals show the shape of y. Censoring cuts them, and groups shrink them."""
    return not model.sample.is_censored and model.design.groups is None


def neighbours_mode(model: Model, correction: Correction, point: Points) -> float:
    """Return that mode at one point, in y's units."""
    evidence = correction.evidence
    subsample = evidence.subsample
    distances = ((subsample.points.whitened - point.whitened) ** 2).sum(axis=1)
    reach = weighted_quantiles(distances, subsample.weights, _NEAREST_SHARE)
    is_near = distances <= reach * (1 + 1e-9)  # so that rounding cannot part rows that tie
    weights = subsample.weights[is_near]
    residuals = weighted_quantiles(correction.residuals[is_near], weights, _NODES)

    fitted = model.path.quantiles(point, evidence.taus[[correction.k]])[0] + point.shift
    y = model.scale.inverse(fitted + correction.lift(model, point) + evidence.unit * residuals)
    n_rows = weights.sum() ** 2 / subsample.variances[is_near].sum()
    width = max(_WIDTH * robust_scale(y) * n_rows ** (-1 / 7), model.resolution / 2)
    distances = np.minimum(np.abs(y - y[:, None]), 10 * width) / width
    return float(y[np.exp(-(distances**2) / 2).sum(axis=1).argmax()])
