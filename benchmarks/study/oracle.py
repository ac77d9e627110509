"""The law of the estimate's error, from a model's true sparsity and J (appendix E.4)."""

from functools import cache

import numpy as np

from qmode._base.typing import Floats

from .models import Solvable

_UNIFORMS = (np.arange(2000) + 0.5) / 2000
_STEP = 1e-3  # in tau, for the sparsity's second difference


def oracle_covariance(model: Solvable, points: Floats, bandwidth: float, n: int) -> Floats:
    """The covariance between the points of the paper's pivotal draw, with nothing estimated."""
    tau, design_part = _nuisance(model, tuple(map(tuple, points)))
    u = (tau[:, None] - _UNIFORMS) / bandwidth
    kernel_slope = -15 / 4 * u * np.maximum(1 - u**2, 0)
    return design_part * np.cov(kernel_slope, bias=True) / (n * bandwidth**4)


@cache
def _nuisance(model: Solvable, rows: tuple[tuple[float, ...], ...]) -> tuple[Floats, Floats]:
    """Each point's tau, and the mean products of ``(s / s'') x' J^-1 X`` between points."""
    points, population = np.array(rows), model.population
    design = np.insert(population, 0, 1, axis=1)
    levels = model.tau(points)
    scores = []
    for point, tau in zip(points, levels, strict=True):
        below, at, above = (model.sparsity(point[None], tau + d)[0] for d in (-_STEP, 0, _STEP))
        curvature = (below - 2 * at + above) / _STEP**2
        J = (design.T / model.sparsity(population, tau)) @ design / len(design)
        scores.append(at / curvature * design @ np.linalg.solve(J, np.r_[1, point]))
    return levels, np.inner(scores, scores) / len(design)
