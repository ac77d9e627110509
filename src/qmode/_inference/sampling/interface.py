"""What the bootstraps and the checks need to know of how the rows were sampled.

A *unit* is what was sampled independently: a row, a cluster of rows, or a window of time. The
nonparametric bootstrap resamples units. The other methods give each unit a standard normal number,
and multiply the rows' terms by those.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable
from typing import Any, NamedTuple

import numpy as np

from ..._base.caching import cached_property
from ..._base.typing import Bools, Floats, Ints, State
from ..._exceptions import QModeWarning, SmallSampleWarning
from ..._modes import FitAtPoints, Model
from ..._points import Rows
from ..._runs import fingerprint

_FEWEST_DECIDING_UNITS = 5  # with fewer, the estimate of their variance is too often far too small
_FEWEST_DEGREES = 29  # of freedom, which 30 clusters in one stratum have


#: A matrix of rows of the sample x units, as a NumPy array or one of SciPy's `csr_array`.
#: In a draw, the rows' weights are this matrix times the units' normals.
Multipliers = Any


class Terms(NamedTuple):
    """Each unit's sums of multiplier times x, over its rows in each of some bins."""

    starts: Ints  # unit u has the terms from starts[u] to starts[u + 1]
    bins: Ints  # of each term
    values: Floats  # terms x columns


class Units(NamedTuple):
    """What a resample is drawn from, in the form that _kernels/resampling.pxd takes."""

    cumulative: Floats  # the running total of how many times each unit was observed
    starts: Ints  # unit u has the entries from starts[u] to starts[u + 1]
    rows: Ints  # the distinct row of each entry
    weights: Floats  # of each entry
    # Without these three, as many units are drawn as were observed, and the weights start at zero.
    strata: Ints | None = None  # stratum s has the units from strata[s] to strata[s + 1]
    draws: Ints | None = None  # how many units are drawn in each stratum, with equal chances
    base: Floats | None = None  # the weight of each distinct row before any is drawn


class Sampling(ABC):
    """A sampling design. The defaults are those of one with plenty of units."""

    #: The argument by which a user gives it, for messages.
    argument = "sampling"
    #: Whether each row is a unit, as the linear bootstrap assumes.
    rows_are_independent = False
    #: The units that decide the intercept of a group, at worst.
    units_deciding_one_group = np.inf

    @property
    @abstractmethod
    def identity(self) -> object:
        """What tells it from other designs, in the identity of a checkpoint's run."""

    @cached_property
    def digest(self) -> bytes:
        """A short key for what is remembered of a model under this design."""
        return fingerprint(self.identity)

    @abstractmethod
    def multipliers(self, model: Model) -> Multipliers:
        """Return multipliers that give any weighted sum over the rows its sampling variance."""

    @abstractmethod
    def resampled_units(self, model: Model) -> Units:
        """Return the units that the nonparametric bootstrap draws, or raise `cannot_resample`."""

    @abstractmethod
    def state(self) -> State:
        """Return its kind, and the plain fields from which `sampling_from_state` rebuilds it."""

    def describe(self, model: Model) -> str:
        """Return a phrase for a summary, such as "in 40 clusters", or "" for independent rows."""
        return ""

    @abstractmethod
    def take(self, rows: Ints) -> "Sampling":
        """Return the design of a subsample, which has these rows of the sample. They may repeat."""

    def unit_sums(self, model: Model, values: Floats, rows: Ints | slice = slice(None)) -> Floats:
        """Sum some `values`, given as k x `rows` of the sample, within units. Return k x units.

        The result times its transpose estimates the covariance of the k weighted sums of values.
        """
        return values @ self.multipliers(model)[rows]

    def independent_units(self, n_units: int) -> int:
        """Return how many independent units these many of the multipliers' units are worth."""
        return n_units

    def component_multipliers(self, model: Model) -> list[Multipliers]:
        """Return the multipliers of each variance from which the design's own is made."""
        return [self.multipliers(model)]

    def join_components(self, sums: list[Floats]) -> Floats:
        """Turn each component's sums, with units on the first axis, into the design's own.

        Unlike `unit_sums`, this serves any number of sums, but may only approximate covariances.
        """
        return sums[0]

    def design_effect(self, model: Model, values: Callable[[], Floats]) -> float:
        """Return the variance of some weighted sums, over what it would be for independent rows.

        Calling `values` gives their terms, as k x rows of the sample. The result is at least one.
        """
        terms = values()
        if not (independent := (terms**2 @ model.least_squares.squared_row_weights).sum()):
            return 1.0
        return max(float((self.unit_sums(model, terms) ** 2).sum() / independent), 1.0)

    def ranks_are_uniform(self, model: Model) -> bool:
        """Tell whether the rows' ranks are independent and uniform, whatever their weights.

        If they are, a draw takes fresh ranks. Otherwise each row keeps its estimated rank.
        """
        return False

    def pivot_terms(self, model: Model, bins: Ints) -> Terms:
        """Return the terms of the pivot, given a bin for each distinct row."""
        return sum_within_units(model, self.multipliers(model), bins)

    def terms_in_cells(self, model: Model, bins: Ints, n_cells: int) -> Terms:
        """Do as `pivot_terms` does, where ``bins % n_cells`` are cells of tau in their order."""
        return self.pivot_terms(model, bins)

    def warnings(self, model: Model) -> list[QModeWarning]:
        """Warn of what spoils every interval from this design, such as too few units."""
        return []

    def warnings_at(self, fitted: FitAtPoints) -> list[QModeWarning]:
        """Warn if there are too few units in all, or else if too few decide some points."""
        return self.warnings(fitted.model) or self.deciding_warnings(
            self.units_deciding_points(fitted), fitted.rows
        )

    def units_deciding_points(self, fitted: FitAtPoints) -> Floats:
        """Count the units of equal influence that would tell as much about each point."""
        return np.full(len(fitted), np.inf)

    def units_deciding_coefficients(self, model: Model, readouts: Floats) -> Floats:
        """Count the same for coefficients, each a row of `readouts` times those of the solver."""
        return np.full(len(readouts), np.inf)

    def units_deciding_sums(self, model: Model, influences: Iterable[Floats]) -> Floats | float:
        """Count the same for estimates that have these influences at the distinct rows.

        They may involve the intercepts of groups, so the default is the count for one, at worst.
        """
        return self.units_deciding_one_group

    def deciding_warnings(self, counts: Floats, rows: Rows) -> list[QModeWarning]:
        """Warn of the `rows` of a result whose `counts` of deciding units are too few."""
        return []


def are_too_few(counts: Floats) -> Bools:
    """True where fewer than five units drive an estimate. A constant estimate is not flagged."""
    return (counts > 0) & (counts < _FEWEST_DECIDING_UNITS)


def few_units_warnings(counts: Floats, rows: Rows, units: str, remedy: str) -> list[QModeWarning]:
    """Warn of the `rows` of a result that too few `units` decide, if there are any."""
    if not (few := are_too_few(counts)).any():
        return []
    return [
        SmallSampleWarning(
            f"A few {units} decide the estimate at {rows.name(few)}, so the intervals there may "
            f"be far too narrow. {remedy}"
        )
    ]


def student_factor(degrees_of_freedom: float, fewest: int = _FEWEST_DEGREES) -> float:
    """Return Student's 97.5% quantile over the normal's, by which a pivot is widened.

    It stops growing at the `fewest` degrees, since it raises standard errors too.
    """
    return 1 + (1.96**2 + 1) / (4 * max(degrees_of_freedom, fewest))


def few_degrees_warnings(degrees_of_freedom: int) -> list[QModeWarning]:
    """Warn if a survey's variance rests on too few independent differences."""
    if degrees_of_freedom >= _FEWEST_DEGREES:
        return []
    return [
        SmallSampleWarning(
            f"The design has few independent units: its clusters, less its strata, leave "
            f"{degrees_of_freedom} degrees of freedom. With fewer than about 30 the intervals tend "
            "to be too narrow. Use more of the survey, such as further years, if you can."
        )
    ]


def cannot_resample(model: Model, design: str, remedy: str) -> ValueError:
    """Return the error of a `design` that has no units to draw. `remedy` is for a censored fit."""
    if model.sample.is_censored:
        return ValueError(
            f"Censored rows need the nonparametric bootstrap, which cannot resample {design}. "
            f"{remedy}"
        )
    return ValueError(f"method='nonparametric' cannot resample {design}. Use the default method.")


def sparse_multipliers(model: Model, rows: Ints, units: Ints, values: Floats) -> Multipliers:
    """Return the multipliers that have these entries."""
    from scipy.sparse import csr_array

    return csr_array((values, (rows, units)), (len(model.sample.y), units.max() + 1))


def sum_within_units(model: Model, multipliers: Multipliers, bins: Ints) -> Terms:
    """Make a term for each unit, and each of the distinct rows' `bins` in which it has rows."""
    entries = multipliers.tocoo()
    rows, units, values = entries.row, entries.col.astype(np.int64), entries.data
    distinct, n_bins = model.design.row_of[rows], bins.max() + 1
    keys, term_of = np.unique(units * n_bins + bins[distinct], return_inverse=True)
    sums = [np.bincount(term_of, values * column[distinct]) for column in model.design.columns]
    starts = np.searchsorted(keys, n_bins * np.arange(multipliers.shape[1] + 1, dtype=np.int64))
    return Terms(starts, keys % n_bins, np.column_stack(sums))
