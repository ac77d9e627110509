"""An earlier commit of qmode as a peer. `make bench` builds it."""

import os
import subprocess
import sys
from pathlib import Path

from .timing import Timer

COMMIT = "fa83660"
SOURCE = Path(__file__).parents[2] / "build" / "baseline" / "src"

# Each workload's title, and how many times as fast as the baseline it is meant to be.
TARGETS = {
    "groups": ("`y ~ a + b + C(g)`, 12,000 rows in 150 groups", 8),
    "predict": ("`predict` at 10,000 points, 20,000 x 12", 10),
    "rearranged": ("`predict` at 300 points with `rearrange=True`, 20,000 x 4", 5),
    "average": ('`effects(at="average")`, 10,000 x 5', 15),
    "resamples": ("999 nonparametric resamples at 21 points, 2,000 x 2", 1.5),
    "draws": ("999 default draws at 21 points, 2,000 x 2", 0.5),
    "draws_large": ("the same, 200,000 x 2", 10),
}


def run(name: str, *, old: bool = False) -> tuple[float, float]:
    """The seconds and the peak megabytes of a workload, in a fresh interpreter."""
    environment = os.environ | ({"PYTHONPATH": str(SOURCE)} if old else {})
    command = [sys.executable, "-P", str(Path(__file__).with_name("workloads.py")), name]
    seconds, megabytes = subprocess.check_output(command, env=environment, text=True).split()
    return float(seconds), float(megabytes)


def timers(name: str) -> dict[str, Timer]:
    ours: dict[str, Timer] = {"qmode": lambda: run(name)[0]}
    return ours | ({COMMIT: lambda: run(name, old=True)[0]} if SOURCE.exists() else {})
