"""Simultaneous intervals that need no draws."""

import math

import numpy as np

from .._base.typing import Floats
from .._modes import Cases
from .draws.linear import influence, is_automatic
from .edges import edge_reach
from .plan import censoring_refusal

_OVERLAP = (
    "The points' windows in tau overlap, so these intervals are conservative. "
    "The bootstrap's band is shorter."
)


def critical_value(n_points: int, level: float) -> float:
    log_points = math.log(n_points)
    scale = math.sqrt(2 * log_points)
    centre = scale - (math.log(log_points) + math.log(math.pi)) / (2 * scale)
    return centre - math.log(-math.log(level)) / scale


def gumbel_bounds(
    cases: Cases, level: float, curvature: str | Floats, omega: float | None
) -> tuple[Floats, Floats, tuple[str, ...]]:
    """The lower ends, the upper ends, and any remark on them."""
    if cases.model.sample.is_censored:
        raise censoring_refusal("A Gumbel interval")
    if len(cases) < 2:
        raise ValueError(
            "points must hold at least two points for a Gumbel interval. For one, use bootstrap()."
        )
    mode, tau, h = cases.modes, cases.estimates.tau, cases.estimates.bandwidth
    standard_error = np.sqrt(influence(cases, curvature, omega).variances())
    reach = is_automatic(curvature) * edge_reach(cases, standard_error)
    below, above = max(critical_value(len(cases), level), 0) * standard_error + reach
    order = tau.argsort()
    overlap = ((tau - h)[order][1:] < (tau + h)[order][:-1]).any()
    low, high = np.clip([mode - below, mode + above], *cases.model.scale.domain)
    return low, high, (_OVERLAP,) if overlap else ()
