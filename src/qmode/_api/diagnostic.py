"""The curves that `ModalFit.plot_diagnostic` shows."""

from typing import TYPE_CHECKING, Any

import numpy as np

from .._modes import Cases

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def draw_diagnostic(cases: Cases, ax: Any) -> "list[Axes]":
    from .._report.plots import SHOWN_TAU, Diagnostic, plot_diagnostic

    if len(cases) != 1:
        raise ValueError(f"point must be one point, but it has {len(cases)} rows.")
    model, found, (law,), (shift,) = cases.model, cases.estimates, cases.laws(), cases.points.shift
    quantiles = cases.quantiles(SHOWN_TAU)[0]
    searched = np.linspace(model.epsilon, 1 - model.epsilon, 201)
    if model.rearrange:
        quantiles, sparsity = np.sort(quantiles), law.sparsity(searched, found.bandwidth[0])
    else:
        sparsity = model.path.smoothed(cases.points, searched[None], found.bandwidth, 1)[0]
    margin = 2 * law.bandwidth
    values = np.linspace(law.quantile(0.01) - margin, law.quantile(0.98) + margin, 300)
    shown = Diagnostic(
        label=cases.rows.labels()[0],
        response=model.sample.response,
        mode=found.mode[0],
        tau=found.tau[0],
        bandwidth=found.bandwidth[0],
        least_sparsity=found.sparsity[0],
        quantiles=(SHOWN_TAU, quantiles + shift),
        sparsity=(searched, sparsity),
        density=(values + shift, law.density(values)) if cases.spreads[0] > 0 else None,
    )
    return plot_diagnostic(shown, ax)
