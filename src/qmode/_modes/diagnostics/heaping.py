"""Warnings of values of y that many rows share, in the whole sample or at some points."""

import numpy as np

from ..._base.limits import HEAP_COUNT
from ..._base.typing import Bools, Floats
from ..._exceptions import HeapingWarning, QModeWarning
from ..._inputs import Sample
from ..fit_at_points import FitAtPoints

# A heap is a value of y that stands out, with HEAP_COUNT observations and this share of the weight.
_HEAP_SHARE = 0.05
_END_HEAP_SHARE = 0.02  # at the least or greatest value, where it suggests a top code
# Under ordinary rounding a value is about as common as the two on each side of it. One stands out
# if it passes their mean by this factor and so many standard errors, or else by the larger factor.
_STANDS_OUT = 1.5
_STANDARD_ERRORS = 3.0
_TOWERS = 5.0
# With this share on one value, steps are half a standard deviation or more, as on a 5-point scale.
# Rounding that coarse leaves no density to speak of, whether or not any value stands out.
_COARSE_SHARE = 0.2
_LOCAL_HEAP_SHARE = 0.1  # at a point, where it is also this many times its share of the sample
_LOCAL_HEAP_RATIO = 1.5
# The largest of many shares from a few rows is large by chance. So it must also be this unlikely,
# as a log likelihood ratio, were the truth only _HEAP_SHARE.
_LOCAL_HEAP_EVIDENCE = 6.0

_FOR_THE_OTHER_ROWS = (
    "For the mode of the other rows, fit again without those that equal it, or give them zero "
    "weight."
)


def _stand_out(counts: Floats) -> Bools:
    """Tell which values of y are more common than rounding alone would make them."""

    def sum_of_neighbours(numbers: Floats) -> Floats:
        return np.convolve(numbers, [1, 1, 0, 1, 1])[2:-2]

    n_neighbours = np.maximum(sum_of_neighbours(np.ones(len(counts))), 1)
    usual = sum_of_neighbours(counts) / n_neighbours
    is_clear = counts - usual >= _STANDARD_ERRORS * np.sqrt(counts + usual / n_neighbours)
    return (is_clear & (counts >= _STANDS_OUT * usual)) | (counts >= _TOWERS * usual)


def heaping_warnings(sample: Sample) -> list[QModeWarning]:
    """Warn of the largest heap in the sample as a whole, if there is one."""
    found = sample.tally
    if found.counts.max() < HEAP_COUNT:
        return []
    shares, limits = found.weights / sample.weights.sum(), np.full(len(found.values), _HEAP_SHARE)
    limits[[0, -1]] = _END_HEAP_SHARE
    heaps = ((shares >= limits) & _stand_out(found.counts)) | (shares >= _COARSE_SHARE)
    if not (heaps := heaps & (found.counts >= HEAP_COUNT)).any():
        return []
    largest = int(np.argmax(shares * heaps))
    value, remedy = found.values[largest], _FOR_THE_OTHER_ROWS
    if np.sort(shares[max(largest - 1, 0) : largest + 2])[:-1].sum() >= _COARSE_SHARE:
        remedy = "The values beside it are common too, so consider their shares, from cdf()."
    elif value == sample.y.max() and not sample.is_censored:
        remedy += " If it is a top code, mark those rows as censored with event=."
    return [
        HeapingWarning(
            f"{sample.response} is heaped: {shares[largest]:.0%} of it equals {value:g}. Where a "
            "heap lies at the peak, it is the mode. The intervals' theory, which needs a smooth "
            f"density, does not hold there. {remedy}"
        )
    ]


def no_spread_warnings(fitted: FitAtPoints, flat: Bools) -> list[QModeWarning]:
    if not flat.any():
        return []
    return [
        HeapingWarning(
            f"{fitted.model.sample.response} is heaped on one value, with no spread, at "
            f"{fitted.rows.name(flat)}. That value is the mode, and its interval has no width. "
            f"{_FOR_THE_OTHER_ROWS} If there are none, y is a function of the covariates."
        )
    ]


def local_heap_warnings(fitted: FitAtPoints, flat: Bools) -> list[QModeWarning]:
    """Warn of a point mass that is much larger at some points than in the sample as a whole."""
    model = fitted.model
    if not len(model.point_masses.values):
        return []
    value, share, overall = fitted.point_masses
    heaped = (share >= np.maximum(_LOCAL_HEAP_SHARE, _LOCAL_HEAP_RATIO * overall)) & ~flat
    heaped &= fitted.local_sizes * _divergence(share, _HEAP_SHARE) >= _LOCAL_HEAP_EVIDENCE
    if heaped.any():  # a narrow distribution has large shares by ordinary rounding
        tally = model.sample.tally
        standing_out = model.remember(
            "standing out", lambda: tally.values[_stand_out(tally.counts)]
        )
        is_coarse = fitted.local_sizes * _divergence(share, _COARSE_SHARE) >= _LOCAL_HEAP_EVIDENCE
        is_coarse &= share > _COARSE_SHARE
        heaped &= is_coarse | np.isin(value, standing_out)
    # A heap that is the mode here needs a word, even if it is too small for the fit's own warning.
    heaped |= fitted.on_heap & ~flat & (value == fitted.modes) & (overall < _HEAP_SHARE)
    if not heaped.any():
        return []
    largest = np.argmax(share * heaped)
    return [
        HeapingWarning(
            f"{model.sample.response} is heaped on {value[largest]:g} at "
            f"{fitted.rows.name(heaped & (value == value[largest]))}, where up to "
            f"{share[largest]:.0%} of it has that value. Where it lies at the peak, it is the "
            f"mode: see modes().point_mass. {_FOR_THE_OTHER_ROWS}"
        )
    ]


def _divergence(share: Floats, null: float) -> Floats:
    """Return the Kullback-Leibler divergence between coins with these chances of heads."""
    share = share.clip(1e-9, 1 - 1e-9)
    return share * np.log(share / null) + (1 - share) * np.log((1 - share) / (1 - null))
