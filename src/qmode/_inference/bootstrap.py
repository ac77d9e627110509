"""From cases and a plan to estimates with their uncertainty."""

from .._base.limits import check_memory
from .._exceptions import QModeWarning, ResamplingWarning, SmallSampleWarning
from .._modes import Cases, heaping_warnings, mode_warnings
from .._runs import run
from .plan import Plan
from .result import Bootstrap, Caption

_FEWEST_CLUSTERS = 30


def bootstrap(cases: Cases, plan: Plan) -> tuple[Bootstrap, list[QModeWarning]]:
    """The result, and the warnings that belong to it."""
    what = f"{plan.n_resamples:,} resamples at {len(cases):,} points"
    check_memory(3.0 * plan.n_resamples * len(cases), what, "Lower n_resamples or the points.")
    sample, draws = cases.model.sample, plan.draws(cases)
    replicates = run(draws.job(plan.identity(cases)), plan.n_resamples, **plan.running)
    backdrop = {
        "median": cases.deciles[1] + cases.points.shift,
        "variables": sample.variables.state(),
        "y": sample.y,
    }
    caption = Caption(cases.rows, sample.response, plan.method, backdrop=backdrop)
    result = Bootstrap(cases.estimates.mode, draws.uncertainty(replicates), caption)
    found = heaping_warnings(sample) + mode_warnings(cases)
    return result, found + _resampling_warnings(result, plan)


def _resampling_warnings(result: Bootstrap, plan: Plan) -> list[QModeWarning]:
    found: list[QModeWarning] = []
    clusters = plan.options.clusters
    if clusters is not None and (n_clusters := clusters.max() + 1) < _FEWEST_CLUSTERS:
        found.append(
            SmallSampleWarning(
                f"There are only {n_clusters} clusters, and with fewer than {_FEWEST_CLUSTERS} "
                "the intervals tend to be too narrow. Cluster at a finer level if you can."
            )
        )
    if (n_failed := result.uncertainty.errors.n_failed).any():
        found.append(
            ResamplingWarning(
                f"Up to {n_failed.max():,} of {plan.n_resamples:,} resamples failed for "
                f"{result.caption.rows.name(n_failed > 0)}, most likely because they lost a rare "
                "category. They are NaN in replicates, counted in n_failed, and left out of "
                "those rows' intervals. Merge rare categories."
            )
        )
    return found
