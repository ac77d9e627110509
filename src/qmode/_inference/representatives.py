"""A few rows that stand for a whole sample, in the draws of an average effect."""

import numpy as np

from .._base.typing import Floats, Ints

N_ROWS = 60
_GROSS_IMBALANCE = 0.4  # standard deviations; chance gives 0.13


def standardised(codes: Ints, shares: Floats) -> Floats:
    """Rows x variables, from each row's place among each variable's values."""
    centred = codes - shares @ codes
    return centred / np.maximum(np.sqrt(shares @ centred**2), 1e-12)


def at_even_steps(shares: Floats) -> tuple[Ints, Floats]:
    """A systematic sample, and its shares. It can fall in step with a designed experiment."""
    picks = np.searchsorted(np.cumsum(shares), (np.arange(N_ROWS) + 0.5) / N_ROWS)
    rows, counts = np.unique(picks, return_counts=True)
    return rows, counts / N_ROWS


def is_balanced(scores: Floats, rows: Ints, shares: Floats) -> bool:
    return bool((np.abs(shares @ scores[rows]) < _GROSS_IMBALANCE).all())


def by_strata(scores: Floats, shares: Floats) -> tuple[Ints, Floats]:
    """Halve the most varied stratum until there are enough, and take the central row of each."""

    def centred(rows: Ints) -> Floats:
        return scores[rows] - np.average(scores[rows], axis=0, weights=shares[rows])

    def variation(rows: Ints) -> Floats:
        return shares[rows] @ centred(rows) ** 2

    strata = [np.arange(len(shares))]
    variations = [variation(strata[0])]
    while len(strata) < N_ROWS:
        k = int(np.argmax([each.sum() for each in variations]))
        rows, variable = strata[k], variations[k].argmax()
        values, offsets = scores[rows, variable], centred(rows)[:, variable]
        upper = ((offsets > 0) | (values == values.max())) & (values > values.min())
        if not upper.any():
            break
        strata[k : k + 1] = halves = [rows[~upper], rows[upper]]
        variations[k : k + 1] = map(variation, halves)
    central = [rows[(centred(rows) ** 2).sum(axis=1).round(9).argmin()] for rows in strata]
    return np.array(central), np.array([shares[rows].sum() for rows in strata])
