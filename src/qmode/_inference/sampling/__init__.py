"""How the rows depend on each other. Each sampling design is one subclass of `Sampling`."""

from typing import Any

from ..._inputs import Sample
from .clustered import Clustered
from .independent import Independent
from .interface import Multipliers, Sampling, Terms, Units, are_too_few

__all__ = [
    "Independent",
    "Multipliers",
    "Sampling",
    "Terms",
    "Units",
    "are_too_few",
    "read_sampling",
]


def read_sampling(sample: Sample, cluster: Any) -> Sampling:
    """Validate the user's description of how the rows were sampled."""
    return Independent() if cluster is None else Clustered(sample.clusters(cluster))
