"""Peaks whose two sides have laws of their own, as at a lopsided corner.

Smoothing moves such a mode in proportion to the bandwidth, and further than `bias_bound` allows.
Two bandwidths would not show that through the noise, but the shape of the whole law does. So the
log sparsity is fitted by laws that are smooth, and by laws of two pieces that meet at the mode.
Where two pieces fit better, the bias is the one that they would have. The constants were set by
simulation.
"""

from collections.abc import Callable
from functools import cache
from itertools import product
from statistics import NormalDist
from typing import NamedTuple

import numpy as np

from .._base.typing import Floats
from .._modes import Cases, Law
from .bias import skewness
from .uncertainty import Margins

_EDGES = np.linspace(0.01, 0.99, 50)  # of the cells of tau in which the sparsity is measured
_CELL = _EDGES[1] - _EDGES[0]
_NODES = _EDGES[:-1, None] + _CELL * (np.arange(8) + 0.5) / 8
_JOINTS = np.linspace(0.04, 0.96, 93)  # the taus at which the pieces may meet
_FURTHEST_JOINT = 0.3  # from the estimate's tau
_LEAST_FALL = 0.25  # half of a triangle's; with less, a side is a shelf, over which draws spread
_FINE = (np.arange(200) + 0.5) / 200
_LEAST_SPARSITY = 0.1  # of the mode's: noise can take a cell's to zero

# Evidence is a fall in chi-squared. A normal side looks much like a smooth law, and needs more.
_PENALTY = 6.0
_DECISIVE = 3.0  # enough to extend the other side than a smooth law would
_EVEN_SIZE = 400  # with more rows a smooth law seldom comes close, so a near miss also counts

_CLEAR_SKEWNESS = 0.05
_SAFETY = 1.2

# A table, because SciPy's special functions take longer to import than a bootstrap to run.
_SCORES = np.linspace(-5, 5, 501)
_BELOW_SCORES = np.array(list(map(NormalDist().cdf, _SCORES.tolist())))

_Side = Callable[[Floats], Floats]


def _exponential(u: Floats) -> Floats:
    """How far the log sparsity has risen, once a share u of one side's mass is passed."""
    return -np.log1p(-u)


def _normal(u: Floats) -> Floats:
    return _probit((1 + u) / 2) ** 2 / 2


def _probit(tau: Floats) -> Floats:
    return np.interp(tau, _BELOW_SCORES, _SCORES)


_SIDES = tuple(product((_exponential, _normal), repeat=2))


def _two_pieces(tau: Floats, joint: Floats | float, left: _Side, right: _Side) -> Floats:
    below, above = np.maximum(1 - tau / joint, 0), np.maximum((tau - joint) / (1 - joint), 0)
    return np.stack([np.ones_like(below), left(below), right(above)], axis=-1)


class _Regressions(NamedTuple):
    """Of the cells' log sparsities on each of some designs."""

    solvers: Floats  # designs x terms x cells
    moments: Floats  # designs x terms x terms

    @classmethod
    def on(cls, terms_at_nodes: Floats) -> "_Regressions":
        designs = terms_at_nodes.mean(axis=-2)
        transposed = designs.swapaxes(-1, -2)
        moments = transposed @ designs
        return cls(np.linalg.solve(moments, transposed), moments)

    def fit(self, values: Floats) -> tuple[Floats, Floats]:
        """The coefficients, and the sums of squared residuals."""
        coefficients = self.solvers @ values
        explained = np.einsum("...j,...jk,...k", coefficients, self.moments, coefficients)
        return coefficients, values @ values - explained


@cache
def _regressions() -> tuple[_Regressions, _Regressions, _Regressions]:
    """Smooth laws, more flexible ones, and laws of two pieces by their sides and joint."""
    tau = _NODES
    smooth = np.stack([np.ones_like(tau), np.log(tau), np.log1p(-tau), tau, _probit(tau)], axis=-1)
    pieces = np.array([_two_pieces(tau, _JOINTS[:, None, None], *sides) for sides in _SIDES])
    return _Regressions.on(smooth[..., :-1]), _Regressions.on(smooth), _Regressions.on(pieces)


def allow_for_corners(cases: Cases, bias: Floats) -> Margins:
    """`bias`, which holds for a smooth peak, and that of two pieces as far as they fit better."""
    found, margins = cases.basin_estimates, Margins(bias.copy(), np.zeros((2, len(cases))))
    sparsities = np.diff(np.sort(cases.basin_quantiles(_EDGES), axis=1)) / _CELL
    lopsided = np.minimum(np.abs(skewness(cases)) / _CLEAR_SKEWNESS, 1)
    for k in np.flatnonzero((lopsided > 0) & (found.sparsity > 0) & (found.rounding == 0)):
        logs = np.log(np.maximum(sparsities[k] / found.sparsity[k], _LEAST_SPARSITY))
        evidence, joint, fitted = _best_pieces(logs, cases.basin_sizes[k], found.tau[k])
        if share := _ramp(evidence):
            moved = _smoothing_bias(fitted, joint, found.bandwidth[k], cases.model.epsilon)
            moved *= _SAFETY * lopsided[k] * found.sparsity[k]
            if moved * bias[k] >= 0:
                margins.bias[k] = max(bias[k], share * moved, key=abs)
            else:
                margins.reach[int(moved < 0), k] = _ramp(evidence - _DECISIVE) * abs(moved)
    return margins


def _ramp(evidence: float) -> float:
    """From none to all, and gradually so that bands are smooth."""
    return min(max((evidence + 1) / 2, 0), 1)


def _best_pieces(logs: Floats, n: float, tau: float) -> tuple[float, float, Floats]:
    """The evidence for them over a smooth law, their joint, and their sparsity on a fine grid."""
    (_, smooth), (_, flexible), (coefficients, misfits) = (r.fit(logs) for r in _regressions())
    both_fall = (coefficients[..., 1:] > _LEAST_FALL).all(axis=-1)
    is_peak = both_fall & (np.abs(_JOINTS - tau) <= _FURTHEST_JOINT)
    if not is_peak.any():
        return -np.inf, tau, _FINE
    misfits[~is_peak] = np.inf
    # Heaps and clusters leave more noise than independent rows from a smooth law would.
    rows = n * _CELL
    variance = max(1 / rows + 0.5 / rows**2, misfits.min() / (len(logs) - 4))
    evidence = (flexible - misfits) / variance - _PENALTY
    evidence[0] = (smooth - misfits[0]) / variance - np.log(variance * _CELL * _EVEN_SIZE)
    sides, place = np.unravel_index(evidence.argmax(), evidence.shape)
    joint = float(_JOINTS[place])
    fitted = np.exp(_two_pieces(_FINE, joint, *_SIDES[sides]) @ coefficients[sides, place])
    return float(evidence[sides, place]), joint, fitted


def _smoothing_bias(sparsity: Floats, joint: float, bandwidth: float, epsilon: float) -> float:
    """Of the estimate, were it made from this law with no noise."""
    law = Law((np.cumsum(sparsity) - sparsity / 2) / len(sparsity), np.inf)
    searched = np.linspace(epsilon, 1 - epsilon, 161)
    tau = searched[[law.smoothed(searched, bandwidth, 1).argmin()]]
    return float(law.smoothed(tau, bandwidth, 0)[0] - np.interp(joint, _FINE, law.atoms))
