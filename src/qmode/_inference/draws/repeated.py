"""What follows draws that repeat the whole estimate, whether on redrawn curves or on resamples."""

from abc import abstractmethod
from typing import ClassVar

import numpy as np

from ..._base.typing import Floats, Ints
from ..uncertainty import Errors, Margins, Shape, Uncertainty
from .interface import Draws


class RepeatedEstimates(Draws):
    """Each replicate is the modes of one draw, without the points' shifts."""

    percentiles: ClassVar[Shape]

    @abstractmethod
    def margins(self, errors: Errors) -> Margins:
        """For what the draws share with the estimate, and so cannot show."""

    def basins(self) -> dict[str, Floats | Ints]:
        """The sample's, which every draw keeps."""
        basins = self.cases.basins
        if self.options.fixed_bandwidth:
            basins = basins.with_bandwidths(self.cases.contest.entries.bandwidth)
        return basins.as_arguments()

    def uncertainty(self, replicates: Floats) -> Uncertainty:
        options, errors = self.options, self.errors(replicates)
        as_in_paper = options.fixed_bandwidth and options.symmetric
        margins = Margins.none(len(self.cases)) if as_in_paper else self.margins(errors)
        return Uncertainty(
            errors, margins, Shape.SYMMETRIC if options.symmetric else self.percentiles
        )

    def errors(self, replicates: Floats) -> Errors:
        cases = self.cases
        draws = replicates - cases.estimates.centre
        draws *= (cases.spreads > 0) & (np.abs(draws) > cases.estimates.rounding)
        return Errors.measured(draws)
