"""The rest of the law of y at some points: quantiles, cdf, density and prediction sets.

All are on y's own scale. What censoring leaves unidentified is refused, or NaN with a warning.
"""

from collections.abc import Iterator

import numpy as np

from .._base.typing import Floats
from .._exceptions import BoundaryWarning, QModeWarning, SmallSampleWarning
from .cases import Cases
from .curve import exact_curves
from .law import N_ATOMS, Law, mixture_density
from .model import Model
from .regions import shortest_set

_FEWEST_ATOMS = 10  # outside an interval, or inside it; with fewer, every step is needed
_ORDINARY_LEVEL = 0.99


def require_identified(model: Model, name: str, tau: Floats) -> None:
    if (beyond := tau > model.path.last_tau).any():
        raise ValueError(
            f"{name}={tau[beyond].flat[0]:g} is beyond {model.path.last_tau:.4g}, the last tau "
            "that these censored data identify. Ask for no more than that."
        )


def quantiles(cases: Cases, tau: Floats) -> Floats:
    model = cases.model
    require_identified(model, "tau", tau)
    values = [curve.quantile(tau) for curve in exact_curves(model.path, cases.points)]
    return model.scale.inverse(np.array(values))


def cdf(cases: Cases, y: Floats) -> tuple[Floats, list[QModeWarning]]:
    model, scale = cases.model, cases.model.scale
    z, shares = scale.forward(np.clip(y, *scale.domain)), np.empty((len(cases), len(y)))
    size = model.size if model.sample.transform is None else 1
    for k, curve in enumerate(exact_curves(model.path, cases.points)):
        shares[k] = np.where(y < scale.domain[0], 0, curve.cdf(z, size))
    shares, found = _as_far_as_identified(cases, y, shares)
    return shares, found + _cut_heap_warnings(cases, y, shares)


def _cut_heap_warnings(cases: Cases, y: Floats, shares: Floats) -> list[QModeWarning]:
    """Where one case's follow-up ends the process, another's may be partway through a tie."""
    model, sample = cases.model, cases.model.sample
    if model.path.last_tau == 1 or len(model.design.columns) == 1:
        return []
    if not (at_end := shares == model.path.last_tau).any():
        return []
    values, counts = np.unique(sample.y[sample.observed], return_counts=True)
    tied = values[counts > 1] if sample.frequencies is None else values
    if not (cut := (at_end & np.isin(y, tied)).any(axis=1)).any():
        return []
    return [
        BoundaryWarning(
            f"The cdf reaches {model.path.last_tau:.4g}, the last tau that these censored data "
            f"identify, on a tied y at {cases.rows.name(cut)}. There it is only a lower limit."
        )
    ]


def density(cases: Cases, y: Floats) -> tuple[Floats, list[QModeWarning]]:
    cases, values = cases.untrimmed, np.empty((len(cases), len(y)))
    for k, parts in enumerate(cases.mixtures()):
        values[k] = density_of(cases.model, parts, y - cases.shift[k])
    return _as_far_as_identified(cases, y, values)


def density_of(model: Model, parts: list[Law], y: Floats) -> Floats:
    """No mass leaks out of y's domain, or past the last identified quantile."""
    scale, last_tau = model.scale, model.law_end
    values, inside = np.zeros(len(y)), scale.holds(y)
    at, slopes, mirrors = y[inside], np.ones(inside.sum()), []
    if model.sample.transform == "sqrt":  # on its own scale, the density would be infinite at zero
        mirrors.append(-at)
    elif model.sample.transform:
        at, slopes = scale.forward(at), scale.slope(at)
        parts = [part.mapped(lambda v: scale.forward(np.clip(v, *scale.domain))) for part in parts]
    if last_tau < 1:
        mirrors.append(2 * parts[-1].atoms[-1] - at)
    values[inside] = sum(mixture_density(parts, each) for each in (at, *mirrors)) / slopes
    return last_tau * values


def _as_far_as_identified(
    cases: Cases, y: Floats, values: Floats
) -> tuple[Floats, list[QModeWarning]]:
    if (last_tau := cases.model.path.last_tau) == 1:
        return values, []
    beyond = y > quantiles(cases, np.array([last_tau]))
    message = (
        f"Some y lie beyond the last quantile that these censored data identify "
        f"(tau={last_tau:.4g}) at {cases.rows.name(beyond.max(axis=1))}. They get NaN."
    )
    found: list[QModeWarning] = [BoundaryWarning(message)] if beyond.any() else []
    return np.where(beyond, np.nan, values), found


def prediction_sets(cases: Cases, level: float, may_split: bool) -> list[Floats]:
    """For each point, k x 2: the shortest intervals that together hold the level."""
    cases = cases.untrimmed
    model = cases.model
    require_identified(model, "level", np.array([level]))
    share = level / model.path.last_tau
    if min(share, 1 - share) * N_ATOMS < _FEWEST_ATOMS:
        curves = exact_curves(model.path, cases.points)
        mapped = (c._replace(values=model.scale.inverse(c.values)) for c in curves)
        return [np.array([curve.shortest_interval(level)]) for curve in mapped]
    peaks: Iterator[Floats] = iter(np.zeros((len(cases), 1)))
    if may_split:
        peaks = (found.locations for found in cases.peaks())
    each = zip(cases.laws(), peaks, cases.shift, strict=True)
    return [shortest_set(law, locations, share) + shift for law, locations, shift in each]


def prediction_warnings(cases: Cases, level: float, highs: Floats) -> list[QModeWarning]:
    """Of intervals or regions, with these upper ends, that say more than the data can show."""
    found: list[QModeWarning] = []
    if level > _ORDINARY_LEVEL and (beyond := (1 - level) * cases.local_sizes < 1).any():
        found.append(
            SmallSampleWarning(
                f"level={level:g} is more than the data can show at {cases.rows.name(beyond)}: "
                "less than one row is expected outside such an interval, so it will hold less. "
                "Lower it."
            )
        )
    sample = cases.model.sample
    if sample.is_censored and (beyond := highs > sample.y.max() + 1e-9 * cases.model.size).any():
        found.append(
            BoundaryWarning(
                f"The prediction passes {sample.y.max():g}, beyond which no row is followed, at "
                f"{cases.rows.name(beyond)}. That part rests on the model's form alone, and may "
                "hold less than it should. Lower the level."
            )
        )
    return found
