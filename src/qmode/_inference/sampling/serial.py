"""Rows that depend on those near them in time.

The units are overlapping *windows* of time, each weighted by half a sine wave. A row's multiplier
is then a moving average of normals, as in Shao's (2010) dependent wild bootstrap. Neighbours' are
almost equal, so far less of their covariance is lost than at the sharp edges of blocks.

Time is counted in *steps*, from one distinct time to the next. The windows run in a circle, the
last steps joining the first, so that all are of one length.
"""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from ..._base.sequences import numbered
from ..._base.typing import Floats, Ints, State
from ..._exceptions import QModeWarning, SmallSampleWarning
from ..._inputs import Sample, integer
from ..._modes import FitAtPoints, Model
from ..._points import Rows
from .clustered import Clustered, visible_shares
from .interface import (
    Multipliers,
    Sampling,
    Terms,
    Units,
    few_units_warnings,
    sparse_multipliers,
    student_factor,
    sum_within_units,
)
from .memory import choose_lags

_OVERLAP = 3  # windows hold each row; more would cost time, and hardly steady the variance
# The variance's bias is of order (lags / length)^2, and its noise of order length / steps. So a
# window's length is this factor times the cube root of lags^2 x steps.
_LENGTH_FACTOR = 1.25
# Weak dependence goes unseen, so allow this factor times the fourth root of the steps, as lags.
_UNSEEN_FACTOR = 0.25
_FEWEST_STRETCHES = 12  # with fewer, the dependence has probably outrun the windows


class _Windows(NamedTuple):
    lags: int  # given, or found
    multipliers: Multipliers  # rows x windows
    blocks: Clustered  # runs of steps that do not overlap, and are about as long as a window counts
    stretches: float  # how many independent stretches of time would tell as much of a variance

    @property
    def widening(self) -> float:
        """The factor on errors that allows for the noise in their variance."""
        return student_factor(self.stretches - 1, fewest=2)


@dataclass(frozen=True)
class Timed(Sampling):
    steps: Ints  # for each row of the sample, the number of distinct times before its own
    lags: int | None  # None to find them from the fit

    units_deciding_one_group = 1.0

    @property
    def identity(self) -> object:
        return "serial", self.steps, self.lags

    def state(self) -> State:
        return {"kind": "serial", "steps": self.steps, "lags": self.lags}

    def describe(self, model: Model) -> str:
        return f"at {self.steps.max() + 1:,} times, with lags={self._windows(model).lags}"

    def take(self, rows: Ints) -> Sampling:
        return replace(self, steps=self.steps[rows])

    def multipliers(self, model: Model) -> Multipliers:
        return self._windows(model).multipliers

    def independent_units(self, n_units: int) -> int:
        return n_units // 2

    def pivot_terms(self, model: Model, bins: Ints) -> Terms:
        windows = self._windows(model)
        blocks = windows.blocks.clusters
        # Clusters are divided by the whole share, which also makes up for their being few.
        seen = np.sqrt(visible_shares(model.least_squares.leverages(blocks)))
        factors = windows.widening / seen[blocks]
        return sum_within_units(model, windows.multipliers * factors[:, None], bins)

    def resampled_units(self, model: Model) -> Units:
        """Draw whole windows, which is Paparoditis and Politis's (2001) tapered block bootstrap.

        So few are drawn that a row's weight varies as much as its multiplier in the pivot does.
        """
        windows, weights = self._windows(model), model.sample.weights
        n_windows = windows.multipliers.shape[1]
        shares = windows.multipliers * (1 / windows.multipliers.sum(axis=1))[:, None]
        n_draws = max(int(n_windows * (shares**2).sum(axis=1).mean() / windows.widening**2), 2)
        entries = (shares * weights[:, None]).tocsc()
        return Units(
            cumulative=np.arange(1.0, n_windows + 1),
            starts=entries.indptr.astype(np.int64),
            rows=model.design.row_of[entries.indices],
            weights=entries.data * (n_windows / n_draws),
            strata=np.array([0, n_windows], np.int64),
            draws=np.array([n_draws], np.int64),
            base=np.zeros(len(model.design.y)),
        )

    def warnings(self, model: Model) -> list[QModeWarning]:
        windows = self._windows(model)
        if windows.stretches >= _FEWEST_STRETCHES:
            return []
        return [
            SmallSampleWarning(
                f"The series is short: with lags={windows.lags}, its {self.steps.max() + 1:,} "
                f"times hold only about {windows.stretches:.0f} independent stretches. Intervals "
                "are widened, but may still be too narrow. Use a longer series, or add any trend "
                "or season to the model."
            )
        ]

    def units_deciding_points(self, fitted: FitAtPoints) -> Floats:
        return self._windows(fitted.model).blocks.units_deciding_points(fitted)

    def units_deciding_coefficients(self, model: Model, readouts: Floats) -> Floats:
        return self._windows(model).blocks.units_deciding_coefficients(model, readouts)

    def units_deciding_sums(self, model: Model, influences: Iterable[Floats]) -> Floats:
        return self._windows(model).blocks.units_deciding_sums(model, influences)

    def deciding_warnings(self, counts: Floats, rows: Rows) -> list[QModeWarning]:
        remedy = "Leave out covariates that single out short periods."
        return few_units_warnings(counts, rows, "stretches of time", remedy)

    def _windows(self, model: Model) -> _Windows:
        return model.remember((_Windows, self.digest), lambda: self._lay_windows(model))

    def _lay_windows(self, model: Model) -> _Windows:
        n_steps = int(self.steps.max()) + 1
        lags = self.lags or choose_lags(model, self.steps)
        allowed = self.lags or max(lags, _UNSEEN_FACTOR * n_steps**0.25)
        length = min(_LENGTH_FACTOR * (allowed**2 * n_steps) ** (1 / 3), n_steps / 2)
        n_windows = round(_OVERLAP * n_steps / length)

        # A row lies in the last window to have started, and in those just before it.
        latest, beyond_start = np.divmod((self.steps + 0.5) * (n_windows / n_steps), 1)
        earlier = np.arange(_OVERLAP)[:, None]
        units = (latest.astype(np.int64) - earlier) % n_windows
        heights = np.sqrt(2 / _OVERLAP) * np.sin(np.pi * (beyond_start + earlier) / _OVERLAP)
        rows = np.tile(np.arange(len(self.steps)), _OVERLAP)
        values = heights * model.sample.weights
        multipliers = sparse_multipliers(model, rows, units.ravel(), values.ravel())

        # Satterthwaite's degrees of freedom, were the rows independent.
        sizes = np.sqrt(model.least_squares.squared_row_weights) / model.sample.weights
        of_noise = multipliers * (sizes / sizes.max() / model.sample.weights.max())[:, None]
        covariance = of_noise.T @ of_noise
        stretches = float(covariance.trace() ** 2 / (covariance**2).sum())
        return _Windows(lags, multipliers, Clustered(numbered(latest // 2)), stretches)


def read_times(sample: Sample, time: Any, lags: Any) -> Sampling:
    """Validate the arguments of `qmode.Serial`."""
    times, what = sample.source.times(time, "time")
    distinct, steps = np.unique(times, return_inverse=True)
    if len(distinct) == 1:
        raise ValueError(
            f"{what} gives every row the same time, which leaves nothing to resample. Give finer "
            "times, or the rows' numbers if they are in order."
        )
    if lags is not None and (lags := integer("lags", lags, 0, np.inf)) >= len(distinct):
        raise ValueError(
            f"lags is {lags:,}, but {what} has only {len(distinct):,} distinct times. It counts "
            "those, and not days or seconds. Lower it, or leave it out."
        )
    return Clustered(steps.astype(np.int64)) if lags == 0 else Timed(steps.astype(np.int64), lags)
