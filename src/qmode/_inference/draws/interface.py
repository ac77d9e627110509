"""What every way to draw must offer."""

from abc import ABC, abstractmethod
from dataclasses import dataclass

from ..._base.typing import Floats, Ints
from ..._modes import Cases
from ..._runs import Job
from ..uncertainty import Uncertainty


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
