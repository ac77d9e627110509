"""Blocks on workers: threads, unless the caller has configured another back end of joblib."""

import dataclasses
import itertools
from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

import numpy as np
from joblib import Parallel, delayed
from joblib.parallel import ThreadingBackend, get_active_backend

from .._base.typing import Floats
from .._dispatch import use_vector_path
from .blocks import compute_block, split
from .cluster import compute_on_cluster, is_dask
from .job import Job
from .pool import Outcome, open_pool

QUEUED_BLOCKS = 4  # handed out ahead, for each worker; a crash loses those that are finished


def count_workers(n_jobs: int | None) -> int:
    """How many workers `n_jobs` means under the caller's `joblib.parallel_config`."""
    backend, _ = get_active_backend(prefer="threads")
    if n_jobs is None:
        # Asked to prefer threads, joblib would forget a configured n_jobs and answer 1.
        _, n_jobs = get_active_backend(prefer=None)
    count = backend.effective_n_jobs(backend.default_n_jobs if n_jobs is None else n_jobs)
    return count or 2  # a cluster whose workers have yet to come


def compute_in_parallel(
    job: Job, seed: int, todo: range, n_workers: int, deliver: Callable[[Floats], None]
) -> None:
    """Compute the replicates in `todo`, and hand them to `deliver` in order, in this thread."""
    backend, _ = get_active_backend(prefer="threads")
    job = dataclasses.replace(job, identity={})  # a second copy of the data, of no use to workers
    blocks = split(todo, job.seconds, n_workers)
    vector = use_vector_path()

    if type(backend) is ThreadingBackend:
        _on_threads(job, seed, blocks, vector, n_workers, deliver)
    elif is_dask(backend):
        compute_on_cluster(backend, job, seed, blocks, vector, n_workers, deliver)
    else:
        tasks = (delayed(compute_block)(job, seed, block, vector) for block in blocks)
        consume = _stream if backend.supports_return_generator else _in_waves
        consume(backend, n_workers, tasks, deliver)


def _on_threads(
    job: Job,
    seed: int,
    blocks: Iterator[range],
    vector: bool,
    n_workers: int,
    deliver: Callable[[Floats], None],
) -> None:
    """joblib's own would be abandoned in mid-block, and fix multiprocessing's start method."""
    cancelled, finished = np.zeros(1, np.uint8), dict[int, Outcome]()
    tasks = (partial(compute_block, job, seed, block, vector, cancelled) for block in blocks)
    with open_pool(n_workers, partial(cancelled.fill, 1)) as pool:
        submitted = 0
        for due in itertools.count():
            for task in itertools.islice(tasks, due + QUEUED_BLOCKS * n_workers - submitted):
                pool.submit(submitted, task)
                submitted += 1
            if due == submitted:
                return
            while due not in finished:
                finished |= pool.poll()
            deliver(finished.pop(due).result())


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
