"""The peaks of a conditional density that stand out of its noise.

Heights here are square roots of the density, whose standard error is the same at every y.
"""

from itertools import pairwise
from typing import NamedTuple

import numpy as np

from .._base.typing import Bools, Floats, Ints
from .basins import BasinTable, Estimates
from .distribution import Distribution

_GAUSSIAN_ROUGHNESS = 1 / (2 * np.sqrt(np.pi))  # the integral of the squared kernel
_BIWEIGHT_ROUGHNESS = 5 / 7
_FLAT = 1e-15  # of y's range: a smaller sparsity is that of a heap
PROMINENCE = 4.0  # standard errors by which a peak must rise above the way to a higher one
_TIE = 2.5  # standard errors within which two peaks are equally high
_NEARLY_EQUAL = 0.9  # whatever the noise, so are two peaks whose densities are in this ratio
_TAIL = 0.05  # beyond these quantiles, a handful of rows would make a peak

# On its way across a gap in y, the fitted plane leaves a false lump of about 1 / sqrt(n) there.
_LEAST_MASS = 2.0  # over sqrt(n)


class Peaks(NamedTuple):
    """The peaks of one density, the highest first."""

    locations: Floats
    heights: Floats
    noise: Floats  # the standard error of each height
    blur: Floats  # how far the smoothing may have moved each location

    def take(self, which: Ints | Bools) -> "Peaks":
        return Peaks(*(field[which] for field in self))

    def highest_first(self) -> "Peaks":
        return self.take(np.argsort(-self.heights, kind="stable"))

    def contenders(self, mode: float) -> Ints:
        """Return the peak nearest to `mode`, and those that may be the highest but for noise."""
        if len(self.locations) < 2:
            return np.arange(len(self.locations))
        noise = np.sqrt((self.noise[0] ** 2 + self.noise**2) / 2)
        tied = self.heights[0] - self.heights < _TIE * noise
        tied[np.argmin(np.abs(self.locations - mode))] = True
        return np.flatnonzero(tied)

    def has_runner_up(self, ratio: float) -> bool:
        """Tell whether a second peak's density is more than this `ratio` of the first's."""
        return bool((self.heights[1:] ** 2 > ratio * self.heights[:1] ** 2).any())

    def leave_in_doubt(self, mode: float) -> bool:
        """Tell whether the peak nearest to `mode` fails to be clearly the highest."""
        return len(self.contenders(mode)) > 1 or self.has_runner_up(_NEARLY_EQUAL)

    def are_tied(self) -> bool:
        """Tell whether no peak is clearly the highest."""
        return len(self.locations) > 1 and self.leave_in_doubt(self.locations[0])


def find_peaks(distribution: Distribution, errors: float) -> Peaks:
    """Find the peaks of the kernel density whose prominence passes so many standard `errors`."""
    bandwidth = distribution.bandwidth
    if bandwidth == 0:
        return Peaks(*np.empty((4, 0)))
    noise = np.sqrt(_GAUSSIAN_ROUGHNESS / (4 * distribution.n * bandwidth))
    grid = _grid(distribution)
    heights = np.sqrt(distribution.rough_density(grid))
    padded = np.concatenate([[0], heights, [0]])
    tops = np.flatnonzero((heights > padded[:-2]) & (heights >= padded[2:])).tolist()
    low = distribution.quantile(_TAIL) - bandwidth / 2
    high = distribution.quantile(1 - _TAIL) + bandwidth / 2
    kept = [
        top
        for top in tops
        if low <= grid[top] <= high and _prominence(heights, top) > errors * noise
    ]
    kept = _with_enough_mass(distribution, grid, heights, kept)
    locations = grid[kept]
    if len(kept) > 1:
        locations = np.array([_climb(distribution, location) for location in locations])
    heights = np.sqrt(distribution.density(locations))
    peaks = Peaks(locations, heights, np.full(len(kept), noise), np.full(len(kept), bandwidth))
    return peaks.highest_first()


def peaks_of_basins(
    distribution: Distribution,
    table: BasinTable,
    found: Estimates,
    local_size: float,
    errors: float,
) -> Peaks:
    """Find the peaks within each basin, at the heights by which the basins compete.

    `table` and `found` describe this point's basins and their modes, on the whole scale of tau.
    A basin that is only the shoulder of a higher one has no peak, unless the kernel density of the
    whole distribution shows one there.
    """
    least_sparsity = _FLAT * np.ptp(distribution.nodes)
    heights = np.maximum(np.maximum(found.sparsity, table.floor), least_sparsity) ** -0.5
    noise = heights / 2 * np.sqrt(_BIWEIGHT_ROUGHNESS / (local_size * found.bandwidth))
    basin_modes = Peaks(found.centre, heights, noise, np.zeros(len(noise)))
    # Basins that only a shoulder divides lie on the same hill.
    hill_of = np.cumsum(table.is_parted) - table.is_parted
    of_whole = find_peaks(distribution, errors)
    basin_of = np.searchsorted(table.ceiling, of_whole.locations)
    listed = []
    for k, part in enumerate(distribution.split(table.ceiling)):
        seen_in_whole = of_whole.take(basin_of == k)
        inner = max(find_peaks(part, errors), seen_in_whole, key=lambda peaks: len(peaks.locations))
        if len(inner.locations) > 1:
            scale = heights[k] / inner.heights[0]
            listed.append(inner._replace(heights=scale * inner.heights, noise=scale * inner.noise))
        elif len(seen_in_whole.locations) or heights[k] == heights[hill_of == hill_of[k]].max():
            listed.append(basin_modes.take(np.array([k])))
    return Peaks(*np.concatenate(listed, axis=1)).highest_first()


def _grid(distribution: Distribution) -> Floats:
    """Return values half a bandwidth apart where there is mass, and one in each gap's middle."""
    nodes, step = distribution.nodes, distribution.bandwidth / 2
    cut = max(len(nodes) // 100, 1)
    cells = np.unique(np.round((nodes[cut:-cut] - nodes[cut]) / step))
    middles = ((cells[1:] + cells[:-1]) / 2)[np.diff(cells) > 1]
    return nodes[cut] + step * np.sort(np.concatenate([cells, middles]))


def _prominence(heights: Floats, top: int) -> float:
    """Return how far one must descend from `top` to reach higher ground. The left wins a tie."""
    left = np.flatnonzero(heights[:top] >= heights[top])
    right = np.flatnonzero(heights[top:] > heights[top])
    saddles = []
    if len(left):
        saddles.append(heights[left[-1] : top].min())
    if len(right):
        saddles.append(heights[top : top + right[0]].min())
    return heights[top] - max(saddles, default=-np.inf)


def _with_enough_mass(
    distribution: Distribution, grid: Floats, heights: Floats, tops: list[int]
) -> list[int]:
    """Drop the lightest of the tops until each has enough mass between its two valleys."""
    nodes, whole = distribution.nodes, distribution.whole or distribution
    fewest_nodes = _LEAST_MASS / np.sqrt(whole.n) * len(whole.nodes)
    while len(tops) > 1:
        valleys = [left + np.argmin(heights[left:right]) for left, right in pairwise(tops)]
        counts = np.diff([0, *np.searchsorted(nodes, grid[valleys]), len(nodes)])
        if counts.min() >= fewest_nodes:
            break
        tops = np.delete(tops, counts.argmin()).tolist()
    return tops


def _climb(distribution: Distribution, start: float) -> float:
    """Return the top of the peak that is within half a bandwidth of `start`."""
    for radius in (distribution.bandwidth / 2, distribution.bandwidth / 20):
        near = start + np.linspace(-radius, radius, 21)
        start = near[np.argmax(distribution.density(near))]
    return start
