"""How far a misfit moves the modes, along the covariates that have most of it."""

from typing import TYPE_CHECKING, Any

import numpy as np

from ..._base.typing import State
from .style import GREY, legend, literal, new_panels, read_axes, styles

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_DODGE = 0.4  # of the distance between two levels, which their curves' marks share


def plot_misfit(panels: list[State], response: str, ax: Any) -> Any:
    """Draw as many panels as there are Axes. One Axes is returned as it came, and not in a list."""
    if ax is None:
        axes = new_panels(len(panels)) if len(panels) > 1 else [read_axes(None)]
    else:
        axes = [read_axes(each) for each in np.ravel(ax)]
    for each, panel in zip(axes, panels, strict=False):
        entries = _draw_curves(each, panel)
        (limit,) = each.plot(panel["x"], panel["tolerance"], color=GREY, linestyle="--", lw=1)
        each.plot(panel["x"], -panel["tolerance"], color=GREY, linestyle="--", lw=1)
        each.axhline(0, color=GREY, linewidth=0.8)
        each.set(xlabel=literal(panel["name"]), ylabel=literal(f"shift of the mode of {response}"))
        if panel["levels"] is not None:
            each.set_xticks(range(len(panel["levels"])), list(map(literal, panel["levels"])))
        if panel["x"].dtype.kind == "M":
            each.tick_params(axis="x", labelrotation=30)
        if each is axes[0] and np.isfinite(panel["tolerance"]).any():
            entries.append((limit, "size that matters"))
        if each is axes[0] or len(entries) > 1:
            legend(each, entries)
    return axes if ax is None or np.ndim(ax) else ax


def _draw_curves(ax: "Axes", panel: State) -> list[tuple[Any, str]]:
    entries, curves = [], panel["curves"]
    for k, (curve, style) in enumerate(zip(curves, styles(), strict=False)):
        x, shift, margin, colour = curve["x"], curve["shift"], curve["margin"], style["color"]
        if panel["levels"] is None:
            ax.fill_between(x, shift - margin, shift + margin, color=colour, alpha=0.2, linewidth=0)
            (mark,) = ax.plot(x, shift, **style)
        else:
            x = x + _DODGE * ((k + 0.5) / len(curves) - 0.5)
            ax.vlines(x, shift - margin, shift + margin, color=colour)
            (mark,) = ax.plot(x, shift, "o", color=colour)
        entries.append((mark, curve["label"] or "shift, with 95% band"))
    return entries
