"""A fit and its effects on one page."""

import re
from collections.abc import Iterator
from dataclasses import replace
from typing import Any, Self

import numpy as np

from .._base.limits import FEWEST_GROUPS
from .._exceptions import MisfitWarning, QModeWarning
from .._inference import (
    Bootstrap,
    Plan,
    Request,
    Sampling,
    bootstrap,
    bootstrap_modal_coefficients,
    check,
    effects,
    neighbours_are_alike,
    score,
    without_effect,
)
from .._modes import Model, obstacle_to_pooling
from .._report import Columns, Page
from .fit_warnings import fit_warnings
from .mode_bootstrap import bootstrap_page
from .model_check import check_in_brief
from .tabular import Tabular

_TRANSFORMED = re.compile(r"(?:I\()?(?:\w+\.)?(log1p|log10|log2|log|sqrt)\(")
_CHECK_DRAWS = 999
_BRIEF_DRAWS = 99
_FEWEST_DRAWS = 19  # with fewer, a ratio of lengths is mostly noise
_MUCH_NOISIER = 2.5
_ONLY_TRENDS = "Curves are not shown, so their covariates' coefficients are only average trends."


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
    if design := sampling.describe(model):
        rows.append(design)
    if sample.event is not None:
        rows.append(f"{sample.event.sum():,} events, {(~sample.event).sum():,} censored")
        rows.append(f"quantiles identified up to tau={model.path.last_tau:.4g}")
    bandwidth: Any = (
        model.bandwidth if isinstance(model.bandwidth, str) else model.bandwidth.tolist()
    )
    settings = f"bandwidth={bandwidth!r}, epsilon={model.epsilon!r}, rearrange={model.rearrange}"
    if sample.transform is not None:
        settings += f", transform={sample.transform!r}"
    if model.pooled:
        settings += ", pooled=True"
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
        yield check_in_brief(check(model, sampling, _CHECK_DRAWS, rng=0), model)
    if sampling.rows_are_independent and neighbours_are_alike(model):
        yield (
            "Neighbouring rows have similar errors. If they are near in time or share a cluster, "
            "these intervals are too short: pass sampling=qmode.Serial(time), or cluster."
        )


def summarise(model: Model, request: Request, plan: Plan) -> Summary:
    """Run the bootstraps of a summary, and write it."""
    sampling, heading = plan.options.sampling, [*describe(model, plan.options.sampling), ""]
    found = model.path.coordinates.warnings() + fit_warnings(model)
    hints: list[str] = []
    skipped = without_effect(model.sample)
    with_effects = [name for name in model.sample.variables.names if name not in skipped]
    if model.pooled and not (with_effects and _needs_effects(model, request)):
        table, more = _modal_coefficients(model, plan)
        # Misfit is judged at points, so it is that of the effects which the table stands for.
        levels = model.sample.encoder.levels
        if names := [name for name in with_effects if len(levels.get(name, ())) < FEWEST_GROUPS]:
            of_effects = effects(model, Request(names), _brief(plan))[1]
            more += [each for each in of_effects if isinstance(each, MisfitWarning)]
    elif with_effects:
        table, more = effects(model, request, plan)
        if model.pooled:
            coefficients, of_coefficients = _modal_coefficients(model, plan.without_checkpoint())
            heading += [bootstrap_page(coefficients).as_text(float("inf")), ""]
            more += of_coefficients
        else:
            hints += _hint_at_pooling(model, request, plan, table)
    else:
        table, more = bootstrap(model, model.typical, plan)
    page = bootstrap_page(table)
    warnings = dict.fromkeys(f"{type(warning).__name__}: {warning}" for warning in found + more)
    notes = [*page.notes, *hints, *_remarks(model, sampling), *warnings]
    return Summary("\n".join([*heading, page.title]), page.columns, notes)


def _needs_effects(model: Model, request: Request) -> bool:
    """Tell whether effects were asked for, or curves leave the coefficients with little meaning."""
    is_default = all(each is None for each in (request.variables, request.by, request.step))
    is_typical = isinstance(request.at, str) and request.at == "typical"
    return not (is_default and is_typical) or bool(model.sample.encoder.smooth_sizes)


def _modal_coefficients(model: Model, plan: Plan) -> tuple[Bootstrap, list[QModeWarning]]:
    """Bootstrap all but the columns of smooth terms and the intercepts of groups."""
    coordinates = model.path.coordinates
    shared = [coordinates.names[j] for j in coordinates.shared_positions]
    terms = coordinates.without_smooth_columns(shared) or None
    result, found = bootstrap_modal_coefficients(model, terms, plan)
    table = result.shown
    if model.sample.encoder.smooth_sizes:
        caption = replace(table.caption, remarks=(*table.caption.remarks, _ONLY_TRENDS))
        table = replace(table, caption=caption)
    return table, found


def _brief(plan: Plan) -> Plan:
    """Return a short, quiet run with a fixed seed, which is enough for a standard error."""
    running = plan.without_checkpoint().running | {"rng": 0, "progress": False}
    return replace(plan, n_resamples=min(plan.n_resamples, _BRIEF_DRAWS), running=running)


def _hint_at_pooling(model: Model, request: Request, plan: Plan, table: Bootstrap) -> Iterator[str]:
    """Mention pooling if it would make these effects much less noisy."""
    if obstacle_to_pooling(model.sample, model.bandwidth) or plan.n_resamples < _FEWEST_DRAWS:
        return
    method = "nonparametric" if model.sample.is_censored else "pivotal"
    options = replace(plan.options, curvature="auto", omega=None)
    brief = replace(_brief(plan), method=method, options=options)
    pooled = effects(replace(model, pooled=True), request, brief)[0].lengths()
    ratios = table.lengths()[pooled > 0] / pooled[pooled > 0]
    if len(ratios) and (ratio := np.median(ratios)) >= _MUCH_NOISIER:
        yield (
            f"With pooled=True these effects would be about {ratio:.0f} times less noisy. "
            "It assumes that one tau serves all points, which its check() tests."
        )
