"""The coefficients of the process against tau."""

from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from ..._base.typing import Floats
from .style import COLOURS, GREY, legend, literal, new_panels, read_axes, styles

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def plot_coefficients(tau: Floats, curves: list[tuple[str, Floats]], ax: "Axes | None") -> "Axes":
    ax, entries = read_axes(ax), []
    for (name, values), style in zip(curves, styles(), strict=False):
        entries.append((ax.plot(tau, values, **style)[0], name))
    legend(ax, entries)
    ax.set(xlabel="tau", ylabel="Coefficient")
    return ax


class Panel(NamedTuple):
    term: str
    estimate: Floats
    low: Floats
    high: Floats
    least_squares: float


def plot_panels(tau: Floats, panels: list[Panel], band: str, ax: Any) -> "list[Axes]":
    if ax is not None and np.size(ax) != len(panels):
        raise ValueError(f"ax must hold {len(panels)} Axes, one for each term, not {np.size(ax)}.")
    axes, order = new_panels(len(panels)) if ax is None else list(np.ravel(ax)), tau.argsort()
    for each, panel in zip(axes, panels, strict=True):
        at, low, high = tau[order], panel.low[order], panel.high[order]
        if len(at) < 3:
            shade = each.vlines(at, low, high, color=COLOURS[0])
        else:
            shade = each.fill_between(at, low, high, color=COLOURS[0], alpha=0.2, linewidth=0)
        marker = "o" if len(at) < 20 else ""
        (curve,) = each.plot(at, panel.estimate[order], color=COLOURS[0], marker=marker, ms=3)
        entries = [(curve, "quantile"), (shade, band)]
        if np.isfinite(panel.least_squares):
            mean = each.axhline(panel.least_squares, color=COLOURS[1], linestyle="--", linewidth=1)
            entries.append((mean, "least squares"))
        if low.min() < 0 < high.max():
            each.axhline(0, color=GREY, linewidth=0.8)
        each.set_title(literal(panel.term), fontsize="medium")
        each.set(xlabel="tau", ylabel="Coefficient")
        if each is axes[0]:
            legend(each, entries)
    return axes
