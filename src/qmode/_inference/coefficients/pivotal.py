"""Pivotal draws of the coefficients' errors. Each is ``J(tau)^-1 W(tau)``."""

import numpy as np
from numpy.typing import NDArray

from ..._base.limits import check_memory
from ..._base.typing import Bools, Floats, Ints
from ..._core import draw_pivots, redraw_coefficients
from ..._modes import Model
from ..._runs import Job
from ..._solution import Plane, symmetric_root
from ..draws import noise_at_taus
from ..pooled import Targets
from ..sampling import Sampling
from .jacobian import Inverse, inverse_jacobians
from .readouts import Readouts

_SECONDS_PER_TERM = 2e-8  # a rough cost, by which the runner sizes its blocks


def pivotal_job(
    model: Model, sampling: Sampling, taus: Floats, readouts: Readouts, identity: dict[str, object]
) -> Job:
    """Return the job whose replicates are coefficients x taus, flattened."""
    if model.design.groups is not None:
        return _job_in_groups(model, sampling, taus, readouts, identity)
    vectors, noise = readouts.targets.vectors, noise_at_taus(model, sampling, taus)
    loadings = np.concatenate(
        [vectors @ (one.matrix + other.matrix) for one, other in inverse_jacobians(model, taus)]
    )
    if sampling.ranks_are_uniform(model):
        loadings = loadings @ symmetric_root(model.least_squares.meat)
    arguments = {"noise": tuple(noise), "taus": taus, "loadings": loadings}
    seconds = _SECONDS_PER_TERM * (noise.terms.size + loadings.size)
    return Job(redraw_coefficients, arguments, len(loadings), seconds, identity)


def _job_in_groups(
    model: Model, sampling: Sampling, taus: Floats, readouts: Readouts, identity: dict[str, object]
) -> Job:
    """The same without a matrix of groups x groups, so that a draw's cost is linear in them."""
    design, noise = model.design, noise_at_taus(model, sampling, taus)
    size = len(taus) * design.n_coefficients * len(design.columns)
    what = f"Drawing {design.n_coefficients:,} coefficients at {len(taus):,} taus"
    check_memory(4.0 * size, what, "Ask for fewer taus.")
    halves = [
        [np.array(field) for field in zip(*at_each_tau, strict=True)]
        for at_each_tau in zip(*inverse_jacobians(model, taus), strict=True)
    ]
    roots = None
    if sampling.ranks_are_uniform(model):
        # The centred columns' noise is independent of the groups'.
        assert design.groups is not None
        of_groups = np.sqrt(np.bincount(design.groups, design.weights))
        roots = symmetric_root(model.least_squares.meat[1:, 1:]), of_groups
    arguments = {
        "noise": tuple(noise),
        "taus": taus,
        "roots": roots,
        "halves": halves,
        "readouts": (*readouts.targets, readouts.own, readouts.less_intercept),
    }
    seconds = _SECONDS_PER_TERM * (noise.terms.size + size)
    return Job(redraw_in_groups, arguments, len(readouts.own) * len(taus), seconds, identity)


def redraw_in_groups(
    seed: int,
    first: int,
    last: int,
    cancelled: NDArray[np.uint8] | None,
    _vector: bool,
    *,
    noise: tuple[Ints, Ints, Ints, Floats],
    taus: Floats,
    roots: tuple[Floats, Floats] | None,
    halves: list[list[Floats]],
    readouts: tuple[Floats, Ints, Ints, Bools],
) -> Floats:
    """The kernel of that job. `roots` give standard normals the covariance of the rows' noise.

    The draws are a stack in every product, so the rounding of one does not depend on the others.
    """
    vectors, groups, own, less_intercept = readouts
    inverses = [Inverse(*fields) for fields in halves]
    p, n_groups = vectors.shape[1], inverses[0].reciprocals.shape[1]
    pivots = draw_pivots(seed, first, last, cancelled, noise=noise, taus=taus, width=p + n_groups)
    of_columns, of_groups = pivots[..., 1:p], pivots[..., p:]
    if roots is not None:
        of_columns, of_groups = of_columns @ roots[0], of_groups * roots[1]
    planes = Plane(*map(np.add, *(inverse.times(of_columns, of_groups) for inverse in inverses)))
    errors = Readouts(Targets(vectors, groups), own, less_intercept).of(planes)
    return errors.swapaxes(1, 2).reshape(last - first, -1)
