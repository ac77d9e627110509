import heapq
import os
import signal
import sys
import threading
import time
import tracemalloc
from concurrent.futures import ThreadPoolExecutor

import joblib
import pytest
from numpy.testing import assert_array_equal
from run_support import (
    METHODS,
    PATIENCE,
    after_first_block,
    child,
    draw,
    expected_numbers,
    make_fit,
    numbered,
    output_of,
    run_kernel,
)

from qmode._runs import blocks, runner

posix_only = pytest.mark.skipif(sys.platform == "win32", reason="needs signals and fork")


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("n_jobs", [2, 3, -1])
def test_the_thread_count_changes_no_bit(method, n_jobs):
    assert draw(101, method=method, n_jobs=n_jobs).tobytes() == draw(101, method=method).tobytes()


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("size", [1, 7])
def test_the_block_size_changes_no_bit(method, size, monkeypatch):
    whole = draw(101, method=method)
    pieces = [range(101)[start : start + size] for start in range(0, 101, size)]
    monkeypatch.setattr(runner, "split", lambda *_: pieces)
    assert draw(101, method=method).tobytes() == whole.tobytes()


@pytest.mark.parametrize("method", METHODS)
def test_a_longer_run_starts_with_the_shorter_one(method):
    assert_array_equal(draw(1200, method=method, n_jobs=2)[:999], draw(999, method=method))


@pytest.mark.parametrize("backend", ["loky", "multiprocessing"])
def test_processes_change_no_bit(backend):
    code = f"""
import joblib
for method in METHODS:
    with joblib.parallel_config(backend={backend!r}, n_jobs=2):
        spread = draw(301, method=method)
    print(spread.tobytes() == draw(301, method=method).tobytes())
with joblib.parallel_config(backend={backend!r}, n_jobs=2):
    print(os.getpid() not in run_kernel(40, process_ids))
"""
    assert output_of(code).split() == ["True"] * (len(METHODS) + 1)


@posix_only
def test_a_forked_child_gets_the_same_replicates():
    code = """
before = draw(101, n_jobs=2)
if (pid := os.fork()) == 0:
    print(draw(101, n_jobs=2).tobytes() == before.tobytes())
    os._exit(0)
os.waitpid(pid, 0)
"""
    assert output_of(code) == "True"


@pytest.mark.filterwarnings("ignore::qmode.QModeWarning")
def test_one_fit_serves_several_threads_at_once():
    def replicates(rng):
        return make_fit().bootstrap([0.5], method="nonparametric", rng=rng, **options).replicates

    options = {"n_resamples": 101, "n_jobs": 2}
    with ThreadPoolExecutor(3) as pool:
        together = list(pool.map(replicates, range(3)))
    assert_array_equal(together, [replicates(rng) for rng in range(3)])


@pytest.mark.parametrize("n_jobs", [1, 2, 50])
def test_replicates_come_in_order_with_their_failures(n_jobs):
    assert_array_equal(run_kernel(23, n_jobs=n_jobs), expected_numbers(23))


@pytest.mark.parametrize(
    ("config", "n_jobs", "n_threads"),
    [
        ({}, None, 1),
        ({}, 2, 2),
        ({"n_jobs": 3}, None, 3),
        ({"n_jobs": 3, "prefer": "threads"}, None, 3),
        ({"n_jobs": 3, "backend": "threading"}, None, 3),
        ({"n_jobs": 3}, 1, 1),
        ({"backend": "sequential"}, 2, 1),
    ],
)
def test_n_jobs_overrides_the_configured_count_of_threads(config, n_jobs, n_threads):
    meeting, seen = threading.Barrier(n_threads, timeout=PATIENCE), set()

    def kernel(*block):
        if threading.get_ident() not in seen:
            seen.add(threading.get_ident())
            meeting.wait()
        return numbered(*block)

    with joblib.parallel_config(**config):
        run_kernel(40, kernel, n_jobs=n_jobs)
    assert len(seen) == n_threads


def test_a_plain_run_starts_no_thread_and_imports_neither_joblib_nor_tqdm():
    code = """
import threading
threading.Thread.start = None
draw(50)
print([name for name in ("joblib", "tqdm") if name in sys.modules])
"""
    assert output_of(code) == "[]"


@pytest.mark.parametrize("seconds", [1e-6, 1e-3, 10])
@pytest.mark.parametrize("n_workers", [2, 16])
def test_workers_finish_together_whatever_the_guess_of_time(seconds, n_workers):
    loads = [0] * n_workers
    for block in blocks.split(range(999), seconds, n_workers):
        heapq.heapreplace(loads, loads[0] + len(block))
    assert sum(loads) == 999
    assert max(loads) < 1.05 * 999 / n_workers


def test_a_short_serial_run_is_one_block():
    assert list(blocks.split(range(999), 1e-5, 1)) == [range(999)]


@pytest.mark.parametrize("n_jobs", [1, 2])
def test_memory_is_linear_in_the_replicates(n_jobs):
    draw(50, method="pivotal", n_jobs=n_jobs)  # so that imports are not counted
    tracemalloc.start()
    try:
        replicates = draw(100_000, method="pivotal", n_jobs=n_jobs)
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert replicates.shape == (100_000, 3)
    assert peak < 6 * replicates.nbytes  # rows x resamples would be 100 times


def test_an_error_in_one_thread_cancels_and_awaits_the_others():
    started, cancellations = threading.Event(), []

    def kernel(seed, first, last, cancelled, vector):
        if first == 0:
            started.wait(PATIENCE)
            raise MemoryError("no room")
        started.set()
        deadline = time.monotonic() + PATIENCE
        while not cancelled[0] and time.monotonic() < deadline:
            time.sleep(0.01)
        cancellations.append(cancelled[0])
        raise InterruptedError

    before = set(threading.enumerate())
    with pytest.raises(MemoryError, match="no room"):
        run_kernel(40, kernel, n_jobs=2)
    assert set(threading.enumerate()) <= before
    assert set(cancellations) == {1}


def test_ctrl_c_between_blocks_leaves_no_thread(monkeypatch):
    after_first_block(monkeypatch, lambda: signal.raise_signal(signal.SIGINT))
    before = set(threading.enumerate())
    previous = signal.signal(signal.SIGINT, signal.default_int_handler)
    try:
        with pytest.raises(KeyboardInterrupt):
            run_kernel(400, n_jobs=2, arguments={"pause": 0.05})
    finally:
        signal.signal(signal.SIGINT, previous)
    assert set(threading.enumerate()) <= before


def test_ctrl_c_at_any_call_of_a_threaded_run_ends_it_cleanly():
    """Python raises it as a function starts or a built-in returns. Try each such place in turn."""
    code = """
import gc, threading
from qmode._runs.progress import Progress
gc.disable()  # Python itself swallows an interrupt that lands in a finaliser
def interrupt(frame, event, argument):
    global left
    if event in ("call", "c_return") and (left := left - 1) < 0:
        raise KeyboardInterrupt
Progress.show = lambda self, done: sys.setprofile(interrupt)
interrupted = 0
for left in range(200):
    try:
        run_kernel(4000, n_jobs=2, arguments={"pause": 0.001})
    except KeyboardInterrupt:
        interrupted += 1
print(interrupted, threading.active_count())
"""
    assert output_of(code) == "200 1"


@posix_only
def test_ctrl_c_stops_a_block_that_would_take_minutes_and_leaves_no_thread():
    code = """
import signal, threading
from qmode._runs import blocks, parallel, runner
signal.signal(signal.SIGINT, signal.default_int_handler)
blocks.BLOCK_SECONDS = 1e9
def announce(job, seed, block, *rest):
    if block.start == 0:
        print("running")
    return blocks.compute_block(job, seed, block, *rest)
parallel.compute_block = runner.compute_block = announce
for method in METHODS:
    for n_jobs in (1, 2):
        try:
            draw(3_000_000, fit=make_fit(50_000), method=method, n_jobs=n_jobs)
        except KeyboardInterrupt:
            print(threading.active_count())
"""
    with child(code) as process:
        watchdog = threading.Timer(PATIENCE, process.kill)
        watchdog.start()
        try:
            for _ in range(4):
                assert process.stdout.readline() == "running\n"
                time.sleep(0.1)
                os.kill(process.pid, signal.SIGINT)
                assert process.stdout.readline() == "1\n"
        finally:
            watchdog.cancel()
