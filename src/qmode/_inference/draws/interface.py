"""What every way to draw must offer."""

from abc import ABC, abstractmethod
from dataclasses import dataclass

from ..._base.typing import Floats, Ints
from ..._exceptions import QModeWarning, SmallSampleWarning
from ..._modes import Cases
from ..._runs import Job
from ..uncertainty import Uncertainty

_FEWEST_CLUSTERS = 30


@dataclass(frozen=True)
class Options:
    """Those of `ModalFit.bootstrap` that say what a draw is."""

    curvature: str | Floats
    omega: float | None
    clusters: Ints | None
    fixed_bandwidth: bool
    symmetric: bool


@dataclass(frozen=True)
class Draws(ABC):
    cases: Cases
    options: Options

    @abstractmethod
    def job(self, identity: dict[str, object]) -> Job:
        """The kernel that makes replicates, and its data."""

    @abstractmethod
    def uncertainty(self, replicates: Floats) -> Uncertainty:
        """What the job's replicates say of the estimates' errors."""

    def warnings(self) -> list[QModeWarning]:
        """What would spoil these draws."""
        return cluster_warnings(self.options.clusters)


def cluster_warnings(clusters: Ints | None) -> list[QModeWarning]:
    if clusters is None or (n_clusters := clusters.max() + 1) >= _FEWEST_CLUSTERS:
        return []
    return [
        SmallSampleWarning(
            f"There are only {n_clusters} clusters, and with fewer than {_FEWEST_CLUSTERS} "
            "the intervals tend to be too narrow. Cluster at a finer level if you can."
        )
    ]
