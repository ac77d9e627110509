"""Trials of the default interval on samples from real populations."""

import numpy as np

from .bootstraps import SERIAL
from .models import Data
from .outcomes import Outcome, Outcomes, at_points
from .population_models import Population


def population(model: Population, data: Data, rng: np.random.Generator) -> Outcomes:
    """Record whether each 95% interval holds the population's mode, and the mean over points."""
    points = model.points
    truth = model.mode(points)
    low, high = model.fit(data).bootstrap(points, rng=rng, **SERIAL).confidence_interval()
    covered = (low <= truth) & (truth <= high)
    yield from at_points("population", points, "coverage95", covered)
    yield from at_points("population", points, "length95", high - low)
    yield Outcome("population_mean", "", "coverage95", float(covered.mean()))
