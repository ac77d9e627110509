"""Blocks of replicates: how a run is cut into them, and how one is computed."""

import math
from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from .._base.typing import Floats
from .._dispatch import use_vector_path
from .job import Job

BLOCK_SECONDS = 0.25  # long beside the cost of dispatch, short enough for a lively bar

# A block has a fixed cost of a few replicates. Slow replicates therefore go in longer blocks,
# up to the time that a user would mind losing.
EFFICIENT_SIZE = 32
MAX_BLOCK_SECONDS = 4.0

TAIL_SHARE = 1 / 32  # the last blocks, as a share of one worker's work: the most that it idles


def split(todo: range, seconds: float, n_workers: int) -> Iterator[range]:
    """Cut `todo` into consecutive blocks, given the rough time of one replicate.

    With several workers the blocks shrink towards the end, so that all finish together however
    rough that time is.
    """
    efficient = min(EFFICIENT_SIZE, MAX_BLOCK_SECONDS / seconds)
    largest = max(BLOCK_SECONDS / seconds, efficient)
    smallest = TAIL_SHARE * len(todo) / n_workers
    while todo:
        fair = len(todo) if n_workers == 1 else max(len(todo) / (2 * n_workers), smallest)
        size = math.ceil(min(fair, largest))
        yield todo[:size]
        todo = todo[size:]


def compute_block(
    job: Job, seed: int, block: range, vector: bool, cancelled: NDArray[np.uint8] | None = None
) -> Floats:
    """The replicates in `block`, by the loops that the caller chose if this machine has them."""
    vector = vector and use_vector_path()
    return job.kernel(seed, block.start, block.stop, cancelled, vector, **job.arguments)
