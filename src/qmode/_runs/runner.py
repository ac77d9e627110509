"""The run itself."""

import sys
from collections.abc import Callable
from typing import Any

import numpy as np

from .._base.typing import Floats
from .._dispatch import use_vector_path
from .blocks import compute_block, split
from .job import Job
from .options import check_checkpoint, check_n_jobs, check_progress, root_seed
from .progress import Labels, Progress


def run(
    job: Job, n_resamples: int, *, rng: Any, n_jobs: Any, progress: Any, checkpoint: Any
) -> Floats:
    """The first `n_resamples` replicates of `job`, one a row."""
    n_jobs = check_n_jobs(n_jobs)
    progress = check_progress(progress)
    path = check_checkpoint(checkpoint)
    seed = root_seed(rng)

    replicates = np.empty((n_resamples, job.n_outputs))
    file, done = None, 0
    if path is not None:
        from .checkpoint import Checkpoint

        file = Checkpoint(path, job, replicates, seed=seed, adopt_seed=rng is None)
        seed, done = file.seed, file.n_saved
    if not (todo := range(done, n_resamples)):
        return replicates

    n_workers = min(_count_workers(n_jobs), len(todo))
    seconds = job.seconds * len(todo) / n_workers
    labels = Labels("Bootstrap", "resamples")
    with Progress(progress, labels, done=done, total=n_resamples, seconds=seconds) as bar:

        def deliver(block: Floats) -> None:
            nonlocal done
            replicates[done : done + len(block)] = block
            done += len(block)
            if file is not None:
                file.save(done)
            bar.show(done)

        try:
            _compute(job, seed, todo, n_workers, deliver)
        except BaseException:
            if file is not None:
                file.rescue(done)
            raise
    return replicates


def began_with(checkpoint: Any, options: object) -> bool:
    """Whether there is a checkpoint, and these are the options in its run's identity."""
    if (path := check_checkpoint(checkpoint)) is None:
        return False
    from .checkpoint import has_options

    return has_options(path, options)


def _count_workers(n_jobs: int | None) -> int:
    # Importing joblib takes longer than a small run, and until then nothing can be configured.
    if n_jobs in (None, 1) and "joblib" not in sys.modules:
        return 1
    from .parallel import count_workers

    return count_workers(n_jobs)


def _compute(
    job: Job, seed: int, todo: range, n_workers: int, deliver: Callable[[Floats], None]
) -> None:
    if n_workers == 1:
        for block in split(todo, job.seconds, 1):
            deliver(compute_block(job, seed, block, use_vector_path()))
    else:
        from .parallel import compute_in_parallel

        compute_in_parallel(job, seed, todo, n_workers, deliver)
