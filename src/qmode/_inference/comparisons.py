"""Between which values of each covariate its effect is taken."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from itertools import count
from typing import Any

import numpy as np

from .._base.typing import Floats
from .._inputs import Sample, Table, format_value, gaps, is_time, number
from .._modes import robust_scale
from .._solution import exclusive_runs

_EXPECTED_OVERLAPS = 8  # of dummies that share no row, were they independent
_PROBES = 200  # values of a covariate, along which a design's columns show their thresholds


@dataclass(frozen=True)
class Switch:
    """From one value of a variable to another."""

    name: str
    start: Any
    end: Any
    per_unit: bool
    siblings: tuple[str, ...] = ()  # the other dummies of its category, which must be off

    def ends(self, base: Table) -> tuple[Table, Table, Any]:
        """These rows at the lower and at the upper value, and the divisor of the change."""
        if self.siblings:
            off = {name: np.zeros_like(base[name]) for name in self.siblings}
            base = Table(base.columns | off, len(base))
        divisor = self.end - self.start if self.per_unit else 1.0
        return base.assign(self.name, self.start), base.assign(self.name, self.end), divisor

    def label(self, base: Table) -> str:
        start, end = format_value(self.start), format_value(self.end)
        if self.per_unit and self.end - self.start != 1:
            return f"{self.name}: per unit, from {start} to {end}"
        return f"{self.name}: {end} - {start}"


@dataclass(frozen=True)
class Slope:
    """A central difference, cut short where it would leave the range of the data."""

    name: str
    step: float
    lowest: float
    highest: float
    is_given: bool = False  # whether the user chose the step

    def ends(self, base: Table) -> tuple[Table, Table, Any]:
        """The divisor is NaN in a row whose value is missing."""
        low, high = self._values(base)
        return base.assign(self.name, low), base.assign(self.name, high), high - low

    def label(self, base: Table) -> str:
        low, high = self._values(base)
        if (low != low[0]).any() or (high != high[0]).any():
            return f"{self.name}: per unit, over a step of {self.step:.4g}"
        return Switch(self.name, float(low[0]), float(high[0]), per_unit=True).label(base)

    def halved(self) -> "Slope":
        return replace(self, step=self.step / 2)

    def missed_thresholds(self, sample: Sample, base: Table) -> Iterator[str]:
        """The design's columns that jump with this variable, but never within its steps."""
        encoder = sample.encoder
        if encoder.column_names == encoder.variable_names:
            return
        values = np.linspace(self.lowest, self.highest, _PROBES)
        along = base.take(np.zeros(_PROBES, np.int64)).assign(self.name, values)
        try:
            path, low, high = map(sample.design_at, (along, *self.ends(base)[:2]))
        except ValueError:  # some of those values are impossible in this case
            return
        jumps = np.count_nonzero(np.diff(path, axis=0), axis=0)
        is_flat_beside = (path[0] == path[1]) | (path[-1] == path[-2])
        is_plain_step = (jumps > 0) & (jumps <= 2) & is_flat_beside & (np.ptp(path, axis=0) > 0.1)
        if (missed := is_plain_step & (low == high).all(axis=0)).any():
            before = np.flatnonzero(np.diff(path[:, missed.argmax()]))[0]
            at = format_value(_roundest(*values[before : before + 2].tolist()))
            yield (
                f"The model has a threshold near {self.name}={at}, which the effect of "
                f"{self.name} does not span. Pass a larger step, or compare points from grid()."
            )

    def _values(self, base: Table) -> tuple[Floats, Floats]:
        """A value that the user gives may lie outside that range, and then gets a whole step."""
        values = base[self.name]
        is_outside = (values < self.lowest) | (values > self.highest)
        low = np.maximum(values - self.step / 2, np.where(is_outside, -np.inf, self.lowest))
        return low, np.minimum(values + self.step / 2, np.where(is_outside, np.inf, self.highest))


Comparison = Switch | Slope


def _roundest(low: float, high: float) -> float:
    """The number with the fewest digits from `low` to `high`, as a threshold would be typed."""
    coarsest = -math.ceil(math.log10(max(abs(low), abs(high)))) - 1
    rounded = (round((low + high) / 2, digits) for digits in count(coarsest))
    return next(value for value in rounded if low <= value <= high) + 0.0  # never -0


def _default_step(values: Floats, weights: Floats) -> float:
    """About a standard deviation, rounded. Over a tiny step, noise would swamp the change."""
    scale = robust_scale(values, weights) or float(np.ptp(values))
    if (values == values.round()).all():  # whole numbers must stay whole
        return 2 * max(float(f"{round(scale / 2):.2g}"), 1)
    return float(f"{scale:.2g}")


def _siblings(sample: Sample) -> dict[str, tuple[str, ...]]:
    """For each dummy that was made by hand, the others of its category."""
    numbers = {n: c for n, c in sample.variables.columns.items() if c.dtype.kind in "bif"}
    found: dict[str, tuple[str, ...]] = {}
    for run, taken in exclusive_runs(np.array(list(numbers.values()), float).T) if numbers else ():
        names = tuple(list(numbers)[j] for j in run)
        counts = np.array([np.count_nonzero(numbers[name]) for name in names], float)
        overlaps = (counts.sum() ** 2 - counts @ counts) / (2 * len(taken))
        if overlaps >= _EXPECTED_OVERLAPS and not taken.all():
            found |= dict.fromkeys(names, names)
    return found


def without_effect(sample: Sample) -> list[str]:
    """Dates and free text have no unit, and no few levels."""
    free = sample.encoder.free_text
    return [n for n, column in sample.variables.columns.items() if is_time(column) or n in free]


def comparisons(sample: Sample, step: Any, knows_dummies: bool) -> Iterator[Comparison]:
    """A run from before hand-made dummies were known is finished without that."""
    levels, variables = sample.encoder.levels, sample.variables
    if not isinstance(step := {} if step is None else step, Mapping):
        raise TypeError(f"step must map covariates to steps, as in {{'age': 10}}, not {step!r}.")
    if unknown := [name for name in step if name not in variables.names or name in levels]:
        raise ValueError(f"step names {unknown[0]!r}, which is not a numeric covariate of the fit.")
    siblings, skipped = _siblings(sample) if knows_dummies else {}, without_effect(sample)
    for name, column in variables.columns.items():
        if name in skipped:
            continue
        if name in levels:
            reference, *others = levels[name]
            yield from (
                Switch(name, reference, level, False, siblings.get(name, ())) for level in others
            )
            continue
        values, weights = column[~gaps(column)].astype(float), sample.weights[~gaps(column)]
        lowest, highest = float(values.min()), float(values.max())
        if np.isin(values, (lowest, highest)).all():
            if name in step:
                raise ValueError(
                    f"step names {name!r}, whose effect is between its only two values. Remove it."
                )
            end = highest if highest > lowest else lowest + 1
            yield Switch(name, lowest, end, True, siblings.get(name, ()))
        elif name in step:
            yield Slope(
                name, number(f"step[{name!r}]", step[name], 0, np.inf), lowest, highest, True
            )
        else:
            yield Slope(name, _default_step(values, weights), lowest, highest)
