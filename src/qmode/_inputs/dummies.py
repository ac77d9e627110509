"""One category with many levels, held as a code for each row and not as a column for each level."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from .._base.limits import MAX_COLUMNS, check_memory
from .._base.typing import Bools, Floats, Ints, State

FEWEST_GROUPS = 20
NO_GROUP = -1  # of a point whose dummies are not those of any one group
_GLANCE = 64  # rows that rule out most columns as dummies


@dataclass(frozen=True)
class Dummies:
    """Where the category lies among the design's columns."""

    columns: Ints  # for each group, the position of its dummy; -1 for the reference
    width: int  # of the whole design, without the intercept

    @cached_property
    def others(self) -> Ints:
        return np.setdiff1d(np.arange(self.width), self.columns)

    @cached_property
    def has_dummy(self) -> Bools:
        return self.columns >= 0

    def expand(self, X: Floats, groups: Ints) -> Floats:
        """The whole design, from the other columns and each row's group."""
        what = f"A column for each of {len(self.columns):,} groups in {len(X):,} rows"
        check_memory(float(len(X)) * self.width, what, "Use fewer rows or groups.")
        whole, rows = np.zeros((len(X), self.width)), np.flatnonzero(self.has_dummy[groups])
        whole[:, self.others] = X
        whole[rows, self.columns[groups[rows]]] = 1
        return whole

    def split(self, whole: Floats) -> tuple[Floats, Ints]:
        """The inverse of `expand`."""
        (marked,), (reference,) = np.nonzero(self.has_dummy), np.nonzero(~self.has_dummy)
        is_set = (whole != 0)[:, self.columns[marked]]
        groups, counts = marked[is_set.argmax(axis=1)], is_set.sum(axis=1)
        is_one = whole[np.arange(len(whole)), self.columns[groups]] == 1
        groups[(counts != 1) | ~is_one] = NO_GROUP
        groups[counts == 0] = reference[0] if len(reference) else NO_GROUP
        return whole.take(self.others, axis=1), groups

    def state(self) -> State:
        return {"columns": self.columns, "width": self.width}

    def repay(self, groups: Ints) -> bool:
        """Whether the solver for groups is the faster: its pivot reads a whole group."""
        sizes, n_others = np.bincount(groups).astype(float), len(self.others)
        cost = (n_others + 3) * (sizes @ sizes) / len(groups)
        is_cheap = len(sizes) >= 2 * n_others and cost <= 4 * self.width**2
        return is_cheap or self.width >= MAX_COLUMNS


def exclusive_runs(X: Floats) -> Iterator[tuple[list[int], Bools]]:
    """Runs of columns of zeros and ones that share no row, and the rows that each run marks."""
    glance = X[:_GLANCE]
    candidates = np.flatnonzero(((glance == 0) | (glance == 1)).all(axis=0))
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
    """The longest run of dummies, if it is long and gives every row an intercept."""
    if X.shape[1] < FEWEST_GROUPS - 1:
        return None
    run, taken = max(exclusive_runs(X), key=lambda each: len(each[0]), default=([], X[:, 0] == 0))
    if fit_intercept:  # the last of a full set stays a column, which is then dropped as dependent
        run = [-1, *(run[:-1] if taken.all() else run)]
    if len(run) < FEWEST_GROUPS or not (fit_intercept or taken.all()):
        return None
    return Dummies(np.array(run, np.int64), X.shape[1])
