"""Reasons to distrust a mode. docs/messages.md gives each one's cause and remedy."""

import numpy as np

from .._base.typing import Bools
from .._exceptions import (
    AmbiguousModeWarning,
    BoundaryWarning,
    CrossingWarning,
    HeapingWarning,
    QModeWarning,
    SmallSampleWarning,
)
from .._inputs import Rows, Sample
from .cases import Cases, evenly_spaced
from .peaks import PROMINENCE, find_peaks

_FEWEST_ROWS = 50
_ORDINARY_LEVEL = 0.99
_FEWEST_LOCAL_ROWS = 5  # see Cases.local_sizes

# A heap is one value of y with this many observations and this share of the weight.
_HEAP_COUNT = 10
_HEAP_SHARE = 0.05
_END_HEAP_SHARE = 0.02  # at the least or greatest value, where it suggests a top code

_MUCH_CROSSING = 0.3  # noise alone rarely gives this much inside the data

_POINTS_FOR_PEAKS = 64  # a search for peaks costs as much as dozens of modes
_CLOSE_RIVAL = 0.6  # of the highest density


def heaping_warnings(sample: Sample) -> list[QModeWarning]:
    values, which = np.unique(sample.y, return_inverse=True)
    shares = np.bincount(which, sample.weights) / sample.weights.sum()
    limits = np.full(len(values), _HEAP_SHARE)
    limits[[0, -1]] = _END_HEAP_SHARE
    heaps = (shares >= limits) & (np.bincount(which, sample.frequencies) >= _HEAP_COUNT)
    if not heaps.any():
        return []
    largest = np.argmax(shares * heaps)
    return [
        HeapingWarning(
            f"{sample.response} is heaped: {shares[largest]:.0%} of it equals "
            f"{values[largest]:g}. The mode may fall on a heap, and the intervals' theory, which "
            "needs a smooth density, does not hold. Model a heap or a top code separately."
        )
    ]


def _ambiguous(cases: Cases) -> Bools:
    checked = evenly_spaced(len(cases), _POINTS_FOR_PEAKS)
    ambiguous = np.zeros(len(cases), bool)
    for k, peaks in zip(checked, cases.peaks(checked), strict=True):
        ambiguous[k] = peaks.leave_in_doubt(cases.estimates.centre[k])
        if cases.basins.is_split[k] and not ambiguous[k] and peaks.has_runner_up(_CLOSE_RIVAL):
            # Each basin's own height is noisy. One smoother over both tells a tie more surely.
            (law,) = cases.laws(np.array([k]))
            ambiguous[k] = find_peaks(law, PROMINENCE).are_tied()
    return ambiguous


def point_warnings(cases: Cases) -> list[QModeWarning]:
    """What would spoil any summary of y at these points."""
    return _size_warnings(cases) + _crossing_warnings(cases.rows, _crossed(cases))


def level_warnings(cases: Cases, level: float) -> list[QModeWarning]:
    """Of an interval that is meant to leave out less than the data can show."""
    if not (beyond := (1 - level) * cases.local_sizes < 1).any() or level <= _ORDINARY_LEVEL:
        return []
    return [
        SmallSampleWarning(
            f"level={level:g} is more than the data can show at {cases.rows.name(beyond)}: less "
            "than one row is expected outside such an interval, so it will hold less. Lower it."
        )
    ]


def mode_warnings(cases: Cases) -> list[QModeWarning]:
    """What would spoil the modes at these points."""
    model, estimates, rows, flat = cases.model, cases.estimates, cases.rows, cases.spreads == 0
    # A sparsity that is negative by more than rounding has attracted the search.
    folded = ~flat & (estimates.sparsity < -1e-9 * cases.spreads)
    crossed = folded | _crossed(cases)
    found = _size_warnings(cases) + _crossing_warnings(rows, crossed)
    if flat.any():
        found.append(
            HeapingWarning(
                f"{model.sample.response} is heaped on one value, with no spread, at "
                f"{rows.name(flat)}. That value is the mode, and its interval has no width. "
                "Check that the response is not a function of the covariates."
            )
        )
    if (at_limit := cases.at_boundary & ~flat).any():
        found.append(
            BoundaryWarning(
                f"The mode is at the boundary of the search (epsilon={model.epsilon:g}) at "
                f"{rows.name(at_limit)}. The density may be flat there, or highest at its "
                "edge. Look at it with density(), or try a smaller epsilon."
            )
        )
    if (ambiguous := _ambiguous(cases) & ~flat & ~crossed).any():
        found.append(
            AmbiguousModeWarning(
                f"The mode is ambiguous at {rows.name(ambiguous)}: another peak of the "
                "density may be as high or higher. List the peaks with local_modes(), or add the "
                "covariate that separates them."
            )
        )
    if (level := cases.plateaus & ~(flat | crossed | ambiguous)).any():
        found.append(
            AmbiguousModeWarning(
                f"The mode is ambiguous at {rows.name(level)}: the density is nearly flat, so "
                "most values of y are about as likely. "
                "Look at it with density(), and report prediction_interval() instead."
            )
        )
    return found


def _crossed(cases: Cases) -> Bools:
    if cases.model.rearrange:
        return np.zeros(len(cases), bool)
    return cases.crossing > _MUCH_CROSSING


def _crossing_warnings(rows: Rows, crossed: Bools) -> list[QModeWarning]:
    if not crossed.any():
        return []
    return [
        CrossingWarning(
            f"The fitted quantiles cross at {rows.name(crossed)}, so results there are "
            "unreliable. The point may lie outside the data, or the model may be too stiff or "
            "have too few rows. Use splines, or pass rearrange=True."
        )
    ]


def _size_warnings(cases: Cases) -> list[QModeWarning]:
    if (n := cases.model.n) < _FEWEST_ROWS:
        return [
            SmallSampleWarning(
                f"The sample is too small for a mode: it has {n:.0f} effective rows, and "
                f"the method needs {_FEWEST_ROWS} at the very least. Use a median instead."
            )
        ]
    rows, thin = cases.rows, cases.local_sizes < _FEWEST_LOCAL_ROWS
    if not thin.any():
        return []
    return [
        SmallSampleWarning(
            f"The sample is too small near {rows.name(thin)}: the data tell less there than "
            f"{_FEWEST_LOCAL_ROWS} rows would. Merge rare categories, or stay inside the data."
        )
    ]
