"""Each covariate's effect on the mode, as a contrast between points in the user's variables."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._base.typing import Floats
from .._exceptions import CollinearityWarning, QModeWarning
from .._inputs import Rows, Sample, Table, choice, codes_of
from .._modes import Model
from .bootstrap import bootstrap
from .comparisons import Comparison, Slope, comparisons, without_effect
from .contrasts import Contrast, sparse_matrix
from .plan import Plan
from .representatives import N_ROWS, at_even_steps, by_strata, is_balanced, standardised
from .result import Bootstrap

_MOST_HALVINGS = 6  # of a default step that leaves the domain of a term


@dataclass(frozen=True)
class _Base:
    """The rows at which effects are taken, and their shares of the weight."""

    table: Table
    shares: Floats


def _distinct_rows(sample: Sample) -> _Base:
    variables, weights = sample.variables, sample.weights
    _, first, which = np.unique(
        codes_of(variables, variables.names), axis=0, return_index=True, return_inverse=True
    )
    return _Base(variables.take(first), np.bincount(which.ravel(), weights) / weights.sum())


def _thinned(base: _Base, plan: Plan) -> _Base:
    """The rows whose draws are averaged. The other methods keep the rows that they always had."""
    if len(base.table) <= N_ROWS:
        return base
    scores = standardised(codes_of(base.table, base.table.names), base.shares)
    rows, shares = at_even_steps(base.shares)
    if plan.revision > 1 and (plan.kind == "pivotal" or not is_balanced(scores, rows, shares)):
        rows, shares = by_strata(scores, base.shares)
    return _Base(base.table.take(rows), shares)


def _terms(comparison: Comparison, base: _Base) -> tuple[Table, Floats]:
    """Points, and the weights that turn their modes into the effect."""
    *tables, divisor = comparison.ends(base.table)
    weights = base.shares / divisor
    if (lacking := np.isnan(weights)).any():
        weights = np.where(lacking, 0, weights) / base.shares[~lacking].sum()
    return Table.concatenate(tables), np.concatenate([-weights, weights])


def _possible(model: Model, comparison: Comparison, base: _Base) -> Comparison:
    """The same, with a shorter step if the default one leaves the domain of a term."""
    for _ in range(_MOST_HALVINGS if isinstance(comparison, Slope) else 0):
        assert isinstance(comparison, Slope)
        try:
            model.sample.design_at(_terms(comparison, base)[0])
            break
        except ValueError:
            if comparison.is_given:
                raise
            comparison = comparison.halved()
    return comparison


def _estimable(
    model: Model, wanted: list[Comparison], base: _Base
) -> tuple[list[Comparison], list[QModeWarning]]:
    """Leave out, with a warning, effects whose points are impossible cases."""
    encoder = model.sample.encoder
    if encoder.column_names != encoder.variable_names:
        wanted = [_possible(model, comparison, base) for comparison in wanted]
    elif not model.path.coordinates.dropped.size:
        return wanted, []
    kept, lost, reason = [], [], ""
    for comparison in wanted:
        try:
            if model.path.coordinates.dropped.size or isinstance(comparison, Slope):
                model.path.coordinates.locate(_terms(comparison, base)[0])
            kept.append(comparison)
        except ValueError as error:
            lost.append(comparison.label(base.table))
            reason = str(error)
    remedy = "Remove the dependent columns."
    if not model.path.coordinates.dropped.size:
        remedy = f"Pass a smaller step, or compare points from grid(). {reason}"
    if not kept:
        raise ValueError(f"No effect can be estimated. {remedy} {reason * (reason not in remedy)}")
    message = (
        f"These effects are left out, because the data never change the variable by itself: "
        f"{'; '.join(lost)}. {remedy}"
    )
    return kept, [CollinearityWarning(message)] if lost else []


def effects(model: Model, at: Any, step: Any, plan: Plan) -> tuple[Bootstrap, list[QModeWarning]]:
    """The result, and the warnings that belong to it."""
    plan, model = plan.as_begun(model)
    sample = model.sample
    typical = choice("at", at, ("typical", "average")) == "typical"
    if not (wanted := list(comparisons(sample, step, plan.revision > 1))):
        raise ValueError("The fit has no covariates, and so no effects. Use bootstrap(None).")
    everyone = _Base(model.typical, np.ones(1)) if typical else _distinct_rows(sample)
    base = _thinned(everyone, plan)
    wanted, found = _estimable(model, wanted, everyone)

    tables, weights = zip(*(_terms(comparison, base) for comparison in wanted), strict=True)
    points = Table.concatenate(tables)
    modes, more = bootstrap(model, points, plan)
    columns = np.arange(len(points))
    shape = (len(wanted), len(points))
    matrix = sparse_matrix(np.concatenate(weights), columns // len(tables[0]), columns, shape)
    labels: NDArray[np.str_] = np.array([each.label(everyone.table) for each in wanted])
    where = f"at {base.table.labels()[0]}" if typical else "averaged over the sample's rows"
    remarks = [f"Effects are {where}."]
    if skipped := without_effect(sample):
        remarks.append(f"For {', '.join(skipped)}, compare points from grid().")
    for slope in (each for each in wanted if isinstance(each, Slope)):
        remarks += slope.missed_thresholds(sample, base.table)
    modes = replace(modes, caption=replace(modes.caption, remarks=tuple(remarks)))
    estimate = None
    if base is not everyone:
        terms = (_terms(comparison, everyone) for comparison in wanted)
        estimate = np.array([plan.cases(model, at).modes @ shares for at, shares in terms])
    rows = Rows(Table({}, len(labels)), {}, labels)
    return modes.contrast(Contrast(matrix, rows), estimate), found + more
