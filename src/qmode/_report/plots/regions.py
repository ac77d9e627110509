"""The regions of highest density along one covariate, with the peaks, over the data."""

from dataclasses import dataclass
from itertools import pairwise
from typing import TYPE_CHECKING, Any

import numpy as np

from ..._base.extras import require
from ..._base.typing import Floats
from .style import COLOURS, GREY, legend, literal, read_axes

if TYPE_CHECKING:
    from matplotlib.axes import Axes


@dataclass(frozen=True, kw_only=True)
class Regions:
    name: str
    response: str
    title: str
    x: Floats
    ticks: tuple[Any, ...] | None  # of a category
    sets: dict[float, list[Floats]]  # by level: k x 2 at each x
    peaks: list[Floats]
    data: tuple[Floats, Floats] | None


def plot_regions(shown: Regions, ax: "Axes | None") -> "Axes":
    entries: list[tuple[Any, str]] = []
    ax, is_curve = read_axes(ax), shown.ticks is None and len(shown.x) > 8
    width = (np.diff(shown.x).min() if len(shown.x) > 1 else 1) * (1 if is_curve else 0.6)
    blue = np.array(require("matplotlib.colors", "plot").to_rgb(COLOURS[0]))
    for rank, level in enumerate(sorted(shown.sets, reverse=True), 1):
        sets = shown.sets[level]
        x, (low, high) = np.repeat(shown.x, list(map(len, sets))), np.concatenate(sets).T
        colour = 1 - 0.55 * rank / len(shown.sets) * (1 - blue)
        bars = ax.bar(x, high - low, width, low, color=colour, antialiased=False, zorder=0)
        entries.append((bars, f"{100 * level:g}% region"))
    ax.use_sticky_edges = False
    if shown.data is not None:
        alpha = float(np.clip(20 / np.sqrt(len(shown.data[1])), 0.02, 0.6))
        ax.scatter(*shown.data, s=4, color=GREY, alpha=alpha, linewidths=0, rasterized=True)
    dots = np.repeat(shown.x, list(map(len, shown.peaks))), np.concatenate(shown.peaks)
    marks = (*_joined(shown.x, shown.peaks), "-") if is_curve else (*dots, "o")
    entries.append((ax.plot(*marks, color=COLOURS[1], linewidth=2)[0], "peaks"))
    if shown.ticks is not None:
        ax.set_xticks(shown.x, [literal(str(tick)) for tick in shown.ticks])
    ends = np.concatenate(shown.sets[max(shown.sets)])
    if (rim := 0.25 * np.ptp(ends)) > 0:  # a long tail would flatten the regions
        bottom, top = ax.get_ylim()
        ax.set_ylim(max(bottom, ends.min() - rim), min(top, ends.max() + rim))
    legend(ax, entries)
    ax.set(xlabel=literal(shown.name), ylabel=literal(shown.response))
    ax.set_title(literal(shown.title), fontsize="medium")
    return ax


def _joined(x: Floats, peaks: list[Floats]) -> tuple[Floats, Floats]:
    """Segments between neighbouring peaks that are each other's nearest, with NaN between them."""
    segments = [np.full((1, 2), np.nan)]
    for (a, left), (b, right) in pairwise(zip(x, peaks, strict=True)):
        distances = np.abs(left[:, None] - right)
        for i, j in enumerate(distances.argmin(axis=1)):
            if distances[:, j].argmin() == i:
                segments.append(np.array([[a, left[i]], [b, right[j]], [np.nan, np.nan]]))
    points = np.concatenate(segments)
    return points[:, 0], points[:, 1]
