"""How the rows depend on each other. Each sampling design is one subclass of `Sampling`."""

from typing import Any

from ..._base.typing import State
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
    "sampling_from_state",
]


_KINDS: dict[str, type[Sampling]] = {"independent": Independent, "clustered": Clustered}


def read_sampling(sample: Sample, cluster: Any, default: Sampling | None = None) -> Sampling:
    """Validate the user's description of how the rows were sampled.

    If there is none, return the `default`, which is the design that the fit was given.
    """
    if cluster is None:
        return default or Independent()
    return Clustered(sample.clusters(cluster))


def sampling_from_state(state: State) -> Sampling:
    fields = dict(state)
    return _KINDS[fields.pop("kind")](**fields)
