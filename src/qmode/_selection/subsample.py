"""The rows on which a search runs, and the models that it solves on them."""

from dataclasses import dataclass, replace

import numpy as np

from .._base.lists import evenly_spaced
from .._base.typing import Floats, Ints
from .._inference import Sampling
from .._inputs import ArrayEncoder, Dummies, Sample
from .._modes import Model
from .._runs import Threads
from .._solution import solve_sample

# What so many rows cannot show is small beside the interval of a mode, even from a million.
_MOST_ROWS = 20_000
_SMALL_GROUP = 100  # rows; thinning a smaller group would leave too few to compare within it
_WORK_FOR_TWO_THREADS = 2e6  # rows times columns squared


@dataclass(frozen=True)
class Subsample:
    """Rows in order of their groups. Neither the order of the sample's rows or columns, nor
    whether repeated rows were counted, changes which they are."""

    sample: Sample  # with the whole sample's encoder, which no longer describes the groups
    sampling: Sampling

    @classmethod
    def of(cls, sample: Sample, sampling: Sampling) -> "Subsample":
        rows, frequencies = _choose_rows(sample)
        groups = None
        if sample.groups is not None:
            order = np.argsort(sample.groups[rows], kind="stable")
            rows, frequencies = rows[order], frequencies[order]
            groups = np.unique(sample.groups[rows], return_inverse=True)[1].astype(np.int64)
        part = replace(
            sample,
            X=sample.X[rows],
            y=sample.y[rows],
            sample_weight=None if sample.sample_weight is None else sample.sample_weight[rows],
            frequencies=None if (frequencies == 1).all() else frequencies,
            event=None if sample.event is None else sample.event[rows],
            groups=groups,
        )
        return cls(part, sampling.take(rows))

    def solve(self, X: Floats, threads: Threads) -> Model:
        """Fit these columns, and an intercept or one for each group."""
        width, dummies = X.shape[1], None
        if (groups := self.sample.groups) is not None and groups.max() > 0:
            dummies = Dummies(np.r_[-1, width + np.arange(groups.max())], width + groups.max())
            width = dummies.width
        encoder = ArrayEncoder(tuple(map(str, range(width))), named=False, fit_intercept=True)
        sample = replace(
            self.sample,
            X=np.ascontiguousarray(X),
            encoder=encoder,
            dummies=dummies,
            groups=None if dummies is None else groups,
        )
        n_pieces = 2 if X.size * X.shape[1] > _WORK_FOR_TWO_THREADS else 1
        solved = solve_sample(sample, threads, fewest_pieces=n_pieces)
        return Model(*solved, bandwidth="auto", epsilon=0.1, rearrange=False)


def _choose_rows(sample: Sample) -> tuple[Ints, Floats]:
    """Return a systematic sample in the order of y, and the frequency of each of its rows."""
    counts = np.ones(len(sample.y)) if sample.frequencies is None else sample.frequencies
    total = counts.sum()
    if total <= _MOST_ROWS:
        return np.arange(len(counts)), counts
    keys = _sort_keys(sample)
    if sample.groups is not None:
        sizes = np.bincount(sample.groups, counts)
        if sizes.mean() < _SMALL_GROUP:
            means = [np.bincount(sample.groups, counts * key) / sizes for key in keys]
            order = np.lexsort(np.array(means, np.float32))  # rounded, as sums depend on the order
            kept = order[evenly_spaced(len(order), int(_MOST_ROWS / sizes.mean()))]
            rows = np.flatnonzero(np.isin(sample.groups, kept))
            return rows, counts[rows]
    order = np.lexsort(keys) if len(keys) > 1 else keys[0].argsort()
    steps = (np.arange(_MOST_ROWS) + 0.5) * (total / _MOST_ROWS)
    places, repeats = np.unique(np.searchsorted(counts[order].cumsum(), steps), return_counts=True)
    return order[places], repeats.astype(float)


def _sort_keys(sample: Sample) -> list[Floats]:
    """Return keys for `numpy.lexsort`: y last, and before it whatever breaks its ties."""
    ascending = np.sort(sample.y)
    if (ascending[1:] != ascending[:-1]).all():
        return [sample.y]
    # Each column adds a whole number, so the sum does not depend on their order.
    mixed = np.zeros(len(sample.y))
    others = (sample.sample_weight, sample.event)
    for column in (*sample.X.T, *(each.astype(float) for each in others if each is not None)):
        if (span := np.ptp(column)) > 0:
            share = np.average(column == column.min(), weights=sample.frequencies)
            mixed += np.round(1e9 * (2 - share) * ((column - column.min()) / span))
    return [mixed, sample.y]
