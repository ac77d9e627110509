"""A run that starts inside a Dask task, and so holds a thread that its own blocks may need."""

import contextlib
from collections.abc import Iterator

from .._base.extras import require


def holds_worker_thread() -> bool:
    """Whether this thread is in a Dask worker's pool. One that has seceded is no longer in it."""
    state = require("distributed", "dask").threadpoolexecutor.thread_state
    return getattr(state, "proceed", False)


@contextlib.contextmanager
def outside_worker_pool() -> Iterator[None]:
    """Let the worker start another task while this one waits.

    Otherwise, once every thread of the cluster waits for its blocks, none is left to run them.
    """
    if not holds_worker_thread():
        yield
        return
    distributed = require("distributed", "dask")
    distributed.secede()
    try:
        yield
    finally:
        distributed.rejoin()
