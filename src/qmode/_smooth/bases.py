"""The columns that stand for one covariate in a smooth term.

Each basis is learnt from the sample so that its columns have a weighted mean of zero and are about
orthonormal. A product of two bases then adds an interaction, and nothing that their own terms have.
"""

from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np

from .._base.typing import Floats, Ints, State

_MOST_VALUES = 2048  # are enough to place knots and to centre the columns
_DEPENDENT = 1e-9  # of a column's variance: if less is left after the others, it depends on them
# The outer knots leave this share of one interval's rows beyond them. The curve is straight there,
# so the few most extreme rows cannot bend it.
_BEYOND_OUTER_KNOT = 0.2


class Values(NamedTuple):
    """The distribution of a numeric covariate in the sample."""

    values: Floats  # distinct, and in increasing order
    shares: Floats

    @classmethod
    def of(cls, x: Floats, weights: Floats) -> Self:
        values, value_of = np.unique(x, return_inverse=True)
        shares = np.bincount(value_of, weights) / weights.sum()
        if len(values) <= _MOST_VALUES:
            return cls(values, shares)
        picks = _at_shares(shares, (np.arange(_MOST_VALUES) + 0.5) / _MOST_VALUES)
        kept, counts = np.unique(picks, return_counts=True)
        return cls(values[kept], counts / _MOST_VALUES)

    def quantiles_apart(self, levels: Floats) -> Floats:
        """Return distinct values at about these increasing levels.

        A heap would hold several of them, so no value counts for more than one step between levels.
        """
        shares, count = self.shares, len(levels)
        largest_first = np.sort(shares)[::-1][:count]
        rest = 1 - np.cumsum(largest_first) + largest_first
        cap = (rest / np.arange(count, 0, -1)).min()
        shares = np.minimum(shares, cap)
        positions, order = _at_shares(shares / shares.sum(), levels), np.arange(count)
        positions = np.maximum.accumulate(positions - order).clip(max=len(shares) - count) + order
        return self.values[positions]


def _at_shares(shares: Floats, levels: Floats) -> Ints:
    """Return the position of each quantile. Rounding in the sum cannot change which it is."""
    return np.searchsorted(np.cumsum(shares), levels - 1e-9).clip(max=len(shares) - 1)


@dataclass(frozen=True)
class Linear:
    """The covariate's own columns, such as the dummies of a category."""

    centre: Floats
    mixing: Floats  # the covariate's columns x those of the basis

    @classmethod
    def learn(cls, columns: Floats, weights: Floats) -> Self:
        """Columns that are constant, or that depend on each other, add nothing to the basis."""
        shares = weights / weights.sum()
        centre = columns[0] + shares @ (columns - columns[0])  # exact for a constant
        centred = columns - centre
        units = units_of(centred)
        sizes = np.sqrt(shares @ (centred / units) ** 2) * units
        sizes[sizes == 0] = 1
        standard = centred / sizes
        # Gram and Schmidt's method, since eigenvectors would not be the same on every machine.
        correlations = standard.T @ (shares[:, None] * standard)
        left, is_kept = correlations.copy(), np.zeros(len(sizes), bool)
        for j in range(len(sizes)):
            if left[j, j] > _DEPENDENT:
                is_kept[j] = True
                left -= np.outer(left[j], left[j]) / left[j, j]
        kept = np.flatnonzero(is_kept)
        mixing = np.zeros((len(sizes), len(kept)))
        mixing[kept] = _whitening(correlations[np.ix_(kept, kept)])
        return cls(centre, mixing / sizes[:, None])

    @property
    def width(self) -> int:
        return self.mixing.shape[1]

    def __call__(self, columns: Floats) -> Floats:
        # Not BLAS, whose rounding of one point depends on how many others come with it.
        return np.einsum("ij,jk->ik", columns - self.centre, self.mixing)


@dataclass(frozen=True)
class Spline:
    """Cubic splines, given by their values at the knots.

    Without a period they are natural splines, which go on in a straight line beyond the outer
    knots, and the first is that straight line itself.
    """

    knots: Floats
    heights: Floats  # knots x columns
    period: float  # zero for none

    @classmethod
    def learn(cls, sample: Values, df: int, period: float) -> Self:
        """Place the knots at quantiles. The sample must have more than `df` distinct values."""
        if len(sample.values) < 2:  # a cycle that was seen at one phase has no shape
            return cls(sample.values, np.empty((1, 0)), period)
        if not period:
            margin = _BEYOND_OUTER_KNOT / df
            knots = sample.quantiles_apart(np.linspace(margin, 1 - margin, df + 1))
            line = (knots - knots[0]) / (knots[-1] - knots[0])
            heights = np.column_stack([line, np.eye(df + 1)[:, 1:-1]])
        else:
            knots = sample.quantiles_apart((np.arange(df + 1) + 0.5) / (df + 1))
            heights = np.eye(df + 1)[:, 1:]
        columns = cls(knots, heights, period)(sample.values[:, None])
        centre = sample.shares @ columns
        covariance = (columns - centre).T @ (sample.shares[:, None] * (columns - centre))
        return cls(knots, (heights - centre) @ _whitening(covariance), period)

    @property
    def width(self) -> int:
        return self.heights.shape[1]

    def __call__(self, columns: Floats) -> Floats:
        from scipy.interpolate import CubicSpline

        if self.width == 0:
            return np.empty((len(columns), 0))
        # From zero to one, so that the covariate's units and origin cannot matter.
        length = self.period or self.knots[-1] - self.knots[0]
        knots, x = (self.knots - self.knots[0]) / length, (columns[:, 0] - self.knots[0]) / length
        if self.period:
            closed = np.vstack([self.heights, self.heights[:1]])
            return CubicSpline(np.r_[knots, 1], closed, bc_type="periodic")(x)
        spline, inside = CubicSpline(knots, self.heights, bc_type="natural"), x.clip(0, 1)
        values, outside = spline(inside), np.flatnonzero(x != inside)
        values[outside] += (x - inside)[outside, None] * spline(inside[outside], 1)
        return values


Basis = Linear | Spline


def basis_from_state(state: State) -> Basis:
    return Spline(**state) if "knots" in state else Linear(**state)


def units_of(columns: Floats) -> Floats:
    """Return a power of two near each column's size. In that unit its squares cannot overflow."""
    return np.ldexp(0.5, np.frexp(np.abs(columns).max(axis=0))[1])


def _whitening(covariance: Floats) -> Floats:
    """Return the triangular matrix that makes columns orthonormal, each from those before it."""
    ridge = 1e-13 * np.diag(np.diag(covariance))  # for columns that rounding cannot tell apart
    return (
        np.linalg.inv(np.linalg.cholesky(covariance + ridge)).T if len(covariance) else covariance
    )
