"""The pieces of one solve or one prediction, on threads of this process and under one bar."""

import sys
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from typing import TypeVar

from .progress import Labels, Progress

T = TypeVar("T")
Report = Callable[[float], None]  # a task says how much it has done; this raises if it must stop


@dataclass(frozen=True)
class Threads:
    """How to run some tasks. Their results do not depend on it."""

    n_jobs: int | None = None
    progress: bool | None = None

    @property
    def size(self) -> int:
        """The threads that `n_jobs` means by joblib's conventions."""
        if (n_jobs := self.n_jobs) is None and "joblib" in sys.modules:
            n_jobs = sys.modules["joblib"].parallel.get_active_backend(prefer=None)[1]
        if n_jobs is None or n_jobs > 0:
            return n_jobs or 1
        import joblib

        return max(joblib.cpu_count() + 1 + n_jobs, 1)

    def run(
        self, tasks: Sequence[Callable[[Report], T]], sizes: Sequence[float], labels: Labels
    ) -> list[T]:
        """Each task's result. Its size is how much it will have done, in the bar's unit."""
        total, n_threads = round(sum(sizes)), min(self.size, len(tasks))
        with Progress(self.progress, labels, done=0, total=total, seconds=0) as bar:
            if n_threads > 1:
                return _on_threads(tasks, sizes, n_threads, bar)
            results, done = [], 0.0
            for task, size in zip(tasks, sizes, strict=True):
                results.append(task(partial(_show_after, bar, done)))
                bar.show(round(done := done + size))
            return results


def _show_after(bar: Progress, before: float, done: float) -> None:
    bar.show(int(before + done))


def _on_threads(
    tasks: Sequence[Callable[[Report], T]], sizes: Sequence[float], n_threads: int, bar: Progress
) -> list[T]:
    from .pool import open_pool

    done = [0.0] * len(tasks)

    def report(k: int, amount: float) -> None:
        if not pool.is_open:
            raise InterruptedError
        done[k] = amount

    def work(k: int) -> T:
        result = tasks[k](partial(report, k))
        done[k] = sizes[k]
        return result

    results: dict[int, T] = {}
    with open_pool(n_threads) as pool:
        for k in range(len(tasks)):
            pool.submit(k, partial(work, k))
        while len(results) < len(tasks):
            results |= {k: outcome.result() for k, outcome in pool.poll().items()}
            bar.show(int(sum(done)))
    return [results[k] for k in range(len(tasks))]
