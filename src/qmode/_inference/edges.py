"""Densities with no one clear peak: highest at an edge, flat, or with a rival.

The intervals' theory needs one, so without it they are extended to the edge of y, or to the rival.
"""

from typing import NamedTuple

import numpy as np

from .._base.typing import Floats
from .._modes import Cases

# The sparsity in this slice at an edge is 2.1 times that at the mode for a lognormal law with
# sigma 0.8, and at most once for a density that falls from its edge.
_EDGE_SLICE = np.array([0.005, 0.05])
_STANDARD_ERRORS = 2.5  # by which that ratio must exceed one to rule the edge out
_NEAR_EDGE = 0.4  # a dense edge, such as a top code, says nothing of a mode further away in tau

_FAINT_PEAK = 2.0  # standard errors: too few to report a peak, and enough not to rule it out


class Caution(NamedTuple):
    clear_excess: float = 0.25  # of that ratio, which rules the edge out whatever its noise
    fade: float = 0.4  # the share of the excess needed at which doubt begins to fade


def _doubt(cases: Cases, lengths: Floats, caution: Caution) -> Floats:
    """One where an edge's slice is as dense as the mode, fading so that bands are smooth."""
    mass = np.ptp(_EDGE_SLICE)
    at_mode = mass * cases.basin_estimates.sparsity
    ratios = np.divide(lengths, at_mode, out=np.full(lengths.shape, np.inf), where=at_mode > 0)
    noise = (mass * cases.basin_sizes) ** -0.5
    excess = (ratios - 1) / np.minimum(_STANDARD_ERRORS * noise, caution.clear_excess)
    return np.interp(excess, (caution.fade, 1), (1, 0))


def edge_reach(cases: Cases, covered: Floats, caution: Caution | None = None) -> Floats:
    """2 x L. What to add below and above each interval; zero where the density has a peak.

    `covered` is how far below and above its estimate any usual interval already goes.
    """
    estimates = cases.basin_estimates
    room = np.array([estimates.tau, 1 - estimates.tau])
    sides = [cases.basin_quantiles(tau).T for tau in (_EDGE_SLICE, 1 - _EDGE_SLICE)]
    outer, inner = np.stack(sides, axis=1)
    doubt = _doubt(cases, np.abs(outer - inner), caution or Caution()) * (room < _NEAR_EDGE)
    doubt[cases.at_boundary & (room < 0.5) | cases.plateaus] = 1

    edges = outer + (outer - inner) / 2  # the true edge lies a little beyond any fitted quantile
    distances = np.minimum(np.abs(edges - estimates.centre), cases.basin_spreads)
    return doubt * np.maximum(distances - covered, 0)


def rival_reach(cases: Cases, covered: Floats) -> Floats:
    """2 x L. What takes each interval past all the peaks that may be the highest.

    Where a window spans a shallow valley, the draws misjudge both peaks and pull them together.
    """
    distances = np.zeros((2, len(cases)))
    for k, peaks in enumerate(cases.peaks(errors=_FAINT_PEAK)):
        centre = cases.estimates.centre[k]
        if len(rivals := peaks.contenders(centre)) > 1:
            offsets, errors = peaks.locations[rivals] - centre, peaks.vagueness[rivals]
            distances[:, k] = (errors - offsets).max(), (errors + offsets).max()
    return np.maximum(distances - covered, 0)
