"""From cases and a plan to estimates with their uncertainty."""

from dataclasses import replace

from .._base.limits import check_memory
from .._exceptions import AmbiguousModeWarning, QModeWarning, ResamplingWarning
from .._modes import Cases, Model, heaping_warnings, mode_warnings
from .._points import Rows
from .._runs import run
from .plan import Plan
from .result import Bootstrap, Caption


def bootstrap(
    model: Model, points: object, plan: Plan, names: Rows | None = None
) -> tuple[Bootstrap, list[QModeWarning]]:
    """The result, and the warnings that belong to it."""
    plan, model = plan.as_begun(model)
    cases = replace(plan.cases(model, points), names=names)
    what = f"{plan.n_resamples:,} resamples at {len(cases):,} points"
    check_memory(3.0 * plan.n_resamples * len(cases), what, "Lower n_resamples or the points.")
    sample, draws = cases.model.sample, plan.draws(cases)
    replicates = run(draws.job(plan.identity(cases)), plan.n_resamples, **plan.running)
    backdrop = {
        "median": cases.medians,
        "variables": sample.variables.state(),
        "y": sample.y,
    }
    caption = Caption(
        cases.rows, sample.response, plan.method, backdrop=backdrop, domain=model.scale.domain
    )
    result = Bootstrap(cases.modes, draws.uncertainty(replicates), caption)
    found = heaping_warnings(sample) + mode_warnings(cases)
    return result, found + draws.warnings() + failure_warnings(result) + _outdated_warnings(cases)


def _outdated_warnings(cases: Cases) -> list[QModeWarning]:
    if cases.model.splits:
        return []
    if not (split := Cases(replace(cases.model, splits=True), cases.points).basins.is_split).any():
        return []
    return [
        AmbiguousModeWarning(
            "The checkpoint's run began in a release that could smooth a peak away, and was "
            f"finished by its rules. There are several peaks at {cases.rows.name(split)}, so "
            "the mode there may be wrong. Start a new checkpoint."
        )
    ]


def failure_warnings(result: Bootstrap) -> list[QModeWarning]:
    errors = result.uncertainty.errors
    if not (n_failed := errors.n_failed).any():
        return []
    return [
        ResamplingWarning(
            f"Up to {n_failed.max():,} of {len(errors.draws):,} resamples failed for "
            f"{result.caption.rows.name(n_failed > 0)}, most likely because they lost a rare "
            "category or, with censoring, its events. They are NaN in replicates, counted in "
            "n_failed, and left out of those rows' intervals. Merge rare categories."
        )
    ]
