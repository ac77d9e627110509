"""The noise in the pivot, ``sum of weight * x * (t - 1{rank <= t})``, by cells of the rank.

The ranks of independent rows are uniform whatever the law of y, so every cell's noise is alike. A
survey weight may depend on the rank, and a cluster's ranks on each other. Then each row keeps its
own rank, and a draw multiplies each row's term, or each cluster's, by a normal number.
"""

from typing import NamedTuple

import numpy as np

from ..._base.typing import Floats, Ints
from ..._modes import Model, second_moments

_MOST_LEVERAGE = 0.25  # beyond this, a cluster has parameters of its own and no factor would do


class Noise(NamedTuple):
    """As in _kernels/redrawing.pxd."""

    starts: Ints
    cells: Ints
    terms: Floats


def pivot(
    model: Model, clusters: Ints | None, n_cells: int, loadings: Floats
) -> tuple[Noise, Floats]:
    """The noise, and the loadings in its coordinates."""
    if clusters is None and model.sample.sample_weight is None:
        none = Noise(np.zeros(1, np.int64), np.empty(0, np.int64), np.empty((0, len(model.meat))))
        return none, loadings @ _root(model.meat / n_cells)
    cells = np.minimum(model.ranks * n_cells, n_cells - 1).astype(np.int64)
    if clusters is None:
        return _of_rows(model, cells), loadings
    return _of_clusters(model, cells, clusters, n_cells), loadings


def effective_clusters(model: Model, clusters: Ints, points: Floats) -> Floats:
    """How many clusters of equal influence would tell as much about each point's error."""
    sums = _cluster_sums(model, clusters)
    shares = ((loading @ sums) ** 2 for loading in points @ model.bread)
    return np.array([share.sum() ** 2 / (share @ share or 1) for share in shares])


def _cluster_sums(model: Model, clusters: Ints) -> Floats:
    """Columns x clusters."""
    row_of, weights = model.design.row_of, model.sample.weights
    return np.array(
        [np.bincount(clusters, weights * each[row_of]) for each in model.design.columns]
    )


def _leverages(model: Model, clusters: Ints) -> Floats:
    """The share of a cluster's common error that the fit absorbs, and so hides from its ranks."""
    sums, totals = _cluster_sums(model, clusters), np.bincount(clusters, model.sample.weights)
    return np.minimum(((model.bread @ sums) * sums).sum(axis=0) / totals, _MOST_LEVERAGE)


def _root(covariance: Floats) -> Floats:
    """The symmetric one, which is unique, so that a run can resume on another machine."""
    values, vectors = np.linalg.eigh(covariance)
    return (vectors * np.sqrt(np.maximum(values, 0))) @ vectors.T


def _of_rows(model: Model, cells: Ints) -> Noise:
    """A cell's many rows are replaced by a few terms with the same covariance."""
    columns, squares = model.design.columns, model.squared_weights
    occupied, counts = np.unique(cells, return_counts=True)
    terms = [
        _root(second_moments(columns[:, rows], squares[rows]))
        if len(rows) > 2 * len(columns)
        else (columns[:, rows] * np.sqrt(squares[rows])).T
        for rows in np.split(np.argsort(cells, kind="stable"), np.cumsum(counts)[:-1])
    ]
    cells = np.repeat(occupied, list(map(len, terms)))
    return Noise(np.arange(len(cells) + 1), cells, np.ascontiguousarray(np.concatenate(terms)))


def _of_clusters(model: Model, cells: Ints, clusters: Ints, n_cells: int) -> Noise:
    """A term for each cell in which a cluster has rows."""
    row_of, n_clusters = model.design.row_of, clusters.max() + 1
    weights = model.sample.weights / (1 - _leverages(model, clusters))[clusters]
    keys, term_of = np.unique(clusters * n_cells + cells[row_of], return_inverse=True)
    terms = [np.bincount(term_of, weights * column[row_of]) for column in model.design.columns]
    starts = np.searchsorted(keys, n_cells * np.arange(n_clusters + 1))
    return Noise(starts, keys % n_cells, np.column_stack(terms))
