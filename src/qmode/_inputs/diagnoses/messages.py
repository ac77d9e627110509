"""The parts from which errors and warnings about the input are made."""

from collections.abc import Collection, Iterable
from typing import Any

from ..._base.typing import Ints
from ..._exceptions import QModeWarning, warn

_MOST_LISTED = 12


def warn_of(messages: Iterable[str]) -> None:
    """Issue a `QModeWarning` for each message."""
    warn(map(QModeWarning, messages))


def listing(items: Collection[Any]) -> str:
    """Quote the first few items, and say how many more there are."""
    shown = ", ".join(map(repr, list(items)[:_MOST_LISTED])) or "none"
    if len(items) > _MOST_LISTED:
        return f"{shown} and {len(items) - _MOST_LISTED:,} more"
    return shown


def row_number(position: Any, rows: Ints | None) -> int:
    """Convert a position among the kept rows to one in the user's input, counting from zero.

    `rows` holds the input position of each kept row, or is None if no row was dropped.
    """
    return int(position if rows is None else rows[position])
