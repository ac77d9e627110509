"""The bases of the results that print as tables."""

from abc import ABC, abstractmethod
from typing import Any, Self

from .._base.typing import State
from .._inputs import flag
from .._points import Rows
from .._report import Columns, Page, labelled
from .._stored import Stored


class Tabular(Stored, ABC):
    @abstractmethod
    def _page(self) -> Page: ...

    def to_frame(self) -> Any:
        """The table as a pandas data frame.

        Returns
        -------
        pandas.DataFrame

        Examples
        --------
        >>> import numpy as np
        >>> import qmode
        >>> rng = np.random.default_rng(0)
        >>> x = rng.random(2000)
        >>> y = 10 * x + rng.gamma(5, size=2000)  # its mode is 10 x + 4, and its mean 10 x + 5
        >>> fit = qmode.fit({"x": x}, y)
        >>> frame = fit.process.to_frame()
        """
        return self._page().as_frame()

    def __repr__(self) -> str:
        return self._page().as_text()

    def _repr_html_(self) -> str:
        return self._page().as_html()


class Labelled(Tabular):
    """A table with a row for each point or contrast."""

    _rows: Rows

    def __init__(self, rows: Rows, **fields: Any) -> None:
        super().__init__(_rows=rows, **fields)

    @property
    def labels(self) -> list[str]:
        """A description of each row, such as ``"marr: 1 - 0 at age=40"``."""
        return self._rows.labels()

    def to_frame(self, *, keep_index: bool = False) -> Any:
        """The table as a pandas data frame.

        Parameters
        ----------
        keep_index : bool
            Whether the rows keep the index of the points, if those were a pandas frame or series.

        Returns
        -------
        pandas.DataFrame

        Examples
        --------
        >>> import numpy as np
        >>> import qmode
        >>> rng = np.random.default_rng(0)
        >>> x = rng.random(2000)
        >>> y = 10 * x + rng.gamma(5, size=2000)  # its mode is 10 x + 4, and its mean 10 x + 5
        >>> fit = qmode.fit({"x": x}, y)
        >>> len(fit.modes([0.2, 0.8]).to_frame())
        2
        """
        index = self._rows.table.index if flag("keep_index", keep_index) else None
        return self._page().as_frame(index)

    def _fields(self, *names: str) -> Columns:
        return labelled(self._rows, {name: getattr(self, name) for name in names})

    def _state(self) -> State:
        return super()._state() | {"_rows": self._rows.state()}

    @classmethod
    def _from_state(cls, state: State) -> Self:
        return super()._from_state(state | {"_rows": Rows.from_state(state["_rows"])})
