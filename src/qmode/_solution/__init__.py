"""The conditioned design and the solved quantile process, as plain data."""

from .conditioning import Design, condition
from .coordinates import Coordinates, Points
from .path import SolvedPath, Steps, members
from .solving import solve_path, solve_sample, stretched

__all__ = [
    "Coordinates",
    "Design",
    "Points",
    "SolvedPath",
    "Steps",
    "condition",
    "members",
    "solve_path",
    "solve_sample",
    "stretched",
]
