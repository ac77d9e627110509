"""Estimates with their intervals: as curves, or as a forest."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from ..._base.extras import require
from ..._base.typing import Floats, State
from ..._inputs import Table, format_value
from ..._points import Rows
from .style import COLOURS, GREY, MOST_CURVES, legend, literal, read_axes, styles

if TYPE_CHECKING:
    from matplotlib.axes import Axes

# A forest's measures, in inches.
_INTERVALS_WIDTH = 4.8  # with the margins; it holds the longest title
_LETTER_WIDTH = 0.085
_LEAST_ROW_HEIGHT = 0.17  # of a label in the usual font
_MOST_HEIGHT = 40.0


@dataclass(frozen=True)
class Ranges:
    rows: Rows
    estimate: Floats
    low: Floats
    high: Floats
    title: str
    subject: str  # of the axis that shows the estimates
    null: float  # where a line marks no effect, if the rows are contrasts


def _forest_axes(
    interval: Ranges, labels: list[str], height: float, ax: "Axes | None", key: str = ""
) -> "Axes":
    """A row for each label. A new figure has room for them, and for a legend as wide as `key`."""
    letters = max(map(len, labels)) + (len(key) + 8 if key else 0)
    width = max(6.4, _INTERVALS_WIDTH + _LETTER_WIDTH * letters)
    ax = read_axes(ax, size=(width, min(height, _MOST_HEIGHT)))
    if interval.rows.contrasts is not None:
        ax.axvline(interval.null, color=GREY, linewidth=0.8)
    ax.set_yticks(range(len(labels)), list(map(literal, labels)))
    if (shrink := _MOST_HEIGHT / (_LEAST_ROW_HEIGHT * len(labels))) < 1:
        ax.tick_params(axis="y", labelsize=10 * shrink)
    ax.set(xlabel=literal(interval.subject), ylim=(len(labels) - 0.5, -0.5))
    ax.set_title(interval.title, fontsize="medium", wrap=True)
    return ax


def plot_forest(interval: Ranges, ax: "Axes | None") -> "Axes":
    rows = np.arange(len(interval.low))
    ax = _forest_axes(interval, interval.rows.labels(), 1.2 + 0.3 * len(rows), ax)
    ax.hlines(rows, interval.low, interval.high, color=COLOURS[0])
    ax.plot(interval.estimate, rows, "o", color=COLOURS[0])
    return ax


def plot_forest_by(interval: Ranges, by: Any, ax: "Axes | None") -> "Axes":
    """Rows that differ only in `by` share a label, and each of its values has a colour.

    With more values than colours, each row has a label of its own instead.
    """
    rows = interval.rows
    by = rows.read_covariate("by", by)
    groups, (_, first, kinds) = (
        rows.groups_apart_from(by),
        np.unique(rows.as_numbers(by), True, True),
    )
    if len(first) > len(COLOURS):
        return plot_forest(interval, ax)
    places = np.empty(len(rows))
    for number, group in enumerate(groups):
        places[group] = number + 0.6 * ((kinds[group] + 0.5) / len(first) - 0.5)
    others = Table({n: c for n, c in rows.table.columns.items() if n != by}, len(rows))
    labels = (
        Rows(others, rows.levels, rows.contrasts).take(np.array([g[0] for g in groups])).labels()
    )
    keys = Table({by: rows.table[by][first]}, len(first)).labels()
    height = 1.4 + 0.22 * len(rows) + 0.2 * len(groups)
    ax, entries = _forest_axes(interval, labels, height, ax, max(keys, key=len)), []
    for kind, (key, colour) in enumerate(zip(keys, COLOURS, strict=False)):
        these = kinds == kind
        ax.hlines(places[these], interval.low[these], interval.high[these], color=colour)
        (dots,) = ax.plot(interval.estimate[these], places[these], "o", color=colour)
        entries.append((dots, key))
    legend(ax, entries, beside=True)
    return ax


def plot_curves(interval: Ranges, x: Any, by: Any, backdrop: State, ax: "Axes | None") -> "Axes":
    """A curve for each set of rows that differ only in `x`, over what `backdrop` holds."""
    rows = interval.rows
    x = rows.read_covariate("x", x)
    by = None if by is None else rows.read_covariate("by", by)
    if by == x:
        raise ValueError(f"by must be another covariate than x, but both are {x!r}.")
    # Whatever else varies also splits the curves, since joining its values would draw a zigzag.
    split = [
        name
        for name, column in rows.table.columns.items()
        if name == by or (name != x and (column != column[0]).any())
    ]
    groups, positions = rows.groups_apart_from(x), rows.as_numbers(x)
    if len(groups) > MOST_CURVES or len(groups) == len(rows) == len(np.unique(positions)) > 1:
        raise ValueError(
            f"The rows differ in more than {x!r}, and would make {len(groups)} curves. Make the "
            "points with grid(), or call plot() without x."
        )
    ax, entries = read_axes(ax), []
    has_medians = "median" in backdrop and np.isfinite(backdrop["median"]).any()
    for number, (group, style) in enumerate(zip(groups, styles(), strict=False)):
        group = group[np.argsort(positions[group], kind="stable")]
        at, colour, first = positions[group], style["color"], group[0]
        if x in rows.levels or len(group) < 3:
            at = at + 0.03 * (np.ptp(positions) or 1) * (number - (len(groups) - 1) / 2)
            ax.vlines(at, interval.low[group], interval.high[group], color=colour)
            style = {"color": colour, "linestyle": "none", "marker": "o"}
        else:
            low, high = interval.low[group], interval.high[group]
            ax.fill_between(at, low, high, color=colour, alpha=0.2, linewidth=0)
        label = [] if rows.contrasts is None else [str(rows.contrasts[first])]
        label += [f"{name}={format_value(rows.table[name][first].item())}" for name in split]
        entries.append(
            (ax.plot(at, interval.estimate[group], **style)[0], ", ".join(label) or "mode")
        )
        if has_medians:
            shape = {"marker": "x"} if "marker" in style else {"linestyle": "--", "linewidth": 1}
            ax.plot(at, backdrop["median"][group], **style | shape)
    if has_medians:
        entries.append((ax.plot([], [], **style | shape | {"color": GREY})[0], "median"))
    if "y" in backdrop:
        _scatter(ax, interval, x, by, backdrop, [handle for handle, _ in entries], groups)
    if x in rows.levels:
        ax.set_xticks(range(len(rows.levels[x])), [literal(str(v)) for v in rows.levels[x]])
    if rows.contrasts is not None:
        ax.axhline(interval.null, color=GREY, linewidth=0.8)
    legend(ax, entries, beside=len(entries) > len(COLOURS))
    ax.set(xlabel=literal(x), ylabel=literal(interval.subject))
    ax.set_title(interval.title, fontsize="medium")
    return ax


def _scatter(
    ax: "Axes",
    interval: Ranges,
    x: str,
    by: str | None,
    backdrop: State,
    curves: list[Any],
    groups: list[Any],
) -> None:
    """The sample, in the colour of its curve where it has one."""
    rows, y = interval.rows, backdrop["y"]
    sample = Rows(Table.from_state(backdrop["variables"]), rows.levels)
    colours = np.tile(require("matplotlib.colors", "plot").to_rgb(GREY), (len(y), 1))
    for curve, group in zip(curves, groups if by else [], strict=False):
        members = sample.table[str(by)] == rows.table[str(by)][group[0]]
        colours[members] = require("matplotlib.colors", "plot").to_rgb(curve.get_color())
    alpha = float(np.clip(15 / np.sqrt(len(y)), 0.02, 0.5))
    ax.scatter(
        sample.as_numbers(x),
        y,
        s=5,
        c=colours,
        alpha=alpha,
        linewidths=0,
        zorder=0,
        rasterized=True,
    )
    # A long tail would flatten the curves, so the view ends with the bulk of the data.
    low, high = np.quantile(y, [0.005, 0.975])
    low, high = min(low, interval.low.min()), max(high, interval.high.max())
    if high > low:
        ax.set_ylim(low - 0.03 * (high - low), high + 0.03 * (high - low))
