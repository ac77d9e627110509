"""The curves that `ModalFit.plot_diagnostic` shows."""

from typing import TYPE_CHECKING, Any

import numpy as np

from .._base.typing import Floats
from .._modes import Cases, Law, distribution

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def draw_diagnostic(cases: Cases, ax: Any) -> "list[Axes]":
    from .._report.plots import SHOWN_TAU, Diagnostic, plot_diagnostic

    if len(cases) != 1:
        raise ValueError(f"point must be one point, but it has {len(cases)} rows.")
    found, (parts,), (shift,) = cases.estimates, cases.mixtures(), cases.shift
    density = None
    if cases.spreads[0] > 0:
        values = _shown_values(parts)
        density = values + shift, distribution.density_of(cases.model, parts, values)
    last = cases.model.law_end  # censoring leaves only so much of the scale
    shown = Diagnostic(
        label=cases.rows.labels()[0],
        response=cases.model.sample.response,
        mode=cases.modes[0],
        tau=last * found.tau[0],
        bandwidth=last * found.bandwidth[0],
        least_sparsity=found.sparsity[0] / last,
        cuts=last * cases.contest.entries.start[1:],
        quantiles=(last * SHOWN_TAU, cases.curves(SHOWN_TAU)[0] + shift),
        sparsities=[(last * tau, values / last) for tau, values in _sparsities(cases, parts)],
        density=density,
    )
    return plot_diagnostic(shown, ax)


def _shown_values(parts: list[Law]) -> Floats:
    """Across the bulk of each basin, so that a narrow peak gets as many as a broad one."""
    ranges = ((law.quantile(0.01), law.quantile(0.98), 2 * law.bandwidth) for law in parts)
    return np.sort(
        [np.linspace(low - rim, high + rim, 300) for low, high, rim in ranges], axis=None
    )


def _sparsities(cases: Cases, parts: list[Law]) -> list[tuple[Floats, Floats]]:
    """Over the range that was searched in each basin, on the whole scale of tau."""
    model, found = cases.model, cases.contest.entries
    tau = np.linspace(model.epsilon, 1 - model.epsilon, 201)
    if len(parts) == 1 and not (model.rearrange or model.sample.transform):
        return [(tau, model.law_path.smoothed(cases.points, tau[None], found.bandwidth, 1)[0])]
    return [
        (start + share * tau, law.smoothed(tau, h, 1) / share)
        for law, start, share, h in zip(
            parts, found.start, found.share, found.bandwidth, strict=True
        )
    ]
