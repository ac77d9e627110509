"""The allowance for a second peak that may be the highest.

Where a window spans a shallow valley, the draws misjudge both peaks and pull them together.
"""

from dataclasses import dataclass

import numpy as np

from ..._modes import FitAtPoints
from ..._modes.peaks import CLEAR, FAINT
from ..results import Errors, Margins


@dataclass(frozen=True)
class Rival:
    """Extends each interval past all the peaks that may be the highest."""

    covered_tail: float  # any usual interval already reaches this quantile of the draws

    def widen(self, margins: Margins, fitted: FitAtPoints, errors: Errors) -> Margins:
        distances = np.zeros((2, len(fitted)))
        grade = FAINT if fitted.model.rules.reaches_faint_rivals else CLEAR
        for k, peaks in enumerate(fitted.peaks(grade)):
            centre = fitted.estimates.centre[k]
            if len(rivals := peaks.contenders(centre)) > 1:
                offsets, blur = peaks.locations[rivals] - centre, peaks.blur[rivals]
                distances[:, k] = (blur - offsets).max(), (blur + offsets).max()
        return margins.at_least(np.maximum(distances - errors.extent(self.covered_tail), 0))
