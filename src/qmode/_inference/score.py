"""The continuous ranked probability score, in y's units. Lower is better.

For one row it is twice the check loss of the fitted quantiles, averaged over all tau.
"""

import numpy as np

from .._base.limits import BLOCK_CELLS
from .._base.typing import Floats
from .._modes import FitAtPoints, Model
from .sampling import Sampling

# The average over tau is taken at the middles of so many equal steps. Its error falls as the square
# of their number, and in the mean over a whole sample it nearly cancels.
_TAUS_FOR_NEW_ROWS = 2000
_TAUS_FOR_SAMPLE = 128


def require_uncensored(model: Model) -> None:
    if model.sample.is_censored:
        raise ValueError(
            "crps() is not valid with censored rows, since the score needs all of y's distribution "
            "and its upper part is not identified. Compare cdf() with the rows' survival instead."
        )


def score_at(fitted: FitAtPoints, y: Floats) -> float:
    """Return the mean score of these responses, one for each point."""
    taus, size, total = _middles(_TAUS_FOR_NEW_ROWS), BLOCK_CELLS // _TAUS_FOR_NEW_ROWS, 0.0
    for start in range(0, len(y), size):
        rows = np.arange(start, min(start + size, len(y)))
        some = fitted.take(rows)
        total += _scores(some.quantiles(taus), y[rows] - some.shift, taus).sum()
    return float(total / len(y))


def expected_score(model: Model, sampling: Sampling) -> float:
    """Estimate the mean score on new rows like the sample's, from the sample's own rows."""
    sample, design, taus = model.sample, model.design, _middles(_TAUS_FOR_SAMPLE)
    y, shifts = model.distinct_y, model.row_shifts
    size, total = BLOCK_CELLS // len(taus), 0.0
    for group, rows in design.rows_by_group():
        coefficients, rows = model.path.of_group(group).at(taus), np.arange(len(y))[rows]
        for start in range(0, len(rows), size):
            block = rows[start : start + size]
            quantiles, observed = design.columns[:, block].T @ coefficients.T, design.y[block]
            if sample.transform is not None:
                quantiles, observed = model.scale.inverse(quantiles + shifts[block, None]), y[block]
            total += float(design.weights[block] @ _scores(quantiles, observed, taus))

    least_squares = model.least_squares
    of_shared_columns = np.trace(least_squares.bread @ least_squares.meat)
    design_effect = sampling.design_effect(
        model, lambda: (design.columns * (model.ranks - 0.5)).take(design.row_of, axis=1)
    )
    spent = least_squares.effective_width() + (design_effect - 1) * of_shared_columns
    return _on_new_rows(total / design.weights.sum(), spent / design.weights.sum())


def score_without_covariates(model: Model) -> float:
    """Estimate the same for a model that gives every row the distribution of the whole sample."""
    order = model.sample.y.argsort()
    shares = np.cumsum(model.sample.weights[order])
    shares = shares[:-1] / shares[-1]
    return _on_new_rows(shares * (1 - shares) @ np.diff(model.sample.y[order]), 1 / model.n)


def _on_new_rows(own_score: float, share_spent: float) -> float:
    """Allow for the coefficients, which use up this share of what the rows can tell.

    On its own rows a fit scores better than the truth by that share, and on new rows worse by it.
    """
    return float(own_score * (1 + share_spent) / (1 - share_spent)) if share_spent < 1 else np.inf


def _middles(count: int) -> Floats:
    return (np.arange(count) + 0.5) / count


def _scores(quantiles: Floats, y: Floats, taus: Floats) -> Floats:
    """Return each row's score, from rows x taus of quantiles, which are first rearranged."""
    quantiles.sort(axis=1)
    residuals = y[:, None] - quantiles
    return 2 * (residuals @ taus - np.minimum(residuals, 0).sum(axis=1)) / len(taus)
