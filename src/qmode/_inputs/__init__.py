"""From what a user passes to validated plain arrays. Nothing here knows of the solver.

Importing this package imports only NumPy. The modules that need formulaic and pandas are loaded
when a formula is first used.
"""

from .arguments import choice, finite_array, flag, integer, number, read_bandwidths, read_level
from .columns import gaps, is_time
from .dummies import NO_GROUP, Dummies, exclusive_runs
from .encoder import Encoder
from .frames import Frame
from .from_arrays import check_coercion, labels_of, sample_from_arrays
from .from_formula import sample_from_formula
from .grids import central_row, codes_of, is_discrete
from .misread import listing
from .rows import Rows
from .sample import Sample, encoder_from_state
from .suspicious import unpaired_rows, warn_of
from .table import Index, Table, format_value
from .transforms import TRANSFORMS, Transform, transform_named

__all__ = [
    "NO_GROUP",
    "TRANSFORMS",
    "Dummies",
    "Encoder",
    "Frame",
    "Index",
    "Rows",
    "Sample",
    "Table",
    "Transform",
    "central_row",
    "check_coercion",
    "choice",
    "codes_of",
    "encoder_from_state",
    "exclusive_runs",
    "finite_array",
    "flag",
    "format_value",
    "gaps",
    "integer",
    "is_discrete",
    "is_time",
    "labels_of",
    "listing",
    "number",
    "read_bandwidths",
    "read_level",
    "sample_from_arrays",
    "sample_from_formula",
    "transform_named",
    "unpaired_rows",
    "warn_of",
]
