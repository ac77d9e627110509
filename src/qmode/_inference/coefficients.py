"""Inference on the coefficients of the process, and on the quantiles that they give."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np

from .._base.limits import check_memory
from .._base.typing import Floats, Ints, State
from .._core import redraw_coefficients
from .._exceptions import QModeWarning, SmallSampleWarning
from .._inputs import Table, finite_array, listing
from .._modes import (
    Model,
    distribution,
    exact_curves,
    hall_sheather,
    powell_moments,
    second_moments,
)
from .._points import Rows
from .._runs import Job, run
from .._solution import SolvedPath, transform_named
from .bootstrap import failure_warnings
from .contrasts import Contrast, sparse_matrix
from .draws import (
    are_few,
    cluster_warnings,
    deciding_warnings,
    effective_clusters_of,
    pivot_at,
    resampling_job,
)
from .draws.linear import is_automatic
from .plan import Plan
from .result import Bootstrap, Caption
from .uncertainty import Errors, Margins, Shape, Uncertainty

_MOST_UNASKED = 100  # columns that are all drawn, whatever the terms, so that quantiles can be too
_PAST_BREAKPOINT = 1e-12  # so that a resample also takes the later step
_ROWS_BEYOND = 10  # that a tau needs, and this many for each coefficient
_ROWS_BEYOND_EACH = 3
_MOST_MIXED = 2000  # resamples that each normal draw mixes
_SECONDS_PER_TERM = 2e-8

_FEW_CLUSTERS = (
    "A few clusters decide some of the model's coefficients. Intervals for those, and for the "
    "quantiles that rest on them, may be far too narrow."
)


@dataclass(frozen=True)
class Coefficients:
    """What a `CoefficientBootstrap` knows. Tau varies fastest in each."""

    shown: Bootstrap
    taus: Floats
    least_squares: Floats  # of each term that is shown; NaN with censoring
    every: Floats | None  # draws x (columns x taus): the errors of all the coefficients
    path: SolvedPath
    transform: str | None

    @property
    def terms(self) -> tuple[str, ...]:
        return self.shown.caption.rows.levels["term"]

    def departures(self, term: Any) -> Bootstrap:
        """Of one term's coefficients from their average."""
        (position,), count = read_terms([term], self.terms, "term"), len(self.taus)
        if count < 2:
            raise ValueError("test_constant needs two or more taus. Bootstrap more of them.")
        columns, rows = position * count + np.arange(count), self.shown.caption.rows
        weights = (np.eye(count) - 1 / count).ravel()
        places = np.repeat(np.arange(count), count), np.tile(columns, count)
        names = Rows(rows.table.take(columns), rows.levels, np.full(count, "less the average"))
        matrix = sparse_matrix(weights, *places, (count, len(rows)))
        departures = self.shown.contrast(Contrast(matrix, names))
        return replace(departures, uncertainty=_made_normal(departures.uncertainty))

    def quantiles(self, points: object) -> Bootstrap:
        """The rearranged quantiles on y's scale, with a row for each point and tau."""
        if self.every is None:
            raise ValueError(
                "Quantiles need every coefficient, but this model has many and only some were "
                "drawn. Call bootstrap_coefficients() without terms."
            )
        path, encoder, count = self.path, self.path.coordinates.encoder, len(self.taus)
        if not (located := path.coordinates.locate(points)).are_in_groups:
            located = (path := path.for_any_point).coordinates.locate(located.table)
        what = f"{len(self.every):,} replicates of {len(located) * count:,} quantiles"
        check_memory(4.0 * len(self.every) * len(located) * count, what, "Use fewer points.")
        design = encoder.matrix(located.table)
        design = np.column_stack([np.ones((len(design), int(encoder.fit_intercept))), design])
        k, column, j = np.nonzero(np.repeat(design[:, :, None], count, axis=2))
        shape = (len(located) * count, self.every.shape[1])
        matrix = sparse_matrix(design[k, column], k * count + j, column * count + j, shape)

        scale, shown = transform_named(self.transform), self.shown
        linear = np.concatenate([c.quantile(self.taus) for c in exact_curves(path, located)])
        estimate = scale.inverse(linear)
        errors = Errors.measured(scale.inverse(linear + (matrix @ self.every.T).T) - estimate)
        table = located.table.take(np.repeat(np.arange(len(located)), count))
        name = "tau_" if "tau" in table.names else "tau"
        rows = Rows(table.assign(name, np.tile(self.taus, len(located))), encoder.levels)
        remarks = (_FEW_CLUSTERS,) * (_FEW_CLUSTERS in shown.caption.remarks)
        caption = replace(shown.caption, rows=rows, remarks=remarks, quantity="Quantile")
        form = shown.uncertainty.shape if self.transform is None else Shape.REDRAWN
        uncertainty = Uncertainty(errors, Margins.none(len(rows)), form)
        return Bootstrap(estimate, uncertainty, replace(caption, domain=scale.domain))

    def state(self) -> State:
        plain = {name: getattr(self, name) for name in _PLAIN}
        return plain | {"shown": self.shown.state(), "process": self.path.state()}

    @classmethod
    def from_state(cls, state: State) -> Self:
        shown, path = Bootstrap.from_state(state["shown"]), SolvedPath.from_state(state["process"])
        return cls(shown=shown, path=path, **{name: state[name] for name in _PLAIN})


_PLAIN = ("taus", "least_squares", "every", "transform")


def _made_normal(uncertainty: Uncertainty) -> Uncertainty:
    """As many normal draws, with the same covariance.

    A resampled coefficient jumps among a few rows, and those lumps inflate the largest of several.
    A 5% test on the resamples themselves rejects 1 or 2% of true nulls.
    """
    draws = uncertainty.errors.draws
    if len(whole := draws[~np.isnan(draws).any(axis=1)]) < 2:
        return uncertainty
    centred, rng = (whole - whole.mean(axis=0)) / np.sqrt(len(whole) - 1), np.random.default_rng(0)
    some = centred[:_MOST_MIXED] * np.sqrt(len(whole) / min(len(whole), _MOST_MIXED))
    normal = np.array([rng.standard_normal(len(some)) @ some for _ in whole])
    errors = replace(uncertainty.errors, draws=normal)
    return Uncertainty(errors, uncertainty.margins, Shape.SYMMETRIC)


def read_terms(terms: Any, names: tuple[str, ...], argument: str = "terms") -> Ints:
    """Their positions among `names`."""
    is_one = isinstance(terms, str) or not isinstance(terms, Iterable)
    wanted = list(names if terms is None else [terms] if is_one else terms)
    if unknown := [term for term in wanted if not (isinstance(term, str) and term in names)]:
        raise ValueError(f"{argument} names {unknown[0]!r}, but the terms are: {listing(names)}.")
    if not wanted or len(set(wanted)) < len(wanted):
        raise ValueError(f"{argument} must name one or more terms, each once: {listing(names)}.")
    position = {name: j for j, name in enumerate(names)}
    return np.array([position[term] for term in wanted], np.int64)


def _read_taus(model: Model, taus: Any) -> Floats:
    levels = np.atleast_1d(finite_array("taus", taus))
    if levels.ndim > 1 or not len(levels) or not ((levels > 0) & (levels < 1 - 1e-9)).all():
        raise ValueError(
            f"taus must be one or more shares strictly between 0 and 1, but it is {taus!r:.80}."
        )
    distribution.require_identified(model, "tau", levels)
    return levels


def bootstrap_coefficients(
    model: Model, taus: Any, terms: Any, plan: Plan
) -> tuple[Coefficients, list[QModeWarning]]:
    """The result, and the warnings that belong to it."""
    if not is_automatic(plan.options.curvature) or plan.options.fixed_bandwidth:
        raise ValueError("curvature and fixed_bandwidth apply only to modes. Leave them out.")
    names, taus = model.path.coordinates.names, _read_taus(model, taus)
    asked, resamples = read_terms(terms, names), plan.method == "nonparametric"
    drawn = np.arange(len(names)) if len(names) <= _MOST_UNASKED else np.sort(asked)
    if not (resamples and np.isin(drawn, _slopes(model)).all()):
        model = model.without_groups("A coefficient, unless it is a slope and resampled,")
    what = f"{plan.n_resamples:,} resamples of {len(drawn) * len(taus):,} coefficients"
    check_memory(4.0 * plan.n_resamples * len(drawn) * len(taus), what, "Ask for fewer.")

    distinct, places = np.unique(taus, return_inverse=True)
    estimates = model.path.coefficients(model.path.snapped(distinct))[:, drawn].T
    identity = plan.identity_at(replace(model, trims=False), ("coefficients", distinct, drawn))
    readouts, offsets = _readouts(model, drawn)
    job = (_resampled if resamples else _pivotal)(model, plan, distinct, readouts, identity)
    errors = run(job, plan.n_resamples, **plan.running).reshape(-1, *estimates.shape)
    if resamples:
        errors += offsets[:, None] - estimates
    errors, estimates, shown = errors[:, :, places], estimates[:, places], drawn.searchsorted(asked)

    labels = tuple(names[j] for j in asked)
    table = {"term": np.repeat(labels, len(taus)), "tau": np.tile(taus, len(asked))}
    rows, sample = Rows(Table(table, len(asked) * len(taus)), {"term": labels}), model.sample
    remarks = (f"They are on the {sample.transform} scale.",) * (sample.transform is not None)
    if dropped := [names[j] for j in asked if j in model.path.coordinates.dropped]:
        remarks += (f"The other columns fix {listing(dropped)}, so they are set to zero.",)
    found = _extreme_warnings(model, distinct)
    if (clusters := plan.options.clusters) is not None:
        effective = effective_clusters_of(model, clusters, readouts)
        found += cluster_warnings(clusters) or deciding_warnings(
            effective[shown].repeat(len(taus)), rows
        )
        remarks += (_FEW_CLUSTERS,) * bool(are_few(effective).any())
    shape = Shape.REDRAWN if resamples and not plan.options.symmetric else Shape.SYMMETRIC
    result = Bootstrap(
        estimates[shown].ravel(),
        Uncertainty(
            Errors.measured(errors[:, shown].reshape(len(errors), -1)),
            Margins.none(len(rows)),
            shape,
        ),
        Caption(rows, sample.response, plan.method, remarks, quantity="Coefficient"),
    )
    design = model.design
    mean = readouts @ model.bread @ (design.columns @ (design.weights * design.y)) + offsets
    mean = mean[shown] + (np.nan if sample.is_censored else 0)
    every = errors.reshape(len(errors), -1) if len(drawn) == len(names) else None
    coefficients = Coefficients(result, taus, mean, every, model.path, sample.transform)
    return coefficients, found + failure_warnings(result)


def _slopes(model: Model) -> Ints:
    """The positions of the coefficients that the solver's own columns give."""
    dummies, coordinates = model.sample.dummies, model.path.coordinates
    if dummies is None:
        return np.arange(len(coordinates.names))
    return dummies.others + coordinates.encoder.fit_intercept


def _readouts(model: Model, drawn: Ints) -> tuple[Floats, Floats]:
    """Each coefficient is its row times the solver's, plus its offset."""
    coordinates = model.path.coordinates
    columns = _slopes(model).searchsorted(drawn) + (model.design.groups is not None)
    return np.ascontiguousarray(coordinates.transform.T[columns]), coordinates.offset[columns]


def _resampled(
    model: Model, plan: Plan, taus: Floats, readouts: Floats, identity: dict[str, object]
) -> Job:
    targets = {
        "points": readouts,
        "shifts": np.zeros(len(readouts)),
        "point_groups": np.zeros(len(readouts), np.int64),
        "taus": taus + _PAST_BREAKPOINT,
    }
    return resampling_job(model, plan.options.clusters, targets, identity)


def _pivotal(
    model: Model, plan: Plan, taus: Floats, readouts: Floats, identity: dict[str, object]
) -> Job:
    """A draw of the error is ``J(tau)^-1 W(tau)``."""
    columns = model.design.columns
    noise_levels = np.sqrt(model.variances(columns.T @ model.bread))
    loadings = np.concatenate([readouts @ _inverse_j(model, tau, noise_levels) for tau in taus])
    noise, loadings = pivot_at(model, plan.options.clusters, taus, loadings)
    arguments = {"noise": tuple(noise), "taus": taus, "loadings": loadings}
    seconds = _SECONDS_PER_TERM * (noise.terms.size + loadings.size)
    return Job(redraw_coefficients, arguments, len(loadings), seconds, identity)


def _inverse_j(model: Model, tau: float, noise_levels: Floats) -> Floats:
    """The mean of two estimates, since on real data each alone strays by a quarter or more."""
    moments, width = powell_moments(model.design, model.n, model.path.of_group().at(tau), tau)
    by_planes = _inverse_j_by_planes(model, tau, noise_levels)
    if width == 0 or np.linalg.cond(moments) > 1e8:  # a heap, or a level with no row near the plane
        return by_planes
    return (by_planes + width * np.linalg.inv(moments)) / 2


def _inverse_j_by_planes(model: Model, tau: float, noise_levels: Floats) -> Floats:
    """Each row's density comes from the distance between two nearby planes.

    That is Hendricks and Koenker's (1992) estimate. A distance counts as no less than its own
    noise, and the window widens until it is out of any heap.
    """
    design, steps = model.design, model.path.of_group()
    half = hall_sheather(model.n, tau)
    while True:
        low, high = max(tau - half, tau / 8), min(tau + half, 1 - (1 - tau) / 8)
        sparsities = np.maximum((steps.at(high) - steps.at(low)) @ design.columns, 0) / (high - low)
        usual = np.average(sparsities, weights=design.weights)
        if usual > 1e-9 * np.abs(steps.at(tau)).max() or half > 1:
            break
        half *= 1.5
    if usual == 0:
        return np.zeros_like(model.meat)
    blurred = np.hypot(sparsities / usual, noise_levels / np.sqrt(high - low))
    densities = np.divide(design.weights, blurred, out=np.zeros(len(blurred)), where=blurred > 0)
    return usual * np.linalg.pinv(second_moments(design.columns, densities)).astype(float)


def _extreme_warnings(model: Model, taus: Floats) -> list[QModeWarning]:
    beyond = model.n * np.minimum(taus, (model.path.last_tau - taus) * model.observed_share)
    needed = max(_ROWS_BEYOND, _ROWS_BEYOND_EACH * len(model.design.columns))
    if beyond.min() >= needed - 1e-9:
        return []
    count = int(np.count_nonzero(beyond < needed - 1e-9))
    return [
        SmallSampleWarning(
            f"tau={taus[beyond.argmin()]:g} is too extreme for this sample: only "
            f"{beyond.min():.0f} rows lie beyond it, and its intervals need {needed}"
            f"{f'. So are {count - 1} other taus' * (count > 1)}. Ask for more central ones."
        )
    ]
