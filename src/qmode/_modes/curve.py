"""A point's rearranged quantile function, at the full resolution of the process."""

from collections.abc import Iterator
from typing import NamedTuple, Self

import numpy as np

from .._base.limits import QUANTILE_ROUNDING
from .._base.typing import Floats
from .._solution import Points, SolvedPath

_SAME_SHARE = 1e-12


class Curve(NamedTuple):
    values: Floats  # of its steps, increasing
    shares: Floats  # of y that are at most each value

    @classmethod
    def of(cls, breakpoints: Floats, values: Floats) -> Self:
        order = np.argsort(values, kind="stable")
        shares = np.minimum(
            np.cumsum(np.diff(breakpoints)[order]) + breakpoints[0], breakpoints[-1]
        )
        shares[-1] = breakpoints[-1]
        return cls(values[order], shares)

    def quantile(self, tau: Floats) -> Floats:
        """The least value whose `cdf` is at least tau."""
        steps = np.searchsorted(self.shares, tau - _SAME_SHARE)
        return self.values[np.minimum(steps, len(self.values) - 1)]

    def cdf(self, y: Floats, size: float) -> Floats:
        """A heap counts in full at its own value, whose rounding is that of this size."""
        slack = QUANTILE_ROUNDING * (np.abs(y) + size)
        return np.r_[0, self.shares][np.searchsorted(self.values, y + slack, side="right")]

    def shortest_interval(self, level: float) -> tuple[float, float]:
        below = np.concatenate([[0], self.shares[:-1]])
        ends = np.searchsorted(self.shares, below[below + level <= self.shares[-1]] + level)
        first = int(np.argmin(self.values[ends] - self.values[: len(ends)]))
        return float(self.values[first]), float(self.values[ends[first]])


def exact_curves(path: SolvedPath, points: Points) -> Iterator[Curve]:
    """On the process's own scale, with the points' shifts."""
    group, steps = -1, None
    for point, shift, own in zip(points.whitened, points.shift, points.groups, strict=True):
        if steps is None or own != group:
            group, steps = own, path.of_group(own)
        yield Curve.of(steps.breakpoints, steps.coefficients @ point + shift)
