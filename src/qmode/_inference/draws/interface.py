"""What every way to draw must offer."""

from abc import ABC, abstractmethod
from dataclasses import dataclass

from ..._base.typing import Floats
from ..._modes import FitAtPoints
from ..._runs import Job
from ..results import Uncertainty
from ..sampling import Sampling


@dataclass(frozen=True)
class Options:
    """The options of `ModalFit.bootstrap` that say what a draw is."""

    curvature: str | Floats
    omega: float | None
    sampling: Sampling
    fixed_bandwidth: bool
    symmetric: bool


@dataclass(frozen=True)
class Draws(ABC):
    fitted: FitAtPoints
    options: Options

    @abstractmethod
    def job(self, identity: dict[str, object]) -> Job:
        """Return the kernel that makes the replicates, and its data."""

    @abstractmethod
    def uncertainty(self, replicates: Floats) -> Uncertainty:
        """Return what the job's replicates say of the estimates' errors."""
