"""Between which values of each covariate its effect is taken."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from itertools import count
from typing import Any

import numpy as np

from ..._base.typing import Floats
from ..._inputs import Sample, Table, format_value, gaps, is_time, number
from ..._modes import Model
from ..._solution import exclusive_runs, robust_scale

# Dummies that share no row are one category if chance would have made them share this many.
_EXPECTED_OVERLAPS = 8
_PROBES = 200  # values of a covariate, along which a design's columns show their thresholds


@dataclass(frozen=True)
class Switch:
    """A comparison of one value of a covariate with another."""

    name: str
    start: Any
    end: Any
    per_unit: bool  # whether the change in the mode is divided by that in the covariate
    siblings: tuple[str, ...] = ()  # the other dummies of its category, which must be off

    def ends(self, points: Table) -> tuple[Table, Table, Any]:
        """Return the points at the lower value and at the upper one, and the change's divisor."""
        if self.siblings:
            off = {name: np.zeros_like(points[name]) for name in self.siblings}
            points = Table(points.columns | off, len(points))
        divisor = self.end - self.start if self.per_unit else 1.0
        return points.assign(self.name, self.start), points.assign(self.name, self.end), divisor

    def label(self, points: Table) -> str:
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

    def ends(self, points: Table) -> tuple[Table, Table, Any]:
        """As `Switch.ends`, with a divisor for each point. It is NaN if the value is missing."""
        low, high = self._values(points)
        return points.assign(self.name, low), points.assign(self.name, high), high - low

    def label(self, points: Table) -> str:
        low, high = self._values(points)
        if (low != low[0]).any() or (high != high[0]).any():
            return f"{self.name}: per unit, over a step of {self.step:.4g}"
        return Switch(self.name, float(low[0]), float(high[0]), per_unit=True).label(points)

    def halved(self) -> "Slope":
        return replace(self, step=self.step / 2)

    def missed_thresholds(self, sample: Sample, points: Table) -> Iterator[str]:
        """Remark on a column of the design that jumps with this covariate, outside every step."""
        encoder = sample.encoder
        if encoder.column_names == encoder.variable_names:
            return
        values = np.linspace(self.lowest, self.highest, _PROBES)
        along = points.take(np.zeros(_PROBES, np.int64)).assign(self.name, values)
        try:
            path, low, high = map(sample.design_at, (along, *self.ends(points)[:2]))
        except ValueError:  # some of those values are impossible at this point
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

    def _values(self, points: Table) -> tuple[Floats, Floats]:
        """Return both ends for each point. One outside the data's range gets a whole step."""
        values = points[self.name]
        is_outside = (values < self.lowest) | (values > self.highest)
        low = np.maximum(values - self.step / 2, np.where(is_outside, -np.inf, self.lowest))
        return low, np.minimum(values + self.step / 2, np.where(is_outside, np.inf, self.highest))


Comparison = Switch | Slope


def _roundest(low: float, high: float) -> float:
    """Return the number with the fewest digits from `low` to `high`, as one would type it."""
    coarsest = -math.ceil(math.log10(max(abs(low), abs(high)))) - 1
    rounded = (round((low + high) / 2, digits) for digits in count(coarsest))
    return next(value for value in rounded if low <= value <= high) + 0.0  # never -0


def _default_step(values: Floats, weights: Floats) -> float:
    """Return about a standard deviation. Over a tiny step, noise would swamp the change."""
    scale = robust_scale(values, weights) or float(np.ptp(values))
    if (values == values.round()).all():  # whole numbers must stay whole
        return 2 * max(float(f"{round(scale / 2):.2g}"), 1)
    return float(f"{scale:.2g}")


def _siblings(sample: Sample) -> dict[str, tuple[str, ...]]:
    """Map each dummy that was made by hand to all the dummies of its category."""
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
    """Return the covariates that have neither a unit nor a few levels: dates and free text."""
    free = sample.encoder.free_text
    return [n for n, column in sample.variables.columns.items() if is_time(column) or n in free]


def comparisons(model: Model, step: Any) -> Iterator[Comparison]:
    """Yield the comparisons of every covariate. `step` is as in `ModalFit.effects`."""
    sample = model.sample
    levels, variables = sample.encoder.levels, sample.variables
    if not isinstance(step := {} if step is None else step, Mapping):
        raise TypeError(f"step must map covariates to steps, as in {{'age': 10}}, not {step!r}.")
    if unknown := [name for name in step if name not in variables.names or name in levels]:
        raise ValueError(f"step names {unknown[0]!r}, which is not a numeric covariate of the fit.")
    siblings = _siblings(sample) if model.rules.switches_other_dummies_off else {}
    skipped = without_effect(sample)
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
