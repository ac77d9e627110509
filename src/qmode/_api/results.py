"""The results that are plain tables: modes, intervals and tests."""

from collections.abc import Iterator
from typing import Any

from .._base.typing import Bools, Floats
from .._points import Rows
from .._report import Page, labelled
from .tabular import Labelled


def interval_title(level: float, kind: str) -> str:
    return f"{100 * level:g}% {kind}"


class Modes(Labelled):
    """The mode at each of L points. Made by :meth:`ModalFit.modes`.

    Examples
    --------
    >>> import numpy as np
    >>> import qmode
    >>> rng = np.random.default_rng(0)
    >>> x = rng.random(2000)
    >>> y = 10 * x + rng.gamma(5, size=2000)  # its mode is 10 x + 4, and its mean 10 x + 5
    >>> fit = qmode.fit({"x": x}, y)
    >>> fit.modes([0.5]).at_boundary
    array([False])
    """

    #: The most likely value of y.
    estimate: Floats
    #: The share of y that lies below the mode.
    tau: Floats
    #: The half-width of the smoothing window, on the scale of tau.
    bandwidth: Floats
    #: One over the sparsity at the mode; infinite on a heap, and where the quantiles fall.
    density: Floats
    #: Whether `tau` is at a limit of the search, epsilon or 1 - epsilon. With "auto", whether it
    #: is near an edge of y that may be as dense.
    at_boundary: Bools
    #: The largest fall of the fitted quantiles between tau = 0.05 and 0.95, before any
    #: rearrangement, as a share of their range: 0 if they only rise, 1 if they only fall.
    crossing: Floats
    #: The value of y with the largest point mass, such as a top code; NaN if there is none.
    point_mass: Floats
    #: That value's fitted probability; 0 if there is none.
    point_mass_share: Floats
    _response: str

    def __init__(self, rows: Rows, response: str, **fields: Any) -> None:
        super().__init__(rows, _response=response, **fields)

    def _page(self) -> Page:
        names = ("estimate", "tau", "bandwidth", "density", "at_boundary", "crossing")
        atoms = ("point_mass", "point_mass_share") if self.point_mass_share.any() else ()
        return Page(f"Mode of {self._response}", self._fields(*names, *atoms))


class Interval(Labelled):
    """An interval for each row. It unpacks: ``low, high = interval``.

    Examples
    --------
    >>> import numpy as np
    >>> import qmode
    >>> rng = np.random.default_rng(0)
    >>> x = rng.random(2000)
    >>> y = 10 * x + rng.gamma(5, size=2000)  # its mode is 10 x + 4, and its mean 10 x + 5
    >>> fit = qmode.fit({"x": x}, y)
    >>> boot = fit.bootstrap([0.2, 0.5, 0.8], rng=0)
    >>> low, high = boot.confidence_interval()
    """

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
    """A test that every row equals its null value. Made by :meth:`ModeBootstrap.test`.

    Examples
    --------
    >>> import numpy as np
    >>> import qmode
    >>> rng = np.random.default_rng(0)
    >>> x = rng.random(2000)
    >>> y = 10 * x + rng.gamma(5, size=2000)  # its mode is 10 x + 4, and its mean 10 x + 5
    >>> fit = qmode.fit({"x": x}, y)
    >>> boot = fit.bootstrap([0.2, 0.5, 0.8], rng=0)
    >>> boot.successive_differences().test().pvalue
    0.001
    """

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
