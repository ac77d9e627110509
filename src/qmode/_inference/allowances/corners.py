"""The allowance for a peak whose two sides have shapes of their own, as at a lopsided corner.

Smoothing moves such a mode in proportion to the bandwidth, and so further than `bias_bound` allows.
Two bandwidths would not show that through the noise, but the shape of the whole distribution does.
So the log sparsity is fitted by smooth shapes, and by shapes of two pieces that meet at the mode.
As far as two pieces fit better, the bias is the one that they would have.
"""

from collections.abc import Callable
from dataclasses import replace
from functools import cache
from itertools import product
from statistics import NormalDist
from typing import NamedTuple

import numpy as np

from ..._base.typing import Floats
from ..._modes import Distribution, FitAtPoints
from ..results import Errors, Margins
from .bias import skewness

# The sparsity is measured in cells of tau, and each shape is averaged over eight nodes in a cell.
_BORDERS = np.linspace(0.01, 0.99, 50)
_CELL = _BORDERS[1] - _BORDERS[0]
_NODES = _BORDERS[:-1, None] + _CELL * (np.arange(8) + 0.5) / 8
_LEAST_SPARSITY = 0.1  # of the mode's, since noise can take a cell's to zero
_FINE_TAU = (np.arange(200) + 0.5) / 200  # where the fitted shape is evaluated, to smooth it

_JOINTS = np.linspace(0.04, 0.96, 93)  # the taus at which the two pieces may meet
_FURTHEST_JOINT = 0.3  # from the estimate's tau; a corner further away is not this peak's
_LEAST_FALL = 0.25  # half of a triangle's; with less, a side is a shelf, over which draws spread

# The evidence for two pieces is the fall in chi-squared that they bring, less a price. These were
# chosen by simulation, to lengthen the intervals of smooth distributions by under 5%.
_PRICE_OF_NORMAL_SIDE = 6.0  # such a side looks much like a smooth shape, and so needs more
_EVEN_SIZE = 400  # rows at which two exponential sides cost nothing; with more, a near miss counts
_DECISIVE = 3.0  # further evidence, to extend an interval on the other side than its skew suggests

_CLEAR_SKEWNESS = 0.05  # with less, the allowance fades: a symmetric corner has no bias
_SAFETY = 1.2  # times the fitted shape's bias, for the error of that fit

# A table, because SciPy's special functions take longer to import than a bootstrap to run.
_SCORES = np.linspace(-5, 5, 501)
_BELOW_SCORES = np.array(list(map(NormalDist().cdf, _SCORES.tolist())))


class Corner:
    """Raises the bias of a smooth peak to that of two pieces, as far as those fit better."""

    def widen(self, margins: Margins, fitted: FitAtPoints, errors: Errors) -> Margins:
        found = fitted.basin_estimates
        bias, other_side = margins.bias.copy(), np.zeros((2, len(fitted)))
        sparsities = np.diff(np.sort(fitted.basin_quantiles(_BORDERS), axis=1)) / _CELL
        lopsidedness = np.minimum(np.abs(skewness(fitted)) / _CLEAR_SKEWNESS, 1)
        for k in np.flatnonzero((lopsidedness > 0) & (found.sparsity > 0) & (found.rounding == 0)):
            logs = np.log(np.maximum(sparsities[k] / found.sparsity[k], _LEAST_SPARSITY))
            pieces = _fit_two_pieces(logs, fitted.basin_sizes[k], found.tau[k])
            if pieces is None or (belief := _belief(pieces.evidence)) == 0:
                continue
            moved = pieces.smoothing_bias(found.bandwidth[k], fitted.model.search_limit)
            moved *= _SAFETY * lopsidedness[k] * found.sparsity[k]
            if moved * bias[k] >= 0:
                bias[k] = max(bias[k], belief * moved, key=abs)
            else:
                side = 0 if moved >= 0 else 1  # an estimate that was moved up is extended below
                other_side[side, k] = _belief(pieces.evidence - _DECISIVE) * abs(moved)
        return replace(margins, bias=bias).at_least(other_side)


def _belief(evidence: float) -> float:
    """Go from zero to one as the evidence passes zero, gradually so that bands are smooth."""
    return min(max((evidence + 1) / 2, 0), 1)


class _TwoPieces(NamedTuple):
    """The shape of two pieces that best fits one point's sparsity."""

    evidence: float  # for it, over a smooth shape
    joint: float  # the tau of its mode
    sparsity: Floats  # at _FINE_TAU, in units of the estimate's

    def smoothing_bias(self, bandwidth: float, epsilon: float) -> float:
        """Return the bias that the estimate would have on this shape, were there no noise."""
        sparsity = self.sparsity
        shape = Distribution((np.cumsum(sparsity) - sparsity / 2) / len(sparsity), np.inf)
        searched = np.linspace(epsilon, 1 - epsilon, 161)
        tau = searched[[shape.smoothed(searched, bandwidth, 1).argmin()]]
        true_mode = np.interp(self.joint, _FINE_TAU, shape.nodes)
        return float(shape.smoothed(tau, bandwidth, 0)[0] - true_mode)


def _fit_two_pieces(logs: Floats, n: float, tau: float) -> _TwoPieces | None:
    """Fit the cells' log sparsities, which rest on `n` rows. None if no shape peaks near `tau`."""
    shapes = _shapes()
    _, smooth_misfit = shapes.smooth.fit(logs)
    _, flexible_misfit = shapes.flexible.fit(logs)
    coefficients, misfits = shapes.two_pieces.fit(logs)  # for each pair of sides, and each joint
    both_sides_fall = (coefficients[..., 1:] > _LEAST_FALL).all(axis=-1)
    is_peak = both_sides_fall & (np.abs(_JOINTS - tau) <= _FURTHEST_JOINT)
    if not is_peak.any():
        return None
    misfits[~is_peak] = np.inf
    # Heaps and clusters leave more noise than independent rows from a smooth density would.
    rows = n * _CELL
    variance = max(1 / rows + 0.5 / rows**2, misfits.min() / (len(logs) - 4))
    evidence = (flexible_misfit - misfits) / variance - _PRICE_OF_NORMAL_SIDE
    price = np.log(variance * _CELL * _EVEN_SIZE)
    evidence[_BOTH_EXPONENTIAL] = (smooth_misfit - misfits[_BOTH_EXPONENTIAL]) / variance - price
    sides, place = np.unravel_index(evidence.argmax(), evidence.shape)
    joint = float(_JOINTS[place])
    terms = _two_piece_terms(_FINE_TAU, joint, *_SIDES[sides])
    sparsity = np.exp(terms @ coefficients[sides, place])
    return _TwoPieces(float(evidence[sides, place]), joint, sparsity)


# A side says how far the log sparsity has risen, once a share u of that side's mass is passed.
_Side = Callable[[Floats], Floats]


def _exponential_side(u: Floats) -> Floats:
    return -np.log1p(-u)


def _normal_side(u: Floats) -> Floats:
    return _probit((1 + u) / 2) ** 2 / 2


def _probit(tau: Floats) -> Floats:
    return np.interp(tau, _BELOW_SCORES, _SCORES)


_SIDES = tuple(product((_exponential_side, _normal_side), repeat=2))
_BOTH_EXPONENTIAL = _SIDES.index((_exponential_side, _exponential_side))


def _two_piece_terms(tau: Floats, joint: Floats | float, left: _Side, right: _Side) -> Floats:
    """Return a constant and the rise on each side of the joint, along a new last axis."""
    below, above = np.maximum(1 - tau / joint, 0), np.maximum((tau - joint) / (1 - joint), 0)
    return np.stack([np.ones_like(below), left(below), right(above)], axis=-1)


class _Family(NamedTuple):
    """Least-squares fits of the cells' log sparsities by each of some sets of terms."""

    solvers: Floats  # sets x terms x cells
    moments: Floats  # sets x terms x terms

    @classmethod
    def of(cls, terms_at_nodes: Floats) -> "_Family":
        designs = terms_at_nodes.mean(axis=-2)
        transposed = designs.swapaxes(-1, -2)
        moments = transposed @ designs
        return cls(np.linalg.solve(moments, transposed), moments)

    def fit(self, values: Floats) -> tuple[Floats, Floats]:
        """Return each set's coefficients, and its sum of squared residuals."""
        coefficients = self.solvers @ values
        explained = np.einsum("...j,...jk,...k", coefficients, self.moments, coefficients)
        return coefficients, values @ values - explained


class _Shapes(NamedTuple):
    smooth: _Family  # the rival of two exponential sides
    flexible: _Family  # with one more term, to rival a normal side
    two_pieces: _Family


@cache
def _shapes() -> _Shapes:
    tau = _NODES
    smooth = np.stack([np.ones_like(tau), np.log(tau), np.log1p(-tau), tau, _probit(tau)], axis=-1)
    pieces = np.array([_two_piece_terms(tau, _JOINTS[:, None, None], *sides) for sides in _SIDES])
    return _Shapes(_Family.of(smooth[..., :-1]), _Family.of(smooth), _Family.of(pieces))
