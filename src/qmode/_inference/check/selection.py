"""Which of the candidate blocks the model lacks at one tau."""

import math
from collections.abc import Callable
from itertools import accumulate, pairwise
from statistics import NormalDist

import numpy as np

from ..._base.typing import Floats
from ..._solution import second_moments
from .blocks import Kind
from .evidence import LEAST_NEW_SHARE, Candidate, Evidence, normal_score
from .projection import solve_moments

_LEVEL = 0.004  # the chance that any block is chosen at one tau, if the model is right
_WORTH_A_LOOK = 2.0  # a normal score; correlated blocks may hide part of each other's
_MOST_BLOCKS = 12  # that are looked at together


def _threshold(evidence: Evidence, candidate: Candidate) -> float:
    """Return the normal score that a block must pass. Each kind has an equal share of the level."""
    kinds = [each.block.kind for each in evidence.candidates]
    return -NormalDist().inv_cdf(_LEVEL / len(set(kinds)) / kinds.count(candidate.block.kind))


def _score(candidate: Candidate, k: int) -> float:
    return normal_score(candidate.statistics[k], len(candidate.combinations))


def shortlist(evidence: Evidence, k: int) -> list[Candidate]:
    """Return the blocks to look at together at the kth tau, or none if no block stands out."""
    likely = [each for each in evidence.candidates if _score(each, k) > _WORTH_A_LOOK]
    if not any(_score(each, k) > _threshold(evidence, each) for each in likely):
        return []
    best = sorted(likely, key=lambda each: -_score(each, k))[:_MOST_BLOCKS]
    return sorted(best, key=lambda each: each.block.kind)


def likeliest(evidence: Evidence, k: int) -> Candidate:
    """Return the block that comes nearest to being chosen."""
    return max(evidence.candidates, key=lambda each: _score(each, k) - _threshold(evidence, each))


def select(
    evidence: Evidence,
    k: int,
    listed: list[Candidate],
    covariance: Callable[[Floats], Floats],
    n_units: int,
) -> list[Candidate]:
    """Add each block that explains more than those before it, then drop those that others replace.

    A block must pass twice. The variance of independent signs is known exactly, but is blind to
    clusters. The one measured from the units sees them, but is too small by chance where few rows
    lie on one side of the plane.
    """
    subsample, signs = evidence.subsample, evidence.signs[k]
    new = evidence.projection.remainder(evidence.columns(listed, evidence.table))
    sums = new @ (signs * subsample.weights)
    moments = second_moments(new, subsample.weights / evidence.spreads)
    known, measured = second_moments(new, subsample.variances), covariance(new * signs)
    ends = pairwise(accumulate((len(each.combinations) for each in listed), initial=0))
    places = [list(range(*each)) for each in ends]

    def adds_to(others: list[int], j: int) -> bool:
        own, given = places[j], [place for other in others if other != j for place in places[other]]
        rest = np.eye(len(sums))[own]
        rest[:, given] = -solve_moments(
            moments[np.ix_(given, given)], moments[np.ix_(given, own)]
        ).T
        sizes, directions = np.linalg.eigh(rest @ known @ rest.T)
        is_new = sizes > LEAST_NEW_SHARE
        rest = (directions[:, is_new] / np.sqrt(sizes[is_new])).T @ rest
        if not 0 < len(rest) < n_units - 1:
            return False
        totals = rest @ sums
        robust = float(totals @ solve_moments(rest @ measured @ rest.T, totals))
        statistic = min(float(totals @ totals), _as_chi_squared(robust, len(rest), n_units))
        return normal_score(statistic, len(rest)) > _threshold(evidence, listed[j])

    chosen: list[int] = []
    named = [j for j, each in enumerate(listed) if each.block.kind is not Kind.INDEX]
    for j in named:
        if adds_to(chosen, j):
            chosen.append(j)
    for j in sorted(chosen, key=lambda j: _score(listed[j], k)):
        if not adds_to(chosen, j):
            chosen.remove(j)
    # The fitted median can mimic many terms and names none, so it only gets what they leave.
    chosen += [j for j in range(len(listed)) if j not in named and adds_to(chosen, j)]
    return [listed[j] for j in chosen]


def _as_chi_squared(statistic: float, degrees: int, n_units: int) -> float:
    """Apply Bartlett's correction: a statistic with a measured variance cannot pass `n_units`."""
    share = min(max(statistic, 0) / n_units, 1 - 1e-9)
    return -(n_units - degrees / 2 - 1) * math.log1p(-share)
