"""R's quantreg, in a process of its own with capped memory. It times itself."""

import contextlib
import math
import resource
import subprocess
import tempfile
import threading
from pathlib import Path

import numpy as np

from .data import Data
from .timing import Timer

MEMORY_CAP = 4 * 2**30
PATIENCE_SECONDS = 100
MAX_EXACT_ROWS = 5000  # the exact process takes memory as the square of the rows

EXACT = "rq(y ~ x - 1, tau = -1)"
# The fitting routine spares R the model frame that `rq` would build.
PERCENTILES = "rq.fit.pfnb(x, y, tau = 1:99 / 100)"
MEDIAN = "rq.fit.pfnb(x, y, tau = 0.5)"


def _cap_memory() -> None:
    resource.setrlimit(resource.RLIMIT_AS, (MEMORY_CAP, MEMORY_CAP))


class Quantreg:
    """A session that starts when asked something, and again if a call ends it."""

    def __init__(self) -> None:
        self._process: subprocess.Popen[str] | None = None
        self._loaded: Data | None = None

    def version(self) -> str:
        return self._ask('paste0(packageVersion("quantreg"), " on R ", getRversion())')

    def timer(self, data: Data, call: str) -> Timer:
        return lambda: self.value(data, f"seconds({call})")

    def value(self, data: Data, call: str) -> float:
        if self._loaded is not data:
            self._load(data)
        return float(self._ask(call))

    def close(self) -> None:
        if self._process is not None:
            self._process.kill()
            self._process.communicate()
        self._process = self._loaded = None

    def _load(self, data: Data) -> None:
        """Send the data, and make sure by the median's loss that both sides solve one problem."""
        design = data.design
        with tempfile.TemporaryDirectory() as folder:
            path = Path(folder, "data")
            np.column_stack([design, data.y]).tofile(path)
            theirs = float(self._ask(f'load_data("{path}", {len(design)}, {design.shape[1]})'))
        ours = np.abs(data.y - design @ data.solve((0.5, 0.5001)).coef(0.5)).sum()
        if not math.isclose(ours, theirs, rel_tol=1e-6):
            raise RuntimeError(f"On {data.label}, qmode's loss is {ours} and quantreg's {theirs}.")
        self._loaded = data

    def _ask(self, call: str) -> str:
        if self._process is None:
            self._process = subprocess.Popen(
                ["Rscript", Path(__file__).with_name("peer.R")],
                stdin=subprocess.PIPE,
                stdout=subprocess.PIPE,
                text=True,
                preexec_fn=_cap_memory,
            )
        assert self._process.stdin is not None
        assert self._process.stdout is not None
        watchdog = threading.Timer(PATIENCE_SECONDS, self._process.kill)
        watchdog.start()
        try:
            with contextlib.suppress(BrokenPipeError):
                print(call, file=self._process.stdin, flush=True)
            for line in self._process.stdout:
                if line.startswith("answer "):
                    return line.removeprefix("answer ").strip()
        finally:
            watchdog.cancel()
        self.close()
        return "NaN"
