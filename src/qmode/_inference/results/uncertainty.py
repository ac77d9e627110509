"""What the draws say of the estimates' errors.

A result has a *row* for each point or contrast. Bounds and values are measured from its estimate.
"""

from dataclasses import dataclass, replace
from enum import Enum
from typing import Any, Self

import numpy as np

from ..._base.limits import check_memory
from ..._base.typing import Bools, Floats, Ints, State
from .envelopes import (
    Band,
    Maximum,
    Percentile,
    RankEnvelope,
    Rule,
    Symmetric,
    WithBackup,
    tail_count,
)

MOST_ROWS_WITH_COVARIANCE = 500  # of a result; a larger matrix would outweigh the draws


@dataclass(frozen=True)
class Errors:
    """The replicates less their estimates. Adding a large estimate would round them."""

    draws: Floats  # draws x rows; a failed one is NaN
    standard_error: Floats
    covariance: Floats | None = None  # where it is known better than from the draws

    @classmethod
    def measured(cls, draws: Floats) -> Self:
        """Take standard errors from the draws that did not fail. With under two, they are NaN."""
        counts = np.count_nonzero(~np.isnan(draws), axis=0)
        deviations = draws - np.nansum(draws, axis=0) / np.maximum(counts, 1)
        variances = np.nansum(deviations**2, axis=0) / np.where(counts > 1, counts - 1, np.nan)
        return cls(draws, np.sqrt(variances))

    @property
    def n_failed(self) -> Ints:
        return np.count_nonzero(np.isnan(self.draws), axis=0)

    def extent(self, tail: float) -> Floats:
        """Return 2 x rows: how far below and above zero the draws go, but for a `tail` each side.

        A failed draw counts as zero.
        """
        low, high = np.quantile(np.nan_to_num(self.draws), [tail, 1 - tail], axis=0)
        return np.maximum([-low, high], 0)

    def contrast(self, D: Any) -> "Errors":
        """Return the errors of the sparse matrix `D` times the estimates."""
        n_rows = D.shape[0]
        what = f"{len(self.draws):,} replicates of {n_rows:,} contrasts"
        check_memory(3.0 * len(self.draws) * n_rows, what, "Ask for fewer contrasts.")
        draws = np.ascontiguousarray((D @ self.draws.T).T)
        if self.covariance is None:
            return Errors.measured(draws)
        half = D @ self.covariance
        standard_error = np.sqrt(np.maximum(D.multiply(half).sum(axis=1), 0))
        covariance = D @ half.T if n_rows <= MOST_ROWS_WITH_COVARIANCE else None
        return Errors(draws, standard_error, covariance)


@dataclass(frozen=True)
class Margins:
    """What is added to the bounds, for errors that the draws share and so cannot show."""

    bias: Floats  # how far above the truth an estimate may be; negative if it may be below
    widening: Floats  # 2 x rows: below and above, where the density has no one rounded peak
    # k x rows, with signs: errors that move all the rows together, as a wrong shared tau does.
    moves: Floats

    @classmethod
    def none(cls, n_rows: int) -> Self:
        return cls(np.zeros(n_rows), np.zeros((2, n_rows)), np.zeros((0, n_rows)))

    def at_least(self, widening: Floats) -> "Margins":
        """Return margins whose widening is the larger of their own and this one."""
        return replace(self, widening=np.maximum(self.widening, widening))

    def contrast(self, D: Any) -> "Margins":
        """A row that enters a contrast with a negative sign widens it on the opposite side."""
        positive, negative = (abs(D) + D) / 2, (abs(D) - D) / 2
        widening = positive @ self.widening.T + negative @ self.widening[::-1].T
        return Margins(D @ self.bias, widening.T, (D @ self.moves.T).T)

    @property
    def beyond_bias(self) -> Floats:
        """2 x rows: all that is added below and above, but for the bias."""
        return self.widening + np.array([-self.moves, self.moves]).max(axis=1, initial=0)


class Shape(Enum):
    """How draws become intervals. Pickles hold the values."""

    PERCENTILE = "percentile"
    REDRAWN = "redrawn"  # percentiles, which turn symmetric at levels that they cannot resolve
    SYMMETRIC = "symmetric"
    LINEAR = "linear"  # symmetric, with bands that allow for a linear approximation


@dataclass(frozen=True)
class Uncertainty:
    """All that is needed to put intervals around some estimates."""

    errors: Errors
    margins: Margins
    shape: Shape

    def contrast(self, D: Any) -> "Uncertainty":
        return Uncertainty(self.errors.contrast(D), self.margins.contrast(D), self.shape)

    def pointwise(self) -> Rule:
        """Return the rule that covers each row by itself."""
        if not self._is_skewed:
            return Symmetric(self.errors.draws)
        if self.shape is Shape.PERCENTILE:
            return self._percentiles
        return WithBackup(self._percentiles, lambda: Symmetric(self.errors.draws))

    def band(self, studentize: bool) -> Band:
        """Return the rule that covers all rows at once."""

        def maximum() -> Maximum:
            return Maximum(self.errors.draws, self.scales(studentize), self.shape is Shape.LINEAR)

        if not (studentize and self._is_skewed):
            return Band(self.pointwise(), maximum())
        envelope = RankEnvelope(self._percentiles)
        if self.shape is Shape.REDRAWN:
            return Band(self.pointwise(), WithBackup(envelope, maximum))
        return Band(self.pointwise(), envelope)

    @property
    def _is_skewed(self) -> bool:
        return self.shape in (Shape.PERCENTILE, Shape.REDRAWN)

    @property
    def _percentiles(self) -> Percentile:
        return Percentile(self.errors.draws)

    def scales(self, studentize: bool) -> Floats:
        """Return the units in which the errors of different rows are compared."""
        standard_error = self.errors.standard_error
        return standard_error if studentize else np.ones(len(standard_error))

    def extensions(self) -> Floats:
        """Return 2 x rows: what is added below and above the bounds that the draws give."""
        sides = np.array([self.margins.bias, -self.margins.bias])
        return self.margins.beyond_bias + (
            np.maximum(sides, 0) if self._is_skewed else np.abs(sides)
        )

    def less_extensions(self, values: Floats) -> Floats:
        """Move each value towards the estimate by the extension on its side."""
        below, above = self.extensions()
        return values - np.clip(values, -below, above)

    def tail_share(self, level: float) -> float:
        """Return the share of the draws that decides one bound of a pointwise interval."""
        return (1 - level) / (2 if self.shape is Shape.PERCENTILE else 1)

    def lacks_draws(self, level: float) -> Bools:
        """Tell whether too few of each row's draws are left for an interval."""
        return tail_count(self.tail_share(level), len(self.errors.draws) - self.errors.n_failed) < 1

    def ends_at_extreme(self, band: Band, level: float) -> bool:
        """Tell whether an envelope of several rows would go further if there were more draws."""
        envelope = band.simultaneous
        if not isinstance(envelope, RankEnvelope) or len(self.errors.standard_error) < 2:
            return False
        return bool(self.lacks_draws(level).any() or envelope.ranks(level).max() == 1)

    def state(self) -> State:
        return {
            "standard_error": self.errors.standard_error,
            "_errors": self.errors.draws,
            "_covariance": self.errors.covariance,
            "_bias": self.margins.bias,
            "_reach": self.margins.widening,
            "_moves": self.margins.moves,
            "_shape": self.shape.value,
        }

    @classmethod
    def from_state(cls, state: State) -> Self:
        return cls(
            Errors(state["_errors"], state["standard_error"], state["_covariance"]),
            Margins(state["_bias"], state["_reach"], state["_moves"]),
            Shape(state["_shape"]),
        )
