"""The default bootstrap: redraw the process's error, and repeat the estimate on each curve.

_kernels/redrawing.pxd has the formula, and `pivot` the noise.
"""

import math

import numpy as np

from ..._base.typing import Floats
from ..._core import narrowest_bandwidth, redraw_modes
from ..._modes import FitAtPoints
from ..._runs import Job
from ..allowances import ALLOWANCES
from ..results import MOST_ROWS_WITH_COVARIANCE, Errors, Shape
from .pivot import pivot_in_cells
from .repeated import RepeatedEstimates, sample_basins
from .tau_influence import tau_influence

# The pivot is drawn on cells of tau. They must resolve every window and every basin.
_FEWEST_CELLS = 128
_MOST_CELLS = 2048
_CELLS_PER_BANDWIDTH = 5
_CELLS_PER_BASIN = 96
# A mode nearer than this to an end of tau gets a wider window in the draws than in the estimate.
_NEAREST_RESOLVED = 0.05
_NEAREST_RESOLVED_BY_AUTO = 0.02
CURVE_TAU = np.linspace(0, 1, _MOST_CELLS + 1)

_FEWEST_DRAWS = 19  # give a 95% interval
_SPARE_DRAWS = 499  # give the standard errors of a shorter run

# Rough costs, by which the runner sizes its blocks.
_SECONDS_PER_NODE = 6e-9
_SECONDS_PER_TERM = 2e-9


class RedrawnDraws(RepeatedEstimates):
    percentiles = Shape.REDRAWN
    allowances = ALLOWANCES["pivotal"]

    def errors(self, replicates: Floats) -> Errors:
        """A run too short for an interval is wanted for its standard errors, so draw more."""
        errors = super().errors(replicates)
        if len(replicates) >= _FEWEST_DRAWS:
            return errors
        job = self.job({})
        more = super().errors(job.kernel(0, 0, _SPARE_DRAWS, None, False, **job.arguments))
        is_small = len(self.fitted) <= MOST_ROWS_WITH_COVARIANCE
        covariance = np.atleast_2d(np.cov(more.draws.T)) if is_small else None
        return Errors(errors.draws, more.standard_error, covariance)

    def job(self, identity: dict[str, object]) -> Job:
        fitted, n_cells = self.fitted, count_cells(self.fitted)
        pivot = pivot_in_cells(fitted, self.options.sampling, n_cells, tau_influence(fitted))
        arguments = {
            "n_cells": n_cells,
            "curves": fitted.quantiles_as_searched(CURVE_TAU),
            "pivot_columns": pivot.pivot_columns,
            "loadings": pivot.loadings,
            "settings": fitted.model.kernel_settings,
            "noise": tuple(pivot.noise),
            **sample_basins(fitted, self.options),
        }
        width = max(pivot.loadings.shape[1], pivot.pivot_columns.max())
        n_terms = pivot.noise.terms.size + n_cells * (pivot.loadings.size + 4 * width)
        seconds = _SECONDS_PER_NODE * n_cells * len(fitted) + _SECONDS_PER_TERM * n_terms
        return Job(redraw_modes, arguments, len(fitted), seconds, identity)


def count_cells(fitted: FitAtPoints) -> int:
    """Return enough to resolve the narrowest window that a draw could choose in any basin."""
    model, share = fitted.model, fitted.basin_modes.estimates.share.min()
    bandwidth = fitted.bandwidths.min()
    if bandwidth == 0:  # each draw chooses its own
        limit = max(model.search_limit, _NEAREST_RESOLVED)
        goes_on = model.last_search_limit < model.search_limit
        if goes_on and fitted.basin_estimates.room.min() < 2 * model.search_limit:
            limit = max(model.last_search_limit, _NEAREST_RESOLVED_BY_AUTO)
        bandwidth = narrowest_bandwidth(model.n * share, limit)
    needed = max(_CELLS_PER_BANDWIDTH / bandwidth, _CELLS_PER_BASIN) / share
    return int(np.clip(32 * math.ceil(needed / 32), _FEWEST_CELLS, _MOST_CELLS))
