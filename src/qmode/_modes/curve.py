"""A point's rearranged quantile function, at the full resolution of the process."""

from typing import NamedTuple, Self

import numpy as np

from .._base.typing import Floats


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

    def shortest_interval(self, level: float) -> tuple[float, float]:
        below = np.concatenate([[0], self.shares[:-1]])
        ends = np.searchsorted(self.shares, below[below + level <= self.shares[-1]] + level)
        first = int(np.argmin(self.values[ends] - self.values[: len(ends)]))
        return float(self.values[first]), float(self.values[ends[first]])
