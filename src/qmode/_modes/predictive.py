"""What a fit predicts of y besides its mode: quantiles, cdf, density and prediction sets.

All are on y's own scale. What censoring leaves unidentified is refused, or NaN with a warning.
"""

import numpy as np

from .._base.typing import Floats
from .._exceptions import BoundaryWarning, QModeWarning, SmallSampleWarning
from .distribution import N_NODES, Distribution, mixture_density
from .fit_at_points import FitAtPoints
from .model import Model
from .quantile_function import quantile_functions, rearranged_cdf, rearranged_quantiles
from .regions import find_hills, shortest_set

_FEWEST_NODES = 10  # outside an interval, or inside it; with fewer, every step is needed
_MOST_NODES = 200_000  # for a region at a level so high that it needs more than N_NODES
_ORDINARY_LEVEL = 0.99  # only a higher one is checked against the rows that lie beyond it


def require_identified(model: Model, name: str, tau: Floats) -> None:
    """Refuse a tau that censoring hides. `name` is the argument that gave it."""
    if (beyond := tau > model.path.last_tau).any():
        raise ValueError(
            f"{name}={tau[beyond].flat[0]:g} is beyond {model.path.last_tau:.4g}, the last tau "
            "that these censored data identify. Ask for no more than that."
        )


def quantiles(fitted: FitAtPoints, tau: Floats) -> Floats:
    """Return the rearranged quantiles, as points x taus."""
    model = fitted.model
    require_identified(model, "tau", tau)
    return model.scale.inverse(rearranged_quantiles(model.path, fitted.points, tau))


def cdf(fitted: FitAtPoints, y: Floats) -> tuple[Floats, list[QModeWarning]]:
    """Return the share that is at most each y, as points x y, and any warnings."""
    model, scale = fitted.model, fitted.model.scale
    size = model.y_size if model.sample.transform is None else 1
    z = scale.forward(np.clip(y, *scale.domain))
    shares = rearranged_cdf(model.path, fitted.points, z, size)
    shares[:, y < scale.domain[0]] = 0
    shares, found = _as_far_as_identified(fitted, y, shares)
    return shares, found + _cut_heap_warnings(fitted, y, shares)


def _cut_heap_warnings(fitted: FitAtPoints, y: Floats, shares: Floats) -> list[QModeWarning]:
    """Warn where censoring ends the process while a point is only partway through a tied y."""
    model, sample = fitted.model, fitted.model.sample
    if model.path.last_tau == 1 or len(model.design.columns) == 1:
        return []
    if not (at_end := shares == model.path.last_tau).any():
        return []
    values = sample.tally.values
    tied = values[sample.tally.counts > 1] if sample.frequencies is None else values
    if not (cut := (at_end & np.isin(y, tied)).any(axis=1)).any():
        return []
    return [
        BoundaryWarning(
            f"The cdf reaches {model.path.last_tau:.4g}, the last tau that these censored data "
            f"identify, on a tied y at {fitted.rows.name(cut)}. There it is only a lower limit."
        )
    ]


def density(fitted: FitAtPoints, y: Floats) -> tuple[Floats, list[QModeWarning]]:
    """Return the density at each y, as points x y, and any warnings."""
    fitted, values = fitted.untrimmed, np.empty((len(fitted), len(y)))
    for k, parts in enumerate(fitted.mixtures()):
        values[k] = density_of(fitted, parts, y - fitted.shift[k])
    return _as_far_as_identified(fitted, y, values)


def density_of(fitted: FitAtPoints, parts: list[Distribution], y: Floats) -> Floats:
    """Return the density of one point, from the distributions of its basins.

    No mass leaks out of y's domain, or past the last identified quantile: the kernel works on the
    transformed scale, or is reflected at the border.
    """
    scale, transform = fitted.model.scale, fitted.model.sample.transform
    values, inside = np.zeros(len(y)), scale.holds(y)
    at, slopes = y[inside], np.ones(inside.sum())
    reflections = []
    if transform == "sqrt":  # smoothed on that scale, the density would be infinite at zero
        reflections.append(-at)
    elif transform is not None:
        at, slopes = scale.forward(at), scale.slope(at)
        parts = [part.mapped(lambda v: scale.forward(np.clip(v, *scale.domain))) for part in parts]
    if not fitted.tau_range.is_complete:
        reflections.append(2 * parts[-1].nodes[-1] - at)
    values[inside] = sum(mixture_density(parts, each) for each in (at, *reflections)) / slopes
    return fitted.tau_range.to_user(values)


def _as_far_as_identified(
    fitted: FitAtPoints, y: Floats, values: Floats
) -> tuple[Floats, list[QModeWarning]]:
    """Set the `values` to NaN, with a warning, where y is beyond the last identified quantile."""
    if (last_tau := fitted.model.path.last_tau) == 1:
        return values, []
    beyond = y > quantiles(fitted, np.array([last_tau]))
    message = (
        f"Some y lie beyond the last quantile that these censored data identify "
        f"(tau={last_tau:.4g}) at {fitted.rows.name(beyond.max(axis=1))}. They get NaN."
    )
    found: list[QModeWarning] = [BoundaryWarning(message)] if beyond.any() else []
    return np.where(beyond, np.nan, values), found


def prediction_sets(fitted: FitAtPoints, level: float, may_split: bool) -> list[Floats]:
    """Return, for each point, the ends of the shortest intervals that together hold `level`.

    Each entry is k x 2. Unless the set `may_split`, k is one.
    """
    fitted, model = fitted.untrimmed, fitted.model
    require_identified(model, "level", np.array([level]))
    share = fitted.tau_range.to_stretched(level)
    sets = []
    if min(share, 1 - share) * N_NODES >= _FEWEST_NODES:
        for k, distribution in enumerate(fitted.distributions()):
            ends = np.array([distribution.shortest_interval(share)])
            if may_split:
                ends = _split(fitted, k, distribution.nodes, share, ends)
            sets.append(ends + fitted.shift[k])
        return sets
    count = int(np.clip(_FEWEST_NODES / max(1 - share, 1 / _MOST_NODES), N_NODES, _MOST_NODES))
    tau = fitted.tau_range.to_user((np.arange(count) + 0.5) / count)
    for k, function in enumerate(quantile_functions(model.path, fitted.points)):
        mapped = function._replace(values=model.scale.inverse(function.values))
        ends = np.array([mapped.shortest_interval(level)])
        if may_split and share > 0.5:  # a tiny share lies on one peak
            ends = _split(fitted, k, mapped.quantile(tau), share, ends)
        sets.append(ends)
    return sets


def _split(fitted: FitAtPoints, point: int, nodes: Floats, share: float, single: Floats) -> Floats:
    """Return the shortest set that holds a `share` of a point's nodes, or the `single` interval."""
    has_covariates = len(fitted.model.design.columns) > 1 or fitted.points.groups is not None
    hills = find_hills(nodes, fitted.hill_search(point), single, has_covariates)
    return shortest_set(hills, share, single)


def prediction_warnings(fitted: FitAtPoints, level: float, highs: Floats) -> list[QModeWarning]:
    """Warn of prediction sets, with these upper ends, that say more than the data can show."""
    found: list[QModeWarning] = []
    if level > _ORDINARY_LEVEL and (beyond := (1 - level) * fitted.local_sizes < 1).any():
        found.append(
            SmallSampleWarning(
                f"level={level:g} is more than the data can show at {fitted.rows.name(beyond)}: "
                "less than one row is expected outside such an interval, so it will hold less. "
                "Lower it."
            )
        )
    sample = fitted.model.sample
    if sample.is_censored and (beyond := highs > sample.y.max() + 1e-9 * fitted.model.y_size).any():
        found.append(
            BoundaryWarning(
                f"The prediction passes {sample.y.max():g}, beyond which no row is followed, at "
                f"{fitted.rows.name(beyond)}. That part rests on the model's form alone, and may "
                "hold less than it should. Lower the level."
            )
        )
    return found
