"""A test that the quantiles are linear in the design.

If they are, whether a row lies below its fitted quantile has nothing to do with its covariates.
The statistic is the largest standardised sum of those signs over some part of the covariates'
range, and normal multipliers give its law.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import combinations
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from .._base.limits import BLOCK_CELLS
from .._base.typing import Floats, Ints
from .._inputs import gaps
from .._modes import Model, second_moments
from .._points import Rows
from .._solution import members

TAUS = np.array([0.1, 0.3, 0.5, 0.7, 0.9])
_DECILES = np.arange(1, 10) / 10
_ROWS_FOR_DECILES = 20_000
_MOST_VARIABLES = 60
_MOST_CROSSED = 8  # variables, of which each pair is tried for an interaction
_MOST_UNITS = 1000  # more rows or clusters are pooled at random, which keeps the sums' covariance

_ON_PLANE = 1e-9  # of the residuals' size
_HEAP = 0.03  # a plane with this share of the rows on it leaves their signs undecided
_LEAST_SPREAD = 0.1  # of the usual one
_FEWEST_ROWS = 8  # that tell a part of the range from what the design already has


class Findings(NamedTuple):
    """The worst sum for each covariate, pair of them, and the fitted median."""

    kinds: list[str]  # "covariate", "pair" or "median"
    names: list[str]
    taus: Floats
    statistics: Floats
    pvalues: Floats  # adjusted for looking at all


@dataclass(frozen=True)
class _Probe:
    """Indicators of the rows whose bin is at most each of some cuts."""

    kind: str
    name: str
    bins: NDArray[np.uint8]
    cuts: NDArray[np.uint8]


def check(model: Model, clusters: Ints | None, n_resamples: int, rng: Any) -> Findings:
    if model.sample.is_censored:
        raise ValueError(
            "check() is not valid with censored rows, whose signs are unknown. Add a spline or an "
            "interaction, and test its terms with bootstrap_coefficients()."
        )
    rng = np.random.default_rng(rng)
    *fitted, narrow, wide = _fitted(model, np.r_[TAUS, 0.2, 0.8])
    taus, signs = _signs(model, np.array(fitted))
    probes = list(_probes(model, fitted[len(TAUS) // 2]))
    if not (probes and len(taus)):
        return Findings([], [], *np.empty((3, 0)))
    spreads = np.maximum(wide - narrow, _LEAST_SPREAD * np.abs(wide - narrow).mean())
    densities = 1 / spreads if spreads.all() else np.ones(len(spreads))
    totals, sums, lengths = _sums(model, probes, signs, densities, clusters, rng)

    sizes = np.abs(totals) / lengths
    scores = (sums / lengths).reshape(len(sums), -1)
    maxima = np.sort(np.concatenate(list(_maxima(scores, n_resamples, rng))))
    owners = np.repeat(np.arange(len(probes)), [len(probe.cuts) for probe in probes])
    usable = [k for k in range(len(probes)) if np.isfinite(lengths[owners == k]).any()]
    worst = np.array([sizes[:, owners == k].max(axis=1) for k in usable]).reshape(-1, len(taus))
    statistics = worst.max(axis=1)
    pvalues = (1 + n_resamples - np.searchsorted(maxima, statistics)) / (1 + n_resamples)
    kinds, names = [probes[k].kind for k in usable], [probes[k].name for k in usable]
    return Findings(kinds, names, taus[worst.argmax(axis=1)], statistics, pvalues)


def _fitted(model: Model, taus: Floats) -> Floats:
    """Taus x the sample's rows, in the solver's coordinates."""
    design = model.design
    if design.groups is None:
        return (model.path.of_group().at(taus) @ design.columns).take(design.row_of, axis=1)
    fitted = np.empty((len(taus), len(design.y)))
    for group, rows in members(design.groups):
        fitted[:, rows] = model.path.of_group(group).at(taus) @ design.columns[:, rows]
    return fitted.take(design.row_of, axis=1)


def _signs(model: Model, fitted: Floats) -> tuple[Floats, Floats]:
    """The taus that can be checked, and their standardised signs.

    A rounded y counts as spread evenly over its step, since rounding makes no quantile linear.
    """
    sample, design = model.sample, model.design
    residuals = design.y[design.row_of] - fitted
    tie = _ON_PLANE * np.abs(residuals[len(TAUS) // 2]).mean() + 1e-300
    with np.errstate(divide="ignore"):
        steps = np.nan_to_num(model.resolution / model.scale.slope(sample.y), posinf=0)
    below = np.clip(0.5 - residuals / np.maximum(steps, 2 * tie), 0, 1)
    in_basis = len(model.path.coordinates.names) / len(design.y)  # with the copies of those rows
    on_plane = (np.abs(residuals) <= tie).mean(axis=1) - in_basis
    is_rounded = np.median(steps) > 0.05 * tie / _ON_PLANE
    kept = is_rounded | (on_plane < _HEAP)
    taus = TAUS[kept, None]
    return TAUS[kept], (taus - below[kept]) / np.sqrt(taus * (1 - taus))


def _probes(model: Model, medians: Floats) -> Iterator[_Probe]:
    sample = model.sample
    rows, halves = Rows(sample.plain_variables, sample.encoder.levels), {}
    for name in rows.table.names[:_MOST_VARIABLES]:
        column = rows.table[name]
        if gaps(column).any() or name in sample.encoder.free_text:
            continue
        probe = _by_deciles("covariate", name, rows.as_numbers(name))
        if len(probe.cuts):
            halves[name] = probe.bins <= probe.cuts[len(probe.cuts) // 2]
            yield probe
    for a, b in combinations(list(halves)[:_MOST_CROSSED], 2):
        outside = (~(halves[a] & halves[b])).view(np.uint8)
        yield _Probe("pair", f"{a}:{b}", outside, np.zeros(1, np.uint8))
    if len(rows.table.names) > 1 or sample.dummies is not None:
        if sample.groups is not None and (centring := model.path.coordinates.centring):
            medians = medians + centring.levels[sample.groups]
        scale = np.abs(medians).max() or 1
        yield _by_deciles("median", "the fitted median", (medians / scale).round(9))


def _by_deciles(kind: str, name: str, values: NDArray[Any]) -> _Probe:
    some = values[:: len(values) // _ROWS_FOR_DECILES + 1].astype(float)
    borders = np.unique(np.quantile(some, _DECILES, method="lower"))
    borders = borders[borders < values.max()]
    bins = np.zeros(len(values), np.uint8)
    for border in borders:
        bins += values > border
    return _Probe(kind, name, bins, np.arange(len(borders), dtype=np.uint8))


def _sums(
    model: Model,
    probes: list[_Probe],
    signs: Floats,
    densities: Floats,
    clusters: Ints | None,
    rng: np.random.Generator,
) -> tuple[Floats, Floats, Floats]:
    """Taus x indicators, in all and for each unit; and the indicators' lengths.

    Each indicator loses its projection on the design, weighted by the density, so that the error
    of the fitted plane does not reach the sums.
    """
    from scipy.sparse import csc_array

    sample, design = model.sample, model.design
    weights, n, groups = sample.weights, len(sample.y), sample.groups
    width, pulls = sum(len(probe.cuts) for probe in probes), weights * densities
    size = BLOCK_CELLS // width // 4
    blocks = [slice(k, k + size) for k in range(0, n, size)]
    columns = design.columns.take(design.row_of, axis=1)

    def indicators(block: slice) -> Floats:
        parts = [probe.bins[block] <= probe.cuts[:, None] for probe in probes]
        return np.concatenate(parts, dtype=float)

    means = None
    if groups is not None:  # the density within a group is taken as even
        means = np.array(
            [np.bincount(groups, weights * (p.bins <= cut)) for p in probes for cut in p.cuts]
        )
        means, columns = means / model.group_weights, columns[1:]

    def centred(block: slice) -> Floats:
        return indicators(block) - (
            0 if means is None or groups is None else means[:, groups[block]]
        )

    moments = sum(centred(block) @ (columns[:, block] * pulls[block]).T for block in blocks)
    projection = moments @ np.linalg.pinv(second_moments(columns, pulls))

    units = np.arange(n) if clusters is None else clusters
    n_units = min(int(units.max()) + 1, _MOST_UNITS)
    units = rng.permutation(units.max() + 1)[units] % n_units
    squares = weights * (1 if sample.sample_weight is None else sample.sample_weight)
    noise = np.sqrt(squares) if clusters is None else weights  # repeats of a row are independent
    if groups is not None and clusters is None:  # a group's intercept takes one row's noise
        shares = np.bincount(groups, squares) / model.group_weights**2
        noise = noise / np.sqrt(1 - np.minimum(shares, 0.5))[groups]
    totals, sums = np.zeros((len(signs), width)), np.zeros((n_units * len(signs), width))
    lengths = np.zeros(width)
    for block in blocks:
        left = centred(block) - projection @ columns[:, block]
        totals += (signs[:, block] * weights[block]) @ left.T
        lengths += left**2 @ squares[block]
        places = units[block, None] * len(signs) + np.arange(len(signs))
        entries = (signs[:, block] * noise[block]).T.ravel(), places.ravel()
        starts = len(signs) * np.arange(left.shape[1] + 1)
        sums += csc_array((*entries, starts), (len(sums), left.shape[1])) @ left.T
    is_usable = lengths > _FEWEST_ROWS * squares.sum() / model.n / 4
    return totals, sums.reshape(n_units, -1, width), np.where(is_usable, np.sqrt(lengths), np.inf)


def _maxima(scores: Floats, n_resamples: int, rng: np.random.Generator) -> Iterator[Floats]:
    size = max(BLOCK_CELLS // max(scores.shape), 1)
    for start in range(0, n_resamples, size):
        multipliers = rng.standard_normal((min(size, n_resamples - start), len(scores)))
        yield np.abs(multipliers @ scores).max(axis=1)
