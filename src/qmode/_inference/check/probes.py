"""The parts of the covariates' range over which the check sums the residuals' signs."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import combinations
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..._base.typing import Floats
from ..._inputs import gaps
from ..._modes import Model
from ..._points import Rows
from .blocks import MEDIAN
from .subsample import MOST_VARIABLES, lower_quantiles

_DECILES = np.arange(1, 10) / 10
_MOST_CROSSED = 8  # variables, of which each pair is tried for an interaction


@dataclass(frozen=True)
class Probe:
    """Nested parts of the sample: for each of the `cuts`, the rows whose bin is at most that."""

    variables: tuple[str, ...]  # a covariate, a pair of them, or the fitted median
    bins: NDArray[np.uint8]
    cuts: NDArray[np.uint8]

    def indicators(self, rows: slice) -> NDArray[np.bool_]:
        """Return parts x rows."""
        return self.bins[rows] <= self.cuts[:, None]


def probes(model: Model, medians: Floats) -> Iterator[Probe]:
    """Yield the deciles of each covariate and of the fitted median, and a quadrant of each pair."""
    sample = model.sample
    rows = Rows(sample.plain_variables, sample.encoder.levels)
    lower_halves = {}
    for name in rows.table.names[:MOST_VARIABLES]:
        if gaps(rows.table[name]).any() or name in sample.encoder.free_text:
            continue
        probe = _by_deciles(name, rows.as_numbers(name), sample.frequencies)
        if len(probe.cuts):
            lower_halves[name] = probe.bins <= probe.cuts[len(probe.cuts) // 2]
            yield probe
    for a, b in combinations(list(lower_halves)[:_MOST_CROSSED], 2):
        outside = (~(lower_halves[a] & lower_halves[b])).view(np.uint8)
        yield Probe((a, b), outside, np.zeros(1, np.uint8))
    if len(rows.table.names) > 1 or sample.dummies is not None:
        if sample.groups is not None and (centring := model.path.coordinates.centring):
            medians = medians + centring.levels[sample.groups]
        # Rounded, so that rows with the same fitted median share a bin.
        scale = np.abs(medians).max() or 1
        yield _by_deciles(MEDIAN, (medians / scale).round(9), sample.frequencies)


def _by_deciles(name: str, values: NDArray[Any], frequencies: Floats | None) -> Probe:
    borders = np.unique(lower_quantiles(values.astype(float), frequencies, _DECILES))
    borders = borders[borders < values.max()]
    bins = np.zeros(len(values), np.uint8)
    for border in borders:
        bins += values > border
    return Probe((name,), bins, np.arange(len(borders), dtype=np.uint8))
