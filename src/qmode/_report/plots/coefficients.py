"""The coefficients of the process against tau."""

from typing import TYPE_CHECKING

from ..._base.typing import Floats
from .style import legend, read_axes, styles

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def plot_coefficients(tau: Floats, curves: list[tuple[str, Floats]], ax: "Axes | None") -> "Axes":
    ax, entries = read_axes(ax), []
    for (name, values), style in zip(curves, styles(), strict=False):
        entries.append((ax.plot(tau, values, **style)[0], name))
    legend(ax, entries)
    ax.set(xlabel="tau", ylabel="Coefficient")
    return ax
