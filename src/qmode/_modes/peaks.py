"""The peaks of a conditional density that stand out of its noise."""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from .._base.typing import Floats
from .law import N_ATOMS, Law

# Heights are square roots of the density, whose standard error is the same at every y.
_ROUGHNESS = 1 / (2 * np.sqrt(np.pi))  # the integral of the squared Gaussian kernel
_PROMINENCE = 4.0  # standard errors by which a peak must rise above the way to a higher one
_TIE = 2.5  # standard errors within which two peaks are equally high
_NEARLY_EQUAL = 0.9  # whatever the noise, so are densities in this ratio
_TAIL = 0.05  # beyond these quantiles, a handful of rows would make a peak

# On its way across a gap in y, the fitted plane leaves a false lump of about 1 / sqrt(n) there.
_LEAST_MASS = 2.0  # over sqrt(n)


@dataclass(frozen=True)
class Peaks:
    """Highest first."""

    locations: Floats
    heights: Floats
    noise: float

    def leave_in_doubt(self, mode: float) -> bool:
        """Whether the peak nearest to `mode` fails to be clearly the highest."""
        if len(self.locations) < 2:
            return False
        first, second = self.heights[:2]
        tied = first - second < _TIE * self.noise or second**2 > _NEARLY_EQUAL * first**2
        return bool(tied or np.argmin(np.abs(self.locations - mode)) != 0)


def _grid(law: Law) -> Floats:
    """Values half a bandwidth apart where there is mass, and one in the middle of each gap."""
    step, cut = law.bandwidth / 2, N_ATOMS // 100
    cells = np.unique(np.round((law.atoms[cut:-cut] - law.atoms[cut]) / step))
    middles = ((cells[1:] + cells[:-1]) / 2)[np.diff(cells) > 1]
    return law.atoms[cut] + step * np.sort(np.concatenate([cells, middles]))


def _prominence(heights: Floats, top: int) -> float:
    """How far one must descend from `top` to reach higher ground. The left wins a tie."""
    left = np.flatnonzero(heights[:top] >= heights[top])
    right = np.flatnonzero(heights[top:] > heights[top])
    saddles = [heights[left[-1] : top].min()] if len(left) else []
    saddles += [heights[top : top + right[0]].min()] if len(right) else []
    return heights[top] - max(saddles, default=-np.inf)


def find_peaks(law: Law) -> Peaks:
    if law.bandwidth == 0:
        return Peaks(np.empty(0), np.empty(0), 0.0)
    noise = np.sqrt(_ROUGHNESS / (4 * law.n * law.bandwidth))
    grid = _grid(law)
    heights = np.sqrt(law.rough_density(grid))
    padded = np.concatenate([[0], heights, [0]])
    tops = np.flatnonzero((heights > padded[:-2]) & (heights >= padded[2:])).tolist()
    low, high = law.quantile(_TAIL) - law.bandwidth / 2, law.quantile(1 - _TAIL) + law.bandwidth / 2
    kept = [
        top
        for top in tops
        if low <= grid[top] <= high and _prominence(heights, top) > _PROMINENCE * noise
    ]
    kept = _with_enough_mass(law, grid, heights, kept)
    locations = grid[kept]
    if len(kept) > 1:
        locations = np.array([_climb(law, location) for location in locations])
    heights = np.sqrt(law.density(locations))
    order = np.argsort(-heights, kind="stable")
    return Peaks(locations[order], heights[order], noise)


def _with_enough_mass(law: Law, grid: Floats, heights: Floats, tops: list[int]) -> list[int]:
    """The tops that have enough mass between their valleys, after lighter ones have joined them."""
    while len(tops) > 1:
        valleys = [left + np.argmin(heights[left:right]) for left, right in pairwise(tops)]
        counts = np.diff(np.searchsorted(law.atoms, grid[valleys]), prepend=0, append=N_ATOMS)
        if counts.min() / N_ATOMS >= _LEAST_MASS / np.sqrt(law.n):
            break
        tops = np.delete(tops, counts.argmin()).tolist()
    return tops


def _climb(law: Law, start: float) -> float:
    """The top of the peak that is within half a bandwidth of `start`."""
    for reach in (law.bandwidth / 2, law.bandwidth / 20):
        near = start + np.linspace(-reach, reach, 21)
        start = near[np.argmax(law.density(near))]
    return start
