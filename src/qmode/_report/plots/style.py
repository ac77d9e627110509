"""What the plots share: colours, new figures, and text that shows as typed."""

from collections.abc import Iterator
from itertools import product
from typing import TYPE_CHECKING, Any

import numpy as np

from ..._base.extras import require

if TYPE_CHECKING:
    from matplotlib.axes import Axes

# Okabe and Ito's colours, which stay apart for colour-blind readers.
COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000")
_LINES = ("-", "-.", ":")
MOST_CURVES = len(COLOURS) * len(_LINES)
GREY = "0.45"
SHOWN_TAU = np.linspace(0.02, 0.98, 961)  # the extreme quantiles would set the scale


def new_axes(n_columns: int, size: tuple[float, float]) -> Any:
    pyplot = require("matplotlib.pyplot", "plot")
    return pyplot.subplots(1, n_columns, figsize=size, layout="constrained")[1]


def new_panels(count: int) -> "list[Axes]":
    n_columns = 2 if count == 4 else min(count, 3)
    n_rows, pyplot = -(-count // n_columns), require("matplotlib.pyplot", "plot")
    figure = pyplot.figure(figsize=(3.6 * n_columns, 2.9 * n_rows), layout="constrained")
    return [figure.add_subplot(n_rows, n_columns, k + 1) for k in range(count)]


def read_axes(ax: Any, size: tuple[float, float] = (6.4, 4.2)) -> "Axes":
    """The user's Axes, or those of a new figure."""
    if ax is not None and not isinstance(ax, require("matplotlib.axes", "plot").Axes):
        raise TypeError(f"ax must be one matplotlib Axes, but it is a {type(ax).__name__}.")
    return ax or new_axes(1, size)


def literal(text: str) -> str:
    """Text that matplotlib will not read as mathematics."""
    return text.replace("$", r"\$")


def styles() -> Iterator[dict[str, Any]]:
    while True:
        for line, colour in product(_LINES, COLOURS):
            yield {"color": colour, "linestyle": line}


def legend(ax: "Axes", entries: list[tuple[Any, str]], beside: bool = False) -> None:
    """It can stand beside the axes only in a figure that makes room for it."""
    has_room = beside and ax.figure.get_layout_engine() is not None
    place: dict[str, Any] = {"loc": "upper left", "bbox_to_anchor": (1, 1)} if has_room else {}
    if len(entries) > 2 * len(COLOURS):
        place["fontsize"] = "x-small"
    # Labels are set afterwards, since matplotlib hides one that starts with an underscore.
    box = ax.legend([handle for handle, _ in entries], ["-"] * len(entries), frameon=False, **place)
    for text, (_, label) in zip(box.get_texts(), entries, strict=True):
        text.set_text(literal(label))
