"""What widens an interval beyond what its draws show.

Draws share some errors with the estimate, such as its bias, and so cannot reveal them. Each
*allowance* is a small class for one such error, and `ALLOWANCES` says which method takes which.
"""

from collections.abc import Sequence
from typing import Literal, Protocol

from ..._modes import FitAtPoints
from ..results import Errors, Margins
from .bias import SmoothingBias, bias_bound
from .corners import Corner
from .edges import Edge
from .rivals import Rival

__all__ = [
    "ALLOWANCES",
    "Allowance",
    "Corner",
    "Method",
    "SmoothingBias",
    "bias_bound",
    "margins_of",
]

Method = Literal["pivotal", "nonparametric", "linear", "as in the paper"]


class Allowance(Protocol):
    def widen(self, margins: Margins, fitted: FitAtPoints, errors: Errors) -> Margins:
        """Return margins that also allow for this error. `errors` are what the draws show."""


# Each method applies its allowances in turn. Their settings were chosen by simulation.
ALLOWANCES: dict[Method, Sequence[Allowance]] = {
    "pivotal": (
        SmoothingBias(share=2 / 3),
        Corner(),
        # A few hundred rows blur the edge of y by half of this excess. The allowance fades late,
        # because an interval that goes only part of the way still misses a mode at the edge.
        Edge(clear_excess=0.6, fade=0.7, covered_tail=0.1),
        Rival(covered_tail=0.025),
    ),
    "nonparametric": (
        SmoothingBias(share=0.75),
        Edge(clear_excess=0.25, fade=0.4, covered_tail=0.1),
    ),
    # This row serves Gumbel intervals too. Their standard errors already take in `bias_bound`.
    "linear": (Edge(clear_excess=0.25, fade=0.4, covered_tail=None),),
    "as in the paper": (),
}


def margins_of(allowances: Sequence[Allowance], fitted: FitAtPoints, errors: Errors) -> Margins:
    """Return what these allowances add to the intervals of the modes."""
    margins = Margins.none(len(fitted))
    for allowance in allowances:
        margins = allowance.widen(margins, fitted, errors)
    return margins
