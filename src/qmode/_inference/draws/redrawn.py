"""The default bootstrap: redraw the process's error, and repeat the estimate on each curve.

_kernels/redrawing.pxd has the formula, and `pivot` the noise.
"""

import math

import numpy as np

from ..._base.typing import Floats
from ..._core import narrowest_bandwidth, redraw_modes
from ..._modes import Cases
from ..._runs import Job
from ..bias import bias_bound
from ..corners import allow_for_corners
from ..edges import Caution, edge_reach, rival_reach
from ..uncertainty import MOST_ROWS_WITH_COVARIANCE, Errors, Margins, Shape
from .loadings import tau_loadings
from .pivot import pivot
from .repeated import RepeatedEstimates

_CELLS = (128, 2048)  # the fewest and the most
_CELLS_PER_BANDWIDTH = 5
_CELLS_PER_BASIN = 96
_CURVE_TAU = np.linspace(0, 1, 2049)

_FEWEST_DRAWS = 19
_SPARE_DRAWS = 499

SHARE_OF_BIAS = 2 / 3

# A few hundred rows blur the edge of y by half of this excess. A part of the way covers nothing.
_CAUTION = Caution(clear_excess=0.6, fade=0.7)

_SECONDS_PER_NODE = 6e-9
_SECONDS_PER_TERM = 2e-9


class RedrawnDraws(RepeatedEstimates):
    percentiles = Shape.REDRAWN

    def margins(self, errors: Errors) -> Margins:
        cases = self.cases
        corners = allow_for_corners(cases, SHARE_OF_BIAS * bias_bound(cases))
        to_edges = edge_reach(cases, errors.extent(0.1), _CAUTION)
        to_rivals = rival_reach(cases, errors.extent(0.025))
        return Margins(corners.bias, np.max([corners.reach, to_edges, to_rivals], axis=0))

    def errors(self, replicates: Floats) -> Errors:
        """A run too short for an interval is made for its standard errors: take them elsewhere."""
        errors = super().errors(replicates)
        if len(replicates) >= _FEWEST_DRAWS:
            return errors
        job = self.job({})
        more = super().errors(job.kernel(0, 0, _SPARE_DRAWS, None, False, **job.arguments))
        small = len(self.cases) <= MOST_ROWS_WITH_COVARIANCE
        covariance = np.atleast_2d(np.cov(more.draws.T)) if small else None
        return Errors(errors.draws, more.standard_error, covariance)

    def job(self, identity: dict[str, object]) -> Job:
        cases, n_cells = self.cases, _count_cells(self.cases)
        noise, homes, loadings = pivot(cases, self.options.clusters, n_cells, tau_loadings(cases))
        arguments = {
            "n_cells": n_cells,
            "curves": cases.curves(_CURVE_TAU),
            "homes": homes,
            "loadings": loadings,
            "settings": cases.model.settings,
            "noise": tuple(noise),
            **self.basins(),
        }
        n_terms = noise.terms.size + n_cells * (
            loadings.size + 4 * max(loadings.shape[1], homes.max())
        )
        seconds = _SECONDS_PER_NODE * n_cells * len(cases) + _SECONDS_PER_TERM * n_terms
        return Job(redraw_modes, arguments, len(cases), seconds, identity)


def _count_cells(cases: Cases) -> int:
    """Enough to resolve the narrowest window that a draw could choose, in the smallest basin."""
    model, share = cases.model, cases.contest.entries.share.min()
    h = cases.bandwidths.min() or narrowest_bandwidth(model.n * share, max(model.epsilon, 0.05))
    needed = max(_CELLS_PER_BANDWIDTH / h, _CELLS_PER_BASIN) / share
    return int(np.clip(32 * math.ceil(needed / 32), *_CELLS))
