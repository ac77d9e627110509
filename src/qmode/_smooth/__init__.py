"""The columns of smooth terms, from those of a plain design. Nothing here reads the user's data."""

from .bases import units_of
from .components import Component, Covariate, Learner, PlainColumns, Size, Sizes, SmoothTerm
from .wording import PlainTerm, formula_of, term_text

__all__ = [
    "Component",
    "Covariate",
    "Learner",
    "PlainColumns",
    "PlainTerm",
    "Size",
    "Sizes",
    "SmoothTerm",
    "formula_of",
    "term_text",
    "units_of",
]
