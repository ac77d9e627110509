"""A job's data on a Dask cluster: sent to each worker once, and not lost with any of them."""

import pickle
import uuid
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from .._base.extras import require
from .._base.typing import Floats
from .blocks import compute_block
from .job import Job


def is_dask(backend: Any) -> bool:
    """Whether this is joblib's Dask back end, judged without importing Dask."""
    return any(cls.__name__ == "DaskDistributedBackend" for cls in type(backend).__mro__)


@contextmanager
def shared(job: Job, backend: Any) -> Iterator[Any]:
    """A future of `job`, which is cancelled on exit along with the blocks that wait for it.

    Scattered data dies with the workers that hold it. The result of a task does not, because the
    scheduler keeps the task and can run it again.
    """
    payload = pickle.dumps(job, pickle.HIGHEST_PROTOCOL)
    # Dask's advice on a large task is to scatter it.
    quiet = {"distributed.admin.large-graph-warning-threshold": "1 PB"}
    with require("dask", "dask").config.set(quiet):
        future = backend.client.submit(
            pickle.loads, payload, key=f"qmode-data-{uuid.uuid4().hex}", **backend.submit_kwargs
        )
    del payload
    try:
        yield future
    finally:
        future.cancel()


def compute_shared_block(job: Any, seed: int, block: range, vector: bool) -> Floats:
    """`compute_block`, given what `shared` yields."""
    # A worker is handed the job itself. But if the cluster has just shrunk to one thread, joblib
    # calls this in the client, with the future.
    return compute_block(job if isinstance(job, Job) else job.result(), seed, block, vector)
