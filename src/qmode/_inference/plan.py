"""The validated options of a bootstrap. `ModalFit.bootstrap` documents them."""

from dataclasses import dataclass
from typing import Any

from .._base.limits import MAX_RESAMPLES
from .._inputs import Sample, choice, flag, integer
from .._modes import Cases
from .draws import Draws, LinearDraws, Options, ResampledDraws
from .draws.linear import is_automatic, read_curvature


@dataclass(frozen=True)
class Plan:
    method: str
    n_resamples: int
    options: Options
    running: dict[str, Any]  # for the runner, which validates them

    def draws(self, cases: Cases) -> Draws:
        return (LinearDraws if self.method == "pivotal" else ResampledDraws)(cases, self.options)

    def identity(self, cases: Cases) -> dict[str, object]:
        """The user's inputs, which a checkpoint must match."""
        model, sample, options = cases.model, cases.model.sample, self.options
        fit = (sample.encoder.fit_intercept, model.bandwidth, model.epsilon, model.rearrange)
        draws = (self.method, options.curvature, options.omega, options.fixed_bandwidth)
        weights = (sample.sample_weight, sample.frequencies)
        return {
            "data": (sample.X, sample.y, *weights, options.clusters),
            "points": sample.encoder.matrix(cases.points.table),
            "options": (*fit, *draws),
        }


def read_plan(
    sample: Sample,
    *,
    method: Any = "pivotal",
    n_resamples: Any = 999,
    rng: Any = None,
    n_jobs: Any = None,
    progress: Any = "auto",
    curvature: Any = "auto",
    omega: Any = None,
    cluster: Any = None,
    fixed_bandwidth: Any = False,
    symmetric: Any = False,
    checkpoint: Any = None,
    **unknown: Any,
) -> Plan:
    if unknown:
        raise TypeError(
            f"There is no option {next(iter(unknown))!r}. Use those of bootstrap(), such as "
            "method, n_resamples and rng."
        )
    method = choice("method", method, ("pivotal", "nonparametric"))
    curvature, omega = read_curvature(curvature, omega)
    if method == "pivotal" and cluster is not None:
        raise ValueError(
            "cluster cannot be used with the pivotal bootstrap, which assumes independent rows. "
            "Pass method='nonparametric'."
        )
    if method == "nonparametric" and not is_automatic(curvature):
        raise ValueError("curvature applies only to method='pivotal'. Leave it out.")
    n_resamples = integer("n_resamples", n_resamples, 1, MAX_RESAMPLES)
    options = Options(
        curvature,
        omega,
        None if cluster is None else sample.clusters(cluster),
        flag("fixed_bandwidth", fixed_bandwidth),
        flag("symmetric", symmetric),
    )
    running = {"rng": rng, "n_jobs": n_jobs, "progress": progress, "checkpoint": checkpoint}
    return Plan(method, n_resamples, options, running)
