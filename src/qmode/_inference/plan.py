"""The validated options of a bootstrap. `ModalFit.bootstrap` documents them."""

from dataclasses import dataclass, replace
from typing import Any

from .._base.limits import MAX_RESAMPLES
from .._inputs import Sample, choice, flag, integer
from .._modes import Cases, Model
from .._runs import began_with
from .draws import Draws, LinearDraws, Options, RedrawnDraws, ResampledDraws
from .draws.linear import is_automatic, read_curvature

_METHODS: dict[str, type[Draws]] = {
    "pivotal": RedrawnDraws,
    "linear": LinearDraws,
    "nonparametric": ResampledDraws,
}

# Raise it when the same call would draw other replicates. Revision 1 had no basins, and its
# pivotal bootstrap was the linear one.
_REVISION = 2


@dataclass(frozen=True)
class Plan:
    method: str
    n_resamples: int
    options: Options
    running: dict[str, Any]  # for the runner, which validates them
    revision: int = _REVISION

    @property
    def kind(self) -> str:
        """The method whose draws are made."""
        linear = self.revision == 1 or not is_automatic(self.options.curvature)
        return "linear" if linear and self.method == "pivotal" else self.method

    def cases(self, model: Model, points: object) -> Cases:
        return Cases.at(model, points, quiet=self.running["progress"] is False)

    def draws(self, cases: Cases) -> Draws:
        return _METHODS[self.kind](cases, self.options)

    def identity(self, cases: Cases) -> dict[str, object]:
        """The user's inputs, which a checkpoint must match."""
        table, encoder = cases.points.table, cases.model.sample.encoder
        points = encoder.matrix(table) if self.revision == 1 else table.as_given()
        return self.identity_at(cases.model, points)

    def identity_at(self, model: Model, points: object) -> dict[str, object]:
        sample = model.sample
        data = (sample.X, sample.y) if self.revision == 1 else sample.as_given()
        return {
            "data": (*data, sample.sample_weight, sample.frequencies, self.options.clusters),
            "points": points,
            "options": self.settings(model),
        }

    def settings(self, model: Model) -> tuple[object, ...]:
        options = self.options
        fit = (model.sample.encoder.fit_intercept, model.bandwidth, model.epsilon, model.rearrange)
        draws = (self.method, options.curvature, options.omega, options.fixed_bandwidth)
        trimmed = ("trimmed",) * (model.trims and model.sample.is_censored)
        return (*fit, *draws) + (self.revision,) * (self.revision > 1) + trimmed

    def as_begun(self, model: Model) -> tuple["Plan", Model]:
        """The plan and the model with the rules by which the checkpoint's run began."""
        method = "pivotal" if self.method == "linear" else self.method
        first = replace(self, method=method, revision=1)
        is_plain = model.sample.transform is None and not model.sample.is_censored
        if is_plain and began_with(self.running["checkpoint"], first.settings(model)):
            return first, replace(model.without_groups("This checkpoint"), splits=False)
        if model.sample.is_censored:
            whole = replace(model, trims=False)
            is_old = began_with(self.running["checkpoint"], self.settings(whole))
            return self, whole if is_old else model
        if self.kind == "linear":
            return self, model.without_groups("The linear bootstrap")
        return self, model


def censoring_refusal(what: str) -> ValueError:
    return ValueError(
        f"{what} is not valid with censored rows. Use bootstrap() with its default method, which "
        "then resamples them, as method='nonparametric' does."
    )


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
    method = choice("method", method, _METHODS)
    curvature, omega = read_curvature(curvature, omega)
    if method == "nonparametric" and not is_automatic(curvature):
        raise ValueError("curvature applies only to method='linear' or 'pivotal'. Leave it out.")
    if cluster is not None and (method == "linear" or not is_automatic(curvature)):
        raise ValueError(
            "cluster cannot be used with method='linear' or with a curvature, which assume "
            "independent rows. Leave those out, or pass method='nonparametric'."
        )
    if sample.is_censored:
        if method == "linear" or not is_automatic(curvature):
            raise censoring_refusal("The linear bootstrap, which a curvature also selects,")
        method = "nonparametric"  # the pivot's law is not that of uniform ranks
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
