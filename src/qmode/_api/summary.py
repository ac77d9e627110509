"""A fit and its effects on one page."""

from typing import Any, Self

from .._exceptions import QModeWarning
from .._modes import Model
from .._report import Columns, Page
from .tabular import Tabular


class Summary(Tabular, str):
    """The text of :meth:`ModalFit.summary`: a string that also shows as a table in a notebook."""

    _heading: str
    _table: Columns
    _footnotes: list[str]

    def __new__(cls, heading: str, table: Columns, footnotes: list[str]) -> Self:
        return super().__new__(cls, Page(heading, table, footnotes).as_text(float("inf")))

    def __init__(self, heading: str, table: Columns, footnotes: list[str]) -> None:
        super().__init__(_heading=heading, _table=table, _footnotes=footnotes)

    def __repr__(self) -> str:
        return str(self)

    def _page(self) -> Page:
        return Page(self._heading, self._table, self._footnotes)


def describe(model: Model) -> list[str]:
    """The model, the rows used and dropped, and the settings, a line each."""
    sample = model.sample
    rows = [f"{len(sample.y):,} used", f"{sample.n_missing:,} dropped for missing values"]
    if sample.n_zero_weight:
        rows.append(f"{sample.n_zero_weight:,} dropped for zero weight")
    if sample.sample_weight is not None or sample.frequencies is not None:
        rows.append(f"effective size {model.n:,.0f} with the weights")
    bandwidth: Any = (
        model.bandwidth if isinstance(model.bandwidth, str) else model.bandwidth.tolist()
    )
    return [
        f"Modal regression: {sample.description}",
        f"Rows: {', '.join(rows)}",
        f"Settings: bandwidth={bandwidth!r}, epsilon={model.epsilon:g}, "
        f"rearrange={model.rearrange}",
    ]


def summarise(model: Model, page: Page, found: list[QModeWarning]) -> Summary:
    warnings = [f"{type(warning).__name__}: {warning}" for warning in found]
    heading = "\n".join([*describe(model), "", page.title])
    return Summary(heading, page.columns, [*page.notes, *warnings])
