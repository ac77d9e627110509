"""Reasons to distrust a mode. docs/messages.md gives each one's cause and remedy."""

import numpy as np

from .._base.limits import QUANTILE_ROUNDING
from .._base.lists import evenly_spaced
from .._base.typing import Bools, Floats
from .._exceptions import (
    AmbiguousModeWarning,
    BoundaryWarning,
    CrossingWarning,
    HeapingWarning,
    QModeWarning,
    RangeWarning,
    SmallSampleWarning,
)
from .._inputs import Sample
from .._points import Rows
from .fit_at_points import FitAtPoints
from .model import Model
from .peaks import CLEAR
from .point_masses import HEAP_COUNT

_FEWEST_ROWS = 50  # with fewer, the sparsity's minimum is mostly noise
_FEWEST_LOCAL_ROWS = 5  # see FitAtPoints.local_sizes

# A heap is one value of y with HEAP_COUNT observations and this share of the weight.
_HEAP_SHARE = 0.05
_END_HEAP_SHARE = 0.02  # at the least or greatest value, where it suggests a top code
_LOCAL_HEAP_SHARE = 0.1  # at a point, where it is also this many times its share of the sample
_LOCAL_HEAP_RATIO = 1.5
# The largest of many shares from a few rows is large by chance. So it must also be this unlikely,
# as a log likelihood ratio, were the truth only _HEAP_SHARE.
_LOCAL_HEAP_EVIDENCE = 6.0

# Beyond the last identified tau a higher peak may hide, unless the density has fallen by then to
# this share of the mode's.
_FALLEN = 0.75
_LAST_SLICE = np.array([0.75, 0.95])

_MUCH_CROSSING = 0.3  # noise alone rarely gives this much inside the data

_POINTS_FOR_PEAKS = 64  # a search for peaks costs as much as dozens of modes


def heaping_warnings(sample: Sample) -> list[QModeWarning]:
    """Warn of the largest heap in the sample as a whole, if there is one."""
    rows, weights = sample.observed, sample.weights
    values, which = np.unique(sample.y[rows], return_inverse=True)
    shares = np.bincount(which, weights[rows]) / weights.sum()
    counts = np.bincount(which, None if sample.frequencies is None else sample.frequencies[rows])
    limits = np.full(len(values), _HEAP_SHARE)
    limits[[0, -1]] = _END_HEAP_SHARE
    heaps = (shares >= limits) & (counts >= HEAP_COUNT)
    if not heaps.any():
        return []
    largest = np.argmax(shares * heaps)
    return [
        HeapingWarning(
            f"{sample.response} is heaped: {shares[largest]:.0%} of it equals "
            f"{values[largest]:g}. The mode may fall on a heap, and the intervals' theory, which "
            "needs a smooth density, does not hold. Model a heap separately, or mark a top "
            "code with event=."
        )
    ]


def _ambiguous(fitted: FitAtPoints) -> Bools:
    """Tell where another peak may be as high as the mode. Of many points, only some are tried."""
    checked = evenly_spaced(len(fitted), _POINTS_FOR_PEAKS)
    ambiguous = np.zeros(len(fitted), bool)
    some = fitted if len(checked) == len(fitted) else fitted.take(checked)
    for k, peaks in zip(checked, some.peaks(CLEAR), strict=True):
        ambiguous[k] = peaks.leave_in_doubt(fitted.estimates.centre[k])
    return ambiguous


def point_warnings(fitted: FitAtPoints) -> list[QModeWarning]:
    """Warn of what would spoil any summary of y at these points."""
    crossing = _crossing_warnings(fitted.rows, _crossed(fitted))
    return far_out_warnings(fitted.model, fitted.rows) + _size_warnings(fitted) + crossing


def mode_warnings(fitted: FitAtPoints) -> list[QModeWarning]:
    """Warn of what would spoil the modes at these points."""
    model, rows = fitted.model, fitted.rows
    if model.pooled:  # the fit has warned of whatever spoils its shared tau
        outside = range_warnings(model, rows, fitted.modes)
        return far_out_warnings(model, rows) + _size_warnings(fitted) + outside
    estimates = fitted.estimates
    flat = fitted.spreads == 0
    # A sparsity that is negative by more than rounding has attracted the search.
    folded = ~flat & (estimates.sparsity < -1e-9 * fitted.spreads)
    crossed = folded | _crossed(fitted)
    found = (
        far_out_warnings(fitted.model, fitted.rows)
        + _size_warnings(fitted)
        + _crossing_warnings(rows, crossed)
    )
    if flat.any():
        found.append(
            HeapingWarning(
                f"{model.sample.response} is heaped on one value, with no spread, at "
                f"{rows.name(flat)}. That value is the mode, and its interval has no width. "
                "Check that the response is not a function of the covariates."
            )
        )
    hidden = _may_be_hidden(fitted) & ~flat
    found += _local_heap_warnings(fitted, flat) + range_warnings(model, rows, fitted.modes)
    if hidden.any():
        found.append(
            BoundaryWarning(
                f"The mode may lie beyond tau={model.searched.end:.3g}, the last at which these "
                f"censored data identify a density, at {rows.name(hidden)}: it has not clearly "
                "fallen by then. Do not rely on the estimate: look at density(), and report "
                "quantiles."
            )
        )
    if (at_limit := fitted.at_boundary & ~flat & ~hidden).any():
        found.append(
            BoundaryWarning(
                f"The mode is at the boundary of the search (epsilon={model.epsilon:g}) at "
                f"{rows.name(at_limit)}. The density may be flat there, or highest at its "
                "edge. Look at it with density(), or try a smaller epsilon."
            )
        )
    if (ambiguous := _ambiguous(fitted) & ~flat & ~crossed).any():
        found.append(
            AmbiguousModeWarning(
                f"The mode is ambiguous at {rows.name(ambiguous)}: another peak of the "
                "density may be as high or higher. List the peaks with local_modes(), or add the "
                "covariate that separates them."
            )
        )
    if (level := fitted.plateaus & ~(flat | crossed | ambiguous)).any():
        found.append(
            AmbiguousModeWarning(
                f"The mode is ambiguous at {rows.name(level)}: the density is nearly flat, so "
                "most values of y are about as likely. "
                "Look at it with density(), and report prediction_interval() instead."
            )
        )
    return found


def _may_be_hidden(fitted: FitAtPoints) -> Bools:
    """Tell where a higher peak may lie beyond the taus that censoring lets the search reach."""
    searched, identified = fitted.model.searched, fitted.model.identified
    if searched.is_complete:
        return np.zeros(len(fitted), bool)
    # The last slice of either range shows how low the density has fallen.
    searched_length = np.diff(fitted.quantiles(_LAST_SLICE))[:, 0]
    identified_length = np.diff(fitted.untrimmed.quantiles(_LAST_SLICE))[:, 0]
    longer = np.maximum(searched_length, identified_length * identified.to_stretched(searched.end))
    last_sparsity = longer / np.ptp(_LAST_SLICE)
    is_near_end = fitted.estimates.tau >= _LAST_SLICE[0]
    has_not_fallen = _FALLEN * last_sparsity < fitted.estimates.sparsity
    return is_near_end | has_not_fallen | (identified.end < 0.5)


def _local_heap_warnings(fitted: FitAtPoints, flat: Bools) -> list[QModeWarning]:
    """Warn of a point mass that is much larger at some points than in the sample as a whole."""
    value, share, overall = fitted.point_masses
    heaped = (share >= np.maximum(_LOCAL_HEAP_SHARE, _LOCAL_HEAP_RATIO * overall)) & ~flat
    heaped &= fitted.local_sizes * _divergence(share, _HEAP_SHARE) >= _LOCAL_HEAP_EVIDENCE
    if not heaped.any():
        return []
    largest = np.argmax(share * heaped)
    return [
        HeapingWarning(
            f"{fitted.model.sample.response} is heaped on {value[largest]:g} at "
            f"{fitted.rows.name(heaped & (value == value[largest]))}, where up to "
            f"{share[largest]:.0%} of it has that value. Such a point mass is the most likely "
            "value, whatever the estimate: see modes().point_mass."
        )
    ]


def _divergence(share: Floats, null: float) -> Floats:
    """Return the Kullback-Leibler divergence between coins with these chances of heads."""
    share = share.clip(1e-9, 1 - 1e-9)
    return share * np.log(share / null) + (1 - share) * np.log((1 - share) / (1 - null))


def range_warnings(model: Model, rows: Rows, modes: Floats) -> list[QModeWarning]:
    """Warn of modes that lie outside the observed range of y."""
    sample, (low, high) = model.sample, model.y_range
    if low <= modes.min() and modes.max() <= high:
        return []
    slack = 16 * QUANTILE_ROUNDING * (np.abs(modes) + model.y_size)
    if not (outside := (modes < low - slack) | (modes > high + slack)).any():
        return []
    remedy = "let the quantiles bend with smooth=True"
    if sample.transform is None:
        remedy = "for a positive or bounded y, pass transform='log', 'log1p', 'sqrt' or 'logit'"
    return [
        RangeWarning(
            f"The mode is outside the observed range of {sample.response} ({low:g} to "
            f"{sample.y.max():g}) at {rows.name(outside)}. Stay inside the data, try "
            f"check(), or {remedy}."
        )
    ]


def far_out_warnings(model: Model, rows: Rows) -> list[QModeWarning]:
    """Warn of points that lie far beyond the data along one of the model's curves."""
    sample = model.sample
    return [
        RangeWarning(
            f"The data's range of {covariate} is left far behind at {rows.name(is_far)}. "
            "The fit goes on there in a straight line, which no row supports. Stay near the data."
        )
        for is_far, covariate in sample.encoder.far_out(rows.table, sample.dummies)
    ]


def _crossed(fitted: FitAtPoints) -> Bools:
    if fitted.model.rearrange:
        return np.zeros(len(fitted), bool)
    return fitted.crossing > _MUCH_CROSSING


def _crossing_warnings(rows: Rows, crossed: Bools) -> list[QModeWarning]:
    if not crossed.any():
        return []
    return [
        CrossingWarning(
            f"The fitted quantiles cross at {rows.name(crossed)}, so results there are "
            "unreliable. The point may lie outside the data, or the model may be too stiff or "
            "have too few rows. Use splines such as s(x), or pass rearrange=True."
        )
    ]


def _size_warnings(fitted: FitAtPoints) -> list[QModeWarning]:
    if (n := fitted.model.n) < _FEWEST_ROWS:
        return [
            SmallSampleWarning(
                f"The sample is too small for a mode: it has {n:.0f} effective rows, and "
                f"the method needs {_FEWEST_ROWS} at the very least. Use a median instead."
            )
        ]
    rows, thin = fitted.rows, fitted.local_sizes < _FEWEST_LOCAL_ROWS
    if not thin.any():
        return []
    return [
        SmallSampleWarning(
            f"The sample is too small near {rows.name(thin)}: the data tell less there than "
            f"{_FEWEST_LOCAL_ROWS} rows would. Merge rare categories, or stay inside the data."
        )
    ]
