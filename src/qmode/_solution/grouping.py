"""Whether a large category is solved as groups, or with a dummy column for each level.

The solver for groups gives each level an intercept without making its column. Both forms have the
same solution, so the choice is one of speed and memory alone.
"""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from .._base.limits import FEWEST_GROUPS, MAX_COLUMNS
from .._base.typing import Bools, Floats, Ints
from .._inputs import Dummies, Sample

_FIRST_ROWS = 64  # these rule out most columns as dummies, without a pass over all the rows


def in_quickest_form(sample: Sample) -> Sample:
    """Return the sample with groups if that solver is the faster, and with dummies otherwise.

    Dummies that the user made by hand are found, and may become groups too.
    """
    if sample.is_censored:  # the solver for groups does not take censored rows
        return sample.expanded()
    if sample.dummies is not None and sample.groups is not None:
        return sample if grouping_is_faster(sample.dummies, sample.groups) else sample.expanded()
    dummies = find_dummies(sample.X, sample.encoder.fit_intercept)
    if dummies is None:
        return sample
    X, groups = dummies.split(sample.X)
    if not grouping_is_faster(dummies, groups):
        return sample
    return replace(sample, X=X, dummies=dummies, groups=groups)


def grouping_is_faster(dummies: Dummies, groups: Ints) -> bool:
    """Compare the cost of a pivot: all of a group's rows, against the square of the columns."""
    sizes, n_others = np.bincount(groups).astype(float), len(dummies.others)
    cost = (n_others + 3) * (sizes @ sizes) / len(groups)
    is_cheap = len(sizes) >= 2 * n_others and cost <= 4 * dummies.width**2
    return is_cheap or dummies.width >= MAX_COLUMNS


def exclusive_runs(X: Floats) -> Iterator[tuple[list[int], Bools]]:
    """Yield each run of 0-1 columns that share no row, and the rows that the run marks."""
    first_rows = X[:_FIRST_ROWS]
    candidates = np.flatnonzero(((first_rows == 0) | (first_rows == 1)).all(axis=0))
    run: list[int] = []
    taken = np.zeros(len(X), bool)
    for j in candidates.tolist():
        ones = (column := X[:, j].copy()) == 1
        if not 0 < np.count_nonzero(ones) == np.count_nonzero(column) < len(X):
            continue
        if (ones & taken).any():
            yield run, taken
            run, taken = [], np.zeros(len(X), bool)
        run.append(j)
        taken |= ones
    if run:
        yield run, taken


def find_dummies(X: Floats, fit_intercept: bool) -> Dummies | None:
    """Find the longest run of dummies, if it is long and gives every row an intercept."""
    if X.shape[1] < FEWEST_GROUPS - 1:
        return None
    run, taken = max(exclusive_runs(X), key=lambda each: len(each[0]), default=([], X[:, 0] == 0))
    if fit_intercept:  # the last of a full set stays a column, which is then dropped as dependent
        run = [-1, *(run[:-1] if taken.all() else run)]
    if len(run) < FEWEST_GROUPS or not (fit_intercept or taken.all()):
        return None
    return Dummies(np.array(run, np.int64), X.shape[1])
