"""The conditioned design and the solved quantile process, as plain data."""

from .conditioning import Design, condition
from .coordinates import Coordinates, Points
from .grouping import exclusive_runs, in_quickest_form
from .path import SolvedPath, Steps, members
from .solving import solve_path, solve_sample, stretched
from .transforms import TRANSFORMS, Transform, transform_named, with_transform

__all__ = [
    "TRANSFORMS",
    "Coordinates",
    "Design",
    "Points",
    "SolvedPath",
    "Steps",
    "Transform",
    "condition",
    "exclusive_runs",
    "in_quickest_form",
    "members",
    "solve_path",
    "solve_sample",
    "stretched",
    "transform_named",
    "with_transform",
]
