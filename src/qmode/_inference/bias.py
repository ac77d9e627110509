"""How far smoothing may have moved a mode. The constants were set by simulation."""

import numpy as np

from .._base.typing import Floats
from .._modes import Cases

# In units of the sparsity times the squared bandwidth, the bias is at most about this many times
# the skewness of the deciles.
_BIAS_PER_SKEWNESS = 2.0
_MOST_BIAS = 0.35

_NARROWER = 0.7  # of the bandwidth; the two estimates then differ by under a standard error
_CLEAR_SKEWNESS = 0.1


def bias_bound(cases: Cases) -> Floats:
    """How far smoothing may have moved the mode towards the median, with its sign."""
    found, skewness = cases.basin_estimates, _skewness(cases)
    size = np.clip(_BIAS_PER_SKEWNESS * skewness, -_MOST_BIAS, _MOST_BIAS)
    reach = np.minimum(found.bandwidth, found.room)  # as far as the window fits
    return np.maximum(found.sparsity, 0) * reach**2 * size


def corner_bias(cases: Cases, standard_error: Floats) -> Floats:
    """The further bias of a lopsided corner, which is in proportion to the bandwidth.

    A narrower window moves the estimate away from the longer tail. As far as that passes its
    noise, it is extrapolated to a window of no width.
    """
    side = np.clip(_skewness(cases) / _CLEAR_SKEWNESS, -1, 1)
    drift = np.sign(side) * (cases.estimates.centre - cases.centres_with_narrower(_NARROWER))
    return side * np.fmax(drift - standard_error, 0) / (1 - _NARROWER)


def _skewness(cases: Cases) -> Floats:
    """Kelly's, less its noise. A mode that has drifted to the median would not show the skew."""
    (low, median, high), spreads = cases.basin_deciles, cases.basin_spreads
    noisy = (low + high - 2 * median) / np.where(spreads > 0, spreads, np.inf)
    return np.copysign(np.sqrt(np.maximum(noisy**2 - 1 / cases.basin_sizes, 0)), noisy)
