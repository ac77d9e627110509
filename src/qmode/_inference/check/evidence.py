"""What the residuals' signs say of each block of columns that the model might lack.

This is found once for a fit, at a few taus, and serves every later call.
"""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ..._base.limits import QUANTILE_ROUNDING
from ..._base.typing import Bools, Floats
from ..._inputs import Table
from ..._modes import Model
from ..._modes.residuals import Residuals, residuals_at
from ..._solution import Points, second_moments
from .blocks import MEDIAN, Block, Covariate, Features, candidates, covariates
from .projection import Groups, Projection
from .signs import COARSE_STEP, HEAP
from .subsample import Subsample, weighted_quantiles

#: Each mode's tau is rounded to one of these. With censoring, they are on the stretched scale.
GRID = np.arange(1, 10) / 10
MIDDLE = len(GRID) // 2

_LEAST_SPREAD = 0.05  # of the usual one, since fitted quantiles may cross
_PRIOR_ROWS = 10  # a group with so many rows gets half of its spread from the others
_LARGEST_RESIDUAL = 1e6  # in usual spreads; beyond this only its sign matters, and squares overflow
# A combination of a block's columns is tested only if it keeps this share of a column's size, and
# so many rows' worth, once the design's part is taken out.
LEAST_NEW_SHARE = 0.02
_FEWEST_ROWS = 2


class Candidate(NamedTuple):
    """A block, and how far it is from explaining nothing of the signs, were rows independent."""

    block: Block
    combinations: Floats  # k x its columns: those that are new, scaled to sums of variance one
    statistics: Floats  # at each tau; chi-squared with k degrees of freedom if the model is right


@dataclass(frozen=True)
class Evidence:
    """A subsample's residuals and the candidates. Arrays are rows, or taus x rows."""

    subsample: Subsample
    taus: Floats  # the `GRID`, on the user's scale
    is_usable: Bools  # false for a tau whose plane lies on a heap
    signs: Floats  # tau - 1{y is below its quantile}, over its standard deviation
    unit: float  # the usual distance between the outer deciles, on the scale of the fit
    residuals: Floats  # this and the next two are in that unit
    spreads: Floats  # each row's own distance between its outer deciles
    steps: Floats  # by which y is rounded
    design: Floats  # columns x rows, without the groups' intercepts
    groups: Groups
    projection: Projection  # weighted by the densities, so that the fit's own error drops out
    table: Table  # the covariates and the fitted median
    covariates: dict[str, Covariate]
    candidates: list[Candidate]

    def columns(self, chosen: list[Candidate], table: Table) -> Floats:
        """Return the new columns of some candidates at the points of a table, as k x points."""
        features = _Features(self.covariates, table)
        return np.concatenate([each.combinations @ each.block.columns(features) for each in chosen])


class _Features(dict[str, Features]):
    """The features of each covariate at some points, made when they are first asked for."""

    def __init__(self, found: dict[str, Covariate], table: Table) -> None:
        self._covariates, self._table = found, table

    def __missing__(self, name: str) -> Features:
        self[name] = self._covariates[name].features(self._table[name])
        return self[name]


def with_medians(model: Model, points: Points, medians: Floats | None = None) -> Table:
    """Return the points' covariates and their fitted medians, on the scale of the fit."""
    if medians is None:
        medians = model.path.quantiles(points, model.searched.to_user(GRID[[MIDDLE]]))[:, 0]
    return Table(points.table.columns | {MEDIAN: medians + points.shift}, len(points))


def design_columns(points: Points, groups: Groups) -> Floats:
    """Return columns x points: the design, without the column that stands for the groups."""
    return np.ascontiguousarray(points.whitened.T[int(groups.n_groups > 0) :])


def gather(model: Model) -> Evidence | None:
    """Test every candidate at every tau. Returns None if most rows have no spread."""
    subsample, taus = Subsample.of(model), model.searched.to_user(GRID)
    points, weights = subsample.points, subsample.weights
    residuals = residuals_at(model, taus, subsample.rows)
    spreads = np.abs(residuals.fitted[-1] - residuals.fitted[0])
    unit = float(weighted_quantiles(spreads, weights, 0.5))
    if not unit > QUANTILE_ROUNDING * np.median(np.abs(residuals.fitted[MIDDLE] + points.shift)):
        return None

    def in_units(values: Floats) -> Floats:
        return np.clip(values, -_LARGEST_RESIDUAL * unit, _LARGEST_RESIDUAL * unit) / unit

    groups = Groups(points.groups, 0 if model.design.groups is None else _count_groups(model))
    spreads = np.maximum(in_units(spreads), _LEAST_SPREAD)
    signs = (taus[:, None] - residuals.below) / np.sqrt(taus * (1 - taus))[:, None]
    if groups.n_groups:
        sizes = np.bincount(groups.codes)[groups.codes]
        spreads = (sizes * spreads + _PRIOR_ROWS) / (sizes + _PRIOR_ROWS)
        signs = groups.less(signs, groups.means(signs, weights))

    design = design_columns(points, groups)
    projection = Projection(design, groups, weights / spreads)
    table = with_medians(model, points, residuals.fitted[MIDDLE])
    found = covariates(model.sample, subsample, table)
    features, weighted_signs = _Features(found, table), (signs * weights).T
    tested = (
        _test(block, block.columns(features), projection, subsample.variances, weighted_signs)
        for block in candidates(found, model.sample)
    )
    return Evidence(
        subsample=subsample,
        taus=taus,
        is_usable=_off_heaps(model, residuals, weights, unit),
        signs=signs,
        unit=unit,
        residuals=in_units(residuals.values),
        spreads=spreads,
        steps=in_units(residuals.steps),
        design=design,
        groups=groups,
        projection=projection,
        table=table,
        covariates=found,
        candidates=[each for each in tested if len(each.combinations)],
    )


def _count_groups(model: Model) -> int:
    assert model.path.coordinates.centring is not None
    return len(model.path.coordinates.centring.levels)


def _off_heaps(model: Model, residuals: Residuals, weights: Floats, unit: float) -> Bools:
    """Tell at which taus few rows lie on the plane, or only those that rounding explains."""
    if np.median(residuals.steps) > COARSE_STEP * unit / 3:  # a third is a typical residual
        return np.ones(len(GRID), bool)
    on_plane = np.abs(residuals.values) <= max(residuals.tie, QUANTILE_ROUNDING * unit)
    in_basis = len(model.path.coordinates.names) / len(model.design.y)
    # Heavy rows are the likeliest to be in the basis, so a heap must also show in the count.
    return np.minimum(on_plane @ weights / weights.sum(), on_plane.mean(axis=1)) < HEAP + in_basis


def _test(
    block: Block, columns: Floats, projection: Projection, variances: Floats, signs: Floats
) -> Candidate:
    """Sum the weighted `signs`, given as rows x taus, against what is new in a block."""
    new = projection.remainder(columns)
    sizes, directions = np.linalg.eigh(second_moments(new, variances))
    whole = np.einsum("ij,ij->j", columns, columns) @ variances / len(columns)
    is_new = sizes > max(LEAST_NEW_SHARE * whole, _FEWEST_ROWS * variances.mean())
    combinations = (directions[:, is_new] / np.sqrt(sizes[is_new])).T
    return Candidate(block, combinations, ((combinations @ (new @ signs)) ** 2).sum(axis=0))


def normal_score(statistic: float, degrees: int) -> float:
    """Turn a chi-squared statistic into a normal one, by Wilson and Hilferty's cube root."""
    variance = 2 / (9 * degrees)
    return ((statistic / degrees) ** (1 / 3) - 1 + variance) / math.sqrt(variance)
