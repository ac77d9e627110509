"""On which side of its fitted quantiles each row of the sample lies."""

from typing import NamedTuple

import numpy as np

from .._base.typing import Floats, Ints
from .._solution import fitted_quantiles
from .model import Model

_ON_PLANE = 1e-9  # of the residuals' size; a smaller one is rounding


class Residuals(NamedTuple):
    """The arrays are taus x rows, on the scale of the fit."""

    y: Floats  # of each row, in the solver's coordinates, which may lack a fit of the design
    fitted: Floats  # in the same coordinates
    values: Floats
    #: The chance that y is below its quantile. It is zero or one, but for these rows: one on the
    #: plane has a half, a rounded y counts as spread evenly over its step, and a censored one as
    #: spread over the quantiles above its limit.
    below: Floats
    tie: float  # a smaller residual is zero
    steps: Floats  # for each row, the step by which its y is rounded


def residuals_at(model: Model, taus: Floats, rows: Ints | slice = slice(None)) -> Residuals:
    """Return the residuals of these rows of the sample, at taus that are identified."""
    sample, distinct = model.sample, model.design.row_of[rows]
    fitted = fitted_quantiles(model.design, model.path, taus).take(distinct, axis=1)
    values = model.design.y[distinct] - fitted
    central = np.abs(taus - model.path.last_tau / 2).argmin()
    tie = _ON_PLANE * float(np.median(np.abs(values[central])) or np.abs(values).mean()) + 1e-300
    with np.errstate(divide="ignore"):
        steps = np.nan_to_num(model.resolution / model.scale.slope(sample.y[rows]), posinf=0)
    with np.errstate(over="ignore"):
        below = np.clip(0.5 - values / np.maximum(steps, 2 * tie), 0, 1)
    if sample.event is not None and len(censored := np.flatnonzero(~sample.event[rows])):
        ranks = model.ranks[distinct[censored]]
        below[:, censored] = np.maximum(taus[:, None] - ranks, 0) / np.maximum(1 - ranks, 1e-12)
    return Residuals(model.design.y[distinct], fitted, values, below, tie, steps)
