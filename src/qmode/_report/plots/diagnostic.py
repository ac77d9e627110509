"""How the mode at one point was found."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from ..._base.typing import Floats
from .style import COLOURS, GREY, legend, literal, new_axes

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_SPARSITY_VIEW = 6  # times the minimum; the steep ends would hide it

Curve = tuple[Floats, Floats]


@dataclass(frozen=True, kw_only=True)
class Diagnostic:
    label: str
    response: str
    mode: float
    tau: float
    bandwidth: float
    least_sparsity: float
    cuts: Floats  # in tau, between the basins
    quantiles: Curve
    sparsities: list[Curve]  # of each basin
    density: Curve | None  # None where y has no spread


def plot_diagnostic(shown: Diagnostic, ax: Any) -> "list[Axes]":
    if ax is not None and np.size(ax) != 3:
        raise ValueError(f"ax must be a sequence of three Axes, but it holds {np.size(ax)}.")
    axes = new_axes(3, (10.5, 3.4)) if ax is None else ax
    left, middle, right = np.ravel(axes)
    curve, mark = {"color": COLOURS[0]}, {"color": COLOURS[1], "marker": "o", "linestyle": "none"}
    tau, h, response = shown.tau, shown.bandwidth, literal(shown.response)

    left.plot(*shown.quantiles, **curve)
    window = left.axvspan(max(tau - h, 0), min(tau + h, 1), color=GREY, alpha=0.15, linewidth=0)
    entries = [(left.plot(tau, shown.mode, **mark)[0], "mode"), (window, "smoothing window")]
    cuts = [
        panel.axvline(cut, color=GREY, linestyle=":")
        for cut in shown.cuts
        for panel in (left, middle)
    ]
    legend(left, entries + [(line, "cut between peaks") for line in cuts[:1]])
    left.set(xlabel="tau", ylabel=f"Quantile of {response}")

    for sparsity in shown.sparsities:
        middle.plot(*sparsity, **curve)
    values = np.array([values for _, values in shown.sparsities])
    view = max(_SPARSITY_VIEW * shown.least_sparsity, 2 * values.min(axis=1).max())
    if shown.least_sparsity > 0 and view < values.max():
        middle.set_ylim(0, view)
    legend(middle, [(middle.plot(tau, shown.least_sparsity, **mark)[0], "minimum")])
    middle.set(xlabel="tau", ylabel="Sparsity")
    middle.set_title(literal(shown.label), fontsize="medium")

    if shown.density is not None:
        right.plot(*shown.density, **curve)
    legend(right, [(right.axvline(shown.mode, color=COLOURS[1]), "mode")])
    right.set(xlabel=response, ylabel="Density", ylim=(0, None))
    return axes
