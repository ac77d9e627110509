"""Inference on the coefficients of the process, and on the quantiles that they give."""

from .estimate import bootstrap_coefficients
from .result import Coefficients, read_terms

__all__ = ["Coefficients", "bootstrap_coefficients", "read_terms"]
