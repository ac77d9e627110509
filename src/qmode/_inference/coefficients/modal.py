"""The bootstrap of a pooled fit's coefficients."""

from typing import Any

import numpy as np

from ..._base.limits import check_memory
from ..._base.typing import Floats, Ints
from ..._exceptions import QModeWarning
from ..._inputs import Table
from ..._modes import Model, Pooling
from ..._points import Rows
from ..._runs import run
from ..plan import Plan
from ..pooled import PlaneDraws, Targets
from ..results import Bootstrap, Caption, Errors, Uncertainty, sparse_matrix
from ..revisions import RunKind
from .remarks import remarks_and_warnings
from .result import Coefficients, read_terms
from .rounding import ROUNDED, shifted, spread_for_pooling

MODAL = "Modal coefficient"


def bootstrap_modal_coefficients(
    model: Model, terms: Any, plan: Plan
) -> tuple[Coefficients, list[QModeWarning]]:
    """Return the coefficients of the modal plane with their uncertainty, and their warnings."""
    model = plan.as_begun(model, RunKind.of_modes(model.sample))
    pooling, names = Pooling.of(model), model.path.coordinates.names
    asked = read_terms(terms, names)
    what = f"{plan.n_resamples:,} resamples of {len(asked):,} coefficients"
    check_memory(6.0 * plan.n_resamples * len(asked), what, "Ask for fewer.")

    identity = plan.identity(model, RunKind.of_modes(model.sample), ("modal coefficients", asked))
    if (spread := spread_for_pooling(model)) is None:
        uncertainty = _draw(model, plan, asked, identity)
    else:
        uncertainty = _draw(spread.model, spread.adapt(plan), asked, identity)
        shifts = (Pooling.of(spread.model).coefficients - pooling.coefficients)[asked]
        uncertainty = shifted(uncertainty, shifts)

    labels = tuple(names[j] for j in asked)
    rows = Rows(Table({"term": np.array(labels)}, len(asked)), {"term": labels})
    remarks, found = remarks_and_warnings(model, plan.options.sampling, asked, asked, rows)
    tau = model.searched.to_user(pooling.at_mean_row.estimates.tau)
    where = f"at tau={tau[0]:.3f}" if pooling.heap is None else f"on the heap at {pooling.heap:g}"
    remarks = (f"The mode lies {where} at every point.", *remarks)
    if spread is not None:
        remarks += (ROUNDED.format(model.sample.response),)
    caption = Caption(rows, model.sample.response, plan.method, remarks, quantity=MODAL)
    result = Bootstrap(pooling.coefficients[asked], uncertainty, caption)
    unknown = np.full(len(asked), np.nan)
    coefficients = Coefficients(result, tau[:0], unknown, None, model.path, model.sample.transform)
    return coefficients, found + result.failure_warnings()


def _draw(model: Model, plan: Plan, asked: Ints, identity: dict[str, object]) -> Uncertainty:
    """Return the uncertainty of this model's coefficients at the positions `asked`."""
    targets, matrix = _as_targets(model, asked)
    draws = PlaneDraws(model, plan.options, targets, plan.pooled_method())
    replicates = run(draws.job(identity), plan.n_resamples, **plan.running)
    errors, margins = draws.errors_and_margins(replicates)
    return Uncertainty(Errors.measured(errors), margins, draws.shape).contrast(matrix)


def _as_targets(model: Model, asked: Ints) -> tuple[Targets, Any]:
    """Return some targets, and the sparse matrix that takes them to the coefficients.

    A shared coefficient is one target. With groups, the intercept is the plane in the reference
    group where all other columns are zero, and a dummy's coefficient is the same in its own group,
    less the intercept.
    """
    coordinates = model.path.coordinates
    is_shared = np.isin(asked, coordinates.shared_positions)
    shared, others = np.flatnonzero(is_shared), np.flatnonzero(~is_shared)
    vectors: Floats = coordinates.readouts(asked[shared])[0]
    groups, rows, signs = np.zeros(len(shared), np.int64), shared, np.ones(len(shared))
    columns = np.arange(len(shared))
    if (centring := coordinates.centring) is not None and len(others):
        first = int(coordinates.encoder.fit_intercept)
        group_at = np.zeros(len(coordinates.names), np.int64)
        group_at[centring.dummies.columns + first] = np.arange(len(centring.levels))
        own = np.r_[group_at[asked[others]], group_at[:first]]  # and last, the reference
        at_zero = np.column_stack([np.ones(len(own)), -centring.centres[own]])
        vectors, groups = (
            np.vstack([vectors, at_zero @ coordinates.transform.T]),
            np.r_[groups, own],
        )
        dummies = others[asked[others] > 0] if first else others[:0]
        rows = np.r_[shared, others, dummies]
        columns = np.r_[np.arange(len(asked)), np.full(len(dummies), len(asked))]
        signs = np.r_[np.ones(len(asked)), -np.ones(len(dummies))]
    return Targets(vectors, groups), sparse_matrix(signs, rows, columns, (len(asked), len(groups)))
