"""Threads whose caller can be interrupted at any moment.

Ctrl-C inside `concurrent.futures` can leave one of its locks held, and the run then hangs or ends
with another error. Here the threads share only `SimpleQueue`s, whose calls cannot be cut in two.
"""

import contextlib
import threading
from collections.abc import Callable, Iterator
from queue import Empty, SimpleQueue
from typing import Any, NamedTuple

_POLL_SECONDS = 0.1  # Windows cannot interrupt a wait with no end


class Outcome(NamedTuple):
    value: Any
    error: BaseException | None

    def result(self) -> Any:
        if self.error is not None:
            raise self.error
        return self.value


class Pool:
    """Made by `open_pool`. Tasks start in the order in which they are submitted."""

    def __init__(self) -> None:
        self.is_open = True
        self.tasks: SimpleQueue[tuple[int, Callable[[], Any]] | None] = SimpleQueue()
        self._outcomes: SimpleQueue[tuple[int, Outcome]] = SimpleQueue()

    def submit(self, number: int, task: Callable[[], Any]) -> None:
        self.tasks.put((number, task))

    def poll(self) -> dict[int, Outcome]:
        """The next task to finish, by its number; or none, after a moment."""
        try:
            return dict([self._outcomes.get(timeout=_POLL_SECONDS)])
        except Empty:
            return {}

    def serve(self) -> None:
        while (item := self.tasks.get()) is not None and self.is_open:
            number, task = item
            try:
                outcome = Outcome(task(), None)
            except BaseException as error:
                outcome = Outcome(None, error)
            self._outcomes.put((number, outcome))


def _start(threads: list[threading.Thread]) -> None:
    for n_started, thread in enumerate(threads):
        try:
            thread.start()
        except RuntimeError as error:
            raise RuntimeError(
                f"Only {n_started:,} of {len(threads):,} threads could start, because the system "
                "limits this process's threads or memory. Lower n_jobs."
            ) from error


@contextlib.contextmanager
def open_pool(n_threads: int, cancel: Callable[[], None] = lambda: None) -> Iterator[Pool]:
    """At the end, tasks that wait are dropped, and those that run are cancelled and awaited."""
    pool = Pool()
    threads = [threading.Thread(None, pool.serve, f"qmode_{k}") for k in range(n_threads)]
    try:
        _start(threads)
        yield pool
    finally:
        pool.is_open = False
        cancel()
        for _ in threads:
            pool.tasks.put(None)
        for thread in threads:
            if thread.is_alive():
                thread.join()
