"""Whether the quantiles are linear in the design matrix, as every other result assumes.

overall, probes, signs    the test of the whole model
subsample, blocks, terms  the rows on which misfit is measured, and the terms that might be lacking
evidence, selection       which of those the residuals' signs call for
projection, refit, shifts how far they would move the fitted quantile at any point
neighbours                where the mode would then be
warning, size, advice     what a bootstrap and a check say of that
"""

from .advice import advise
from .blocks import MEDIAN
from .overall import Findings, check
from .subsample import MOST_VARIABLES
from .warning import Estimates, misfit_warnings

__all__ = [
    "MEDIAN",
    "MOST_VARIABLES",
    "Estimates",
    "Findings",
    "advise",
    "check",
    "misfit_warnings",
]
