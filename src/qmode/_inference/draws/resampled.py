"""The nonparametric bootstrap: resample the units, and solve again."""

from dataclasses import replace
from typing import Any

from ..._core import resample
from ..._modes import Model
from ..._runs import Job
from ..allowances import ALLOWANCES
from ..results import Shape
from ..sampling import Sampling
from .repeated import RepeatedEstimates, sample_basins

# Rough costs, by which the runner sizes its blocks.
_SECONDS_PER_CELL = 2.5e-7  # of the design matrix
_SECONDS_PER_POINT = 2e-5


class ResampledDraws(RepeatedEstimates):
    percentiles = Shape.PERCENTILE
    allowances = ALLOWANCES["nonparametric"]

    def job(self, identity: dict[str, object]) -> Job:
        fitted, points = self.fitted, self.fitted.points
        targets = {
            "points": points.whitened,
            "shifts": points.shift,
            "point_groups": points.groups,
            "last_tau": fitted.tau_range.end,
            **sample_basins(fitted, self.options),
        }
        job = resampling_job(fitted.model, self.options.sampling, targets, identity)
        return replace(job, seconds=job.seconds + _SECONDS_PER_POINT * len(fitted))


def resampling_job(
    model: Model, sampling: Sampling, targets: dict[str, Any], identity: dict[str, object]
) -> Job:
    """Return the job that solves resamples of the model.

    `targets` are the arguments of the kernel that say what to read from each solution: the modes
    at some points or, if they include "taus", the quantiles.
    """
    design = model.design
    arguments = {
        "columns": design.columns,
        "y": design.y,
        "censored": design.censored,
        "groups": design.groups,
        "settings": model.kernel_settings,
        **targets,
        **sampling.resampled_units(model)._asdict(),
    }
    n_outputs = len(targets["points"]) * len(targets.get("taus", [0]))
    return Job(resample, arguments, n_outputs, _SECONDS_PER_CELL * design.columns.size, identity)
