"""What other columns would gain, foreseen from one solved fit without solving again.

The measure of a fit is its check loss, averaged over ten taus. That is half of the continuous
ranked probability score without its tails, where a few wild responses would decide everything.

Near a solved fit that loss is quadratic, so one step of Newton's method is a weighted least-squares
regression. Its *working response* at each tau is the fitted quantile, plus the sparsity times the
residual's sign. The sum of squares that some columns explain is the loss that they would save.
"""

from typing import NamedTuple

import numpy as np

from .._base.typing import Floats
from .._inference import Sampling
from .._modes import Model, residuals_at

# Off the simple fractions, which are often breakpoints, where the fit is not unique.
_TAUS = (np.arange(10) + 0.5) / 10 + np.sqrt(2) / 1000
_LEAST_SCALE = 0.25  # of the mean one, since fitted quantiles may cross
_ROUNDING = 1e-10  # of the fitted quantiles' size: a smaller loss is that of an exact fit
_DEPENDENT = 1e-8  # of a column's variance: if less is left after the others, it depends on them
_MOST_LEVERAGE = 1 - 1e-6


class Block(NamedTuple):
    """Some columns, as the working regression sees them."""

    columns: Floats  # columns x rows: centred within groups, weighted, and of unit length
    with_response: Floats  # columns x taus
    noise: float  # the loss that each column would save by chance, were it useless

    @property
    def width(self) -> int:
        return len(self.columns)


class Span(NamedTuple):
    """Orthonormal columns that span some blocks."""

    columns: Floats
    with_response: Floats

    @classmethod
    def of(cls, blocks: list[Block]) -> "Span":
        columns = np.concatenate([block.columns for block in blocks])
        values, vectors = np.linalg.eigh(columns @ columns.T)
        kept = values > _DEPENDENT / 100
        whitening = (vectors[:, kept] / np.sqrt(values[kept])).T
        with_response = np.concatenate([block.with_response for block in blocks])
        return cls(whitening @ columns, whitening @ with_response)

    def gain(self, block: Block) -> float | None:
        """Return the loss that a further block would save, or None if it is dependent."""
        overlap = block.columns @ self.columns.T
        gram = block.columns @ block.columns.T - overlap @ overlap.T
        if np.linalg.eigvalsh(gram)[0] < _DEPENDENT:
            return None
        unexplained = block.with_response - overlap @ self.with_response
        return float((unexplained * np.linalg.solve(gram, unexplained)).sum())

    def effective_width(self, block: Block, frequencies: Floats | float) -> float:
        """Return how many columns a further block counts for, in the error at new rows.

        That is the rise in the sum of ``h / (1 - h)`` over the rows' leverages h. It is the block's
        width where many rows share the work, and far more where a few rows decide some column.
        """
        rest = block.columns - (block.columns @ self.columns.T) @ self.columns
        added = (np.linalg.solve(rest @ rest.T, rest) * rest).sum(axis=0)
        before = np.minimum(
            np.einsum("ji,ji->i", self.columns, self.columns) / frequencies, _MOST_LEVERAGE
        )
        after = np.minimum(before + added / frequencies, _MOST_LEVERAGE)
        return float(np.sum(added / ((1 - before) * (1 - after))))


class WorkingRegression:
    """One step from a solved model. Its rows must be in order of their groups, if it has any."""

    def __init__(self, model: Model, sampling: Sampling) -> None:
        sample, weights = model.sample, model.sample.weights
        taus = model.searched.to_user(_TAUS)
        residuals = residuals_at(model, taus)
        # The solver's own fitted values lack a fit of the design, which a smaller design needs.
        fitted = residuals.fitted + (model.scale.forward(sample.y) - residuals.y)
        sparsities = np.gradient(residuals.fitted, taus, axis=0)

        # A row's sparsity is taken to be its expected loss, times a shape that depends on tau.
        losses = (taus * (1 - taus)) @ sparsities / (2 * len(taus))
        least = _ROUNDING * np.abs(residuals.fitted).mean()
        losses = np.maximum(losses, _LEAST_SCALE * np.average(np.abs(losses), weights=weights))
        #: The loss of the solved model. It is zero if that fits y exactly.
        self.loss = float(weights @ losses) if losses.mean() > least else 0.0
        if self.loss == 0:
            losses = np.ones(len(losses))
        shape = np.average(sparsities / losses, axis=1, weights=weights)
        has_spread = shape > 1e-6  # a plane that lies on a heap has nothing to gain
        shape, signs = shape[has_spread, None], (taus[:, None] - residuals.below)[has_spread]

        self.n = model.n
        self.frequencies = 1.0 if sample.frequencies is None else sample.frequencies
        self._model, self._sampling = model, sampling
        self._weights = weights / losses
        self._groups = np.zeros(len(weights), np.int64) if sample.groups is None else sample.groups
        self._starts = np.flatnonzero(np.diff(self._groups, prepend=-1))
        self._group_weights = np.add.reduceat(self._weights, self._starts)
        self._squares = model.least_squares.squared_row_weights
        self._ranks = signs.sum(axis=0)

        response = (fitted[has_spread] + shape * losses * signs) / np.sqrt(2 * len(taus) * shape)
        self._response = self._centred(response) * np.sqrt(self._weights)
        variances = np.average(shape * signs**2, axis=1, weights=weights)
        self._sign_variance = variances.sum() / (2 * len(taus))

    def block(self, columns: Floats) -> Block:
        """Prepare some columns, given as rows x columns."""
        if not columns.shape[1]:
            return Block(columns.T, np.empty((0, len(self._response))), 0.0)
        centred = self._centred(columns.T)
        squares = centred**2
        lengths = np.sqrt(squares @ self._weights)
        lengths[lengths <= 1e-10 * np.sqrt(columns.T**2 @ self._weights)] = np.inf  # a constant
        noise = self._sign_variance * np.mean(squares @ self._squares / lengths**2)
        centred /= lengths[:, None]
        noise *= self._sampling.design_effect(self._model, lambda: centred * self._ranks)
        centred *= np.sqrt(self._weights)
        return Block(centred, centred @ self._response.T, float(noise))

    def _centred(self, values: Floats) -> Floats:
        """Subtract from each row of `values` its weighted means in the groups, or overall."""
        if len(self._starts) == 1:
            return values - (values @ self._weights / self._group_weights)[:, None]
        means = np.add.reduceat(values * self._weights, self._starts, axis=1) / self._group_weights
        return values - means[:, self._groups]
