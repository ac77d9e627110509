"""The points at which results are asked for: typical ones, grids, and their labels in a result."""

from .grids import central_row, codes_of, grid, is_discrete, typical_row
from .rows import Rows

__all__ = ["Rows", "central_row", "codes_of", "grid", "is_discrete", "typical_row"]
