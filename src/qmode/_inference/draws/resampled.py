"""The nonparametric bootstrap: resample observations or whole clusters, and solve again."""

from dataclasses import replace
from typing import Any

import numpy as np

from ..._base.typing import Floats, Ints
from ..._core import resample
from ..._modes import Model
from ..._runs import Job
from ..bias import bias_bound
from ..edges import edge_reach
from ..uncertainty import Errors, Margins, Shape
from .repeated import RepeatedEstimates

_SHARE_OF_BIAS = 0.75
_SECONDS_PER_CELL = 2.5e-7  # of the design
_SECONDS_PER_POINT = 2e-5


class ResampledDraws(RepeatedEstimates):
    percentiles = Shape.PERCENTILE

    def margins(self, errors: Errors) -> Margins:
        bias = _SHARE_OF_BIAS * bias_bound(self.cases)
        return Margins(bias, edge_reach(self.cases, errors.extent(0.1)))

    def job(self, identity: dict[str, object]) -> Job:
        cases, points = self.cases, self.cases.points
        targets = {"points": points.whitened, "shifts": points.shift, "point_groups": points.groups}
        search = {"last_tau": cases.model.law_end, **self.basins()}
        job = resampling_job(cases.model, self.options.clusters, targets | search, identity)
        return replace(job, seconds=job.seconds + _SECONDS_PER_POINT * len(cases))


def resampling_job(
    model: Model, clusters: Ints | None, targets: dict[str, Any], identity: dict[str, object]
) -> Job:
    design = model.design
    arguments = {
        "columns": design.columns,
        "y": design.y,
        "censored": design.censored,
        "groups": design.groups,
        "settings": model.settings,
        **targets,
        **(_observations(model) if clusters is None else _clusters(model, clusters)),
    }
    n_outputs = len(targets["points"]) * len(targets.get("taus", [0]))
    return Job(resample, arguments, n_outputs, _SECONDS_PER_CELL * design.columns.size, identity)


def _observations(model: Model) -> dict[str, Floats | Ints]:
    """In the order of the distinct rows, so that neither shuffling nor counting them matters."""
    sample, row_of = model.sample, model.design.row_of
    ones = np.ones(len(row_of))
    weights = ones if sample.sample_weight is None else sample.sample_weight
    counts = ones if sample.frequencies is None else sample.frequencies
    order = np.lexsort((weights, row_of))
    return {
        "cumulative": np.cumsum(counts[order]),
        "starts": np.arange(len(order) + 1, dtype=np.int64),
        "rows": row_of[order],
        "weights": weights[order],
    }


def _clusters(model: Model, clusters: Ints) -> dict[str, Floats | Ints]:
    order, sizes = np.argsort(clusters, kind="stable"), np.bincount(clusters)
    return {
        "cumulative": np.arange(1.0, len(sizes) + 1),
        "starts": np.concatenate([[0], np.cumsum(sizes)]).astype(np.int64),
        "rows": model.design.row_of[order],
        "weights": model.sample.weights[order],
    }
