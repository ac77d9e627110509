"""What is common to draws that repeat the whole estimate, on redrawn curves or on resamples."""

from collections.abc import Sequence
from typing import ClassVar

import numpy as np

from ..._base.typing import Floats, Ints
from ..._modes import FitAtPoints
from ..allowances import ALLOWANCES, Allowance, margins_of
from ..results import Errors, Shape, Uncertainty
from .interface import Draws, Options


def sample_basins(fitted: FitAtPoints, options: Options) -> dict[str, Floats | Ints]:
    """Return the sample's basins, which every draw keeps, as arguments of the kernel."""
    basins = fitted.basins
    if options.fixed_bandwidth:
        basins = basins.with_bandwidths(fitted.basin_modes.estimates.bandwidth)
    return basins.as_arguments()


class RepeatedEstimates(Draws):
    """Each replicate is the modes of one draw, without the points' shifts."""

    percentiles: ClassVar[Shape]  # the shape of the intervals, unless symmetric ones are asked for
    allowances: ClassVar[Sequence[Allowance]]

    def uncertainty(self, replicates: Floats) -> Uncertainty:
        options, errors = self.options, self.errors(replicates)
        as_in_paper = options.fixed_bandwidth and options.symmetric
        allowances = ALLOWANCES["as in the paper"] if as_in_paper else self.allowances
        shape = Shape.SYMMETRIC if options.symmetric else self.percentiles
        return Uncertainty(errors, margins_of(allowances, self.fitted, errors), shape)

    def errors(self, replicates: Floats) -> Errors:
        """Subtract the estimates. A difference that is only rounding becomes exactly zero."""
        fitted = self.fitted
        draws = replicates - fitted.estimates.centre
        draws *= (fitted.spreads > 0) & (np.abs(draws) > fitted.rounding)
        return Errors.measured(draws)
