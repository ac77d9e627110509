"""Each covariate's effect on the mode, as a contrast between points in the user's variables."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._base.typing import Floats, Ints
from .._exceptions import CollinearityWarning, QModeWarning
from .._inputs import Rows, Sample, Table, choice, format_value, number
from .._modes import Cases, Model, robust_scale
from .bootstrap import bootstrap
from .contrasts import Contrast, sparse_matrix
from .plan import Plan
from .representatives import N_ROWS, at_even_steps, by_strata, is_balanced, standardised
from .result import Bootstrap


@dataclass(frozen=True)
class _Base:
    """The rows at which effects are taken, and their shares of the weight."""

    table: Table
    shares: Floats


@dataclass(frozen=True)
class _Switch:
    """From one value of a variable to another."""

    name: str
    start: Any
    end: Any
    per_unit: bool

    def ends(self, base: Table) -> tuple[Any, Any, Any]:
        """The variable's lower and upper values at these rows, and the divisor of the change."""
        return self.start, self.end, self.end - self.start if self.per_unit else 1.0

    def label(self, base: Table) -> str:
        start, end = format_value(self.start), format_value(self.end)
        if self.per_unit and self.end - self.start != 1:
            return f"{self.name}: per unit, from {start} to {end}"
        return f"{self.name}: {end} - {start}"


@dataclass(frozen=True)
class _Slope:
    """A central difference, cut short where it would leave the range of the data."""

    name: str
    step: float
    lowest: float
    highest: float

    def ends(self, base: Table) -> tuple[Any, Any, Any]:
        low = np.maximum(base[self.name] - self.step / 2, self.lowest)
        high = np.minimum(base[self.name] + self.step / 2, self.highest)
        return low, high, high - low

    def label(self, base: Table) -> str:
        if len(base) > 1:
            return f"{self.name}: per unit, over a step of {self.step:.4g}"
        low, high, _ = self.ends(base)
        return _Switch(self.name, low.item(), high.item(), per_unit=True).label(base)


def _default_step(values: Floats, weights: Floats) -> float:
    """About a standard deviation, rounded. Over a tiny step, noise would swamp the change."""
    scale = robust_scale(values, weights) or float(np.ptp(values))
    if (values == values.round()).all():  # whole numbers must stay whole
        return 2 * max(float(f"{round(scale / 2):.2g}"), 1)
    return float(f"{scale:.2g}")


def _comparisons(sample: Sample, step: Any) -> Iterator[_Switch | _Slope]:
    levels, variables = sample.encoder.levels, sample.variables
    if not isinstance(step := {} if step is None else step, Mapping):
        raise TypeError(f"step must map covariates to steps, as in {{'age': 10}}, not {step!r}.")
    if unknown := [name for name in step if name not in variables.names or name in levels]:
        raise ValueError(f"step names {unknown[0]!r}, which is not a numeric covariate of the fit.")
    for name, column in variables.columns.items():
        if name in levels:
            reference, *others = levels[name]
            yield from (_Switch(name, reference, level, per_unit=False) for level in others)
            continue
        values = column.astype(float)
        lowest, highest = float(values.min()), float(values.max())
        if np.isin(values, (lowest, highest)).all():
            if name in step:
                raise ValueError(
                    f"step names {name!r}, whose effect is between its only two values. Remove it."
                )
            yield _Switch(name, lowest, highest if highest > lowest else lowest + 1, per_unit=True)
        elif name in step:
            yield _Slope(name, number(f"step[{name!r}]", step[name], 0, np.inf), lowest, highest)
        else:
            yield _Slope(name, _default_step(values, sample.weights), lowest, highest)


def _codes(table: Table) -> Ints:
    return np.array([np.unique(each, return_inverse=True)[1] for each in table.columns.values()]).T


def _distinct_rows(sample: Sample) -> _Base:
    variables, weights = sample.variables, sample.weights
    _, first, which = np.unique(_codes(variables), axis=0, return_index=True, return_inverse=True)
    return _Base(variables.take(first), np.bincount(which.ravel(), weights) / weights.sum())


def _thinned(base: _Base, plan: Plan) -> _Base:
    """The rows whose draws are averaged. The other methods keep the rows that they always had."""
    if len(base.table) <= N_ROWS:
        return base
    scores = standardised(_codes(base.table), base.shares)
    rows, shares = at_even_steps(base.shares)
    if plan.revision > 1 and (plan.kind == "pivotal" or not is_balanced(scores, rows, shares)):
        rows, shares = by_strata(scores, base.shares)
    return _Base(base.table.take(rows), shares)


def _terms(comparison: _Switch | _Slope, base: _Base) -> tuple[Table, Floats]:
    """Points, and the weights that turn their modes into the effect."""
    low, high, divisor = comparison.ends(base.table)
    tables = [base.table.assign(comparison.name, value) for value in (low, high)]
    weights = base.shares / divisor
    return Table.concatenate(tables), np.concatenate([-weights, weights])


def _estimable(
    model: Model, comparisons: list[_Switch | _Slope], base: _Base
) -> tuple[list[_Switch | _Slope], list[QModeWarning]]:
    """Leave out, with a warning, effects whose points break a dependency among the columns."""
    if not model.path.coordinates.dropped.size:
        return comparisons, []
    kept, lost, reason = [], [], ""
    for comparison in comparisons:
        try:
            Cases.at(model, _terms(comparison, base)[0])
            kept.append(comparison)
        except ValueError as error:
            lost.append(comparison.label(base.table))
            reason = str(error)
    if not kept:
        raise ValueError(f"No effect can be estimated. Remove the dependent columns. {reason}")
    message = (
        f"These effects are left out, because the data never change the variable by itself: "
        f"{'; '.join(lost)}. Remove the dependent columns."
    )
    return kept, [CollinearityWarning(message)] if lost else []


def effects(model: Model, at: Any, step: Any, plan: Plan) -> tuple[Bootstrap, list[QModeWarning]]:
    """The result, and the warnings that belong to it."""
    plan, model = plan.as_begun(model)
    sample = model.sample
    typical = choice("at", at, ("typical", "average")) == "typical"
    if not (comparisons := list(_comparisons(sample, step))):
        raise ValueError("The fit has no covariates, and so no effects. Use bootstrap(None).")
    everyone = _Base(sample.typical(), np.ones(1)) if typical else _distinct_rows(sample)
    base = _thinned(everyone, plan)
    comparisons, found = _estimable(model, comparisons, everyone)

    tables, weights = zip(*(_terms(comparison, base) for comparison in comparisons), strict=True)
    points = Table.concatenate(tables)
    modes, more = bootstrap(model, points, plan)
    columns = np.arange(len(points))
    shape = (len(comparisons), len(points))
    matrix = sparse_matrix(np.concatenate(weights), columns // len(tables[0]), columns, shape)
    labels: NDArray[np.str_] = np.array([each.label(everyone.table) for each in comparisons])
    where = f"at {base.table.labels()[0]}" if typical else "averaged over the sample's rows"
    modes = replace(modes, caption=replace(modes.caption, remarks=(f"Effects are {where}.",)))
    estimate = None
    if base is not everyone:
        terms = (_terms(comparison, everyone) for comparison in comparisons)
        estimate = np.array([plan.cases(model, at).modes @ shares for at, shares in terms])
    rows = Rows(Table({}, len(labels)), {}, labels)
    return modes.contrast(Contrast(matrix, rows), estimate), found + more
