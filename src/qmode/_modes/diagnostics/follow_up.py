"""Warnings of censored results that lie beyond the time for which any row was followed.

The fit reaches such values from rows with other covariates, by its linear form alone.
"""

import numpy as np

from ..._base.typing import Bools, Floats
from ..._exceptions import QModeWarning, RangeWarning
from ..._points import Rows
from ..model import Model
from ..residuals import residuals_at

_SLACK = 0.5  # of y's range: a straight quantile may pass the last row by a little
_MOST_ROWS = 0.5  # coefficients serve all rows, so only a majority that lie beyond is warned of


def _are_beyond(model: Model, values: Floats) -> Bools:
    if not model.sample.is_censored:
        return np.zeros(values.shape, bool)
    return values > model.sample.y.max() + _SLACK * np.ptp(model.sample.y)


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
    y = model.scale.forward(model.sample.y)
    for tau in taus:
        fitted = model.scale.inverse(y - residuals_at(model, np.array([tau])).values[0])
        share = np.average(_are_beyond(model, fitted), weights=model.sample.weights)
        if share > _MOST_ROWS:
            message = (
                f"At tau={tau:g}, the quantiles of {share:.0%} of the rows lie "
                f"{_limit_in_words(model)}. The data say little about the coefficients there. "
                "Ask for lower taus."
            )
            return [RangeWarning(message)]
    return []
