"""Warnings of modes and points that lie outside the data."""

import re

import numpy as np

from ..._base.limits import QUANTILE_ROUNDING
from ..._base.typing import Floats
from ..._exceptions import QModeWarning, RangeWarning
from ..._inputs import Sample, SmoothEncoder
from ..._points import Rows
from ..model import Model
from . import follow_up

_SPLINE = re.compile(r"(?<!\w)(bs|cr|cs|cc)\(")  # in the name of a formula's column


def range_warnings(model: Model, rows: Rows, modes: Floats) -> list[QModeWarning]:
    """Warn of modes that lie outside the observed range of y, or far beyond its follow-up."""
    return _outside_warnings(model, rows, modes) + follow_up.mode_warnings(model, rows, modes)


def _outside_warnings(model: Model, rows: Rows, modes: Floats) -> list[QModeWarning]:
    sample, (low, high) = model.sample, model.y_range
    if low <= modes.min() and modes.max() <= high:
        return []
    slack = 16 * QUANTILE_ROUNDING * (np.abs(modes) + model.y_size)
    if not (outside := (modes < low - slack) | (modes > high + slack)).any():
        return []
    if sample.transform is None:
        remedy = "for a positive or bounded y, pass transform='log', 'log1p', 'sqrt' or 'logit'"
    elif has_curves(sample):
        remedy = "give the curves fewer degrees of freedom"
    else:
        remedy = "let the quantiles bend with smooth=True"
    return [
        RangeWarning(
            f"The mode is outside the observed range of {sample.response} ({low:g} to "
            f"{sample.y.max():g}) at {rows.name(outside)}. Stay inside the data, try "
            f"check(), or {remedy}."
        )
    ]


def has_curves(sample: Sample) -> bool:
    """Tell whether the model already has smooth terms, or splines in its formula."""
    encoder = sample.encoder
    return isinstance(encoder, SmoothEncoder) or any(map(_SPLINE.search, encoder.column_names))


def far_out_warnings(model: Model, rows: Rows) -> list[QModeWarning]:
    """Warn of points that lie far beyond the data along one of the model's curves."""
    sample = model.sample
    return [
        RangeWarning(
            f"The data's range of {covariate} is left far behind at {rows.name(is_far)}. "
            "The fit goes on there in a straight line, which no row supports. Stay near the data."
        )
        for is_far, covariate in sample.encoder.far_out(rows.table, sample.dummies)
    ]
