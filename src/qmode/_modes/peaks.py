"""The peaks of a conditional density that stand out of its noise."""

from itertools import pairwise
from typing import NamedTuple

import numpy as np

from .._base.typing import Bools, Floats, Ints
from .basins import Estimates, Rules
from .law import Law

# Heights are square roots of the density, whose standard error is the same at every y.
_ROUGHNESS = 1 / (2 * np.sqrt(np.pi))  # the integral of the squared Gaussian kernel
_BIWEIGHT_ROUGHNESS = 5 / 7
_FLAT = 1e-15  # of y's range: a smaller sparsity is that of a heap
PROMINENCE = 4.0  # standard errors by which a peak must rise above the way to a higher one
_TIE = 2.5  # standard errors within which two peaks are equally high
_NEARLY_EQUAL = 0.9  # whatever the noise, so are densities in this ratio
_TAIL = 0.05  # beyond these quantiles, a handful of rows would make a peak

# On its way across a gap in y, the fitted plane leaves a false lump of about 1 / sqrt(n) there.
_LEAST_MASS = 2.0  # over sqrt(n)


class Peaks(NamedTuple):
    """Highest first."""

    locations: Floats
    heights: Floats
    noise: Floats  # of the heights
    vagueness: Floats  # how far the smoothing may have moved the locations

    def take(self, which: Ints | Bools) -> "Peaks":
        return Peaks(*(field[which] for field in self))

    def contenders(self, mode: float) -> Ints:
        """The peak nearest to `mode`, and those that only noise may keep from being the highest."""
        if len(self.locations) < 2:
            return np.arange(len(self.locations))
        noise = np.sqrt((self.noise[0] ** 2 + self.noise**2) / 2)
        tied = self.heights[0] - self.heights < _TIE * noise
        tied[np.argmin(np.abs(self.locations - mode))] = True
        return np.flatnonzero(tied)

    def has_runner_up(self, ratio: float) -> bool:
        """Whether a second peak's density is within this ratio of the first's."""
        return bool((self.heights[1:] ** 2 > ratio * self.heights[:1] ** 2).any())

    def leave_in_doubt(self, mode: float) -> bool:
        """Whether the peak nearest to `mode` fails to be clearly the highest."""
        return len(self.contenders(mode)) > 1 or self.has_runner_up(_NEARLY_EQUAL)

    def are_tied(self) -> bool:
        return len(self.locations) > 1 and self.leave_in_doubt(self.locations[0])


def _grid(law: Law) -> Floats:
    """Values half a bandwidth apart where there is mass, and one in the middle of each gap."""
    step, cut = law.bandwidth / 2, max(len(law.atoms) // 100, 1)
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


def find_peaks(law: Law, errors: float) -> Peaks:
    if law.bandwidth == 0:
        return Peaks(*np.empty((4, 0)))
    noise = np.sqrt(_ROUGHNESS / (4 * law.n * law.bandwidth))
    grid = _grid(law)
    heights = np.sqrt(law.rough_density(grid))
    padded = np.concatenate([[0], heights, [0]])
    tops = np.flatnonzero((heights > padded[:-2]) & (heights >= padded[2:])).tolist()
    low, high = law.quantile(_TAIL) - law.bandwidth / 2, law.quantile(1 - _TAIL) + law.bandwidth / 2
    kept = [
        top
        for top in tops
        if low <= grid[top] <= high and _prominence(heights, top) > errors * noise
    ]
    whole = law.whole or law
    fewest = _LEAST_MASS / np.sqrt(whole.n) * len(whole.atoms)
    kept = _with_enough_mass(law, grid, heights, kept, fewest)
    locations = grid[kept]
    if len(kept) > 1:
        locations = np.array([_climb(law, location) for location in locations])
    heights = np.sqrt(law.density(locations))
    peaks = Peaks(locations, heights, *np.outer([noise, law.bandwidth], np.ones(len(kept))))
    return peaks.take(np.argsort(-heights, kind="stable"))


def peaks_of_basins(
    law: Law, rules: Rules, found: Estimates, local_size: float, errors: float
) -> Peaks:
    """Those within each basin, at the heights by which the basins compete."""
    whole, (ceilings, is_parted, _, floors) = find_peaks(law, errors), rules
    heights = np.maximum(np.maximum(found.sparsity, floors), _FLAT * np.ptp(law.atoms)) ** -0.5
    noise = heights / 2 * np.sqrt(_BIWEIGHT_ROUGHNESS / (local_size * found.bandwidth))
    hills = np.cumsum(is_parted) - is_parted  # basins that only a shoulder divides share a hill
    homes, each = np.searchsorted(ceilings, whole.locations), []
    for k, part in enumerate(law.split(ceilings)):
        seen = whole.take(homes == k)
        inner = max(find_peaks(part, errors), seen, key=lambda peaks: len(peaks.locations))
        if len(inner.locations) > 1:
            scale = heights[k] / inner.heights[0]
            each.append(inner._replace(heights=scale * inner.heights, noise=scale * inner.noise))
        elif len(seen.locations) or heights[k] == heights[hills == hills[k]].max():
            each.append(
                Peaks(found.centre, heights, noise, np.zeros(len(noise))).take(np.array([k]))
            )
    peaks = Peaks(*np.concatenate(each, axis=1))
    return peaks.take(np.argsort(-peaks.heights, kind="stable"))


def _with_enough_mass(
    law: Law, grid: Floats, heights: Floats, tops: list[int], fewest: float
) -> list[int]:
    """The tops with enough atoms between their valleys, after lighter ones have joined them."""
    while len(tops) > 1:
        valleys = [left + np.argmin(heights[left:right]) for left, right in pairwise(tops)]
        counts = np.diff([0, *np.searchsorted(law.atoms, grid[valleys]), len(law.atoms)])
        if counts.min() >= fewest:
            break
        tops = np.delete(tops, counts.argmin()).tolist()
    return tops


def _climb(law: Law, start: float) -> float:
    """The top of the peak that is within half a bandwidth of `start`."""
    for reach in (law.bandwidth / 2, law.bandwidth / 20):
        near = start + np.linspace(-reach, reach, 21)
        start = near[np.argmax(law.density(near))]
    return start
