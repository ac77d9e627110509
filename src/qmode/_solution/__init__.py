"""The conditioned design matrix and the solved quantile process, as plain data."""

from .conditioning import Design, condition, spans_constant
from .coordinates import Coordinates, Points, members
from .grouping import exclusive_runs, in_quickest_form
from .jacobian import hall_sheather, inverse_jacobian_times, powell_moments
from .least_squares import (
    GroupedLeastSquares,
    LeastSquares,
    Regressions,
    second_moments,
    symmetric_root,
)
from .path import SolvedPath, Steps
from .ranks import fitted_quantiles, own_ranks
from .solving import solve_path, solve_sample, stretched
from .spread import robust_scale
from .transforms import TRANSFORMS, Transform, transform_named, with_transform

__all__ = [
    "TRANSFORMS",
    "Coordinates",
    "Design",
    "GroupedLeastSquares",
    "LeastSquares",
    "Points",
    "Regressions",
    "SolvedPath",
    "Steps",
    "Transform",
    "condition",
    "exclusive_runs",
    "fitted_quantiles",
    "hall_sheather",
    "in_quickest_form",
    "inverse_jacobian_times",
    "members",
    "own_ranks",
    "powell_moments",
    "robust_scale",
    "second_moments",
    "solve_path",
    "solve_sample",
    "spans_constant",
    "stretched",
    "symmetric_root",
    "transform_named",
    "with_transform",
]
