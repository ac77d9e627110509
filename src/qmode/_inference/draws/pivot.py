"""The noise in the pivot, ``sum of weight * x * (t - 1{rank <= t})``, by cells of the rank.

The ranks of independent rows are uniform whatever the law of y, so every cell's noise is alike. A
survey weight may depend on the rank, and a cluster's ranks on each other. Then each row keeps its
own rank, and a draw multiplies each row's term, or each cluster's, by a normal number.
"""

from typing import NamedTuple

import numpy as np

from ..._base.typing import Floats, Ints
from ..._modes import Cases, Model, second_moments
from ..._solution import members

_MOST_LEVERAGE = 0.25
_OWN_INTERCEPT = 0.99  # such a leverage leaves no common error to make up for


class Noise(NamedTuple):
    """As in _kernels/redrawing.pxd."""

    starts: Ints
    cells: Ints
    term_homes: Ints
    terms: Floats


class Pivot(NamedTuple):
    noise: Noise
    homes: Ints  # of the points
    loadings: Floats  # in the noise's coordinates


def pivot(cases: Cases, clusters: Ints | None, n_cells: int, loadings: Floats) -> Pivot:
    model, groups = cases.model, cases.points.groups
    homes, row_homes = _homes(model, groups)
    if _ranks_are_uniform(model, clusters):
        rooted = loadings @ _root(model.meat / n_cells)
        if model.design.groups is not None:
            rooted[:, 1:] = loadings[:, 1:] @ _root(model.meat[1:, 1:] / n_cells)
            rooted[:, 0] = loadings[:, 0] * np.sqrt(model.group_weights[groups] / n_cells)
        return Pivot(_standard_noise(model), homes, rooted)
    cells = np.minimum(model.ranks * n_cells, n_cells - 1).astype(np.int64)
    return Pivot(_ranked_noise(model, clusters, cells, n_cells, row_homes), homes, loadings)


def pivot_at(
    model: Model, clusters: Ints | None, taus: Floats, loadings: Floats
) -> tuple[Noise, Floats]:
    """The noise in the cells between some taus, and the loadings in its coordinates."""
    if _ranks_are_uniform(model, clusters):
        return _standard_noise(model), loadings @ _root(model.meat)
    cells = np.searchsorted(taus, model.ranks)
    return _ranked_noise(model, clusters, cells, len(taus) + 1, 0), loadings


def _ranks_are_uniform(model: Model, clusters: Ints | None) -> bool:
    return clusters is None and model.sample.sample_weight is None


def _standard_noise(model: Model) -> Noise:
    starts = np.zeros(1, np.int64)
    return Noise(starts, starts[:0], starts[:0], np.empty((0, len(model.meat))))


def _ranked_noise(
    model: Model, clusters: Ints | None, cells: Ints, n_cells: int, homes: Ints | int
) -> Noise:
    places = cells + n_cells * homes  # rows with the same add to the same entries of the pivot
    starts, places, terms = (
        _of_rows(model, places) if clusters is None else _of_clusters(model, places, clusters)
    )
    return Noise(starts, places % n_cells, places // n_cells, terms)


def _homes(model: Model, groups: Ints) -> tuple[Ints, Ints | int]:
    """Of the points and of the rows. Those of groups with no point go where nothing reads them."""
    if model.design.groups is None:
        return groups, 0
    asked, homes = np.unique(groups), np.zeros(len(model.group_weights), np.int64)
    homes[asked] = len(model.design.columns) + np.arange(len(asked))
    return homes[groups], homes[model.design.groups]


def effective_clusters(cases: Cases, clusters: Ints) -> Floats:
    """How many clusters of equal influence would tell as much about each point's error."""
    model, sums = cases.model, _cluster_sums(cases.model, clusters)
    groups, weights, counts = model.sample.groups, model.sample.weights, np.empty(len(cases))
    for group, these in members(cases.points.groups):
        if groups is not None:
            rows = groups == group
            sums[0] = np.bincount(clusters[rows], weights[rows], sums.shape[1])
        shares = ((loading @ sums) ** 2 for loading in cases.least_squares[these])
        counts[these] = list(map(_effective_count, shares))
    return counts


def effective_clusters_of(model: Model, clusters: Ints, readouts: Floats) -> Floats:
    """The same for coefficients, some of which only the differences within clusters tell."""
    design, weights = model.design, model.sample.weights
    pulls = ((loading @ design.columns)[design.row_of] for loading in readouts @ model.bread)
    shares = (np.bincount(clusters, weights * pull**2).astype(float) for pull in pulls)
    return np.array(list(map(_effective_count, shares)))


def _effective_count(shares: Floats) -> float:
    return float(shares.sum() ** 2 / (shares @ shares or 1))


def _cluster_sums(model: Model, clusters: Ints) -> Floats:
    """Columns x clusters."""
    row_of, weights = model.design.row_of, model.sample.weights
    return np.array(
        [np.bincount(clusters, weights * each[row_of]) for each in model.design.columns]
    )


def _leverages(model: Model, clusters: Ints) -> Floats:
    """The share of a cluster's common error that the fit absorbs, and so hides from its ranks."""
    weights, groups = model.sample.weights, model.sample.groups
    sums, totals = _cluster_sums(model, clusters), np.bincount(clusters, weights)
    parts = (model.bread @ sums) * sums
    if groups is not None:
        pair_of = np.unique(clusters * len(model.group_weights) + groups, return_inverse=True)[1]
        shares = np.bincount(pair_of, weights)[pair_of] / model.group_weights[groups]
        parts[0] = np.bincount(clusters, weights * shares)
    leverages = parts.sum(axis=0) / totals
    return np.where(leverages < _OWN_INTERCEPT, np.minimum(leverages, _MOST_LEVERAGE), 0)


def _root(covariance: Floats) -> Floats:
    """The symmetric one, which is unique, so that a run can resume on another machine."""
    values, vectors = np.linalg.eigh(covariance)
    return (vectors * np.sqrt(np.maximum(values, 0))) @ vectors.T


def _of_rows(model: Model, places: Ints) -> tuple[Ints, Ints, Floats]:
    """The many rows of a place are replaced by a few terms with the same covariance."""
    columns, squares = model.design.columns, model.squared_weights
    occupied, terms = [], []
    for place, rows in members(places):
        occupied.append(place)
        if len(rows) > 2 * len(columns):
            terms.append(_root(second_moments(columns[:, rows], squares[rows])))
        else:
            terms.append((columns[:, rows] * np.sqrt(squares[rows])).T)
    places = np.repeat(np.array(occupied, np.int64), list(map(len, terms)))
    return np.arange(len(places) + 1), places, np.ascontiguousarray(np.concatenate(terms))


def _of_clusters(model: Model, places: Ints, clusters: Ints) -> tuple[Ints, Ints, Floats]:
    """A term for each place in which a cluster has rows."""
    row_of, n_places = model.design.row_of, places.max() + 1
    weights = model.sample.weights / (1 - _leverages(model, clusters))[clusters]
    keys, term_of = np.unique(clusters * n_places + places[row_of], return_inverse=True)
    terms = [np.bincount(term_of, weights * column[row_of]) for column in model.design.columns]
    starts = np.searchsorted(keys, n_places * np.arange(clusters.max() + 2))
    return starts, keys % n_places, np.column_stack(terms)
