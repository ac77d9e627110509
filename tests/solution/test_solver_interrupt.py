"""Ctrl-C reaches a solve while it runs."""

import signal
import threading
import traceback

import numpy as np
import pytest
from solver_oracles import simulate

from qmode import _core
from qmode._dispatch import use_vector_path


def test_ctrl_c_is_raised_from_inside_a_long_solve():
    X, y = simulate(20_000, 80)  # a solve of many seconds
    columns, y, *_ = _core.condition(X, y, True)
    options = {"low": 0, "high": 1, "vector": use_vector_path()}
    previous = signal.signal(signal.SIGINT, signal.default_int_handler)
    timer = threading.Timer(0.3, signal.raise_signal, [signal.SIGINT])
    try:
        timer.start()
        with pytest.raises(KeyboardInterrupt) as caught:
            _core.solve(columns, y, np.ones(len(y)), **options)
    finally:
        timer.cancel()
        timer.join()
        signal.signal(signal.SIGINT, previous)
    # A kernel that ignored the signal would return, and the interpreter would raise it here.
    assert traceback.extract_tb(caught.tb)[-1].filename.endswith("_core.pyx")
