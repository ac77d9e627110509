"""A row's score: how it moves a mode, as a function of its rank. _kernels/scores.h draws them.

With ``u = (tau - rank) / h`` held within [-1, 1], a score is an odd quintic in u plus a constant.
"""

from dataclasses import dataclass, replace

import numpy as np

from ...._base.typing import Floats

# The coefficients of u, u^3 and u^5 in the biweight kernel's derivative and in its integral.
_KERNEL_SLOPE = np.array([-3.75, 3.75, 0])
_KERNEL_INTEGRAL = np.array([0.9375, -0.625, 0.1875])

# Gauss and Legendre's rule with six nodes is exact for the product of two quintics.
_NODES = np.array([0.2386191860831969, 0.6612093864662645, 0.9324695142031521])
_WEIGHTS = np.array([0.467913934572691, 0.3607615730481386, 0.1713244923791704])


def _quadrature(knots: Floats) -> tuple[Floats, Floats]:
    """Return nodes and weights on the pieces between increasing knots, along the last axis."""
    half = np.diff(knots)[..., None] / 2
    nodes = knots[..., :-1, None] + half * (1 + np.r_[-_NODES, _NODES])
    shape = (*knots.shape[:-1], -1)
    return nodes.reshape(shape), (half * np.r_[_WEIGHTS, _WEIGHTS]).reshape(shape)


@dataclass(frozen=True)
class Scores:
    """One score for each point. Each has mean zero at a uniform rank."""

    tau: Floats
    bandwidth: Floats
    odd: Floats  # points x 3: the coefficients of u, u^3 and u^5
    constant: Floats

    @classmethod
    def make(cls, tau: Floats, bandwidth: Floats, levers: Floats, moves_quantile: bool) -> "Scores":
        """A row moves the minimiser and, if `moves_quantile`, also the smoothed quantile there."""
        odd = (levers / bandwidth**2)[:, None] * _KERNEL_SLOPE - moves_quantile * _KERNEL_INTEGRAL
        raw = cls(tau, bandwidth, odd, np.zeros(len(tau)))
        nodes, weights = _quadrature(raw._knots())
        return replace(raw, constant=-(raw.at(nodes) * weights).sum(axis=1))

    def at(self, ranks: Floats) -> Floats:
        """Return points x ranks. The ranks are shared, or each point has its own row of them."""
        u = np.clip((self.tau[:, None] - ranks) / self.bandwidth[:, None], -1, 1)
        linear, cubic, quintic = self.odd.T[:, :, None]
        return self.constant[:, None] + u * (linear + u * u * (cubic + u * u * quintic))

    def variances(self) -> Floats:
        nodes, weights = _quadrature(self._knots())
        return (self.at(nodes) ** 2 * weights).sum(axis=1)

    def covariance(self) -> Floats:
        nodes, weights = _quadrature(np.unique(self._knots()))
        values = self.at(nodes)
        return (values * weights) @ values.T

    def table(self) -> Floats:
        """Return a row for each score, as the kernel takes them."""
        return np.column_stack([self.tau, 1 / self.bandwidth, self.odd, self.constant])

    def _knots(self) -> Floats:
        """Return points x 4: the ranks between which each score is one polynomial."""
        window = self.tau[:, None] + self.bandwidth[:, None] * [-np.inf, -1, 1, np.inf]
        return np.clip(window, 0, 1)
