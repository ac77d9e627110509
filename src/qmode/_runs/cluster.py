"""Blocks on a Dask cluster, which may lose workers, lack qmode, or be busy with other work."""

import operator
import pickle
import time
import uuid
from collections import deque
from collections.abc import Callable, Iterator
from functools import partial
from itertools import islice
from typing import Any

from .._base.extras import require
from .._base.typing import Floats
from .blocks import compute_block
from .job import Job

# Blocks handed out ahead, for each worker. Dask drops a worker's copy of the data, and must send
# it again, whenever fewer blocks wait for it than there are copies.
QUEUED_BLOCKS = 16

POLL_SECONDS = 5.0
NO_WORKERS_SECONDS = 30.0  # unless Dask's own no-workers-timeout is set

# Run by each worker, and so made of nothing that it could lack.
_PROBE = "__import__('qmode._runs.blocks') and None"
_RESUME = "With a checkpoint, the same call then resumes."


def is_dask(backend: Any) -> bool:
    """Whether this is joblib's Dask back end, judged without importing Dask."""
    return any(cls.__name__ == "DaskDistributedBackend" for cls in type(backend).__mro__)


def compute_on_cluster(
    backend: Any,
    job: Job,
    seed: int,
    blocks: Iterator[range],
    vector: bool,
    n_workers: int,
    deliver: Callable[[Floats], None],
) -> None:
    """Earlier blocks have priority, since a save needs the earliest."""
    client, name = backend.client, f"qmode-{uuid.uuid4().hex}"
    options = backend.submit_kwargs | {"fifo_timeout": "0 ms"}
    priority = options.pop("priority", 0)
    _require_qmode(client)
    compute = _share(client, partial(compute_block, job, seed, vector=vector), name, options)
    futures = (
        client.submit(
            operator.call, compute, block, key=f"{name}-{k}", priority=priority - k, **options
        )
        for k, block in enumerate(blocks)
    )
    queue: deque[Any] = deque()
    try:
        while True:
            waiting = [future for future in queue if not future.done()]
            fresh = list(islice(futures, max(QUEUED_BLOCKS * n_workers - len(waiting), 0)))
            queue.extend(fresh)
            if not queue:
                return
            if not queue[0].done():
                _await_one(client, [queue[0], *waiting, *fresh])
            while queue and queue[0].done():
                deliver(_result(queue.popleft()))
    finally:
        client.cancel([compute, *queue])


def _share(client: Any, function: Any, name: str, options: dict[str, Any]) -> Any:
    """A future of a function and its data, which each worker receives once.

    Scattered data dies with the workers that hold it. The result of a task does not, because the
    scheduler keeps the task and can run it again.
    """
    payload = pickle.dumps(function, pickle.HIGHEST_PROTOCOL)
    # Dask's advice on a large task is to scatter it.
    quiet = {"distributed.admin.large-graph-warning-threshold": "1 PB"}
    with require("dask", "dask").config.set(quiet):
        return client.submit(pickle.loads, payload, key=f"{name}-data", **options)


def _require_qmode(client: Any) -> None:
    """A worker that cannot unpickle what it is sent would never answer."""
    for worker, error in client.run(eval, _PROBE, {}, on_error="return").items():
        if isinstance(error, ImportError):
            raise ImportError(
                f"The Dask worker at {worker} cannot import qmode ({error}). Install the same "
                f"release on every worker. {_RESUME}"
            )


def _result(future: Any) -> Floats:
    try:
        return future.result()
    except require("distributed", "dask").KilledWorker as error:
        raise RuntimeError(
            "Dask's workers keep dying on one block of resamples, most likely because they run "
            f"out of memory. Give each more, or fewer threads. {_RESUME}"
        ) from error


def _await_one(client: Any, futures: list[Any]) -> None:
    dask, distributed = require("dask", "dask"), require("distributed", "dask")
    given = dask.config.get("distributed.scheduler.no-workers-timeout", None)
    patience = dask.utils.parse_timedelta(given) if given else NO_WORKERS_SECONDS
    last_seen = time.monotonic()
    while True:
        try:
            distributed.wait(futures, POLL_SECONDS, "FIRST_COMPLETED")
            return
        except TimeoutError:
            if client.nthreads():
                last_seen = time.monotonic()
                _require_qmode(client)
        if time.monotonic() - last_seen > patience:
            raise RuntimeError(
                f"The Dask cluster has had no workers for {patience:g} seconds. Start some, or "
                f"wait longer by setting distributed.scheduler.no-workers-timeout. {_RESUME}"
            )
