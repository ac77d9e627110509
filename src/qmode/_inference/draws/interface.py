"""What every way to draw must offer."""

from abc import ABC, abstractmethod
from dataclasses import dataclass

from ..._base.typing import Bools, Floats, Ints
from ..._exceptions import QModeWarning, SmallSampleWarning
from ..._modes import Cases
from ..._points import Rows
from ..._runs import Job
from ..uncertainty import Uncertainty
from .pivot import effective_clusters

_FEWEST_CLUSTERS = 30
_FEWEST_DECIDING = 5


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
        cases, clusters = self.cases, self.options.clusters
        if (found := cluster_warnings(clusters)) or clusters is None:
            return found
        return deciding_warnings(effective_clusters(cases, clusters), cases.rows)


def cluster_warnings(clusters: Ints | None) -> list[QModeWarning]:
    if clusters is None or (n_clusters := clusters.max() + 1) >= _FEWEST_CLUSTERS:
        return []
    return [
        SmallSampleWarning(
            f"There are only {n_clusters} clusters, and with fewer than {_FEWEST_CLUSTERS} "
            "the intervals tend to be too narrow. Cluster at a finer level if you can."
        )
    ]


def deciding_warnings(effective: Floats, rows: Rows) -> list[QModeWarning]:
    """`effective` is how many clusters decide each row."""
    if not (few := are_few(effective)).any():
        return []
    return [
        SmallSampleWarning(
            f"A few clusters decide the estimate at {rows.name(few)}, so the intervals "
            "there may be far too narrow. Leave out covariates that single out clusters, or "
            "cluster at a finer level."
        )
    ]


def are_few(effective: Floats) -> Bools:
    """None decide what is fixed."""
    return (effective > 0) & (effective < _FEWEST_DECIDING)
