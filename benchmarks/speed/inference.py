"""Races with quantreg on coefficients' bootstraps and on censoring, and the cost of two options."""

from functools import partial
from typing import Any

import numpy as np

import qmode

from .data import Data, simulated
from .r_peer import Quantreg
from .timing import Timer, timer

N_RESAMPLES = 999
PEER_RESAMPLES = 10  # their time is scaled up to N_RESAMPLES

_TAUS = np.arange(1, 100) / 100
_PEER_BOOTSTRAPS = {
    "pfnb": "for (b in 1:{R}) {{s <- sample(nrow(x), replace = TRUE); "
    "rq.fit.pfnb(x[s, ], y[s], tau = 1:99 / 100)}}",
    "pwxy": "{{start <- rq.fit.pfnb(x, y, tau = 1:99 / 100)$coefficients; "
    "for (k in 1:99) boot.rq.pwxy(x, y, k / 100, start[, k], R = {R})}}",
}
PEER_BOOTSTRAPS = tuple(_PEER_BOOTSTRAPS)


def coefficient_timers(n_rows: int, quantreg: Quantreg) -> dict[str, Timer]:
    data = simulated(n_rows, 4)
    run = partial(qmode.fit(data.X, data.y).bootstrap_coefficients, _TAUS, rng=0, progress=False)

    def scaled(call: str) -> Timer:
        peer = quantreg.timer(data, call.format(R=PEER_RESAMPLES))
        return lambda: peer() * N_RESAMPLES / PEER_RESAMPLES

    ours = {m: timer(partial(run, method=m)) for m in ("pivotal", "nonparametric")}
    return ours | {name: scaled(call) for name, call in _PEER_BOOTSTRAPS.items()}


def _censored(n_rows: int) -> tuple[Data, Any, str]:
    """Three rows in ten are censored, at limits that R can work out from the rows' numbers."""
    data, limits = simulated(n_rows, 4), 3 + np.arange(1, n_rows + 1) % 10
    call = (
        "{limit <- 3 + seq_along(y) %% 10; "
        'crq(survival::Surv(pmin(y, limit), y <= limit) ~ x[, -1], method = "Portnoy")}'
    )
    process = partial(
        qmode.quantile_process, data.X, np.minimum(data.y, limits), event=data.y <= limits
    )
    return data, process, call


def censored_timers(n_rows: int, quantreg: Quantreg) -> dict[str, Timer]:
    data, process, call = _censored(n_rows)
    return {"qmode": timer(process), "crq": quantreg.timer(data, call)}


def censored_gap(n_rows: int, quantreg: Quantreg) -> float:
    """How far crq's taus are from ours at the same mean quantile, at most, in steps of its grid."""
    data, process, call = _censored(n_rows)
    solved, centre = process(), np.r_[1, data.X.mean(axis=0)]
    size = quantreg.value(data, f"ncol(solution <<- {call}$sol)")
    gaps = []
    for k in np.linspace(0.1, 0.8, 8) * size:
        tau, *plane = (quantreg.value(data, f"solution[{j}, {k:.0f}]") for j in range(1, 6))
        step = np.searchsorted(solved.coefficients @ centre, centre @ plane)
        gaps.append(abs(solved.breakpoints[step] - tau) * size)
    return float(max(gaps))


def option_timers(n_rows: int) -> dict[str, Timer]:
    """The check beside the fit, on `n_rows`; predictions with and without a transform."""
    large, data = simulated(n_rows, 4), simulated(20_000, 4)
    fit = partial(qmode.fit, large.X, large.y)
    plain = qmode.fit(data.X, data.y)
    logged = qmode.fit(data.X, np.exp(data.y / 5), transform="log")
    return {
        "fit": timer(fit),
        "check": timer(partial(fit().check, rng=0)),
        "predict": timer(partial(plain.predict, data.X[:2000])),
        "transformed": timer(partial(logged.predict, data.X[:2000])),
    }
