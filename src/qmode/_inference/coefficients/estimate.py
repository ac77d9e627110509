"""The bootstrap of the process's coefficients at some taus."""

from dataclasses import replace
from typing import Any

import numpy as np

from ..._base.limits import check_memory
from ..._base.typing import Floats, Ints
from ..._exceptions import QModeWarning, SmallSampleWarning
from ..._inputs import Table, finite_array
from ..._modes import Model, follow_up, predictive
from ..._points import Rows
from ..._runs import Job, run
from ..draws import resampling_job
from ..draws.linear import is_automatic
from ..plan import Plan
from ..results import Bootstrap, Caption, Errors, Margins, Shape, Uncertainty
from ..revisions import RunKind
from .dropped import dropping_the_same, outdated_warnings
from .pivotal import pivotal_job
from .readouts import Readouts
from .remarks import remarks_and_warnings
from .result import Coefficients, read_terms
from .rounding import ROUNDED, SpreadFit, with_shifts, with_unevenness

_MOST_UNASKED = 100  # columns that are all drawn, whatever the terms, so that quantiles can be too
_PAST_BREAKPOINT = 1e-12  # so that at a breakpoint a resample takes the later step, as the fit does
# The normal approximation needs this many rows beyond a tau, and this many for each coefficient.
_ROWS_BEYOND = 10
_ROWS_BEYOND_EACH = 3
# Of y's spread. A plane through rows that nearly line up magnifies the error of one operation.
_FLOAT_ERROR = 1e-10
# Of the draws: so many equal the estimate only if its plane lies on a heap, or y has no noise.
_STUCK_SHARE = 0.5


def bootstrap_coefficients(
    model: Model, taus: Any, terms: Any, plan: Plan
) -> tuple[Coefficients, list[QModeWarning]]:
    """Return the coefficients with their uncertainty, and the warnings that belong to them."""
    if not is_automatic(plan.options.curvature) or plan.options.fixed_bandwidth:
        raise ValueError("curvature and fixed_bandwidth apply only to modes. Leave them out.")
    is_resampled = plan.method == "nonparametric"
    kind = RunKind.of_coefficients(model.sample, is_resampled)
    model = plan.as_begun(model, kind)
    of_fit = model.path.coordinates
    names, taus = of_fit.names, _read_taus(model, taus)
    asked = read_terms(terms, names)
    drawn = np.arange(len(names)) if len(names) <= _MOST_UNASKED else np.sort(asked)
    if is_resampled and not np.isin(drawn, of_fit.shared_positions).all():
        model = model.without_groups("Resampling a coefficient other than a slope")
    if not (is_resampled or model.rules.draws_coefficients_in_groups):
        model = model.without_groups("This checkpoint")
    what = f"{plan.n_resamples:,} resamples of {len(drawn) * len(taus):,} coefficients"
    check_memory(4.0 * plan.n_resamples * len(drawn) * len(taus), what, "Ask for fewer.")

    distinct_taus, place_of_tau = np.unique(taus, return_inverse=True)
    identity = plan.identity(model, kind, ("coefficients", distinct_taus, drawn))
    spread, outdated = SpreadFit.of(model), outdated_warnings(model, of_fit)
    if model.rules.drops_as_the_fit_did:
        model = dropping_the_same(model, of_fit)
    if spread is not None:
        spread = replace(spread, model=dropping_the_same(spread.model, of_fit))
    estimates, errors = _estimates_and_errors(model, spread, plan, distinct_taus, drawn, identity)
    if not np.array_equal(taus, distinct_taus):
        estimates, errors = estimates[:, place_of_tau], errors[:, :, place_of_tau]

    shown, labels = drawn.searchsorted(asked), tuple(names[j] for j in asked)
    table = {"term": np.repeat(labels, len(taus)), "tau": np.tile(taus, len(asked))}
    rows = Rows(Table(table, len(asked) * len(taus)), {"term": labels})
    remarks, of_units = remarks_and_warnings(model, plan.options.sampling, drawn, asked, rows)
    if spread is not None:
        remarks += (ROUNDED.format(model.sample.response),)
    caption = Caption(rows, model.sample.response, plan.method, remarks, quantity="Coefficient")
    shown_errors = errors if np.array_equal(asked, drawn) else errors[:, shown]
    uncertainty = Uncertainty(
        Errors.measured(shown_errors.reshape(len(errors), -1)),
        Margins.none(len(rows)),
        Shape.REDRAWN if is_resampled and not plan.options.symmetric else Shape.SYMMETRIC,
    )
    result = Bootstrap(estimates[shown].ravel(), uncertainty, caption)

    least_squares = _least_squares_coefficients(model, drawn)[shown]
    every = errors.reshape(len(errors), -1) if len(drawn) == len(names) else None
    transform = model.sample.transform
    coefficients = Coefficients(result, taus, least_squares, every, model.path, transform)
    width = len(model.design.columns) if is_resampled else model.design.n_coefficients
    found = _extreme_warnings(model, distinct_taus, width) + of_units + result.failure_warnings()
    found += follow_up.coefficient_warnings(model, distinct_taus)
    return coefficients, found + outdated


def _read_taus(model: Model, taus: Any) -> Floats:
    levels = np.atleast_1d(finite_array("taus", taus))
    if levels.ndim > 1 or not len(levels) or not ((levels > 0) & (levels < 1 - 1e-9)).all():
        raise ValueError(
            f"taus must be one or more shares strictly between 0 and 1, but it is {taus!r:.80}."
        )
    predictive.require_identified(model, "tau", levels)
    return levels


def _estimates_and_errors(
    model: Model,
    spread: SpreadFit | None,
    plan: Plan,
    taus: Floats,
    positions: Ints,
    identity: dict[str, object],
) -> tuple[Floats, Floats]:
    """Return the coefficients at these `positions` and increasing `taus`, and draws of their error.

    They are coefficients x taus, and draws x coefficients x taus.
    """
    estimates = _coefficients(model, taus, positions)
    # With censoring, the spread fit may end a little sooner than the user's.
    if spread is None or taus[-1] > spread.model.path.last_tau:
        errors = _draw(model, plan, taus, positions, identity)
    else:
        errors = _draw(spread.model, spread.adapt(plan), taus, positions, identity)
        shifts = _coefficients(spread.model, taus, positions) - estimates
        errors = with_unevenness(with_shifts(errors, shifts), spread.unevenness(taus, positions))
    return _without_float_error(model, positions, estimates, errors)


def _coefficients(model: Model, taus: Floats, positions: Ints) -> Floats:
    return model.path.coefficients(model.path.snapped(taus))[:, positions].T


def _draw(
    model: Model, plan: Plan, taus: Floats, positions: Ints, identity: dict[str, object]
) -> Floats:
    """Return draws of the error of this model's coefficients, as draws x coefficients x taus."""
    coordinates, sampling = model.path.coordinates, plan.options.sampling
    shape = plan.n_resamples, len(positions), len(taus)
    if plan.method != "nonparametric":
        job = pivotal_job(model, sampling, taus, Readouts.at(coordinates, positions), identity)
        return run(job, plan.n_resamples, **plan.running).reshape(shape)
    readouts, offsets = coordinates.readouts(positions)
    job = _resampling_job(model, plan, taus, readouts, identity)
    errors = run(job, plan.n_resamples, **plan.running).reshape(shape)
    errors += offsets[:, None] - _coefficients(model, taus, positions)
    return errors


def _without_float_error(
    model: Model, positions: Ints, estimates: Floats, errors: Floats
) -> tuple[Floats, Floats]:
    """Set to zero the estimates and errors that differ from it only by floating-point error.

    A plane that lies on a heap has no noise to hide that error, so it would be significant.
    """
    sizes = np.abs(model.design.y[model.design.y != 0])
    reach = Readouts.at(model.path.coordinates, positions).reach(model.least_squares)
    noise = _FLOAT_ERROR * (np.median(sizes) if len(sizes) else 0) * reach[:, None]
    is_noise = np.abs(errors) <= noise
    is_stuck = is_noise.mean(axis=0) > _STUCK_SHARE
    errors[is_noise & is_stuck] = 0
    estimates = np.where(np.abs(estimates) <= noise, 0, estimates)
    if model.sample.transform is None:  # an intercept on a heap is that very value
        estimates = model.as_observed(estimates, noise * is_stuck)
    return estimates, errors


def _resampling_job(
    model: Model, plan: Plan, taus: Floats, readouts: Floats, identity: dict[str, object]
) -> Job:
    """A resample's coefficient is its "quantile" at a point that equals the readout."""
    targets = {
        "points": readouts,
        "shifts": np.zeros(len(readouts)),
        "point_groups": np.zeros(len(readouts), np.int64),
        "taus": taus + _PAST_BREAKPOINT,
    }
    return resampling_job(model, plan.options.sampling, targets, identity)


def _least_squares_coefficients(model: Model, positions: Ints) -> Floats:
    """Return those of the mean, for comparison in plots. Censoring hides them."""
    if model.sample.is_censored:
        return np.full(len(positions), np.nan)
    plane = model.least_squares.regress((model.design.weights * model.design.y)[None])
    return model.path.coordinates.user_coefficients(plane)[0, positions]


def _extreme_warnings(model: Model, taus: Floats, width: int) -> list[QModeWarning]:
    """Warn of taus that have too few rows beyond them, for a model of `width` coefficients."""
    beyond = model.n * np.minimum(taus, (model.path.last_tau - taus) * model.observed_share)
    needed = max(_ROWS_BEYOND, _ROWS_BEYOND_EACH * width)
    if not (count := int(np.count_nonzero(beyond < needed - 1e-9))):
        return []
    share, last = model.observed_share, model.path.last_tau
    if (most := model.n * last * share / (1 + share)) < needed - 1e-9:  # at the most central tau
        message = (
            f"The sample is too small for the intervals of {width:,} "
            f"coefficients: they need {needed:,} rows on each side of a quantile, and no tau has "
            f"more than {most:,.0f}. Use more rows, or fewer columns or levels of categories."
        )
        return [SmallSampleWarning(message)]
    if model.sample.is_censored and (last - (worst := taus[beyond.argmin()])) * share < worst:
        others = f", as at {count - 1} other taus" if count > 1 else ""
        message = (
            f"Censoring leaves too few events above tau={worst:g}{others}: about "
            f"{beyond.min():.0f} lie between it and {last:.3g}, the last tau that is identified, "
            f"and its intervals need {needed}. Ask for lower ones."
        )
        return [SmallSampleWarning(message)]
    others = f". So are {count - 1} other taus" if count > 1 else ""
    return [
        SmallSampleWarning(
            f"tau={taus[beyond.argmin()]:g} is too extreme for this sample: only "
            f"{beyond.min():.0f} rows lie beyond it, and its intervals need {needed}{others}. "
            "Ask for more central ones."
        )
    ]
