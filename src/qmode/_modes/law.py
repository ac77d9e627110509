"""The law of y at a point. The process is its own sample from it: quantiles at even steps of tau.

Values here are measured from their point's shift.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from .._base.typing import Floats
from .._core import smooth
from .sandwich import robust_scale

N_ATOMS = 2000
ATOM_TAU = (np.arange(N_ATOMS) + 0.5) / N_ATOMS
_BLOCK = 256  # values of y at a time
_FAR = 37.0  # bandwidths; the Gaussian kernel would underflow beyond
_CELLS_PER_BANDWIDTH = 6
_HEAP = 1e-11  # a basin this much narrower than its law is one value, and has no scale of its own


@dataclass(frozen=True)
class Law:
    atoms: Floats  # increasing, each with the same mass
    n: float  # the size of a sample that is as noisy as these atoms
    whole: "Law | None" = None  # of which this is one basin

    @cached_property
    def bandwidth(self) -> float:
        """Silverman's rule. It is zero if nearly all of the whole law is at one value."""
        bandwidth = 0.9 * robust_scale(self.atoms) * self.n ** (-1 / 5)
        if self.whole is None or bandwidth > _HEAP * self.whole.bandwidth:
            return bandwidth
        return self.whole.bandwidth

    def split(self, ceilings: Floats) -> "list[Law]":
        """A law for each basin, with its share of the rows."""
        parts = np.split(self.atoms, np.searchsorted(self.atoms, ceilings[:-1], side="right"))
        return [Law(part, self.n * (len(part) / len(self.atoms)), self) for part in parts]

    def mapped(self, function: Callable[[Floats], Floats]) -> "Law":
        return Law(function(self.atoms), self.n, self.whole and self.whole.mapped(function))

    def quantile(self, tau: float) -> float:
        return float(self.atoms[int(tau * len(self.atoms))])

    def density(self, y: Floats) -> Floats:
        density = np.empty(len(y))
        for start in range(0, len(y), _BLOCK):
            _, kernel = _kernel(y[start : start + _BLOCK], self.atoms, self.bandwidth)
            density[start : start + _BLOCK] = kernel.mean(axis=1)
        return density / self.bandwidth

    def rough_density(self, y: Floats) -> Floats:
        """Much faster than `density`, and within a fraction of a percent of it in the bulk."""
        centres, masses = self._cells
        return _kernel(y, centres, self.bandwidth)[1] @ masses / self.bandwidth

    def peak_shape(self, y: float, bandwidth: float) -> tuple[float, float]:
        """The density at y and its second derivative, with the bandwidth as y's unit."""
        squares, kernel = _kernel(np.array([y]), self.atoms, bandwidth)
        return float(kernel.mean()), float(((squares - 1) * kernel).mean())

    def smoothed(self, tau: Floats, bandwidth: float, derivative: int) -> Floats:
        """The quantile function, or by its first derivative the sparsity."""
        return smooth(
            np.linspace(0, 1, len(self.atoms) + 1),
            self.atoms[:, None],
            points=np.ones((1, 1)),
            tau=tau[None],
            bandwidths=np.array([bandwidth]),
            derivative=derivative,
        )[0]

    def shortest_interval(self, level: float) -> tuple[float, float]:
        span = min(max(round(level * len(self.atoms)), 1), len(self.atoms) - 1)
        first = int(np.argmin(self.atoms[span:] - self.atoms[:-span]))
        return float(self.atoms[first]), float(self.atoms[first + span])

    @cached_property
    def _cells(self) -> tuple[Floats, Floats]:
        """The centres and masses of groups of close atoms."""
        cells = np.round((self.atoms - self.quantile(0.5)) * _CELLS_PER_BANDWIDTH / self.bandwidth)
        starts = np.flatnonzero(np.r_[True, cells[1:] != cells[:-1]])
        counts = np.diff(starts, append=len(self.atoms))
        return np.add.reduceat(self.atoms, starts) / counts, counts / len(self.atoms)


def mixture_density(parts: list[Law], y: Floats) -> Floats:
    total = sum(len(part.atoms) for part in parts)
    return np.sum([len(part.atoms) / total * part.density(y) for part in parts], axis=0)


def _kernel(y: Floats, atoms: Floats, bandwidth: float) -> tuple[Floats, Floats]:
    """Squared distances to the atoms, in bandwidths, and the Gaussian kernel at them."""
    squares = (np.minimum(np.abs(y[:, None] - atoms), _FAR * bandwidth) / bandwidth) ** 2
    return squares, np.exp(-squares / 2) / np.sqrt(2 * np.pi)
