"""The allowance for smoothing, which moves the mode of a skewed distribution towards its median."""

from dataclasses import dataclass, replace

import numpy as np

from ..._base.typing import Floats
from ..._modes import FitAtPoints
from ..results import Errors, Margins

# In units of the sparsity times the squared bandwidth, simulations on smooth distributions put the
# bias at no more than about this many times Kelly's skewness, and never much above the second.
_BIAS_PER_SKEWNESS = 2.0
_MOST_BIAS = 0.35


@dataclass(frozen=True)
class SmoothingBias:
    """Extends each interval on the side of the shorter tail."""

    share: float  # of `bias_bound`; the spread of the draws covers the rest

    def widen(self, margins: Margins, fitted: FitAtPoints, errors: Errors) -> Margins:
        return replace(margins, bias=self.share * bias_bound(fitted))


def bias_bound(fitted: FitAtPoints) -> Floats:
    """Return how far smoothing may have moved each mode: positive if up, and negative if down."""
    found = fitted.basin_estimates
    size = np.clip(_BIAS_PER_SKEWNESS * skewness(fitted), -_MOST_BIAS, _MOST_BIAS)
    half_width = np.minimum(found.bandwidth, found.room)  # as far as the window fits
    return np.maximum(found.sparsity, 0) * half_width**2 * size


def skewness(fitted: FitAtPoints) -> Floats:
    """Return Kelly's skewness of each mode's basin, from its deciles, shrunk by its noise.

    The mode's own tau would not do: one that has drifted to the median would show no skew.
    """
    # Trimming the end of a censored distribution would hide its skew, but leave its bias.
    whole, is_split = fitted.untrimmed, fitted.basins.is_split
    low, median, high = np.where(is_split, fitted.basin_deciles, whole.deciles)
    spreads = np.where(is_split, fitted.basin_spreads, whole.spreads)
    noisy = (low + high - 2 * median) / np.where(spreads > 0, spreads, np.inf)
    return np.copysign(np.sqrt(np.maximum(noisy**2 - 1 / fitted.basin_sizes, 0)), noisy)
