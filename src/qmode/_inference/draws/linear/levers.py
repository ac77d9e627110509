"""How far an error in the sparsity's slope moves the mode: the lever ``s / s''``.

It equals ``f^3 / -f''`` at the mode, is free of y's units, and decides an interval's length.
"""

from typing import Any

import numpy as np

from ...._base.typing import Floats
from ...._inputs import choice, finite_array, number
from ...._modes import FitAtPoints
from ...._points import Rows
from .kernel_curvature import kernel_curvature

_WINDOW = 0.3  # of the Gaussian smoother of the density, in units of sparsity * n^(-1/9)

# The linear theory leaves out three things, and these constants were chosen by simulation to make
# up for them. `_lever_factors` and `_least_levers` give the reasons.
_WANDERING_OF_NARROW_WINDOW = 2.1
_WANDERING_PER_WINDOW_SHARE = 1.5
_MOST_WANDERING = 1.4
_AMPLE_ROWS = 180  # for each coefficient
_MOST_SHORTAGE = 1.4
_NEAR_END = (0.15, 0.2)  # distances in tau at which the floor holds in full, and no longer at all


def is_automatic(curvature: str | Floats) -> bool:
    """Tell whether the curvature is "auto", and not another name or an array."""
    return isinstance(curvature, str) and curvature == "auto"


def read_curvature(curvature: Any, omega: Any) -> tuple[str | Floats, float | None]:
    if isinstance(curvature, str):
        curvature = choice("curvature", curvature, ("auto", "kernel", "derivative"))
    elif not ((curvature := finite_array("curvature", curvature)) > 0).all():
        raise ValueError(
            "curvature is the sparsity's second derivative at its minimum, and must be positive, "
            f"but it is {curvature}. Give -f'' / f^4 at the mode, or use 'auto'."
        )
    if omega is None:
        return curvature, None
    if not (isinstance(curvature, str) and curvature == "kernel"):
        raise ValueError("omega applies only to curvature='kernel'. Pass that, or leave omega out.")
    return curvature, number("omega", omega, 0, np.inf)


def automatic_levers(fitted: FitAtPoints) -> Floats:
    """Estimate each lever from the point's own density. It is infinite if that shows no peak."""
    estimates = fitted.basin_estimates
    windows = _WINDOW * np.abs(estimates.sparsity) * (fitted.model.n * estimates.share) ** (-1 / 9)
    levers = np.zeros(len(windows))
    for k, distribution in enumerate(fitted.distributions()):
        if windows[k] > 0:
            height, bend = distribution.peak_shape(estimates.centre[k], windows[k])
            levers[k] = height**3 / -bend if bend < 0 else np.inf
    return np.maximum(levers * _lever_factors(fitted), _least_levers(fitted))


def _lever_factors(fitted: FitAtPoints) -> Floats:
    """Return how much longer each lever is than it looks.

    A narrow window wanders among rival minima, and the one that it finds looks sharper than it is.
    One that nearly reaches an end of the range is held in place by the steep sparsity there,
    unless the rows are too few to show it.
    """
    window_share = np.minimum(fitted.basin_estimates.bandwidth / fitted.basin_estimates.room, 1)
    wandering = _WANDERING_OF_NARROW_WINDOW - _WANDERING_PER_WINDOW_SHARE * window_share
    shortage = np.sqrt(_AMPLE_ROWS * len(fitted.model.design.columns) / fitted.model.n)
    return np.minimum(wandering, _MOST_WANDERING) * shortage.clip(1, _MOST_SHORTAGE)


def _least_levers(fitted: FitAtPoints) -> Floats:
    """Return a floor for the levers of modes that lie near an end of tau.

    The window there is narrow, and noise can trap it beside the cliff at y's edge. The curvature
    is then the cliff's, and says nothing of how far away the true peak is.
    """
    found = fitted.basin_estimates
    return np.interp(found.room, _NEAR_END, (fitted.model.n ** (-2 / 7), 0)) * found.share**2


def paper_levers(fitted: FitAtPoints, curvature: str | Floats, omega: float | None) -> Floats:
    """Return the levers by the paper's kernel, by the third derivative, or from given numbers."""
    sparsity = fitted.estimates.sparsity
    if not isinstance(curvature, str):
        if curvature.ndim > 1 or curvature.size not in (1, len(fitted)):
            raise ValueError(
                "curvature must be one number or one for each point, but it has shape "
                f"{curvature.shape} and there are {len(fitted)} points."
            )
        second = curvature
    elif curvature == "derivative":
        second = fitted.estimates.curvature
    else:
        with np.errstate(all="ignore"):  # a y with no spread ends in the error below
            second = _kernel_estimate(fitted, omega) * sparsity * sparsity**3
    with np.errstate(divide="ignore", invalid="ignore"):
        levers = np.abs(sparsity / second)
    if (flat := ~np.isfinite(levers)).any():
        raise ValueError(
            f"curvature={curvature!r} finds no curvature at {fitted.rows.name(flat)}, "
            "where y may be heaped. Use curvature='auto' or method='nonparametric'."
        )
    return levers


def _kernel_estimate(fitted: FitAtPoints, omega: float | None) -> Floats:
    """Return the second derivative of the density at each mode, by the paper's appendix G."""
    sample, levels = fitted.model.sample, fitted.rows.levels

    def as_numbers(rows: Rows) -> Floats:
        numbers = np.empty((len(rows), len(rows.table.names)))
        for j, name in enumerate(rows.table.names):
            numbers[:, j] = rows.as_numbers(name)
        return numbers

    return kernel_curvature(
        as_numbers(Rows(sample.variables, levels)),
        sample.y,
        sample.weights,
        fitted.model.n,
        as_numbers(fitted.rows),
        fitted.modes,
        omega,
        np.random.default_rng(0),  # so that standard errors depend on the data alone
        categorical=np.array([name in levels for name in sample.variables.names], bool),
    )
