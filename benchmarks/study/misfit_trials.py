"""Trials of the warning of misfit: how often it is given, and whether its size is right."""

import re
import warnings
from collections.abc import Callable
from typing import Any

import numpy as np

import qmode

from .bootstraps import SERIAL
from .misfit_models import Straight
from .models import Data
from .outcomes import Outcome, Outcomes

_CLAIM = re.compile(r"point (\d+) .*? is about (\S+) too (low|high)")


def with_message(call: Callable[[], Any]) -> tuple[Any, str]:
    """Return a call's result, and the text of its warning of misfit or ""."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        result = call()
    return result, "".join(str(w.message) for w in caught if w.category is qmode.MisfitWarning)


def misfit(model: Straight, data: Data, rng: np.random.Generator) -> Outcomes:
    """The size is judged against the true error of the mode that the warning names."""
    fit, points = model.fit(data), model.as_input(model.points)
    options = SERIAL | {"rng": rng, "cluster": data.clusters, "n_resamples": 99}
    boot, message = with_message(lambda: fit.bootstrap(points, **options))
    yield Outcome("misfit", "", "warned_share", float(bool(message)))
    if model.bend is None:
        _, message = with_message(lambda: fit.effects(variables=["x", "z"], **options))
        yield Outcome("misfit_effects", "", "warned_share", float(bool(message)))
    elif claim := _CLAIM.search(message):
        error = (model.mode(model.points) - boot.estimate)[int(claim[1])]
        ratio = float(claim[2]) * (1 if claim[3] == "low" else -1) / error
        yield Outcome("misfit", "", "right_size_share", float(abs(ratio - 1) <= 1 / 3))
