"""Arrays as C may read them."""

import functools
from collections.abc import Callable
from typing import Any, ParamSpec, TypeVar

import numpy as np

Arguments = ParamSpec("Arguments")
Result = TypeVar("Result")


def with_aligned_arrays(kernel: Callable[Arguments, Result]) -> Callable[Arguments, Result]:
    """Give `kernel` a copy of each array whose items start at an address unfit for their type.

    Such arrays are views into a byte string, as when Dask unpacks a message. A typed memoryview
    accepts them, but reading them in C is undefined, and some vector instructions crash on them.
    """

    @functools.wraps(kernel)
    def call(*args: Any, **kwargs: Any) -> Result:
        return kernel(*map(aligned, args), **{key: aligned(arg) for key, arg in kwargs.items()})

    return call


def aligned(value: Any) -> Any:
    return value.copy() if isinstance(value, np.ndarray) and not value.flags.aligned else value
