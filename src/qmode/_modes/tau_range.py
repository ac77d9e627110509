"""The part of the process that is treated as the whole distribution of y.

Without censoring that is all of it. With censoring the process ends at some tau below one, and the
search for a mode must stop earlier still: near that end few rows are at risk, so one late event
carries much of the mass or swings the plane, and either would pass for a peak.

The code that finds modes never sees this. It is given the part, stretched to run from zero to one,
and `TauRange` converts between that *stretched* scale and the scale of the user's tau.
"""

from bisect import bisect_left
from dataclasses import dataclass
from typing import Self, TypeVar

import numpy as np

from .._base.typing import Floats
from .._solution import Design, SolvedPath, second_moments, stretched

Numbers = TypeVar("Numbers", float, Floats)

# A density can be seen while this many rows are at risk, and the square root of the sample size.
_FEWEST_AT_RISK = 20
# Or while this share remains of the rows that would be at risk without censoring, however few.
_LIGHT_CENSORING = 0.25
_LAST_ROWS = 8  # beyond the last so many rows, those on the plane alone would pass for that share
_CANDIDATE_ENDS = np.linspace(1, 0.7, 31)  # as shares of the identified range: at most 30% is cut
_ON_PLANE = 1e-9  # of y's size; a smaller residual is rounding


@dataclass(frozen=True)
class TauRange:
    """The taus from zero to `end`, and the process on them."""

    end: float
    path: SolvedPath  # on the stretched scale

    @classmethod
    def up_to(cls, end: float, path: SolvedPath) -> Self:
        return cls(end, path if end == 1 else stretched(path, end))

    @property
    def is_complete(self) -> bool:
        return self.end == 1

    def to_stretched(self, share: Numbers) -> Numbers:
        """Convert a tau, or any other share of y, from the user's scale to the stretched one."""
        return share / self.end

    def to_user(self, share: Floats) -> Floats:
        """Convert taus, bandwidths or densities from the stretched scale to the user's."""
        return self.end * share

    def sparsity_to_user(self, sparsity: Floats) -> Floats:
        return sparsity / self.end

    def density(self, sparsity: Floats) -> Floats:
        """Return the density of y, from a sparsity on the stretched scale."""
        with np.errstate(divide="ignore"):
            return self.end / sparsity


def last_tau_with_rows_at_risk(design: Design, path: SolvedPath, n: float) -> float:
    """Return the tau up to which a censored process can show a density.

    Rows at risk are counted in the direction of the design that has the fewest.
    """
    columns, weights, steps = design.columns, design.weights, path.of_group()
    whiten = np.linalg.inv(np.linalg.cholesky(second_moments(columns, weights)))
    enough = max(_FEWEST_AT_RISK, np.sqrt(n)) / n

    def has_enough(tau: float) -> bool:
        tau = min(tau, max(1 - _LAST_ROWS / n, 0.5))
        at_risk = design.y - steps.at(tau) @ columns >= -_ON_PLANE * np.abs(design.y)
        shares = np.linalg.eigvalsh(whiten @ second_moments(columns, weights * at_risk) @ whiten.T)
        return bool(shares[0] >= min(enough, _LIGHT_CENSORING * (1 - tau)))

    taus = path.last_tau * _CANDIDATE_ENDS
    return float(taus[bisect_left(taus[:-1], True, key=has_enough)])
