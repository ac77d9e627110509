"""The allowance for a density with no clear peak, because it is highest at an edge of y, or flat.

The intervals' theory needs a peak. Without one, they are extended to the edge.
"""

from dataclasses import dataclass

import numpy as np

from ..._base.typing import Floats
from ..._modes import FitAtPoints
from ..results import Errors, Margins

# The sparsity in this slice at an edge is 2.1 times that at the mode for a lognormal distribution
# with sigma 0.8, and at most once for a density that falls from its edge.
_EDGE_SLICE = np.array([0.005, 0.05])
_STANDARD_ERRORS = 2.5  # by which that ratio must exceed one to rule the edge out
_NEAR_EDGE = 0.4  # a dense edge, such as a top code, says nothing of a mode further away in tau


@dataclass(frozen=True)
class Edge:
    """Extends each interval towards an edge of y that may be as dense as the mode."""

    #: An edge whose sparsity exceeds the mode's by this share is ruled out, whatever its noise.
    clear_excess: float
    #: The allowance begins to fade at this share of the excess that would rule the edge out.
    fade: float
    #: Any usual interval already reaches this quantile of the draws, or if None one standard error.
    covered_tail: float | None

    def widen(self, margins: Margins, fitted: FitAtPoints, errors: Errors) -> Margins:
        # Each array here is 2 x points, for the lower edge and the upper one.
        estimates = fitted.basin_estimates
        room = np.array([estimates.tau, 1 - estimates.tau])
        slices = [fitted.basin_quantiles(tau).T for tau in (_EDGE_SLICE, 1 - _EDGE_SLICE)]
        outer, inner = np.stack(slices, axis=1)
        shares = self._share_of_the_way(fitted, np.abs(outer - inner)) * (room < _NEAR_EDGE)
        stopped_on_this_side = fitted.at_boundary & (room < 0.5)
        shares[stopped_on_this_side | fitted.plateaus] = 1

        edges = outer + (outer - inner) / 2  # the true edge is a little beyond any fitted quantile
        distances = np.minimum(np.abs(edges - estimates.centre), fitted.basin_spreads)
        tail = self.covered_tail
        covered = errors.standard_error if tail is None else errors.extent(tail)
        return margins.at_least(shares * np.maximum(distances - covered, 0))

    def _share_of_the_way(self, fitted: FitAtPoints, lengths: Floats) -> Floats:
        """Return one where an edge's slice, of these `lengths`, is as dense as the mode.

        It falls to zero gradually as the slice thins out, so that bands are smooth.
        """
        mass = np.ptp(_EDGE_SLICE)
        at_mode = mass * fitted.basin_estimates.sparsity
        ratios = np.divide(lengths, at_mode, out=np.full(lengths.shape, np.inf), where=at_mode > 0)
        noise = (mass * fitted.basin_sizes) ** -0.5
        excess = (ratios - 1) / np.minimum(_STANDARD_ERRORS * noise, self.clear_excess)
        return np.interp(excess, (self.fade, 1), (1, 0))
