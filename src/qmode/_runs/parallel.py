"""Blocks on joblib's workers: threads, unless the caller has configured another back end."""

import dataclasses
import itertools
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
from joblib import Parallel, delayed
from joblib.parallel import ThreadingBackend, get_active_backend

from .._base.typing import Floats
from .._dispatch import use_vector_path
from .blocks import compute_block, split
from .cluster import compute_shared_block, is_dask, shared
from .job import Job

# Blocks handed out ahead, for each worker. Dask drops a worker's copy of the data, and must send
# it again, whenever fewer blocks wait for it than there are copies.
QUEUED_BLOCKS = 16


class _TidyThreads(ThreadingBackend):
    """joblib's threads, which it would abandon in mid-block, told to stop and then awaited."""

    def __init__(self, nesting_level: int | None) -> None:
        super().__init__(nesting_level=nesting_level)
        self.cancelled = np.zeros(1, np.uint8)

    def terminate(self) -> None:
        self.cancelled[0] = 1
        pool = self._pool
        super().terminate()
        if pool is not None:
            pool.join()


def count_workers(n_jobs: int | None) -> int:
    """How many workers `n_jobs` means under the caller's `joblib.parallel_config`."""
    backend, _ = get_active_backend(prefer="threads")
    if n_jobs is None:
        # Asked to prefer threads, joblib would forget a configured n_jobs and answer 1.
        _, n_jobs = get_active_backend(prefer=None)
    return backend.effective_n_jobs(backend.default_n_jobs if n_jobs is None else n_jobs)


def compute_in_parallel(
    job: Job, seed: int, todo: range, n_workers: int, deliver: Callable[[Floats], None]
) -> None:
    """Compute the replicates in `todo`, and hand them to `deliver` in order, in this thread."""
    backend, _ = get_active_backend(prefer="threads")
    job = dataclasses.replace(job, identity={})  # a second copy of the data, of no use to workers
    blocks = split(todo, job.seconds, n_workers)
    vector = use_vector_path()

    def dispatch(function: Callable[..., Floats], data: Any, *more: Any) -> None:
        tasks = (delayed(function)(data, seed, block, vector, *more) for block in blocks)
        consume = _stream if backend.supports_return_generator else _in_waves
        consume(backend, n_workers, tasks, deliver)

    if type(backend) is ThreadingBackend:
        backend = _TidyThreads(backend.nesting_level)
        dispatch(compute_block, job, backend.cancelled)
    elif is_dask(backend):
        with shared(job, backend) as future:
            dispatch(compute_shared_block, future)
    else:
        dispatch(compute_block, job)


def _stream(
    backend: Any, n_workers: int, tasks: Iterator[Any], deliver: Callable[[Floats], None]
) -> None:
    results = Parallel(
        n_workers,
        backend,
        return_as="generator",
        batch_size=1,
        pre_dispatch=QUEUED_BLOCKS * n_workers,
    )(tasks)
    try:
        for replicates in results:
            deliver(replicates)
    except BaseException as error:
        # Thrown in, an error stops the workers now. A generator that is merely dropped stops
        # them when it is collected, and warns.
        results.throw(error)


def _in_waves(
    backend: Any, n_workers: int, tasks: Iterator[Any], deliver: Callable[[Floats], None]
) -> None:
    """For a back end that returns nothing until every task that it was given is done."""
    with Parallel(n_workers, backend, batch_size=1) as parallel:
        while wave := list(itertools.islice(tasks, QUEUED_BLOCKS * n_workers)):
            for replicates in parallel(wave):
                deliver(replicates)
