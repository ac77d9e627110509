"""A fit and its effects on one page."""

import re
from collections.abc import Iterator
from typing import Any, Self

from .._exceptions import QModeWarning
from .._inference import Sampling, check, score
from .._modes import Model
from .._report import Columns, Page
from .model_check import check_in_brief
from .tabular import Tabular

_TRANSFORMED = re.compile(r"(?:I\()?(?:\w+\.)?(log1p|log10|log2|log|sqrt)\(")
_CHECK_DRAWS = 999


class Summary(Tabular, str):
    """The text of :meth:`ModalFit.summary`: a string that also shows as a table in a notebook.

    Examples
    --------
    >>> import numpy as np
    >>> import qmode
    >>> rng = np.random.default_rng(0)
    >>> x = rng.random(2000)
    >>> y = 10 * x + rng.gamma(5, size=2000)  # its mode is 10 x + 4, and its mean 10 x + 5
    >>> fit = qmode.fit({"x": x}, y)
    >>> fit.summary(rng=0).to_frame().estimate.round().tolist()
    [10.0]
    """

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


def describe(model: Model, sampling: Sampling) -> list[str]:
    """The model, the rows used and dropped, and the settings, a line each."""
    sample = model.sample
    rows = [f"{len(sample.y):,} used", f"{sample.n_missing:,} dropped for missing values"]
    if sample.n_zero_weight:
        rows.append(f"{sample.n_zero_weight:,} dropped for zero weight")
    if sample.sample_weight is not None or sample.frequencies is not None:
        rows.append(f"effective size {model.n:,.0f} with the weights")
    if sampling.description:
        rows.append(sampling.description)
    if sample.event is not None:
        rows.append(f"{sample.event.sum():,} events, {(~sample.event).sum():,} censored")
        rows.append(f"quantiles identified up to tau={model.path.last_tau:.4g}")
    bandwidth: Any = (
        model.bandwidth if isinstance(model.bandwidth, str) else model.bandwidth.tolist()
    )
    settings = f"bandwidth={bandwidth!r}, epsilon={model.epsilon:g}, rearrange={model.rearrange}"
    if sample.transform is not None:
        settings += f", transform={sample.transform!r}"
    return [
        f"Modal regression: {sample.description}",
        f"Rows: {', '.join(rows)}",
        f"Settings: {settings}",
    ]


def _remarks(model: Model, sampling: Sampling) -> Iterator[str]:
    sample = model.sample
    if (match := _TRANSFORMED.match(sample.response)) and sample.transform is None:
        what = "square root" if match[1] == "sqrt" else "logarithm"
        name = match[1] if match[1] in ("sqrt", "log1p") else "log"
        yield (
            f"This is the mode of the {what}, which is not the {what} of the mode. For the mode of "
            f"y itself, write it plainly and pass transform={name!r}."
        )
    if sample.variables.names and not sample.is_censored:
        yield (
            f"CRPS expected on new rows: {score.expected_score(model, sampling):.4g}, against "
            f"{score.score_without_covariates(model):.4g} with no covariates."
        )
        yield check_in_brief(check(model, sampling, _CHECK_DRAWS, rng=0), sample)


def summarise(model: Model, page: Page, found: list[QModeWarning], sampling: Sampling) -> Summary:
    warnings = [f"{type(warning).__name__}: {warning}" for warning in found]
    heading = "\n".join([*describe(model, sampling), "", page.title])
    return Summary(heading, page.columns, [*page.notes, *_remarks(model, sampling), *warnings])
