"""The results that are plain tables: modes, intervals and tests."""

from collections.abc import Iterator
from typing import Any

from .._base.typing import Bools, Floats
from .._inputs import Rows
from .._report import Page, labelled
from .tabular import Labelled


def interval_title(level: float, kind: str) -> str:
    return f"{100 * level:g}% {kind}"


class Modes(Labelled):
    """The mode at each of L points. Made by :meth:`ModalFit.modes`."""

    #: The most likely value of y.
    estimate: Floats
    #: The share of y that lies below the mode.
    tau: Floats
    #: The half-width of the smoothing window, on the scale of tau.
    bandwidth: Floats
    #: One over the sparsity at the mode; infinite where the quantiles are flat or fall.
    density: Floats
    #: Whether `tau` is at a limit of the search, epsilon or 1 - epsilon.
    at_boundary: Bools
    #: The largest fall of the fitted quantiles between tau = 0.05 and 0.95, before any
    #: rearrangement, as a share of their range: 0 if they only rise, 1 if they only fall.
    crossing: Floats
    _response: str

    def __init__(self, rows: Rows, response: str, **fields: Any) -> None:
        super().__init__(rows, _response=response, **fields)

    def _page(self) -> Page:
        names = ("estimate", "tau", "bandwidth", "density", "at_boundary", "crossing")
        return Page(f"Mode of {self._response}", self._fields(*names))


class Interval(Labelled):
    """An interval for each row. It unpacks: ``low, high = interval``."""

    #: The value that each interval is about: a mode, or a contrast of modes.
    estimate: Floats
    #: The lower ends.
    low: Floats
    #: The upper ends.
    high: Floats
    #: The probability that was asked for.
    level: float
    _kind: str
    _remarks: tuple[str, ...]

    def __init__(self, rows: Rows, kind: str, remarks: tuple[str, ...] = (), **fields: Any) -> None:
        super().__init__(rows, _kind=kind, _remarks=remarks, **fields)

    def __iter__(self) -> Iterator[Floats]:
        return iter((self.low, self.high))

    def _page(self) -> Page:
        title = interval_title(self.level, self._kind)
        return Page(title, self._fields("estimate", "low", "high"), self._remarks)


class ModeTest(Labelled):
    """A test that every row equals its null value. Made by :meth:`ModeBootstrap.test`."""

    #: The largest distance of a row from its null value, in standard errors if studentised. It
    #: leaves out the allowances by which the row's interval is extended.
    statistic: float
    #: The joint p-value, which is the least of the adjusted ones.
    pvalue: float
    #: Each row's p-value, adjusted for looking at all the rows.
    adjusted_pvalues: Floats
    #: Each row's estimate.
    estimate: Floats
    #: Each row's null value.
    null: Floats

    def _page(self) -> Page:
        title = (
            f"Test that every row equals its null: statistic {self.statistic:.4g}, "
            f"joint p-value {self.pvalue:.3g}"
        )
        values = {"estimate": self.estimate, "null": self.null}
        adjusted = {"adjusted_pvalue": self.adjusted_pvalues}
        return Page(title, labelled(self._rows, values | adjusted))
