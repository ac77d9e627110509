"""Validate single arguments, and return each as a plain type. `name` is the argument's name."""

import math
import reprlib
from collections.abc import Collection
from numbers import Integral, Real
from typing import Any

import numpy as np

from .._base.limits import SMALLEST_BANDWIDTH
from .._base.typing import Floats
from .frames.checks import require_finite
from .frames.columns import read_numbers
from .frames.libraries import as_array

_NUMPY = (np.generic, np.ndarray)


def number(name: str, value: Any, low: float, high: float, *, hint: str = "") -> float:
    """Require a real number strictly between `low` and `high`."""
    value = _unwrap(value)
    rule = f"a number in ({low:g}, {high:g})"
    if isinstance(value, bool) or not isinstance(value, Real):
        raise TypeError(_must_be(name, rule, value, hint))
    if not low < float(value) < high:
        raise ValueError(_must_be(name, rule, value, hint))
    return float(value)


def read_level(level: Any) -> float:
    """Require a confidence level."""
    return number("level", level, 0, 1, hint="Give a share, such as 0.95.")


def integer(name: str, value: Any, low: float, high: float) -> int:
    """Require an integer from `low` to `high`, both included."""
    value = _unwrap(value)
    limits = f"of {low:,} or more" if high == math.inf else f"from {low:,} to {high:,}"
    rule = f"an integer {limits}"
    if isinstance(value, bool) or not isinstance(value, Integral):
        raise TypeError(_must_be(name, rule, value))
    if not low <= int(value) <= high:
        raise ValueError(_must_be(name, rule, value))
    return int(value)


def flag(name: str, value: Any) -> bool:
    """Require True or False, and nothing that is merely truthy."""
    if not isinstance(value := _unwrap(value), bool):
        raise TypeError(_must_be(name, "True or False", value))
    return value


def choice(name: str, value: Any, options: Collection[str]) -> str:
    """Require one of the strings in `options`."""
    if not isinstance(value, str) or value not in options:
        raise ValueError(_must_be(name, f"one of {', '.join(map(repr, options))}", value))
    return str(value)


def finite_array(name: str, value: Any) -> Floats:
    """Return a float64 copy of `value`, of any shape, with no NaN or infinity."""
    array = as_array(value, name)
    numbers = read_numbers(array.ravel(), name)
    require_finite(numbers, name, unit="position")
    return numbers.reshape(array.shape)


def read_bandwidths(bandwidth: Any, n_points: int | None = None) -> Floats:
    """Require one bandwidth or one for each point. Given `n_points`, return one for each."""
    values = finite_array("bandwidth", bandwidth)
    if values.size == 0 or not ((values >= SMALLEST_BANDWIDTH) & (values <= 1)).all():
        raise ValueError(
            f"bandwidth is on the scale of tau and must lie in [{SMALLEST_BANDWIDTH:g}, 1], "
            f"but it is {values}. Values from 0.1 to 0.4 are usual."
        )
    if values.ndim > 1 or (n_points is not None and values.size not in (1, n_points)):
        raise ValueError(
            f"bandwidth must be one number or one for each point, but it has shape {values.shape}"
            + ("." if n_points is None else f" and there are {n_points} points.")
        )
    return values if n_points is None else np.resize(values, n_points)


def _unwrap(value: Any) -> Any:
    return value.item() if isinstance(value, _NUMPY) and not value.ndim else value


def _must_be(name: str, rule: str, value: Any, hint: str = "") -> str:
    return f"{name} must be {rule}, but it is {reprlib.repr(value)}. {hint}".rstrip()
