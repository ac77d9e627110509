"""How far smoothing may have moved a mode. The constants were set by simulation."""

import numpy as np

from .._base.typing import Floats
from .._modes import Cases

# In units of the sparsity times the squared bandwidth, the bias is at most about this many times
# the skewness of the deciles.
_BIAS_PER_SKEWNESS = 2.0
_MOST_BIAS = 0.35


def bias_bound(cases: Cases) -> Floats:
    """How far smoothing may have moved the mode towards the median, with its sign."""
    found = cases.basin_estimates
    size = np.clip(_BIAS_PER_SKEWNESS * skewness(cases), -_MOST_BIAS, _MOST_BIAS)
    reach = np.minimum(found.bandwidth, found.room)  # as far as the window fits
    return np.maximum(found.sparsity, 0) * reach**2 * size


def skewness(cases: Cases) -> Floats:
    """Kelly's, less its noise. A mode that has drifted to the median would not show the skew."""
    # Cutting off the end of a censored law would hide its skew, and leave its bias.
    whole, is_split = cases.untrimmed, cases.basins.is_split
    low, median, high = np.where(is_split, cases.basin_deciles, whole.deciles)
    spreads = np.where(is_split, cases.basin_spreads, whole.spreads)
    noisy = (low + high - 2 * median) / np.where(spreads > 0, spreads, np.inf)
    return np.copysign(np.sqrt(np.maximum(noisy**2 - 1 / cases.basin_sizes, 0)), noisy)
