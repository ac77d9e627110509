"""What `ModalFit.plot_regions` shows."""

from typing import TYPE_CHECKING, Any

import numpy as np

from .._base.typing import Floats
from .._inputs import Table, gaps, read_level
from .._modes import FitAtPoints, Model, fit_at, predictive
from .._modes.peaks import LISTED
from .._points import Rows, grid, is_discrete

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_COLUMNS = 100
_SHOWN = (0.005, 0.995)  # quantiles of the covariate, beyond which few rows decide the fit


def local_modes(fitted: FitAtPoints) -> list[Floats]:
    each = zip(fitted.peaks(LISTED), fitted.shift, fitted.modes, strict=True)
    return [p.locations + shift if len(p.locations) > 1 else np.array([m]) for p, shift, m in each]


def draw_regions(model: Model, x: Any, at: Any, levels: Any, data: bool, ax: Any) -> "Axes":
    from .._report.plots import Regions, plot_regions

    sample = model.sample
    rows = Rows(sample.variables, sample.encoder.levels)
    name = rows.read_covariate("x", 0 if x is None and len(rows.table.names) == 1 else x)
    column, ticks = rows.table[name], rows.levels.get(name)
    present = column[~gaps(column)]
    if present.dtype.kind in "mM":
        raise ValueError(f"x must be a number or a category, but {name!r} holds times.")
    if ticks is not None or is_discrete(name, column, ()):
        values = np.array(ticks) if ticks else np.unique(present)
    else:
        low, high = np.quantile(present, _SHOWN)
        values = np.linspace(low, high, _COLUMNS)
    fitted = fit_at(model, grid(sample, {**(at or {}), name: values}, model.typical))
    if len(fitted) != len(values):
        raise ValueError("at must give one value for each covariate that it names.")
    others = Table({n: c for n, c in fitted.points.table.columns.items() if n != name}, len(fitted))
    shown = Regions(
        name=name,
        response=sample.response,
        title=others.labels()[0] if others.names else "",
        x=fitted.rows.as_numbers(name).astype(float),
        ticks=ticks,
        sets={
            level: predictive.prediction_sets(fitted, level, may_split=True)
            for level in map(read_level, np.atleast_1d(levels).tolist())
        },
        peaks=local_modes(fitted),
        data=(rows.as_numbers(name), sample.y) if data else None,
    )
    return plot_regions(shown, ax)
