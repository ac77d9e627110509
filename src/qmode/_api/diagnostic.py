"""The curves that `ModalFit.plot_diagnostic` shows."""

from typing import TYPE_CHECKING, Any

import numpy as np

from .._base.typing import Floats
from .._modes import Distribution, FitAtPoints, predictive

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def draw_diagnostic(fitted: FitAtPoints, ax: Any) -> "list[Axes]":
    from .._report.plots import SHOWN_TAU, Diagnostic, plot_diagnostic

    if len(fitted) != 1:
        raise ValueError(f"point must be one point, but it has {len(fitted)} rows.")
    found, (parts,), (shift,) = fitted.estimates, fitted.mixtures(), fitted.shift
    density = None
    if fitted.spreads[0] > 0:
        values = _shown_values(parts)
        density = values + shift, predictive.density_of(fitted, parts, values)
    to_user, sparsity_to_user = fitted.tau_range.to_user, fitted.tau_range.sparsity_to_user
    shown = Diagnostic(
        label=fitted.rows.labels()[0],
        response=fitted.model.sample.response,
        mode=fitted.modes[0],
        tau=to_user(found.tau)[0],
        bandwidth=to_user(found.bandwidth)[0],
        least_sparsity=sparsity_to_user(found.sparsity)[0],
        cuts=to_user(fitted.basin_modes.estimates.start[1:]),
        quantiles=(to_user(SHOWN_TAU), fitted.quantiles_as_searched(SHOWN_TAU)[0] + shift),
        sparsities=[
            (to_user(tau), sparsity_to_user(values)) for tau, values in _sparsities(fitted, parts)
        ],
        density=density,
    )
    return plot_diagnostic(shown, ax)


def _shown_values(parts: list[Distribution]) -> Floats:
    """Spread values of y across each basin, so that a narrow peak gets as many as a broad one."""
    ranges = ((part.quantile(0.01), part.quantile(0.98), 2 * part.bandwidth) for part in parts)
    return np.sort(
        [np.linspace(low - rim, high + rim, 300) for low, high, rim in ranges], axis=None
    )


def _sparsities(fitted: FitAtPoints, parts: list[Distribution]) -> list[tuple[Floats, Floats]]:
    """Return the taus that were searched in each basin, and the smoothed sparsity at them."""
    model, found = fitted.model, fitted.basin_modes.estimates
    limit = min(model.search_limit, np.nanmin(found.room))
    tau = np.linspace(limit, 1 - limit, 201)
    if len(parts) == 1 and not (model.rearrange or model.sample.transform):
        return [
            (tau, fitted.tau_range.path.smoothed(fitted.points, tau[None], found.bandwidth, 1)[0])
        ]
    return [
        (start + share * tau, part.smoothed(tau, h, 1) / share)
        for part, start, share, h in zip(
            parts, found.start, found.share, found.bandwidth, strict=True
        )
    ]
