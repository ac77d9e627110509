"""Whether the quantiles are linear in the design matrix, as every other result assumes."""

from .overall import Findings, check

__all__ = ["Findings", "check"]
