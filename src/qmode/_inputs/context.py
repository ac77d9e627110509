"""The caller's own objects that a formula uses, kept for later points and for saving."""

import copy
import importlib
import pickle
from collections.abc import Mapping
from types import ModuleType
from typing import Any

from .._base.extras import require


def detach(value: Any) -> Any:
    """A copy of a value, such as a list of knots, that the caller's later changes cannot touch."""
    if callable(value):
        return value
    try:
        return copy.deepcopy(value)
    except (TypeError, pickle.PicklingError):  # a module, or something that holds a resource
        return value


def pack(context: Mapping[str, Any]) -> dict[str, str | bytes]:
    """Modules as their names, and everything else as cloudpickle bytes."""
    packed: dict[str, str | bytes] = {}
    for name, value in context.items():
        if isinstance(value, ModuleType):
            packed[name] = value.__name__
            continue
        dumps = require("cloudpickle", "formula").dumps
        try:
            packed[name] = dumps(value)
        except Exception as error:
            raise TypeError(
                f"The fit cannot be saved, because its formula uses {name!r}, which cannot be "
                f"pickled ({error}). Compute that term as a column of the data instead."
            ) from error
    return packed


def unpack(packed: Mapping[str, str | bytes]) -> dict[str, Any]:
    context = {}
    for name, value in packed.items():
        load: Any = importlib.import_module if isinstance(value, str) else pickle.loads
        try:
            context[name] = load(value)
        except Exception as error:
            raise ValueError(
                f"The formula of this saved fit uses {name!r}, which cannot be loaded here "
                f"({error}). Use the Python version and modules that it was saved with, or refit."
            ) from error
    return context
