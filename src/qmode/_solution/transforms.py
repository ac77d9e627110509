"""The scales on which quantiles may be linear. _kernels/transforms.pxd has the same inverses."""

from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from .._base.typing import Bools, Floats
from .._inputs import Sample, row_number

_LARGEST_EXPONENT = 320.0  # so that a variance of y cannot overflow
_TINY = float(np.finfo(float).tiny)


class Transform(NamedTuple):
    """An increasing function of y, on whose scale the quantile process is fitted."""

    code: int  # by which the kernels know it
    forward: Callable[[Floats], Floats]
    inverse: Callable[[Floats], Floats]
    slope: Callable[[Floats], Floats]  # of the inverse, at a value of y
    domain: tuple[float, float] = (-np.inf, np.inf)  # the least and the greatest y
    rule: str = ""  # the domain in words, for an error message

    @property
    def is_identity(self) -> bool:
        return self.code == 0

    def holds(self, y: Floats) -> Bools:
        return (y >= self.domain[0]) & (y <= self.domain[1])


def _clipped(z: Floats) -> Floats:
    return np.clip(z, -_LARGEST_EXPONENT, _LARGEST_EXPONENT)


IDENTITY = Transform(0, np.asarray, np.asarray, np.ones_like)
TRANSFORMS = {
    "log": Transform(1, np.log, lambda z: np.exp(_clipped(z)), np.asarray, (_TINY, np.inf), "> 0"),
    "log1p": Transform(
        2, np.log1p, lambda z: np.expm1(_clipped(z)), lambda y: 1 + y, (2**-53 - 1, np.inf), "> -1"
    ),
    "sqrt": Transform(
        3, np.sqrt, lambda z: np.maximum(z, 0) ** 2, lambda y: 2 * np.sqrt(y), (0, np.inf), ">= 0"
    ),
    "logit": Transform(
        4,
        lambda y: np.log(y) - np.log1p(-y),
        lambda z: 1 / (1 + np.exp(-_clipped(z))),
        lambda y: y * (1 - y),
        (_TINY, 1 - 2**-53),
        "strictly between 0 and 1",
    ),
}


def transform_named(name: str | None) -> Transform:
    return IDENTITY if name is None else TRANSFORMS[name]


def with_transform(sample: Sample, name: str) -> Sample:
    """Mark the sample as one to be fitted on this scale, or refuse a y outside its domain."""
    y, response, rows = sample.y, sample.response, sample.source.rows
    if (inside := TRANSFORMS[name].holds(y)).all():
        return replace(sample, transform=name)
    fitting = [f"transform={other!r}" for other, each in TRANSFORMS.items() if each.holds(y).all()]
    remedy = f"Use {' or '.join(fitting)}" if fitting else "No transform fits: use transform=None"
    if name == "logit" and 1 < y.max() < 100 and y.min() > 0:
        remedy = f"Divide a percentage by 100. {remedy}"
    raise ValueError(
        f"transform={name!r} needs {response} {TRANSFORMS[name].rule}, but it is "
        f"{y[inside.argmin()]:g} in row {row_number(inside.argmin(), rows)}. {remedy}, or correct "
        "the row."
    )
