"""From what a user passes to validated plain arrays. Nothing here knows of the solver.

Importing this package imports only NumPy. The modules that need formulaic and pandas are loaded
when a formula is first used.
"""

from .arguments import choice, finite_array, flag, integer, number, read_bandwidths, read_level
from .columns import gaps, in_microseconds, is_time, row_number
from .dummies import NO_GROUP, Dummies
from .encoder import Encoder, level_codes
from .frames import Frame
from .from_arrays import check_coercion, labels_of, sample_from_arrays
from .from_formula import sample_from_formula
from .misread import listing
from .sample import Sample, encoder_from_state
from .suspicious import unpaired_rows, warn_of
from .table import Index, Table, format_value

__all__ = [
    "NO_GROUP",
    "Dummies",
    "Encoder",
    "Frame",
    "Index",
    "Sample",
    "Table",
    "check_coercion",
    "choice",
    "encoder_from_state",
    "finite_array",
    "flag",
    "format_value",
    "gaps",
    "in_microseconds",
    "integer",
    "is_time",
    "labels_of",
    "level_codes",
    "listing",
    "number",
    "read_bandwidths",
    "read_level",
    "row_number",
    "sample_from_arrays",
    "sample_from_formula",
    "unpaired_rows",
    "warn_of",
]
