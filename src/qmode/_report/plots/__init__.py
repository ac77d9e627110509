"""Plots. Each draws on the Axes that it is given, or on a new figure, and returns them."""

from .coefficients import Panel, plot_coefficients, plot_panels
from .diagnostic import Diagnostic, plot_diagnostic
from .intervals import Ranges, plot_curves, plot_forest, plot_forest_by
from .misfit import plot_misfit
from .regions import Regions, plot_regions
from .style import SHOWN_TAU

__all__ = [
    "SHOWN_TAU",
    "Diagnostic",
    "Panel",
    "Ranges",
    "Regions",
    "plot_coefficients",
    "plot_curves",
    "plot_diagnostic",
    "plot_forest",
    "plot_forest_by",
    "plot_misfit",
    "plot_panels",
    "plot_regions",
]
