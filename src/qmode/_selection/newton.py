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
    noise: float  # roughly the loss that each column would save by chance, were it useless
    design_effect: float  # the factor in that which comes from dependence among the rows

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

    def leverages(self, block: Block) -> tuple[Floats, Floats]:
        """Return each row's leverage in this span, and what a further block adds to it."""
        rest = block.columns - (block.columns @ self.columns.T) @ self.columns
        added = (np.linalg.solve(rest @ rest.T, rest) * rest).sum(axis=0)
        return np.einsum("ji,ji->i", self.columns, self.columns), added


class WorkingRegression:
    """One step from a solved model. Its rows must be those of a `Subsample`."""

    def __init__(self, model: Model, sampling: Sampling) -> None:
        sample, weights = model.sample, model.sample.weights
        taus = model.searched.to_user(_TAUS)
        residuals = residuals_at(model, taus)
        # The solver's own fitted values lack a fit of the design, which a smaller design needs.
        fitted = residuals.fitted + (sample.y - residuals.y)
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
        self._model, self._sampling = model, sampling
        self._weights = weights / losses
        self._groups = np.zeros(len(weights), np.int64) if sample.groups is None else sample.groups
        self._starts = np.flatnonzero(np.diff(self._groups, prepend=-1))
        self._group_weights = np.add.reduceat(self._weights, self._starts)
        self._ranks = signs.sum(axis=0)

        response = (fitted[has_spread] + shape * losses * signs) / np.sqrt(2 * len(taus) * shape)
        self._response = self._centred(response) * np.sqrt(self._weights)
        variances = np.average(shape * signs**2, axis=1, weights=weights)
        # The variance of each row's working response. A small group's intercept hides some of it.
        self._row_noise = variances.sum() / (2 * len(taus)) * weights * losses
        self._row_noise /= (1 - model.least_squares.noise_lost_to_groups()) ** 2

    def block(self, columns: Floats) -> Block:
        """Prepare some columns, given as rows x columns."""
        if not columns.shape[1]:
            return Block(columns.T, np.empty((0, len(self._response))), 0.0, 1.0)
        centred = self._centred(columns.T)
        lengths = np.sqrt(centred**2 @ self._weights)
        is_constant = lengths <= _ROUNDING * np.sqrt(columns.T**2 @ self._weights)
        centred /= np.where(is_constant, np.inf, lengths)[:, None]
        design_effect = self._sampling.design_effect(self._model, lambda: centred * self._ranks)
        centred *= np.sqrt(self._weights)
        noise = design_effect * float(np.mean(centred**2 @ self._row_noise))
        return Block(centred, centred @ self._response.T, noise, design_effect)

    def noise_at_new_rows(self, block: Block, others: Span) -> float:
        """Return the loss that the noise in a block's coefficients would add at new rows.

        Each row counts by the rise in ``h / (1 - h)``, where h is its leverage. The result is about
        the block's width times its `noise`, and far more where a few rows decide some column.
        """
        before, added = others.leverages(block)
        before, after = np.minimum([before, before + added], _MOST_LEVERAGE)
        return block.design_effect * float(self._row_noise @ (added / ((1 - before) * (1 - after))))

    def _centred(self, values: Floats) -> Floats:
        """Subtract from each row of `values` its weighted means in the groups, or overall."""
        if len(self._starts) == 1:
            return values - (values @ self._weights / self._group_weights)[:, None]
        means = np.add.reduceat(values * self._weights, self._starts, axis=1) / self._group_weights
        return values - means[:, self._groups]
