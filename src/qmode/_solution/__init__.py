"""The conditioned design and the solved quantile process, as plain data."""

from .conditioning import Coordinates, Design, Points, condition
from .path import SolvedPath, solve_path

__all__ = ["Coordinates", "Design", "Points", "SolvedPath", "condition", "solve_path"]
