"""From what a user passes to validated plain arrays. Nothing here knows of the solver.

Importing this package imports only NumPy. The modules that need formulaic and pandas (`parsing`,
`values`, `factors` and `design`) are loaded when a formula is first used.
"""

from .arguments import choice, finite_array, flag, integer, number, read_bandwidths, read_level
from .dummies import NO_GROUP, Dummies
from .encoder import Encoder
from .from_arrays import sample_from_arrays
from .from_formula import sample_from_formula
from .rows import Rows
from .sample import Sample, encoder_from_state
from .table import Table, format_value

__all__ = [
    "NO_GROUP",
    "Dummies",
    "Encoder",
    "Rows",
    "Sample",
    "Table",
    "choice",
    "encoder_from_state",
    "finite_array",
    "flag",
    "format_value",
    "integer",
    "number",
    "read_bandwidths",
    "read_level",
    "sample_from_arrays",
    "sample_from_formula",
]
