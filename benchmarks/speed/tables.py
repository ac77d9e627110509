"""The results as a fragment of Markdown."""

import math
from collections.abc import Iterator, Sequence

from . import baseline, inference, r_peer
from .markdown import duration, number, section, target_row
from .measure import (
    EXACT,
    N_POINTS,
    NARROW,
    OURS,
    PFNB,
    PYFIXEST,
    PYQREG,
    STATSMODELS,
    Results,
    Times,
)

_RATIO_TARGETS = (
    (EXACT, "simulated, 2,000 x 2", 250),
    (PFNB, "simulated, 2,000 x 2", 50),
    (PFNB, "simulated, 20,000 x 4", 35),
    (PFNB, "census2000, 29,501 x 4", 35),
    (PFNB, "CPS1988, 28,155 x 4", 35),
    (PYQREG, "simulated, 2,000 x 50", 2),
)
PEER_NAMES = {
    EXACT: "quantreg, exact process",
    PFNB: "quantreg pfnb, 99 quantiles",
    PYQREG: "pyqreg2, 9 quantiles",
    PYFIXEST: "pyfixest cfm2, 99 approximate quantiles",
    STATSMODELS: "statsmodels, 9 quantiles",
}


def _against(times: Times, peer: str) -> str:
    if peer not in times:
        return "not run"
    if math.isnan(times[peer]):
        return "failed"
    ratio = times[peer] / times[OURS]
    cell = f"{duration(times[peer])} ({number(ratio)}x)"
    return cell if ratio >= 1 else f"**{cell}**"


def _race_rows(results: dict[str, Times], peers: Sequence[str]) -> Iterator[list[str]]:
    for label, times in results.items():
        yield [label, duration(times[OURS]), *(_against(times, peer) for peer in peers)]


def _tie_ratio(times: Times, suffix: str = "") -> float:
    return times[f"tied{suffix}"] / times[f"continuous{suffix}"]


def _target_rows(results: Results) -> Iterator[list[str]]:
    for peer, label, target in _RATIO_TARGETS:
        if times := results.process.get(label):
            what = f"times faster than {PEER_NAMES[peer]}: {label}"
            yield target_row(what, times[peer] / times[OURS], "at least", target)
    scaling, boot = results.scaling, results.bootstrap
    if times := scaling.get(1_000_000):
        what = f"times faster than {PEER_NAMES[PFNB]}: simulated, 1,000,000 x 4"
        yield target_row(what, times[PFNB] / times[OURS], "at least", 20)
    if times := results.median.get(label := "simulated, 200,000 x 4"):
        ratio = min(times[PFNB], times[PYQREG]) / times[OURS]
        yield target_row(
            f"one quantile, times faster than pfnb and pyqreg2: {label}", ratio, "at least", 1
        )
    for n in scaling:
        if n >= 10_000 and 10 * n in scaling:
            growth = scaling[10 * n][OURS] / scaling[n][OURS]
            yield target_row(f"time for {10 * n:,} rows over that for {n:,}", growth, "at most", 12)
    yield target_row(f"peak MB at {max(scaling):,} x 4", results.peak_megabytes, "at most", 500)
    worst = max(_tie_ratio(t, kind) for t in results.ties.values() for kind in ("", " resamples"))
    yield target_row("time on tied data over that on continuous, at worst", worst, "at most", 3)
    speedup = results.threads["1"] / results.threads["2"]
    yield target_row("two threads over one: a solve, 400,000 x 4", speedup, "at least", 1.7)
    speedup = boot["one thread"] / boot["two threads"]
    yield target_row("two threads over one: resamples", speedup, "at least", 1.7)
    for name, times in results.workloads.items():
        if baseline.COMMIT in times:
            title, target = baseline.TARGETS[name]
            ratio = times[baseline.COMMIT] / times[OURS]
            yield target_row(
                f"times faster than {baseline.COMMIT}: {title}", ratio, "at least", target
            )
    what = "peak MB to fit, predict and bootstrap 100,000 rows in 2,000 groups"
    yield target_row(what, results.many_groups[1], "at most", 2000)
    times = results.coefficients
    fastest = min(times[name] for name in inference.PEER_BOOTSTRAPS if not math.isnan(times[name]))
    for method, target in (("nonparametric", 10), ("pivotal", 200)):
        what = f"{method} coefficients, times faster than quantreg's fastest bootstrap"
        yield target_row(what, fastest / times[method], "at least", target)
    what = "censored process, times faster than quantreg's crq: 10,000 x 4"
    yield target_row(what, results.censored["crq"] / results.censored[OURS], "at least", 25)
    yield target_row(
        "its distance from crq's, in steps of that grid", results.censored_gap, "at most", 1
    )
    times = results.options
    what = "time of a prediction with a transform over that without"
    yield target_row(what, times["transformed"] / times["predict"], "at most", 3)
    what = f"time of check() over that of the fit: {max(scaling):,} x 4"
    yield target_row(what, times["check"] / times["fit"], "at most", 1)


def render(results: Results, setting: str) -> str:
    boot, resamples = results.bootstrap, f"{results.n_resamples} resamples"
    peers = (EXACT, PFNB, PYQREG)
    sections = [
        "<!-- Written by `make bench`. Edits will be lost. -->",
        f"Measured by `make bench` on {setting}.",
        "Contenders take turns on the same data, on one thread unless stated, and each keeps its "
        "least time. qmode's times are for the public call, with validation. Columns include the "
        "intercept. A peer's time is followed by its ratio to qmode's, and is **bold** where the "
        "peer is faster.",
        section(
            "Targets",
            f"{baseline.COMMIT} is an earlier commit of qmode.",
            ["measure", "target", "measured", "result"],
            _target_rows(results),
        ),
        section(
            "The whole process",
            f"quantreg's exact process is run up to {r_peer.MAX_EXACT_ROWS:,} rows. A call of R "
            f"has failed if it stops with an error, needs over {r_peer.MEMORY_CAP >> 30} GiB, or "
            f"takes over {r_peer.PATIENCE_SECONDS} s.",
            ["data", "qmode, exact process", *PEER_NAMES.values()],
            _race_rows(results.process, list(PEER_NAMES)),
        ),
        section(
            "Time against rows",
            "Simulated data with four columns.",
            ["rows", "qmode, exact process", *(PEER_NAMES[k] for k in peers), "ns a step"],
            (
                [*row, number(1e9 * times[OURS] / results.pivots[n])]
                for n, times in results.scaling.items()
                for row in _race_rows({f"{n:,}": times}, peers)
            ),
        ),
        section(
            "Beside an earlier commit",
            f"With 100,000 rows in 2,000 groups, which it refused, a fit, a mode for every row and "
            f"both bootstraps take {duration(results.many_groups[0])}.",
            ["work", "qmode", baseline.COMMIT],
            _race_rows(
                {baseline.TARGETS[name][0]: times for name, times in results.workloads.items()},
                [baseline.COMMIT],
            ),
        ),
        section(
            "One quantile",
            f"The median alone. Ratios are to qmode with `tau_range={NARROW}`.",
            ["data", "qmode, narrow range", "quantreg pfnb", "pyqreg2", "qmode, whole process"],
            (
                [*row, duration(results.median[row[0]]["whole"])]
                for row in _race_rows(results.median, (PFNB, PYQREG))
            ),
        ),
        section(
            "Ties",
            "Integer y and discrete covariates, against continuous data of the same shape.",
            ["data", "tied", "continuous", "ratio", "ratio in resamples"],
            (
                [
                    label,
                    *(duration(times[kind]) for kind in ("tied", "continuous")),
                    *(number(_tie_ratio(times, kind)) for kind in ("", " resamples")),
                ]
                for label, times in results.ties.items()
            ),
        ),
        section(
            "Bootstraps",
            f"Simulated data, 2,000 x 2. A nonparametric replicate solves the whole process and "
            f"finds {N_POINTS} modes, each with its own bandwidth. One of `boot.rq` solves for "
            "the median alone.",
            ["run", "time"],
            [
                ["one process", duration(boot["process"])],
                ["pivotal, 999 draws", duration(boot["pivotal"])],
                [f"nonparametric, {resamples}", duration(boot["one thread"])],
                ["the same on two threads", duration(boot["two threads"])],
                [
                    f"quantreg `boot.rq`, {resamples}",
                    _against({OURS: boot["one thread"], **boot}, "boot.rq"),
                ],
            ],
        ),
        section(
            "Coefficients",
            f"{inference.N_RESAMPLES} resamples at 99 quantiles, 5,000 x 4. quantreg's times are "
            f"scaled up from {inference.PEER_RESAMPLES} resamples.",
            ["qmode, pivotal", "qmode, nonparametric", "pfnb on each resample", "boot.rq.pwxy"],
            [[duration(seconds) for seconds in results.coefficients.values()]],
        ),
    ]
    return "\n\n".join(sections) + "\n"
