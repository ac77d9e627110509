"""Inference on the coefficients of the process, and on the quantiles that they give."""

from .estimate import bootstrap_coefficients
from .modal import bootstrap_modal_coefficients
from .result import Coefficients, read_terms

__all__ = ["Coefficients", "bootstrap_coefficients", "bootstrap_modal_coefficients", "read_terms"]
