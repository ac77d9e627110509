"""Tables and plots, from plain arrays. `plots` is imported only when something is drawn."""

from .tables import Columns, Page, beside, labelled

__all__ = ["Columns", "Page", "beside", "labelled"]
