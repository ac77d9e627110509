"""From draws to intervals, bands, tests and contrasts. Nothing here needs the model."""

from . import contrasts
from .bootstrap import Bootstrap, Caption
from .contrasts import Contrast, sparse_matrix
from .uncertainty import MOST_ROWS_WITH_COVARIANCE, Errors, Margins, Shape, Uncertainty

__all__ = [
    "MOST_ROWS_WITH_COVARIANCE",
    "Bootstrap",
    "Caption",
    "Contrast",
    "Errors",
    "Margins",
    "Shape",
    "Uncertainty",
    "contrasts",
    "sparse_matrix",
]
