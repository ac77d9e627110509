"""The choice of a model's smooth terms and their sizes."""

from .search import with_smooth_terms

__all__ = ["with_smooth_terms"]
