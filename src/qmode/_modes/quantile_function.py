"""A point's rearranged quantile function, with every step of the process."""

from collections.abc import Iterator
from typing import NamedTuple, Self

import numpy as np

from .._base.limits import QUANTILE_ROUNDING
from .._base.typing import Floats
from .._solution import Points, SolvedPath

_SAME_SHARE = 1e-12  # shares that are this close differ only by rounding


class QuantileFunction(NamedTuple):
    """An increasing step function of tau."""

    values: Floats  # of its steps, in increasing order
    shares: Floats  # of y that are at most each value

    @classmethod
    def rearranged(cls, breakpoints: Floats, values: Floats) -> Self:
        """Sort the steps of a fitted quantile function by their values, keeping their lengths."""
        order = np.argsort(values, kind="stable")
        shares = np.cumsum(np.diff(breakpoints)[order]) + breakpoints[0]
        shares = np.minimum(shares, breakpoints[-1])
        shares[-1] = breakpoints[-1]
        return cls(values[order], shares)

    def quantile(self, tau: Floats) -> Floats:
        """Return the least value whose `cdf` is at least tau."""
        steps = np.searchsorted(self.shares, tau - _SAME_SHARE)
        return self.values[np.minimum(steps, len(self.values) - 1)]

    def cdf(self, y: Floats, size: float) -> Floats:
        """Return the share that is at most each y.

        A heap counts in full at its own value, in spite of the rounding of a number of this `size`.
        """
        slack = QUANTILE_ROUNDING * (np.abs(y) + size)
        return np.r_[0, self.shares][np.searchsorted(self.values, y + slack, side="right")]

    def shortest_interval(self, level: float) -> tuple[float, float]:
        """Return the ends of the shortest interval that holds more than the share `level`."""
        below = np.concatenate([[0], self.shares[:-1]])
        ends = np.searchsorted(self.shares, below[below + level <= self.shares[-1]] + level)
        first = int(np.argmin(self.values[ends] - self.values[: len(ends)]))
        return float(self.values[first]), float(self.values[ends[first]])


def quantile_functions(path: SolvedPath, points: Points) -> Iterator[QuantileFunction]:
    """Yield each point's, on the scale of any transform, and with the point's shift added."""
    group, steps = -1, None
    for point, shift, own_group in zip(points.whitened, points.shift, points.groups, strict=True):
        if steps is None or own_group != group:
            group, steps = own_group, path.of_group(own_group)
        yield QuantileFunction.rearranged(steps.breakpoints, steps.coefficients @ point + shift)
