"""What a run computes."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from .._base.typing import Floats


@dataclass(frozen=True)
class Job:
    """A kernel and its data. Replicate b depends only on these, the root seed and b."""

    kernel: Callable[..., Floats]  # called with seed, first, last, cancelled, vector, **arguments
    arguments: dict[str, Any]
    n_outputs: int  # the length of one replicate
    seconds: float  # the rough time of one replicate
    identity: dict[str, Any]  # the user's inputs in named parts, which a checkpoint must match
