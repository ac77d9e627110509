"""Blocks on a Dask cluster, which may lose workers, lack qmode, or be busy with other work."""

import operator
import pickle
import time
import uuid
from collections import deque
from collections.abc import Callable, Iterator
from functools import partial
from itertools import count, islice
from typing import Any, NamedTuple

from .._base.extras import require
from .._base.limits import MAX_RESAMPLES
from .._base.typing import Floats
from .blocks import compute_block
from .job import Job
from .nesting import holds_worker_thread, outside_worker_pool

# Blocks handed out ahead, for each worker. Dask drops a worker's copy of the data, and must send
# it again, whenever fewer tasks wait for it than there are copies.
QUEUED_BLOCKS = 16

POLL_SECONDS = 5.0
NO_WORKERS_SECONDS = 30.0  # unless Dask's own no-workers-timeout is set

# Run by each worker, and so made of nothing that it could lack.
_PROBE = "__import__('qmode._runs.blocks') and None"
_RESUME = "With a checkpoint, the same call then resumes."


class _Watch(NamedTuple):
    """Tells whether a run that waits has any worker to wait for."""

    client: Any
    run: str  # a part of the key of each of its tasks
    confinement: str  # the options that keep it to some workers, if any do

    def has_workers(self, due: Any) -> bool:
        """`due` is the future of the next block to deliver."""
        if not self.confinement or due.done():
            return bool(self.client.nthreads())
        # Dask never holds back a confined task: it goes to any worker that matches, however busy.
        assigned = self.client.processing().values()
        return any(self.run in str(key) for keys in assigned for key in keys)


def _confinement(options: dict[str, Any]) -> str:
    if options.get("allow_other_workers"):
        return ""
    names = [name for name in ("workers", "resources") if options.get(name) not in (None, [], {})]
    return " and ".join(f"{name}={options[name]!r}" for name in names)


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
    """Blocks run in the order in which a save needs them.

    Dask holds back the tasks of a large group with few inputs, and deals them out by priority as
    threads come free. Other tasks go to workers at once, and then wait on one while later ones
    finish on another. So the blocks are a group to themselves, by the first part of their keys.
    """
    client, run = backend.client, uuid.uuid4().hex
    options = backend.submit_kwargs | {"fifo_timeout": "0 ms"}
    priority = options.pop("priority", 0)
    if holds_worker_thread():
        # Blocks go before the tasks that have yet to start, or all those would be open at once.
        priority += MAX_RESAMPLES
    watch = _Watch(client, run, _confinement(options))

    def submit(group: str, k: int, *call: Any) -> Any:
        key = (f"qmode-{group}-{run}", k)
        return client.submit(*call, key=key, priority=priority - k, **options)

    _require_qmode(client)
    compute = _share(submit, partial(compute_block, job, seed, vector=vector))
    futures = (submit("block", k, operator.call, compute, block) for k, block in enumerate(blocks))
    queue: deque[Any] = deque()
    waiting: list[Any] = []
    holders: list[Any] = []
    try:
        with outside_worker_pool():
            while True:
                waiting = [future for future in waiting if not future.done()]
                room = QUEUED_BLOCKS * n_workers - len(waiting)
                fresh = list(islice(futures, room))
                queue.extend(fresh)
                waiting.extend(fresh)
                if not queue:
                    return
                if len(fresh) < room and waiting and not holders:
                    holders = _hold(submit, compute, waiting, n_workers)
                # One block a turn, or the workers would run dry while a slow client catches up.
                if queue[0].done():
                    deliver(_result(watch, queue[0]))
                    queue.popleft()
                else:
                    _await_one(watch, [queue[0], *waiting])
    finally:
        # Not Client.cancel, which breaks the connection if it meets a task that is released.
        for future in [*holders, *queue, compute]:
            future.release()


def _share(submit: Callable[..., Any], function: Any) -> Any:
    """A future of a function and its data, which each worker receives once.

    Scattered data dies with the workers that hold it. The result of a task does not, because the
    scheduler keeps the task and can run it again.
    """
    payload = pickle.dumps(function, pickle.HIGHEST_PROTOCOL)
    # Dask's advice on a large task is to scatter it.
    quiet = {"distributed.admin.large-graph-warning-threshold": "1 PB"}
    with require("dask", "dask").config.set(quiet):
        return submit("data", 0, pickle.loads, payload)


def _hold(submit: Callable[..., Any], data: Any, last: list[Any], n_copies: int) -> list[Any]:
    """Idle tasks that wait for the data until the last blocks are done, so no copy is spare."""
    end = submit("end", 0, len, last)
    return [end, *(submit("hold", k, len, [data, end]) for k in range(n_copies))]


def _require_qmode(client: Any) -> None:
    """A worker that cannot unpickle what it is sent would never answer."""
    for worker, error in client.run(eval, _PROBE, {}, on_error="return").items():
        if isinstance(error, ImportError):
            raise ImportError(
                f"The Dask worker at {worker} cannot import qmode ({error}). Install the same "
                f"release on every worker. {_RESUME}"
            )


def _result(watch: _Watch, future: Any) -> Floats:
    """A finished block can yet be lost with its worker, and fetching a large one takes time."""
    seconds = (POLL_SECONDS * 2**k for k in count())
    try:
        return _while_workers_last(watch, future, lambda: future.result(next(seconds)))
    except require("distributed", "dask").KilledWorker as error:
        raise RuntimeError(
            "Dask's workers keep dying on one block of resamples, most likely because they run "
            f"out of memory. Give each more, or fewer threads. {_RESUME}"
        ) from error


def _await_one(watch: _Watch, futures: list[Any]) -> None:
    wait = require("distributed", "dask").wait
    _while_workers_last(watch, futures[0], lambda: wait(futures, POLL_SECONDS, "FIRST_COMPLETED"))


def _while_workers_last(watch: _Watch, due: Any, attempt: Callable[[], Any]) -> Any:
    """Repeat an attempt that times out, for as long as the cluster could answer."""
    dask = require("dask", "dask")
    given = dask.config.get("distributed.scheduler.no-workers-timeout", None)
    patience = dask.utils.parse_timedelta(given) if given else NO_WORKERS_SECONDS
    last_seen = time.monotonic()
    while True:
        try:
            return attempt()
        except TimeoutError:
            if watch.has_workers(due):
                last_seen = time.monotonic()
                _require_qmode(watch.client)
        if time.monotonic() - last_seen > patience:
            which = f" that match {watch.confinement}" if watch.confinement else ""
            raise RuntimeError(
                f"The Dask cluster has had no workers{which} for {patience:g} seconds, as when "
                "they die and are not replaced. Start some, or wait longer by setting "
                f"distributed.scheduler.no-workers-timeout. {_RESUME}"
            )
