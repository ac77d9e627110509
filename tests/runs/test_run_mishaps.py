"""Clusters that fail, and checkpoints that move to another processor."""

import re

import numpy as np
import pytest
from fresh_process import POINTS, make_data, run
from numpy.testing import assert_allclose, assert_array_equal

import qmode

pytestmark = pytest.mark.filterwarnings("ignore::qmode.QModeWarning")

CLUSTER = """
import contextlib, threading, time, traceback
import dask, distributed, joblib

@contextlib.contextmanager
def on_cluster():
    settings = {
        "distributed.scheduler.allowed-failures": 1,
        "distributed.comm.timeouts.connect": "5s",
    }
    with (
        dask.config.set(settings),
        distributed.LocalCluster(
            n_workers=2,
            threads_per_worker=1,
            host="127.0.0.1",
            dashboard_address=None,
            scheduler_kwargs={"dashboard": False, "dashboard_address": "127.0.0.1:0"},
            local_directory="cluster",
        ) as cluster,
        distributed.Client(cluster) as client,
    ):
        client.wait_for_workers(2)
        with joblib.parallel_config(backend="dask"):
            yield client
        os._exit(0)  # Dask can wait for ever to close a cluster whose workers are restarting

def make_fit(n=300):
    data = make_data(n)
    return qmode.fit({"x": data["x"]}, data["y"])

def draw(fit, n_resamples):
    options = {"method": "nonparametric", "rng": 0, "checkpoint": "run.qmode"}
    return fit.bootstrap(POINTS, n_resamples=n_resamples, **options)

def report_error_of(call):
    try:
        call()
    except Exception as error:
        chain = []
        while error is not None:
            chain += traceback.format_exception_only(error)
            error = error.__cause__
        report("".join(chain))
    else:
        report("The call returned.")
"""


def assert_checkpoint_holds(directory, n_resamples):
    """A call for no more replicates than the file holds only reads it."""
    data, path = make_data(), directory / "run.qmode"
    fit, before = qmode.fit({"x": data["x"]}, data["y"]), path.read_bytes()
    options = {"method": "nonparametric", "n_resamples": n_resamples, "rng": 0}
    kept = fit.bootstrap(POINTS, checkpoint=path, **options)
    assert path.read_bytes() == before
    assert_array_equal(kept.replicates, fit.bootstrap(POINTS, **options).replicates)


def test_workers_that_cannot_import_qmode_end_the_run_with_an_error(tmp_path):
    pytest.importorskip("distributed")
    code = """
        def forget_qmode():
            for name in [name for name in sys.modules if name.startswith("qmode.")]:
                del sys.modules[name]
            sys.modules["qmode"] = None

        fit = make_fit()
        draw(fit, 10)
        with on_cluster() as client:
            client.run(forget_qmode)
            report_error_of(lambda: draw(fit, 200))
    """
    error = run(tmp_path, CLUSTER, code)
    assert "qmode" in error
    assert re.search("import|module|install", error, re.IGNORECASE)
    assert_checkpoint_holds(tmp_path, 10)


def test_a_block_whose_workers_keep_dying_ends_the_run_with_an_error(tmp_path):
    pytest.importorskip("distributed")
    code = """
        fit = make_fit()
        draw(fit, 10)
        path, size = os.path.abspath("run.qmode"), os.path.getsize("run.qmode")

        class DieOnceMoreIsSaved(distributed.WorkerPlugin):
            def transition(self, key, start, finish, **details):
                if finish == "executing" and os.path.getsize(path) > size:
                    os._exit(1)

        with on_cluster() as client:
            client.register_plugin(DieOnceMoreIsSaved())
            report_error_of(lambda: draw(fit, 1_000_000))
    """
    error = run(tmp_path, CLUSTER, code)
    assert re.search("worker", error, re.IGNORECASE)
    assert re.search("kill|die|dead|lost|crash", error, re.IGNORECASE)
    assert_checkpoint_holds(tmp_path, 11)


@pytest.mark.no_sanitizer  # its resamples would take six times as long, and outlast the wait
def test_blocks_finished_on_a_busy_cluster_soon_reach_the_checkpoint(tmp_path):
    """Blocks that have to queue may run in any order, and a save needs the earliest of them."""
    pytest.importorskip("distributed")
    code = """
        fit, sizes, over = make_fit(25_000), [], threading.Event()
        draw(fit, 1)

        def watch():
            while not over.wait(0.02):
                sizes.append(os.path.getsize("run.qmode"))

        with on_cluster() as client:
            threading.Thread(target=watch, daemon=True).start()
            busy = [client.submit(time.sleep, 1, pure=False, workers=w) for w in client.nthreads()]
            start = time.monotonic()
            draw(fit, 1280)
            seconds = time.monotonic() - start
            over.set()
            report([seconds, [*sizes, os.path.getsize("run.qmode")]])
    """
    seconds, sizes = run(tmp_path, CLUSTER, code)
    # What one save adds is what a crash just before it would have lost.
    seconds_at_risk = seconds * np.diff(sizes).max() / np.ptp(sizes)
    assert seconds_at_risk < max(3, seconds / 4)


def test_a_cluster_that_has_lost_every_worker_ends_the_run_with_an_error(tmp_path):
    pytest.importorskip("distributed")
    code = """
        from qmode._runs import cluster

        cluster.POLL_SECONDS, cluster.NO_WORKERS_SECONDS = 0.2, 1
        with on_cluster() as client:
            threading.Timer(1, client.cluster.scale, [0]).start()
            report_error_of(lambda: draw(make_fit(), 1_000_000))
    """
    assert "no workers" in run(tmp_path, CLUSTER, code)


def test_a_checkpoint_refuses_a_function_that_has_changed(tmp_path):
    def draw(function):
        fit = qmode.fit_formula("y ~ f(x)", make_data(), context={"f": function})
        fit.bootstrap(POINTS, n_resamples=20, rng=0, checkpoint=tmp_path / "run.qmode")

    draw(np.log)
    with pytest.raises(ValueError, match="other data"):
        draw(np.sqrt)


def test_a_checkpoint_resumes_where_a_term_rounds_differently(tmp_path, monkeypatch):
    """NumPy's logarithm differs in its last bit between processors."""
    pytest.importorskip("formulaic")
    data, log = make_data(), np.log

    def draw(n_resamples, checkpoint=tmp_path / "run.qmode"):
        fit = qmode.fit_formula("y ~ np.log(x)", data)
        return fit.bootstrap(POINTS, n_resamples=n_resamples, rng=0, checkpoint=checkpoint)

    draw(50)
    unbroken = draw(100, None).replicates
    monkeypatch.setattr(np, "log", lambda *a, **k: np.nextafter(log(*a, **k), np.inf))
    assert_allclose(draw(100).replicates, unbroken, atol=1e-5)


def test_a_checkpoint_resumes_without_numpys_vector_instructions(tmp_path):
    pytest.importorskip("formulaic")
    features = np.show_config("dicts")["SIMD Extensions"].get("found", [])
    plain = {"NPY_DISABLE_CPU_FEATURES": " ".join(features)}
    term = "report(np.tanh(make_data()['x']).tolist())"
    if run(tmp_path, term) == run(tmp_path, term, environment=plain):
        pytest.skip("This processor gives the same bits either way.")
    code = """
        fit = qmode.fit_formula("y ~ np.tanh(x)", make_data())
        boot = fit.bootstrap(POINTS, n_resamples=%d, rng=0, checkpoint=%r)
        report(boot.replicates.tolist())
    """
    run(tmp_path, code % (50, "run.qmode"))
    resumed = run(tmp_path, code % (100, "run.qmode"), environment=plain)
    assert_allclose(resumed, run(tmp_path, code % (100, None)), atol=1e-5)
