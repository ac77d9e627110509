"""The rows on which a search runs, and the models that it solves on them."""

from dataclasses import dataclass, replace

import numpy as np

from .._base.lists import evenly_spaced
from .._base.sequences import evenly_spread, numbered
from .._base.typing import Floats, Ints
from .._inference import Sampling
from .._inputs import ArrayEncoder, Dummies, Sample
from .._modes import Model
from .._runs import Threads
from .._solution import solve_sample, transform_named

# What so many rows cannot show is small beside the interval of a mode, even from a million.
_MOST_ROWS = 20_000
_SMALL_GROUP = 100  # rows; thinning a smaller group would leave too few to compare within it
_WORK_FOR_TWO_THREADS = 2e6  # rows times columns squared


@dataclass(frozen=True)
class Subsample:
    """At most about 20,000 observations, one to a row, in order of their groups.

    Neither the order of the sample's rows or columns, nor whether repeated rows were counted,
    changes which they are. Their y is on the scale of the fit.
    """

    sample: Sample  # its encoder and dummies are the whole sample's, and describe only the columns
    sampling: Sampling

    @classmethod
    def of(cls, sample: Sample, sampling: Sampling) -> "Subsample":
        rows = _choose_observations(sample)
        y, groups = _unrounded(sample, rows), None
        if sample.groups is not None:
            order = np.argsort(sample.groups[rows], kind="stable")
            rows, y = rows[order], y[order]
            groups = numbered(sample.groups[rows])
        part = replace(
            sample,
            X=sample.X[rows],
            y=y,
            transform=None,
            sample_weight=None if sample.sample_weight is None else sample.sample_weight[rows],
            frequencies=None,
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


def _choose_observations(sample: Sample) -> Ints:
    """Return the row of each observation in a systematic sample, in the order of y."""
    counts = np.ones(len(sample.y)) if sample.frequencies is None else sample.frequencies
    keys = _sort_keys(sample)
    order = np.lexsort(keys) if len(keys) > 1 else keys[0].argsort()
    total = n_chosen = counts.sum()
    sizes = None if sample.groups is None else np.bincount(sample.groups, counts)
    if total > _MOST_ROWS and (sizes is None or sizes.mean() >= _SMALL_GROUP):
        n_chosen = _MOST_ROWS
    elif total > _MOST_ROWS and sizes is not None and sample.groups is not None:
        # Whole groups are chosen, in the order of their lowest y.
        groups = sample.groups[order]
        by_lowest = groups[np.sort(np.unique(groups, return_index=True)[1])]
        kept = by_lowest[evenly_spaced(len(sizes), int(_MOST_ROWS / sizes.mean()))]
        order = order[np.isin(groups, kept)]
        total = counts[order].sum()
        n_chosen = min(total, 2 * _MOST_ROWS)
    steps = (np.arange(n_chosen) + 0.5) * (total / n_chosen)
    return order[np.searchsorted(counts[order].cumsum(), steps)]


def _unrounded(sample: Sample, rows: Ints) -> Floats:
    """Return y on the scale of the fit, with each value spread evenly over its step.

    The quantiles of a rounded y are staircases, and a search on many rows would follow their steps.
    """
    scale, y = transform_named(sample.transform), sample.y[rows]
    with np.errstate(divide="ignore"):
        steps = np.nan_to_num(sample.tally.resolution() / scale.slope(y), posinf=0)
    is_tied = np.r_[False, y[1:] == y[:-1]] | np.r_[y[1:] == y[:-1], False]
    offsets = evenly_spread(np.arange(len(y), dtype=np.int64)) - 0.5
    return scale.forward(y) + is_tied * steps * offsets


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
