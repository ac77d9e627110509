"""The best size of one component, given the rest of the model.

That is the size at which the loss that the component saves most exceeds its price.
"""

from collections.abc import Callable, Sequence
from typing import NamedTuple, Self

import numpy as np

from .._smooth import Component, Learner, Size
from .newton import Block, Span, WorkingRegression

_CURVE_SIZES = (1, 2, 3, 4, 6, 8, 12, 16, 24, 32)
_SIZES_BY_LEVEL = (1, 2, 3, 4, 6, 8, 12)  # of a curve that is crossed with what does not bend
_SURFACE_SIZES = (1, 2, 3, 4, 6)

# Prices are in units of the loss that a useless column saves by chance. At 2 for each column the
# choice would be Akaike's, whose bias is as large as its noise. Intervals do not allow for that
# bias, so the first columns of a curve are cheaper. At that price, many would often be noise.
_PRICE = 2.5
_DISCOUNT = 1.0
_DISCOUNTED_COLUMNS = 7
# The fees for bending and for interacting at all keep a straight, additive model as it is.
_BEND_FEE = 4.0
_INTERACTION_FEE = 4.0


class Option(NamedTuple):
    """A component, and what its size may be."""

    component: Component
    ladders: tuple[Sequence[int], ...]  # the degrees of freedom to try for each covariate
    is_required: bool  # if not, the component may be left out

    @classmethod
    def of(cls, component: Component, given: Sequence[int | None], is_required: bool) -> Self:
        """`given` has the degrees of freedom of each covariate, or None where they are free."""
        ladder: Sequence[int] = _CURVE_SIZES
        if len(given) == 2:
            ladder = _SIZES_BY_LEVEL if 1 in given else _SURFACE_SIZES
        ladders = []
        for covariate, df in zip(component.covariates, given, strict=True):
            free = ladder[1:] if covariate.period else ladder  # one column is no whole cycle
            ladders.append(free if df is None else [df])
        return cls(component, tuple(ladders), is_required)

    @property
    def is_curve(self) -> bool:
        return len(self.ladders) == 1

    @property
    def is_fixed(self) -> bool:
        return self.is_required and all(len(ladder) == 1 for ladder in self.ladders)

    def size_at(self, rungs: Sequence[int]) -> Size:
        """Return the size that is so many rungs up each ladder, or at the top of a shorter one."""
        pairs = zip(self.ladders, rungs, strict=True)
        return tuple(ladder[min(rung, len(ladder) - 1)] for ladder, rung in pairs)

    def explore(self, profit: Callable[[Size], float]) -> None:
        """Call `profit` on the sizes that are worth trying.

        With one free covariate that is all of them. A surface first tries square sizes. From the
        best, it then changes one covariate at a time for as long as that helps.
        """
        n_rungs = max(map(len, self.ladders))
        tried = [(rung,) * len(self.ladders) for rung in range(n_rungs)]
        most = -np.inf
        while True:
            best = max(tried, key=lambda rungs: profit(self.size_at(rungs)))
            if profit(self.size_at(best)) <= most:
                return
            most = profit(self.size_at(best))
            tried = [
                (*best[:axis], rung, *best[axis + 1 :])
                for axis in range(len(best))
                for rung in range(n_rungs)
            ]


class Choice(NamedTuple):
    size: Size | None  # None leaves the component out
    block: Block | None
    gain: float = 0.0  # the loss that it saves
    profit: float = 0.0  # that, less its price; minus infinity for a size that is ruled out


class Sizer:
    """Compares the sizes of one component, beside the span of the model's other columns."""

    def __init__(
        self, option: Option, learner: Learner, working: WorkingRegression, others: Span
    ) -> None:
        self._option = option
        self._learner = learner
        self._working = working
        self._others = others

    def present_and_best(self, size: Size | None, most_columns: float) -> tuple[Choice, Choice]:
        """Weigh the `size` that the component has now, and find the best within a limit."""
        component = self._option.component
        present = self._weigh(size and self._learner.possible_size(component, size))
        tried = {present.size: present}
        if not self._option.is_required:
            tried[None] = self._weigh(None)

        def profit(size: Size) -> float:
            size = self._learner.possible_size(component, size)
            if size not in tried:
                if self._learner.term(component, size).width > most_columns:
                    return -np.inf
                tried[size] = self._weigh(size)
            return tried[size].profit

        self._option.explore(profit)
        # Leverage only raises a price, so it is needed only for the sizes that could still win.
        best = present = self._with_leverage(present)
        for choice in sorted(tried.values(), key=lambda each: -each.profit):
            if choice.profit <= best.profit:
                break
            if choice.size != present.size:
                best = max(best, self._with_leverage(choice), key=lambda each: each.profit)
        return present, best

    def _weigh(self, size: Size | None) -> Choice:
        if size is None:
            return Choice(None, None)
        block = self._working.block(self._learner.columns(self._option.component, size))
        if block.width == 0:  # a straight line, which the plain design already has
            return Choice(size, block)
        if (gain := self._others.gain(block)) is None:
            return Choice(size, None, profit=-np.inf)
        price = _BEND_FEE * (max(size) > 1) + _PRICE * block.width
        if self._option.is_curve:
            price -= _DISCOUNT * min(block.width, _DISCOUNTED_COLUMNS)
        else:
            price += _INTERACTION_FEE
        return Choice(size, block, gain, gain - price * block.noise)

    def _with_leverage(self, choice: Choice) -> Choice:
        """Raise the price of columns that a few rows decide, since they go wild at new points."""
        if choice.block is None or choice.block.width == 0:
            return choice
        noise = self._working.noise_at_new_rows(choice.block, self._others)
        factor = max(noise / (choice.block.width * choice.block.noise or np.inf), 1)
        return choice._replace(profit=choice.gain - factor * (choice.gain - choice.profit))
