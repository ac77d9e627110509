import contextlib
import os
import time

import joblib
import numpy as np
import pytest
from numpy.testing import assert_array_equal
from run_support import (
    METHODS,
    PATIENCE,
    Traced,
    after_first_block,
    child,
    draw,
    expected_numbers,
    process_ids,
    run_kernel,
    wait_until,
)

import qmode
from qmode._runs import parallel
from qmode._runs.progress import Progress

dask = pytest.importorskip("dask")

SETTINGS = {
    # Dask looks for spare copies of data to drop this often, so that a short test meets it.
    "distributed.scheduler.active-memory-manager.interval": "20ms",
    "distributed.scheduler.work-stealing-interval": "100ms",
    "distributed.comm.timeouts.connect": "5s",  # the wait for a worker that is dead
}
WORKER = """
import asyncio, logging, dask, distributed
logging.disable(logging.INFO)
async def serve(address, directory, settings):
    dask.config.set(settings)
    options = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "nthreads": 1}
    async with distributed.Worker(address, local_directory=directory, **options) as worker:
        await worker.finished()
asyncio.run(serve(%r, %r, %r))
"""


@pytest.fixture(scope="module")
def client(local_cluster, tmp_path_factory):
    with dask.config.set(SETTINGS), local_cluster(2, tmp_path_factory.mktemp("dask")) as client:
        client.wait_for_workers(2, timeout=PATIENCE)
        yield client


def on_cluster():
    return joblib.parallel_config(backend="dask")


def is_idle(client):
    return not client.run_on_scheduler(lambda dask_scheduler: len(dask_scheduler.tasks))


@pytest.mark.parametrize("method", METHODS)
def test_a_cluster_changes_no_bit(client, method):
    with on_cluster():
        spread = draw(301, method=method)
    assert spread.tobytes() == draw(301, method=method).tobytes()


@pytest.mark.parametrize("kind", ["strata", "resampled strata", "replicates"])
def test_a_cluster_changes_no_bit_of_a_surveys_draws(client, kind):
    rng, rows = np.random.default_rng(0), np.arange(200)
    design = qmode.Stratified(rows % 5, rows // 10, population=50)
    if kind == "replicates":
        design = qmode.ReplicateWeights(rng.choice([0.5, 1.5], (200, 40)), 0.1)
    fit = qmode.fit(rng.random(200), rng.normal(size=200), sampling=design)
    method = "nonparametric" if kind == "resampled strata" else "pivotal"
    options = {"method": method, "n_resamples": 20, "rng": 0}
    with on_cluster():
        spread = fit.bootstrap_coefficients(0.5, n_jobs=2, **options)
    assert_array_equal(spread.replicates, fit.bootstrap_coefficients(0.5, **options).replicates)


@pytest.mark.parametrize("delay", [0, 0.08], ids=["quick client", "slow client"])
def test_every_worker_takes_part_and_receives_the_data_once(client, tmp_path, monkeypatch, delay):
    monkeypatch.setattr(Progress, "show", lambda self, done: time.sleep(delay))
    log = tmp_path / "received"
    with on_cluster():
        ran_on = run_kernel(200, process_ids, arguments={"pause": 0.1, "data": Traced(log)})
    workers = sorted(client.run(os.getpid).values())
    assert np.unique(ran_on).tolist() == workers
    assert sorted(map(int, log.read_text().split())) == workers


def test_blocks_wait_on_the_scheduler_and_not_behind_one_worker(client, monkeypatch):
    def longest_queue(dask_scheduler):
        return max(len(worker.processing) for worker in dask_scheduler.workers.values())

    queues = []
    after_first_block(monkeypatch, lambda: queues.append(client.run_on_scheduler(longest_queue)))
    with on_cluster():
        run_kernel(200, arguments={"pause": 0.05})
    assert queues[0] <= 4  # of 32 that were handed out


def test_large_data_draws_no_warning_and_is_released_afterwards(client):
    with on_cluster():
        ran_on = run_kernel(8, process_ids, arguments={"data": np.zeros(2_000_000)})
        wait_until(lambda: is_idle(client))
    assert os.getpid() not in ran_on


def test_an_interrupted_run_leaves_the_cluster_idle_and_usable(client, monkeypatch):
    def interrupt():
        raise KeyboardInterrupt

    after_first_block(monkeypatch, interrupt)
    with on_cluster():
        with pytest.raises(KeyboardInterrupt):
            run_kernel(10_000, arguments={"pause": 0.05})
        wait_until(lambda: is_idle(client))
        assert_array_equal(run_kernel(40), expected_numbers(40))


def test_a_cluster_that_shrinks_to_one_thread_at_the_start_still_serves(client, monkeypatch):
    monkeypatch.setattr(parallel, "count_workers", lambda n_jobs: 2)
    with on_cluster() as config:
        monkeypatch.setattr(config["backend"], "effective_n_jobs", lambda n_jobs: 1)
        assert_array_equal(run_kernel(40), expected_numbers(40))


@pytest.mark.parametrize("n_killed", [1, 2])
def test_a_run_survives_workers_killed_midway(local_cluster, tmp_path, monkeypatch, n_killed):
    """The test starts its own workers, because Dask does not always replace one that it loses."""
    unbroken, workers = draw(200), []
    patient = SETTINGS | {"distributed.scheduler.no-workers-timeout": f"{PATIENCE}s"}
    with dask.config.set(patient), contextlib.ExitStack() as stack:
        client = stack.enter_context(local_cluster(0, tmp_path))

        def start_worker():
            settings = (client.scheduler.address, str(tmp_path), SETTINGS)
            workers.append(stack.enter_context(child(WORKER % settings)))

        def kill():
            for worker in workers[:n_killed]:
                worker.kill()
            if n_killed == len(workers):
                start_worker()

        start_worker()
        start_worker()
        client.wait_for_workers(2, timeout=PATIENCE)
        monkeypatch.setattr(parallel, "split", lambda todo, *_: (range(k, k + 1) for k in todo))
        after_first_block(monkeypatch, kill)
        with joblib.parallel_config("dask", client=client, wait_for_workers_timeout=PATIENCE):
            assert draw(200).tobytes() == unbroken.tobytes()
        assert all(worker.wait(PATIENCE) for worker in workers[:n_killed])
