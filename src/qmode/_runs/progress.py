"""The progress bar."""

import os
import sys
import threading
import time
from typing import Any, NamedTuple, Self

LONG_RUN_SECONDS = 2.0  # a shorter run is over before a bar could be read

_USUAL_SIZE = {"ncols": 80, "nrows": 24}


class Labels(NamedTuple):
    task: str
    unit: str


class Progress:
    """A bar over `total` things, of which `done` were finished before the run.

    If `wanted` is None, the bar appears only where someone is watching, and only once the run
    is expected or found to be long.
    """

    def __init__(
        self, wanted: bool | None, labels: Labels, *, done: int, total: int, seconds: float
    ) -> None:
        self._total, self._labels = total, labels
        self._stays = wanted is True
        self._allowed = _is_watched(sys.stderr) if wanted is None else wanted and bool(sys.stderr)
        self._due = time.monotonic() + LONG_RUN_SECONDS
        self._bar: Any = None
        if self._allowed and (wanted or seconds > LONG_RUN_SECONDS):
            self._open(done)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        if self._bar is not None:
            self._bar.close()

    def show(self, done: int) -> None:
        """Report that `done` are finished in all."""
        if self._bar is not None:
            self._bar.update(done - self._bar.n)
        elif self._allowed and done < self._total and time.monotonic() > self._due:
            self._open(done)

    def _open(self, done: int) -> None:
        from tqdm import tqdm

        class Bar(tqdm):
            monitor_interval = 0  # tqdm's monitor is a thread that would outlive the run

        Bar.set_lock(threading.RLock())  # its own would fix multiprocessing's start method
        self._bar = Bar(
            desc=self._labels.task,
            unit=f" {self._labels.unit}",
            initial=done,
            total=self._total,
            miniters=1,
            leave=self._stays,
            **(_USUAL_SIZE if _is_sizeless(sys.stderr) else {}),
        )


def _is_watched(stream: Any) -> bool:
    """Whether `stream` is a terminal or a notebook's cell, rather than a log."""
    if type(stream).__module__.startswith("ipykernel."):
        return True
    try:
        return bool(stream.isatty())
    except (AttributeError, ValueError):  # absent, a bare writer, or closed
        return False


def _is_sizeless(stream: Any) -> bool:
    """Whether `stream` is a terminal that reports a size of 0, in which tqdm would draw nothing."""
    try:
        return 0 in os.get_terminal_size(stream.fileno())
    except (AttributeError, OSError, ValueError):
        return False
