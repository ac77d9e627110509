"""Weighted least squares on some rows, with an intercept for each group if there are groups."""

from typing import NamedTuple

import numpy as np

from ..._base.typing import Floats, Ints

_RIDGE = 1e-10  # of each column's size, so that columns that coincide in these rows do no harm


def solve_moments(moments: Floats, targets: Floats) -> Floats:
    """Solve normal equations, which may be singular."""
    sizes = np.diag(moments)
    ridge = _RIDGE * (sizes + _RIDGE * sizes.max(initial=0)) + np.finfo(float).tiny
    return np.linalg.solve(moments + np.diag(ridge), targets).astype(float)


class Groups(NamedTuple):
    """The group of each row. A model without groups has a count of zero."""

    codes: Ints
    n_groups: int

    def means(self, values: Floats, weights: Floats) -> Floats:
        """Return k x groups, from k x rows. Without groups, it is one column of zeros."""
        means = np.zeros((len(values), max(self.n_groups, 1)))
        if self.n_groups:
            totals = np.bincount(self.codes, weights, self.n_groups)
            for mean, each in zip(means, values, strict=True):
                sums = np.bincount(self.codes, weights * each, self.n_groups)
                np.divide(sums, totals, out=mean, where=totals > 0)
        return means

    def less(self, values: Floats, means: Floats) -> Floats:
        """Subtract from each row the `means` of its group."""
        return values - means[:, self.codes] if self.n_groups else values


class Projection:
    """Takes out of any columns the part that the design already has."""

    def __init__(self, design: Floats, groups: Groups, weights: Floats) -> None:
        self._groups, self._weights = groups, weights
        self._means = groups.means(design, weights)
        self._design = groups.less(design, self._means)
        weighted = self._design * weights
        self._readout = (solve_moments(weighted @ self._design.T, np.eye(len(design))) @ weighted).T

    def coefficients(self, columns: Floats) -> tuple[Floats, Floats]:
        """Return the regression of k columns on the design: k x groups, and k x its columns."""
        slopes = columns @ self._readout
        return self._groups.means(columns, self._weights) - slopes @ self._means, slopes

    def remainder(self, columns: Floats) -> Floats:
        """Return the columns less that regression."""
        centred = self._groups.less(columns, self._groups.means(columns, self._weights))
        fitted = (columns @ self._readout) @ self._design
        return np.subtract(centred, fitted, out=fitted)
