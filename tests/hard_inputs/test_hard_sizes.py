"""Requests that are far too large. Each must be refused before it takes the time or the memory."""

import json
import re
import sys

import numpy as np
import pytest
from fresh_process import run

import qmode

pytest.importorskip("formulaic")

NAMES = [f"v{k}" for k in range(30)]
LABELS = [f"g{k}" for k in range(30)]
FORMULAS = {
    "*".join(NAMES): "more than 20,000 terms",
    f"({'+'.join(NAMES)})**30": "more than 20,000 terms",
    ".^9": "more than 20,000 terms",
    ".:.:.:.:.:.": "more than 20,000 terms",
    "(v0 + v1)**60": "products of terms",
    "v0**10000000000": "products of terms",
    ":".join(LABELS): "at least 1,073,741,824 columns",
    ":".join(f"C({name}, contr.sum)" for name in LABELS): "at least 1,073,741,824 columns",
    " + ".join(":".join(LABELS[k : k + 10]) for k in range(20)): "interactions have at least",
    "bs(v0, df=1000000)": "1,000,000 columns.*Lower df",
    "bs(v0, degree=1000000)": "Lower degree",
    "cr(v0, 1000000)": "Lower df",
    "cc(v0, knots=np.linspace(0.1, 0.9, 100000))": "fewer knots",
    "poly(v0, 10**9)": "Lower degree",
    "hashed(g0, levels=10**9)": "Lower levels",
    "s(v0, df=1000000)": "df",
    "(" * 5000 + "v0" + ")" * 5000: "nested too deeply",
    "(" * 999 + "v0" + ")" * 999: "nested too deeply",
    f"I({'+'.join(['v0'] * 20_000)})": "nested too deeply|cannot be parsed",
}
CAPPED = """
import resource, threading, time
import formulaic, joblib

rng = np.random.default_rng(0)
data = {f"v{k}": rng.random(500) for k in range(30)} | {"y": rng.gamma(5, size=500)}
data |= {f"g{k}": rng.choice(["a", "b"], 500) for k in range(30)}
fit = qmode.fit_formula("y ~ v0", data)
in_use = int(open("/proc/self/statm").read().split()[0]) * resource.getpagesize()
resource.setrlimit(resource.RLIMIT_AS, (in_use + 2**30,) * 2)
resource.setrlimit(resource.RLIMIT_CPU, (int(time.process_time()) + 20,) * 2)

def refusal(call, *args, **kwargs):
    try:
        call(*args, **kwargs)
    except (ValueError, RuntimeError) as error:
        return str(error)[-300:]
    return "It ran."

found = {terms: refusal(qmode.fit_formula, f"y ~ {terms}", data) for terms in json.load(open("in"))}
found["check"] = refusal(fit.check, n_resamples=10**9)
threading.stack_size(2**28)
found["threads"] = refusal(fit.bootstrap, {"v0": [0.5]}, n_jobs=64)
report(found | {"threads left": threading.active_count() - 1})
"""


@pytest.fixture(scope="module")
def refusals(tmp_path_factory):
    """What each request says, in one process with a gigabyte to spare and 20 seconds of work."""
    if sys.platform != "linux":
        pytest.skip("only Linux enforces a cap on the address space")
    directory = tmp_path_factory.mktemp("sizes")
    (directory / "in").write_text(json.dumps(list(FORMULAS)))
    return run(directory, CAPPED, environment={"OPENBLAS_NUM_THREADS": "1"})


@pytest.mark.no_sanitizer
@pytest.mark.parametrize("terms", FORMULAS, ids=lambda terms: f"{terms[:24]}-{len(terms)}")
def test_an_oversized_formula_is_refused(refusals, terms):
    assert re.search(FORMULAS[terms], refusals[terms])


@pytest.mark.no_sanitizer
def test_a_check_with_more_resamples_than_fit_in_memory_is_refused(refusals):
    assert re.search(r"16\.0 GB.*Lower n_resamples", refusals["check"])


@pytest.mark.no_sanitizer
def test_more_threads_than_can_start_are_refused_and_none_is_left(refusals):
    assert re.search(r"of 64 threads could start.*Lower n_jobs", refusals["threads"])
    assert refusals["threads left"] == 0


@pytest.mark.filterwarnings("ignore::qmode.QModeWarning")
@pytest.mark.parametrize(
    ("terms", "n_columns"),
    [
        ("(a + b)**9", 4),
        ("*".join("ab" * 20), 4),
        ("(" * 100 + "a" + ")" * 100, 2),
        ("+".join("ab" * 600), 3),
        ("-1 + .**2 - a:b", 2),
        ("a / b + b %in% a", 3),
    ],
    ids=["power", "star", "brackets", "sum", "dot", "nesting"],
)
def test_a_formula_that_only_looks_large_is_fitted(terms, n_columns):
    data = dict(zip("aby", np.random.default_rng(0).random((3, 100)), strict=True))
    assert len(qmode.fit_formula(f"y ~ {terms}", data).process.names) == n_columns
