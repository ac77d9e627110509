"""Runs that have only a part of a cluster: inside its tasks, or confined to some of its workers."""

import pytest
from fresh_process import run

pytest.importorskip("distributed")

# The workers are threads of the child process, so they start quickly and end with it.
SCRIPT = """
import builtins, threading
import dask, distributed, joblib
from qmode._runs import cluster as runs, parallel

data = make_data()
fit = qmode.fit(data["x"], data["y"])
cluster = distributed.LocalCluster(
    n_workers=2, threads_per_worker=1, processes=False, protocol="tcp", host="127.0.0.1",
    dashboard_address=None, local_directory=".",
    scheduler_kwargs={"dashboard": False, "dashboard_address": "127.0.0.1:0"},
)
client = distributed.Client(cluster)
builtins.all_threads_taken = threading.Barrier(2)

def draw(seed):
    return fit.bootstrap([0.5], n_resamples=40, rng=seed).replicates.tolist()

def crowded(seed):
    all_threads_taken.wait()
    return draw(seed)

def seceded(seed):
    with distributed.worker_client(), joblib.parallel_config(backend="dask"):
        return draw(seed)

def confined(**options):
    with joblib.parallel_config(backend="dask", **options):
        try:
            return draw(0)
        except RuntimeError as error:
            return str(error)

found = {"alone": [draw(0), draw(1)]}
with joblib.parallel_config(backend="dask"):
    found["nested"] = joblib.Parallel(batch_size=1)(joblib.delayed(crowded)(k) for k in (0, 1))
found["seceded"] = client.submit(seceded, 0).result()

chosen = cluster.workers[0]
found["confined"] = confined(workers=[chosen.address])

def lose_worker_after_one_block(*arguments):
    runs.compute_on_cluster(*arguments[:-1], lambda block: client.sync(chosen.close))

runs.POLL_SECONDS, runs.NO_WORKERS_SECONDS, runs.QUEUED_BLOCKS = 0.1, 0.3, 1
parallel.compute_on_cluster = lose_worker_after_one_block
found["workers"] = confined(workers=[chosen.address])
parallel.count_workers = lambda n_jobs: 2
found["resources"] = confined(resources={"licence": 1})
report(found)
os._exit(0)
"""


@pytest.fixture(scope="module")
def found(tmp_path_factory):
    return run(tmp_path_factory.mktemp("nesting"), SCRIPT)


def test_bootstraps_in_tasks_that_hold_every_thread_finish_with_the_same_draws(found):
    assert found["nested"] == found["alone"]


def test_a_task_that_has_already_left_the_pool_can_bootstrap(found):
    assert found["seceded"] == found["alone"][0]


def test_a_run_confined_to_one_worker_gives_the_same_draws(found):
    assert found["confined"] == found["alone"][0]


@pytest.mark.parametrize("option", ["workers", "resources"])
def test_a_confined_run_ends_with_an_error_when_only_other_workers_remain(found, option):
    assert f"has had no workers that match {option}=" in found[option]
