"""Warnings of censored results that lie beyond the time for which any row was followed.

The fit reaches such values from rows with other covariates, by its linear form alone.
"""

import numpy as np

from ..._base.typing import Bools, Floats
from ..._exceptions import QModeWarning, RangeWarning
from ..._points import Rows
from ..._solution import fitted_quantiles
from ..model import Model

_SLACK = 0.5  # of y's range: a straight quantile may pass the last row by a little
_MOST_ROWS = 0.5  # coefficients serve all rows, so only a majority that lie beyond is warned of


def _are_beyond(model: Model, values: Floats) -> Bools:
    if not model.sample.is_censored:
        return np.zeros(values.shape, bool)
    y = model.sample.y
    return values > model.remember("beyond follow-up", lambda: y.max() + _SLACK * np.ptp(y))


def _limit_in_words(model: Model) -> str:
    return f"far beyond {model.sample.y.max():g}, the longest that any row was followed"


def quantile_warnings(model: Model, rows: Rows, quantiles: Floats) -> list[QModeWarning]:
    """The `quantiles` are points x taus."""
    if not (is_beyond := _are_beyond(model, quantiles.max(axis=1, initial=-np.inf))).any():
        return []
    return [
        RangeWarning(
            f"A quantile lies {_limit_in_words(model)}, at {rows.name(is_beyond)}. The data say "
            "only that it is not reached by then. Ask for a lower tau."
        )
    ]


def mode_warnings(model: Model, rows: Rows, modes: Floats) -> list[QModeWarning]:
    if not (is_beyond := _are_beyond(model, modes)).any():
        return []
    return [
        RangeWarning(
            f"The mode lies {_limit_in_words(model)}, at {rows.name(is_beyond)}. It rests on the "
            "model's form alone. Report the share that outlasts the follow-up, from cdf()."
        )
    ]


def coefficient_warnings(model: Model, taus: Floats) -> list[QModeWarning]:
    """Warn of the first of some increasing taus at which most rows' quantiles lie beyond."""
    if not model.sample.is_censored:
        return []
    design = model.design
    # The solver's y may lack a fit of the design, and so may its quantiles.
    offsets = model.scale.forward(model.sample.y) - design.y[design.row_of]
    for tau in taus:
        fitted = fitted_quantiles(design, model.path, np.array([tau]))[0, design.row_of]
        is_beyond = _are_beyond(model, model.scale.inverse(fitted + offsets))
        share = np.average(is_beyond, weights=model.sample.weights)
        if share > _MOST_ROWS:
            message = (
                f"At tau={tau:g}, the quantiles of {share:.0%} of the rows lie "
                f"{_limit_in_words(model)}. The data say little about the coefficients there. "
                "Ask for lower taus."
            )
            return [RangeWarning(message)]
    return []
