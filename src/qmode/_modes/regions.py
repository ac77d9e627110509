"""The region of highest density: the shortest set that holds a share of a distribution.

The distribution is cut at its valleys into a *hill* for each peak. Each hill gets one interval, and
the mass is shared out among them so that their summed length is least.
"""

from collections.abc import Iterator

import numpy as np

from .._base.limits import QUANTILE_ROUNDING
from .._base.typing import Floats, Ints
from .basins import BasinTable
from .peaks import EMPTY, LISTED, PROBE_TAU, Grade, HillSearch

_MOST_PORTIONS = 250  # in which the mass outside the set is shared out; the cost is their square
_WORTH_A_GAP = 0.98  # several intervals must be shorter than this share of the single one

# A small far cluster is a large part of its tail. So ever smaller tails are searched as if each
# were a whole distribution, until one has too few rows for the widest window.
_TAIL_RATIO = 3
_FEWEST_TAIL_ROWS = 30

# Beyond that, only its length can tell a gap: this many times the way from the median to its start,
# and the distance between the outer deciles. Even Cauchy's tail seldom steps so far.
_LEAP = 3

# A fitted plane crosses a gap within this many standard errors of tau, and leaves false nodes in
# it. A step between them is long if it passes this share of the hills' interquartile ranges.
_CROSSING_ERRORS = 4
_LONG_STEP = 0.5


def find_hills(
    nodes: Floats, search: HillSearch, single: Floats, has_covariates: bool
) -> list[Floats]:
    """Cut the increasing `nodes` at their valleys, and at the gaps that `single` would span.

    `single` is the shortest single interval, as 1 x 2. A gap beyond it is left alone, since a few
    rows of a long tail would otherwise make an island. With covariates, the nodes that lie inside
    a gap belong to no hill.
    """
    count = len(nodes)
    start, end = nodes.searchsorted(single[0, 0]), nodes.searchsorted(single[0, 1], "right")
    valleys = _valleys(nodes, search, LISTED, 0, count)
    reaches: dict[int, int] = {}  # for the first node after each cut, how far its noise goes
    for place in [*valleys, *_gaps(nodes, search)]:
        error = np.sqrt(place * (count - place) / search.local_size)  # of tau, in nodes
        reach = int(_CROSSING_ERRORS * error) if has_covariates else 0
        is_new = all(abs(place - other) > its_reach for other, its_reach in reaches.items())
        if is_new and (place in valleys or start - reach < place < end + reach):
            reaches[place] = reach
    places = sorted(reaches)
    hills = np.split(nodes, places)
    widths = [hill[3 * len(hill) // 4] - hill[len(hill) // 4] for hill in hills]
    is_kept, steps = np.ones(count, bool), np.diff(nodes, prepend=nodes[0])
    for k, place in enumerate(places):
        # Each hill keeps at least the half that lies away from the valley.
        first = place - min(reaches[place], len(hills[k]) // 2)
        last = place + min(reaches[place], len(hills[k + 1]) // 2)
        long = np.flatnonzero(steps[first : last + 1] > _LONG_STEP * max(widths[k : k + 2]))
        if len(long):
            is_kept[first + long[0] : first + long[-1]] = False
    kept = (hill[mask] for hill, mask in zip(hills, np.split(is_kept, places), strict=True))
    return [hill for hill in kept if len(hill)]


def _valleys(nodes: Floats, search: HillSearch, grade: Grade, start: int, size: int) -> list[int]:
    """Return the position of the first node after each valley among `size` nodes from `start`."""
    probes = nodes[start + (PROBE_TAU * size).astype(int)]
    table = BasinTable(*search.cut(probes, grade, size / len(nodes)).T)
    places = []
    for ceiling in table.ceiling[:-1][table.is_parted[:-1] > 0]:
        # The probes place a valley only roughly, so take the longest step near it.
        near, slack = int(nodes.searchsorted(ceiling)), size // len(probes) + 1
        first = max(near - slack - 1, 0)
        places.append(first + int(np.diff(nodes[first : near + slack + 1]).argmax()) + 1)
    return places


def _gaps(nodes: Floats, search: HillSearch) -> Iterator[int]:
    """Yield the position of the first node after each gap in a tail. Some come more than once."""
    count, steps = len(nodes), np.diff(nodes)
    low, median, high = nodes[[count // 10, count // 2, 9 * count // 10]]
    rounding = QUANTILE_ROUNDING * max(abs(median), search.settings["size"])
    size = count // _TAIL_RATIO
    while size > 1 and search.local_size * size / count >= _FEWEST_TAIL_ROWS:
        for start in (0, count - size):
            yield from _valleys(nodes, search, EMPTY, start, size)
        size //= _TAIL_RATIO
    way = np.minimum(np.abs(nodes[1:] - median), np.abs(nodes[:-1] - median))
    least = max(high - low, search.settings["resolution"], rounding)
    yield from (np.flatnonzero(steps > _LEAP * np.maximum(way, least)) + 1).tolist()


def shortest_set(hills: list[Floats], level: float, single: Floats) -> Floats:
    """Return the ends of k intervals, as k x 2, that together hold the share `level`.

    There is at most one for each of the `hills`, so that noise makes no islands. `single` is the
    shortest single interval, which is returned unless several are clearly shorter.
    """
    if len(hills) < 2:
        return single
    outside = round((1 - level) * sum(map(len, hills)))
    portion = max(-(-outside // _MOST_PORTIONS), 1)
    total = outside // portion
    lengths = [_least_lengths(hill, portion, total) for hill in hills]
    omitted = portion * _share_out(lengths, total)
    parts = [_shortest(hill, k) for hill, k in zip(hills, omitted, strict=True) if k < len(hill)]
    if len(parts) < 2 or np.diff(parts).sum() > _WORTH_A_GAP * np.diff(single).item():
        return single
    return np.array(parts)


def _shortest(hill: Floats, omitted: int) -> Floats:
    """Return the ends of the shortest interval that leaves out so many of the hill's nodes."""
    span = len(hill) - 1 - omitted
    first = np.argmin(hill[span:] - hill[: omitted + 1])
    return hill[[first, first + span]]


def _least_lengths(hill: Floats, portion: int, total: int) -> Floats:
    """Return the length of the shortest interval that leaves out no portion, one, and so on."""
    counts = range(0, min(len(hill) + portion, total * portion + 1), portion)
    return np.array([np.ptp(_shortest(hill, k)) if k < len(hill) else 0 for k in counts], float)


def _share_out(lengths: list[Floats], total: int) -> Ints:
    """Return the portions that each hill leaves out, so that the summed length is least.

    It works by dynamic programming. They are all zero if the hills cannot spare the `total`.
    """
    least = np.r_[0, np.full(total, np.inf)]  # for each number of portions, in the hills so far
    choices = []
    for own in lengths:
        remaining = np.arange(total + 1)[:, None] - np.arange(len(own))
        sums = np.where(remaining >= 0, least[remaining.clip(0)] + own, np.inf)
        choices.append(sums.argmin(axis=1))
        least = sums.min(axis=1)
    portions = np.zeros(len(lengths), np.int64)
    if np.isfinite(least[total]):
        for k in reversed(range(len(lengths))):
            portions[k] = choices[k][total - portions.sum()]
    return portions
