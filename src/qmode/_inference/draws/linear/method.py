"""The linearised bootstrap."""

from functools import cached_property

import numpy as np

from ...._base.typing import Floats
from ...._runs import Job
from ...edges import edge_reach
from ...uncertainty import MOST_ROWS_WITH_COVARIANCE, Errors, Margins, Shape, Uncertainty
from ..interface import Draws
from .influence import Influence, influence
from .levers import is_automatic


class LinearDraws(Draws):
    """Each replicate is the modes' errors, whose covariance has a closed form."""

    def job(self, identity: dict[str, object]) -> Job:
        return self._influence.job(identity)

    def uncertainty(self, replicates: Floats) -> Uncertainty:
        cases, terms = self.cases, self._influence
        covariance = terms.covariance() if len(cases) <= MOST_ROWS_WITH_COVARIANCE else None
        errors = Errors(replicates, np.sqrt(terms.variances()), covariance)
        if not is_automatic(self.options.curvature):  # as in the paper
            return Uncertainty(errors, Margins.none(len(cases)), Shape.SYMMETRIC)
        # The influence has already taken in the bias.
        margins = Margins(np.zeros(len(cases)), edge_reach(cases, errors.standard_error))
        return Uncertainty(errors, margins, Shape.LINEAR)

    @cached_property
    def _influence(self) -> Influence:
        return influence(self.cases, self.options.curvature, self.options.omega)
