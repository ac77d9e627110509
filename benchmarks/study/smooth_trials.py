"""Trials of smooth terms, beside a straight fit of the same data."""

import numpy as np

from .bootstraps import SERIAL
from .models import Data
from .outcomes import Outcome, Outcomes, at_points
from .smooth_models import Curve


def curves(model: Curve, data: Data, rng: np.random.Generator) -> Outcomes:
    """Both fits take the same draws. Coverage is also averaged over the points, as `*_mean`."""
    points, seed = model.points, rng.integers(2**32)
    truth = model.mode(points)
    for study in ("curve", "line"):
        fit = model.fit(data, straight=study == "line")
        low, high = fit.bootstrap(model.as_input(points), rng=seed, **SERIAL).confidence_interval()
        covered = (low <= truth) & (truth <= high)
        yield from at_points(study, points, "coverage95", covered)
        yield from at_points(study, points, "length95", high - low)
        yield from at_points(study, points, "mean_length", high - low)
        yield Outcome(f"{study}_mean", "", "coverage95", float(covered.mean()))
