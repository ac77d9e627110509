"""From the mode at the mean row to the modal plane. The fit and each resample both use this."""

import numpy as np

from ..._base.typing import Floats
from ..._solution import MeanRow, Plane, Process, Steps, Transform, Window
from ..basins import Estimates

# A quantile this many times the distance between the outer deciles from the median belongs to an
# outlier. Even the rim of a window would carry it into every coefficient.
_OUTLIER = 10.0

# With m rows for each coefficient, as in groups of m rows, the mean row's quantiles rise in m
# steps, and the search would take the flat of one for a peak. With more rows, no window sees them.
_MOST_ROWS_IN_STAIRCASE = 20
_FEWEST_COEFFICIENTS = 20  # with fewer, the sample is too small for a mode anyway
_CELLS = 2048
_STEEPER_TAIL = 2.0  # beyond the outer steps, the sparsity is taken to be this many times theirs


def is_staircase(n_coefficients: int, n_distinct_rows: int) -> bool:
    """Tell whether the mean row's quantile function has steps that a window can see."""
    is_wide = n_coefficients >= _FEWEST_COEFFICIENTS
    return is_wide and n_distinct_rows <= _MOST_ROWS_IN_STAIRCASE * n_coefficients


def without_stairs(steps: Steps, point: Floats, width: float) -> tuple[Steps, Floats]:
    """Join the middles of steps of this `width` by straight lines, with a moving average.

    Like its arguments, the result is a process and the point at which it is the mean row's.
    """
    width, quantiles = min(width, 1 / 3), steps.coefficients @ point
    areas = np.r_[0, np.cumsum(np.diff(steps.breakpoints) * quantiles)]

    def averaged(taus: Floats) -> Floats:
        ends = np.interp([taus - width / 2, taus + width / 2], steps.breakpoints, areas)
        return (ends[1] - ends[0]) / width

    taus = (np.arange(_CELLS) + 0.5) / _CELLS
    inside = taus.clip(width / 2, 1 - width / 2)
    first, second, last_but_one, last = averaged(np.array([0.5, 1.5, -1.5, -0.5]) * width % 1)
    slopes = _STEEPER_TAIL * np.where(taus < 0.5, second - first, last - last_but_one) / width
    curve = averaged(inside) + slopes * (taus - inside)
    return Steps(np.linspace(0, 1, _CELLS + 1), curve[:, None]), np.ones(1)


def window_of(found: Estimates, steps: Steps, point: Floats) -> Window:
    """Return the window of one mode, on the whole scale of tau, and cut short of any outliers."""
    tau, bandwidth = float(found.tau[0]), float(found.bandwidth[0])
    quantiles = steps.coefficients @ point
    low, median, high = steps.at(np.array([0.1, 0.5, 0.9])) @ point
    if not high > low:
        return Window(tau, bandwidth)
    is_outlier = np.abs(quantiles - median) > _OUTLIER * (high - low)
    begins, ends = steps.breakpoints[:-1], steps.breakpoints[1:]
    lowest = ends[is_outlier & (ends <= min(tau, 0.1))].max(initial=0)
    highest = begins[is_outlier & (begins >= max(tau, 0.9))].min(initial=1)
    return Window(tau, bandwidth, float(lowest), float(highest))


def modal_plane(
    process: Process,
    row: MeanRow,
    found: Estimates,
    window: Window,
    scale: Transform,
    constant: Floats,
) -> Plane:
    """Smooth the process over the window, and make it pass through the mean row's own mode.

    `found` is that mode, and `constant` the coefficients whose value is one at every row. Smoothing
    and a transform do not commute, so without that last step the two modes would differ a little.
    """
    if found.rounding[0] > 0:  # the mode is a heap, on which the median lies
        median = process.planes_at(np.array([0.5]), np.flatnonzero(row.group_shares))
        intercepts = np.zeros(len(row.group_shares))
        intercepts[row.group_shares > 0] = median.intercepts[0]
        return Plane(median.coefficients[0], intercepts)
    plane, mode = process.smoothed(window), found.centre[0]
    if not scale.is_identity:
        mode = scale.forward(np.clip(mode, *scale.domain)) - row.shift
    return Plane(plane.coefficients + (mode - row.value_of(plane)) * constant, plane.intercepts)
