"""How far an error in the sparsity's slope moves the mode: the lever ``s / s''``.

It equals ``f^3 / -f''`` at the mode, is free of y's units, and decides an interval's length.
"""

from typing import Any

import numpy as np

from ...._base.typing import Floats
from ...._inputs import choice, finite_array, number
from ...._modes import Cases
from ...._points import Rows
from .kernel_curvature import kernel_curvature

_WINDOW = 0.3  # of the Gaussian smoother, in units of sparsity * n^(-1/9)

# The allowances, set by simulation, for what the linear theory leaves out.
_AMPLE_ROWS = 180  # for each coefficient
_MOST_SHORTAGE = 1.4
_NEAR_END = (0.15, 0.2)  # in tau: fully, and no longer


def is_automatic(curvature: str | Floats) -> bool:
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


def automatic_levers(cases: Cases) -> Floats:
    """From each point's own density. A lever is infinite where that shows no peak."""
    estimates = cases.basin_estimates
    windows = _WINDOW * np.abs(estimates.sparsity) * (cases.model.n * estimates.share) ** (-1 / 9)
    levers = np.zeros(len(windows))
    for k, law in enumerate(cases.laws()):
        if windows[k] > 0:
            height, bend = law.peak_shape(estimates.centre[k], windows[k])
            levers[k] = height**3 / -bend if bend < 0 else np.inf
    return np.maximum(levers * _lever_factors(cases), _least_levers(cases))


def _lever_factors(cases: Cases) -> Floats:
    """A narrow window wanders among rival minima, and the one it finds looks sharper than it is.

    One that nearly reaches an end of the range is held in place by the steep sparsity there,
    unless the rows are too few to show it.
    """
    window_share = np.minimum(cases.basin_estimates.bandwidth / cases.basin_estimates.room, 1)
    shortage = np.sqrt(_AMPLE_ROWS * len(cases.model.design.columns) / cases.model.n)
    return np.minimum(2.1 - 1.5 * window_share, 1.4) * shortage.clip(1, _MOST_SHORTAGE)


def _least_levers(cases: Cases) -> Floats:
    """Near an end the window is narrow, and noise can trap it beside the cliff at y's edge.

    The curvature there is the cliff's, and says nothing of how far away the true peak is.
    """
    found = cases.basin_estimates
    return np.interp(found.room, _NEAR_END, (cases.model.n ** (-2 / 7), 0)) * found.share**2


def paper_levers(cases: Cases, curvature: str | Floats, omega: float | None) -> Floats:
    """From the paper's kernel estimate, the smoothed quantile's third derivative, or numbers."""
    sparsity = cases.estimates.sparsity
    if not isinstance(curvature, str):
        if curvature.ndim > 1 or curvature.size not in (1, len(cases)):
            raise ValueError(
                "curvature must be one number or one for each point, but it has shape "
                f"{curvature.shape} and there are {len(cases)} points."
            )
        second = curvature
    elif curvature == "derivative":
        second = cases.estimates.curvature
    else:
        with np.errstate(all="ignore"):  # a y with no spread ends in the error below
            second = _kernel_estimate(cases, omega) * sparsity * sparsity**3
    with np.errstate(divide="ignore", invalid="ignore"):
        levers = np.abs(sparsity / second)
    if (flat := ~np.isfinite(levers)).any():
        raise ValueError(
            f"curvature={curvature!r} finds no curvature at {cases.rows.name(flat)}, "
            "where y may be heaped. Use curvature='auto' or method='nonparametric'."
        )
    return levers


def _kernel_estimate(cases: Cases, omega: float | None) -> Floats:
    sample, levels = cases.model.sample, cases.rows.levels

    def as_numbers(rows: Rows) -> Floats:
        numbers = np.empty((len(rows), len(rows.table.names)))
        for j, name in enumerate(rows.table.names):
            numbers[:, j] = rows.as_numbers(name)
        return numbers

    return kernel_curvature(
        as_numbers(Rows(sample.variables, levels)),
        sample.y,
        sample.weights,
        cases.model.n,
        as_numbers(cases.rows),
        cases.modes,
        omega,
        np.random.default_rng(0),  # so that standard errors depend on the data alone
        categorical=np.array([name in levels for name in sample.variables.names], bool),
    )
