"""The errors of coefficients when y is recorded in steps, such as whole units.

The quantiles of such a y move in steps too, so a coefficient can stick to a whole number while the
truth is a fraction away. Draws around it do not show that, and a density cannot be measured inside
a step. So the draws come from a second fit, in which each value of y is *spread* evenly over the
values that round to it. Its distance from the first fit is the error that rounding has made, and
is added to them. The intervals are then for the coefficients of y as it was before rounding.
"""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from ..._base.sequences import evenly_spread
from ..._base.typing import Floats, Ints
from ..._modes import Model, Pooling
from ..._runs import Threads
from ..._solution import solve_sample
from ..plan import Plan
from ..results import Errors, Uncertainty
from .jacobian import plane_at
from .readouts import Readouts

# A step that holds the share p of n rows is 2 p sqrt(n) standard errors of a median long. Rounding
# moves a quantile by half a step at most, so a step below this many does not matter.
_HARMLESS_STEP = 0.2
_FEWEST_TIED = 3  # rows on a typical value; pairs also occur in a y with many digits
# Rows tie by rounding, and are not just copies, if distinct rows outnumber the values this much.
_ROWS_PER_VALUE = 1.5
_WIDEST_GAP = 2  # of the gap on a value's other side: a wider one is empty space, and not a step
_MOST_PARTS = 200_000  # into which rows with frequencies are split, which bounds the second solve

ROUNDED = "Since {} is recorded in steps, the intervals allow for the error of its rounding."


def is_rounded(model: Model) -> bool:
    """Tell whether y is recorded in steps that are large enough to matter to a coefficient."""
    sample = model.sample
    counts = np.sort(sample.tally.counts)
    others = counts[:-1]  # one heap does not make the rest of y rounded
    if not len(others):
        return False
    typical = others[np.searchsorted(others.cumsum(), others.sum() / 2)]
    if typical < _FEWEST_TIED or 2 * typical / counts.sum() * np.sqrt(model.n) < _HARMLESS_STEP:
        return False
    n_distinct = len(np.unique(model.design.row_of[sample.observed]))
    return model.independent_share == 1 or n_distinct >= _ROWS_PER_VALUE * len(counts)


@dataclass(frozen=True)
class SpreadFit:
    """A fit to the same rows, with each value of y spread evenly over its step."""

    model: Model
    rows: Ints  # for each of its rows, the row of the user's sample from which it came
    steps: Floats  # 2 x its rows: the least and the greatest y that round to that row's value

    @classmethod
    def of(cls, model: Model) -> Self | None:
        """Return the spread fit, which is solved once for a model, or None if y is not rounded."""
        if not model.rules.spreads_rounded_y:
            return None
        return model.remember(cls, lambda: cls._solve(model) if is_rounded(model) else None)

    @classmethod
    def _solve(cls, model: Model) -> Self:
        sample = model.sample
        rows, frequencies = _split_frequencies(model)
        low, high = steps = _steps(model)[:, rows]
        # Equal rows take consecutive places in the sequence, so each set of them fills its step.
        places = np.lexsort((model.design.row_of[rows], sample.y[rows])).argsort()
        positions = evenly_spread(places, start=0.5)
        if sample.event is not None:  # as in the fit, a censored row outlasts the events at its y
            positions[~sample.event[rows]] = 1
        arrays = {name: getattr(sample, name) for name in ("X", "sample_weight", "groups", "event")}
        taken = {name: array[rows] for name, array in arrays.items() if array is not None}
        spread = replace(sample, y=low + positions * (high - low), frequencies=frequencies, **taken)
        spread, design, path = solve_sample(spread, Threads(model.n_jobs))
        if sample.encoder.has_formula:  # it holds the variables of the rows before they were split
            vars(spread)["variables"] = sample.variables.take(rows)
        return cls(replace(model, sample=spread, design=design, path=path), rows, steps)

    def adapt(self, plan: Plan) -> Plan:
        """Return the user's plan with its clusters, if any, carried over to this fit's rows."""
        sampling = plan.options.sampling.take(self.rows)
        return replace(plan, options=replace(plan.options, sampling=sampling))

    def unevenness(self, taus: Floats, positions: Ints) -> Floats:
        """Return 2 x coefficients x taus: how far an even spread may have moved each, with a sign.

        Spreading joins the cdf's known points by straight lines, though the density f has a slope
        and a bend. At the share u of a step of length h, the slope moves a quantile by
        ``h^2 u (1 - u) / 2`` times ``f' / f``, and the bend by ``h^3 u (1 - u) (1 - 2u) / 6`` times
        ``f'' / f``. Those ratios are taken as ``f / min(tau, 1 - tau)`` and its square, as in an
        exponential tail. ``h f`` is the chance that a row's step holds its own quantile, so only
        such rows count. Least squares takes the quantiles' moves to the coefficients'. All this
        matters only where steps are coarse and rows are many.
        """
        model, design, weights = self.model, self.model.design, self.model.sample.weights
        low, high = model.scale.forward(self.steps)
        lengths = np.where(high > low, high - low, np.nan)
        readouts = Readouts.at(model.path.coordinates, positions)
        moves = np.empty((2, len(positions), len(taus)))
        for k, tau in enumerate(taus):
            fitted = design.fitted(plane_at(model, tau)) + model.row_shifts
            u, tail = (fitted[design.row_of] - low) / lengths, min(tau, 1 - tau)
            rows = np.flatnonzero((u > 0) & (u < 1))
            u, chance = u[rows], weights[rows].sum() / weights.sum()
            by_slope = lengths[rows] * u * (1 - u) / (2 * tail)
            by_bend = by_slope * (1 - 2 * u) * chance / (3 * tail)
            of_rows = weights[rows] * np.array([by_slope, by_bend])
            moves[:, :, k] = readouts.of(model.least_squares.regress(of_rows, design.row_of[rows]))
        return moves


def spread_for_pooling(model: Model) -> SpreadFit | None:
    """Return the spread fit if the model is pooled, since its modes stick as coefficients do."""
    return SpreadFit.of(model) if model.pooled and Pooling.of(model).heap is None else None


def shifted(uncertainty: Uncertainty, shifts: Floats) -> Uncertainty:
    """Apply `with_shifts` to the draws of the spread fit."""
    draws = with_shifts(uncertainty.errors.draws, shifts)
    return replace(uncertainty, errors=Errors.measured(draws))


def with_shifts(errors: Floats, shifts: Floats) -> Floats:
    """Add the spread fit's coefficients, less the user's, to each draw of their `errors`.

    The signs alternate from draw to draw. Intervals thus stay centred on the estimate, and every
    contrast and quantile that is made of the draws gets its own shift.
    """
    return errors + np.multiply.outer(np.resize([1.0, -1.0], len(errors)), shifts)


def with_unevenness(errors: Floats, moves: Floats) -> Floats:
    """Add the `moves` of `SpreadFit.unevenness` to `errors`, which are draws x coefficients x taus.

    The density may rise or fall at each tau, and bend either way, so each takes its own signs.
    """
    signs = np.random.default_rng(0).choice([-1.0, 1.0], (len(errors), 2, moves.shape[2]))
    return errors + np.einsum("dmt,mct->dct", signs, moves)


def _steps(model: Model) -> Floats:
    """Return 2 x rows: the ends of the range that rounds to each y.

    They lie halfway to the neighbouring values, so steps may be uneven, as a logarithm's are.
    """
    values, value_of = np.unique(model.sample.y, return_inverse=True)
    gaps = np.diff(values)
    # An end has a gap on one side only, and borrows the next one for its other side.
    gaps = np.pad(gaps, 1, mode="reflect")
    below, above = gaps[:-1], gaps[1:]
    least, greatest = model.scale.domain
    below, above = np.minimum(below, _WIDEST_GAP * above), np.minimum(above, _WIDEST_GAP * below)
    low = values - np.minimum(below, values - least) / 2
    high = values + np.minimum(above, greatest - values) / 2
    return np.array([low, high])[:, value_of]


def _split_frequencies(model: Model) -> tuple[Ints, Floats | None]:
    """Split each row with a frequency into parts, which can be spread to different values.

    Returns the row of the sample from which each part comes, and the parts' frequencies.
    """
    frequencies, n_rows = model.sample.frequencies, len(model.sample.y)
    if frequencies is None:
        return np.arange(n_rows), None
    n_parts = np.ceil(frequencies * min(_MOST_PARTS / frequencies.sum(), 1)).astype(np.int64)
    rows = np.repeat(np.arange(n_rows), n_parts)
    part = np.arange(len(rows)) - (n_parts.cumsum() - n_parts)[rows]
    each, left_over = np.divmod(frequencies, n_parts)
    return rows, each[rows] + (part < left_over[rows])
