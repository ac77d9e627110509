"""Smooth terms, as columns that are computed from those of a *plain* design.

The plain design has every covariate of a smooth term as a straight line, or as its dummies. A
smooth model adds *components* to it. A component of one covariate is the bend in its curve, and a
component of two is their interaction: the products of a basis for each. So ``s(x, z)`` and
``s(x, by=g)`` share the curve of x, and no column is ever made twice.
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import NamedTuple, Self

import numpy as np

from .._base.typing import Floats, State
from .bases import Basis, Linear, Spline, Values, basis_from_state

_MOST_KEPT_DF = 6  # larger bases are evaluated again when needed, to save memory


class Covariate(NamedTuple):
    """A term of the plain design that a smooth term can use."""

    columns: tuple[int, ...]  # its positions in the plain design
    period: float  # zero unless it is a cycle
    label: str  # as it is typed in a formula
    variables: tuple[str, ...]  # the user's columns that it reads
    is_number: bool  # whether it is one column of numbers, and so could become a curve


class Component(NamedTuple):
    covariates: tuple[Covariate, ...]  # one or two, in the order of the plain design
    #: Whether the plain design already has the products of their own columns, as ``x:z`` gives.
    has_plain_product: bool = False


#: The degrees of freedom of each covariate in a component. One is the covariate as it stands.
Size = tuple[int, ...]
Sizes = Mapping[Component, Size]

#: From some positions in the plain design to those columns, for the rows at hand.
PlainColumns = Callable[[tuple[int, ...]], Floats]


@dataclass(frozen=True)
class SmoothTerm:
    """A component at its chosen size, with the bases that it learnt from the sample."""

    component: Component
    size: Size
    bases: tuple[Basis, ...]

    @property
    def width(self) -> int:
        return len(
            _new_columns(self.component, self.size, [basis.width for basis in self.bases])[0]
        )

    def columns(self, plain: PlainColumns) -> Floats:
        """Return rows x columns: what it adds to the design."""
        pairs = zip(self.bases, self.component.covariates, strict=True)
        return self.from_margins([basis(plain(covariate.columns)) for basis, covariate in pairs])

    def from_margins(self, margins: list[Floats]) -> Floats:
        """Return the same from its *margins*, which are its bases, already evaluated."""
        picks = _new_columns(self.component, self.size, [each.shape[1] for each in margins])
        columns = margins[0][:, picks[0]]
        if len(margins) == 2:
            columns *= margins[1][:, picks[1]]
        return columns

    def state(self) -> State:
        return {
            "covariates": [tuple(covariate) for covariate in self.component.covariates],
            "has_plain_product": self.component.has_plain_product,
            "size": self.size,
            "bases": [dict(vars(basis)) for basis in self.bases],
        }

    @classmethod
    def from_state(cls, state: State) -> Self:
        covariates = tuple(Covariate(*fields) for fields in state["covariates"])
        bases = tuple(map(basis_from_state, state["bases"]))
        return cls(Component(covariates, state["has_plain_product"]), state["size"], bases)


def _new_columns(component: Component, size: Size, widths: list[int]) -> tuple[np.ndarray, ...]:
    """For each column that a component adds, return which column of each basis goes into it."""
    is_new = np.ones(widths, bool)
    if len(widths) == 1 or component.has_plain_product:
        # A basis starts with the covariate as it stands, unless it is a cycle.
        own = [
            0 if covariate.period else width if df == 1 else 1
            for covariate, df, width in zip(component.covariates, size, widths, strict=True)
        ]
        is_new[tuple(map(slice, own))] = False
    return np.nonzero(is_new)


@dataclass
class Learner:
    """Learns the bases of some rows, each when it is first asked for."""

    plain: PlainColumns
    weights: Floats
    _values: dict[Covariate, Values] = field(default_factory=dict)
    _bases: dict[tuple[Covariate, int], Basis] = field(default_factory=dict)
    _margins: dict[tuple[Covariate, int], Floats] = field(default_factory=dict)

    def possible_size(self, component: Component, size: Size) -> Size:
        """Cut a size down to what the covariates' distinct values can determine."""
        return tuple(
            df if df == 1 else max(min(df, len(self._values_of(covariate).values) - 1), 1)
            for covariate, df in zip(component.covariates, size, strict=True)
        )

    def term(self, component: Component, size: Size) -> SmoothTerm:
        return SmoothTerm(component, size, tuple(map(self._basis, component.covariates, size)))

    def columns(self, component: Component, size: Size) -> Floats:
        """Return a term's columns in these rows, from margins that are kept for the next time."""
        margins = list(map(self._margin, component.covariates, size))
        return self.term(component, size).from_margins(margins)

    def _basis(self, covariate: Covariate, df: int) -> Basis:
        if (covariate, df) not in self._bases:
            basis: Basis
            if df == 1 and not covariate.period:
                basis = Linear.learn(self.plain(covariate.columns), self.weights)
            else:
                basis = Spline.learn(self._values_of(covariate), df, covariate.period)
            self._bases[covariate, df] = basis
        return self._bases[covariate, df]

    def _margin(self, covariate: Covariate, df: int) -> Floats:
        if (margin := self._margins.get((covariate, df))) is None:
            margin = np.asfortranarray(self._basis(covariate, df)(self.plain(covariate.columns)))
            if df <= _MOST_KEPT_DF:
                self._margins[covariate, df] = margin
        return margin

    def _values_of(self, covariate: Covariate) -> Values:
        if covariate not in self._values:
            x = self.plain(covariate.columns)[:, 0]
            if period := covariate.period:  # rounded, so that whole periods make no new values
                x = (x / period % 1).round(9) % 1 * period
            self._values[covariate] = Values.of(x, self.weights)
        return self._values[covariate]
