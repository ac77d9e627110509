"""Plots. Each draws on the Axes that it is given, or on a new figure, and returns them."""

from .coefficients import plot_coefficients
from .diagnostic import Diagnostic, plot_diagnostic
from .intervals import Ranges, plot_curves, plot_forest
from .style import SHOWN_TAU

__all__ = [
    "SHOWN_TAU",
    "Diagnostic",
    "Ranges",
    "plot_coefficients",
    "plot_curves",
    "plot_diagnostic",
    "plot_forest",
]
