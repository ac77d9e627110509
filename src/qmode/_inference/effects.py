"""Each covariate's effect on the mode, as a contrast between points in the user's variables."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from .._base.typing import Bools, Floats
from .._exceptions import CollinearityWarning, QModeWarning
from .._inputs import Sample, Table, gaps, listing
from .._modes import Model
from .._points import Rows, codes_of, grid
from .._solution import members
from .bootstrap import bootstrap
from .comparisons import Comparison, Slope, comparisons, without_effect
from .contrasts import Contrast, sparse_matrix
from .plan import Plan
from .representatives import N_ROWS, at_even_steps, by_strata, is_balanced, standardised
from .result import Bootstrap

_MOST_NAMED = 4
_MOST_NUMBERS = 50  # of a numeric covariate that makes groups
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


class _EffectPoints(Rows):
    """Points that the user never gave. A warning names the covariate and the case instead."""

    def name(self, which: Bools) -> str:
        assert self.contrasts is not None
        flagged = np.flatnonzero(which)
        first = flagged[np.sort(np.unique(self.contrasts[flagged], return_index=True)[1])]
        cases = zip(self.contrasts[first], self.table.take(first).labels(), strict=True)
        named = [f"{case} (for the effect of {name})" for name, case in cases]
        more = f", and for {len(named) - _MOST_NAMED:,} more" * (len(named) > _MOST_NAMED)
        return "; ".join(named[:_MOST_NAMED]) + more


class Request(NamedTuple):
    """As the user gave it."""

    variables: Any = None
    by: Any = None
    at: Any = "typical"
    step: Any = None


def _read_names(argument: str, given: Any, sample: Sample) -> list[str]:
    names = list(given) if np.iterable(given) and not isinstance(given, str) else [given]
    if (unknown := [name for name in names if name not in sample.variables.names]) or not names:
        raise ValueError(
            f"{argument} must name covariates of the fit ({listing(sample.variables.names)}), "
            f"but it has {listing(unknown)}."
        )
    return names


def _groups(sample: Sample, by: list[str]) -> dict[str, Any]:
    levels = {}
    for name in by:
        column = sample.variables[name]
        levels[name] = sample.encoder.levels.get(name) or np.unique(column[~gaps(column)])
        if name not in sample.encoder.levels and len(levels[name]) > _MOST_NUMBERS:
            raise ValueError(
                f"by={name!r} has {len(levels[name]):,} values, too many to be groups. Choose "
                f"some with at={{{name!r}: [...]}}."
            )
    return levels


def _settings(model: Model, by: list[str], at: Any) -> tuple[Table, list[_Base], str]:
    """What tells the cases apart, the rows of each, and where the other covariates are."""
    sample, groups = model.sample, _groups(model.sample, by)
    if isinstance(at, Mapping):
        groups |= {name: at[name] for name in _read_names("at", at, sample)} if at else {}
    elif not isinstance(at, str) or at not in ("typical", "average"):
        raise ValueError(
            "at must be one of 'typical', 'average' or a dict of values, as in {'age': [30, 50]}, "
            f"but it is {repr(at) if isinstance(at, str) else f'a {type(at).__name__}'}."
        )
    elif at == "average":
        everyone = _distinct_rows(sample)
        keys = codes_of(everyone.table, by) if by else np.zeros((len(everyone.table), 1), int)
        parts = [
            rows for _, rows in members(np.unique(keys, axis=0, return_inverse=True)[1].ravel())
        ]
        shares = [everyone.shares[rows] / everyone.shares[rows].sum() for rows in parts]
        bases = list(map(_Base, map(everyone.table.take, parts), shares)) if by else [everyone]
        firsts = everyone.table.take(np.array([rows[0] for rows in parts]))
        where = f"averaged over {'each group' if by else 'the sample'}'s rows"
        return Table({name: firsts[name] for name in by}, len(parts)), bases, where
    cases = grid(sample, groups, model.typical) if groups else model.typical
    bases = [_Base(cases.take(np.array([k])), np.ones(1)) for k in range(len(cases))]
    others = {n: c for n, c in cases.columns.items() if n not in groups and (c == c[0]).all()}
    where = f"at {Table(others, len(cases)).labels()[0]}" if others else "at the values shown"
    return (
        Table({n: c for n, c in cases.columns.items() if n not in others}, len(cases)),
        bases,
        where,
    )


def _wanted(sample: Sample, request: Request, by: list[str], plan: Plan) -> list[Comparison]:
    every = list(comparisons(sample, request.step, plan.revision > 1))
    if request.variables is None:
        wanted = [each for each in every if each.name not in by]
    else:
        names = dict.fromkeys(_read_names("variables", request.variables, sample))
        wanted = [each for name in names for each in every if each.name == name]
    if not wanted:
        raise ValueError("The fit has no covariates, and so no effects, to show. Use bootstrap().")
    return wanted


def _changes_nothing(sample: Sample, points: Table, modes: Floats) -> bool:
    """Whether the design is the same at both ends of a comparison, the halves of `points`."""
    half = len(points) // 2
    if not np.allclose(modes[:half], modes[half:], equal_nan=True):
        return False
    encoder, dummies = sample.encoder, sample.dummies
    parts = (encoder.matrix(points),) if dummies is None else encoder.grouped(points, dummies)
    return all(np.array_equal(part[:half], part[half:]) for part in parts)


def _zeros_remark(labels: list[str]) -> str:
    more = f", and {len(labels) - _MOST_NAMED:,} more" * (len(labels) > _MOST_NAMED)
    return (
        "These effects are zero only because no term of the model differs between their points: "
        f"{'; '.join(labels[:_MOST_NAMED])}{more}. Pass another step or at, or compare points "
        "from grid()."
    )


def effects(model: Model, request: Request, plan: Plan) -> tuple[Bootstrap, list[QModeWarning]]:
    """The result, with a row for each comparison in each case, and its warnings."""
    plan, model = plan.as_begun(model)
    sample = model.sample
    by = [] if request.by is None else _read_names("by", request.by, sample)
    wanted = _wanted(sample, request, by, plan)
    cases, bases, where = _settings(model, by, request.at)
    thinned = [_thinned(base, plan) for base in bases]
    every_row = _Base(
        Table.concatenate(b.table for b in bases), np.concatenate([b.shares for b in bases])
    )
    wanted, found = _estimable(model, wanted, every_row)

    tables, weights = zip(*(_terms(each, base) for each in wanted for base in thinned), strict=True)
    points, owners = (
        Table.concatenate(tables),
        np.repeat(np.arange(len(tables)), list(map(len, tables))),
    )
    names = np.repeat([each.name for each in wanted], len(bases))[owners]
    modes, more = bootstrap(
        model, points, plan, _EffectPoints(points, sample.encoder.levels, names)
    )
    shape = (len(tables), len(points))
    matrix = sparse_matrix(np.concatenate(weights), owners, np.arange(len(points)), shape)
    estimate = None
    if any(part is not base for part, base in zip(thinned, bases, strict=True)):
        terms = (_terms(each, base) for each in wanted for base in bases)
        estimate = np.array([plan.cases(model, at).modes @ shares for at, shares in terms])

    remarks = [f"Effects are {where}."]
    if request.variables is None and (skipped := without_effect(sample)):
        remarks.append(f"For {', '.join(skipped)}, compare points from grid().")
    for slope in (each for each in wanted if isinstance(each, Slope)):
        remarks += slope.missed_thresholds(sample, Table.concatenate(b.table for b in thinned))
    labels = np.repeat([each.label(every_row.table) for each in wanted], len(bases))
    table = cases.take(np.tile(np.arange(len(cases)), len(wanted)))
    levels = {name: each for name, each in sample.encoder.levels.items() if name in cases.names}
    rows = Rows(table, levels, labels)
    ends = np.split(modes.estimate, np.cumsum(list(map(len, tables)))[:-1])
    is_zero = [_changes_nothing(sample, *each) for each in zip(tables, ends, strict=True)]
    if any(is_zero):
        remarks.append(_zeros_remark(rows.take(np.flatnonzero(is_zero)).labels()))
    modes = replace(modes, caption=replace(modes.caption, remarks=tuple(remarks)))
    return modes.contrast(Contrast(matrix, rows), estimate), found + more
