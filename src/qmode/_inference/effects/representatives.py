"""A few points that stand for a whole sample, in the draws of an average effect."""

import numpy as np

from ..._base.typing import Floats, Ints
from ..._points import codes_of
from .places import Place

_N_POINTS = 60  # their average varies far less than any one mode, and a draw costs that many modes
_GROSS_IMBALANCE = 0.4  # standard deviations of a covariate; chance alone gives 0.13


def representatives(place: Place, *, prefer_strata: bool, must_balance: bool) -> Place:
    """Return at most 60 of a place's points, with shares that add up to one.

    They come from strata if those are preferred. Otherwise they are a systematic sample, unless
    that must be balanced and is not, as when it falls in step with a designed experiment.
    """
    if len(place.table) <= _N_POINTS:
        return place
    scores = _standardised(codes_of(place.table, place.table.names), place.shares)
    rows, shares = _systematic_sample(place.shares)
    is_balanced = (np.abs(shares @ scores[rows]) < _GROSS_IMBALANCE).all()
    if prefer_strata or (must_balance and not is_balanced):
        rows, shares = _centres_of_strata(scores, place.shares)
    return Place(place.table.take(rows), shares)


def _standardised(codes: Ints, shares: Floats) -> Floats:
    """Give each column of ranks a mean of zero and a variance of one."""
    centred = codes - shares @ codes
    return centred / np.maximum(np.sqrt(shares @ centred**2), 1e-12)


def _systematic_sample(shares: Floats) -> tuple[Ints, Floats]:
    """Pick rows at even steps of the cumulative share. Return them, and their new shares."""
    picks = np.searchsorted(np.cumsum(shares), (np.arange(_N_POINTS) + 0.5) / _N_POINTS)
    rows, counts = np.unique(picks, return_counts=True)
    return rows, counts / _N_POINTS


def _centres_of_strata(scores: Floats, shares: Floats) -> tuple[Ints, Floats]:
    """Halve the most varied stratum until there are enough, and take the central row of each."""

    def centred(rows: Ints) -> Floats:
        return scores[rows] - np.average(scores[rows], axis=0, weights=shares[rows])

    def variation(rows: Ints) -> Floats:
        return shares[rows] @ centred(rows) ** 2

    strata = [np.arange(len(shares))]
    variations = [variation(strata[0])]
    while len(strata) < _N_POINTS:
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
