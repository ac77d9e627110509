"""How far smoothing may have moved a mode. The constants were set by simulation."""

import numpy as np

from .._base.typing import Floats
from .._modes import Cases

# In units of the sparsity times the squared bandwidth, the bias is at most about this many times
# the skewness of the deciles.
_BIAS_PER_SKEWNESS = 2.0
_MOST_BIAS = 0.35


def bias_bound(cases: Cases) -> Floats:
    """How far smoothing may have moved the mode towards the median, with its sign.

    It is read from Kelly's skewness: a mode that has drifted to the median no longer shows the
    skew, but the deciles still do.
    """
    estimates, (low, median, high) = cases.estimates, cases.deciles
    noisy = (low + high - 2 * median) / np.where(cases.spreads > 0, cases.spreads, np.inf)
    skewness = np.sqrt(np.maximum(noisy**2 - 1 / cases.local_sizes, 0))
    size = np.minimum(_BIAS_PER_SKEWNESS * skewness, _MOST_BIAS)
    reach = np.minimum(estimates.bandwidth, estimates.room)  # as far as the window fits
    return np.maximum(estimates.sparsity, 0) * reach**2 * np.copysign(size, noisy)
