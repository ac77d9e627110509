"""The caller's own objects that a formula uses, kept for later points and for saving."""

import copy
import importlib
import io
import opcode
import pickle
import sys
from collections.abc import Mapping
from types import CodeType, ModuleType
from typing import Any

from .._base.extras import require

# A module's name; or the Python that wrote a pickle, and the pickle; or, in format 1, that alone.
Packed = str | tuple[str, bytes] | bytes

_PYTHON = f"{sys.implementation.name} {sys.version_info.major}.{sys.version_info.minor}"
_PROTOCOL = 4  # in the next, NumPy 2 names a module that NumPy 1 lacks


def detach(value: Any) -> Any:
    """A copy of a value, such as a list of knots, that the caller's later changes cannot touch."""
    if callable(value):
        return value
    try:
        return copy.deepcopy(value)
    except (TypeError, pickle.PicklingError):  # a module, or something that holds a resource
        return value


def pack(context: Mapping[str, Any]) -> dict[str, Packed]:
    """Modules as their names, and everything else as cloudpickle bytes."""
    packed: dict[str, Packed] = {}
    for name, value in context.items():
        if isinstance(value, ModuleType):
            packed[name] = value.__name__
            continue
        dumps = require("cloudpickle", "formula").dumps
        try:
            packed[name] = _PYTHON, dumps(value, _PROTOCOL)
        except Exception as error:
            raise TypeError(
                f"The fit cannot be saved, because its formula uses {name!r}, which cannot be "
                f"pickled ({error}). Compute that term as a column of the data instead."
            ) from error
    return packed


def unpack(packed: Mapping[str, Packed]) -> dict[str, Any]:
    context = {}
    for name, value in packed.items():
        try:
            if isinstance(value, str):
                context[name] = importlib.import_module(value)
            else:
                context[name] = _Loader(
                    *(value if isinstance(value, tuple) else ("", value))
                ).load()
        except Exception as error:
            raise ValueError(
                f"The formula of this saved fit uses {name!r}, which cannot be loaded here "
                f"({error}). Use the Python version and modules that it was saved with, or refit."
            ) from error
    return context


class _Loader(pickle.Unpickler):
    """Refuses the bytecode of another Python, which would crash this one."""

    def __init__(self, writer: str, payload: bytes) -> None:
        super().__init__(io.BytesIO(payload))
        self._writer = writer

    def find_class(self, module: str, name: str) -> Any:
        if module.startswith("numpy._core.") and "numpy.core" in sys.modules:
            module = module if sys.modules.get(module) else module.replace("_core", "core")
        found = super().find_class(module, name)
        if name != "_builtin_type":
            return found
        return lambda kind: self._make_code if found(kind) is CodeType else found(kind)

    def _make_code(self, *parts: Any) -> CodeType:
        bytecode = next(part for part in parts if isinstance(part, bytes))
        if not (self._writer == _PYTHON if self._writer else _is_native(bytecode)):
            raise ValueError(
                f"it is a function compiled by {self._writer or 'another Python'}, and this is "
                f"{_PYTHON}; one that is imported from a module works in both"
            )
        return CodeType(*parts)


def _is_native(bytecode: bytes) -> bool:
    """Each version gives its instructions other numbers, and other amounts of blank cache."""
    sizes, codes, position = vars(opcode)["_inline_cache_entries"], bytecode[::2], 0
    while position < len(codes):
        name = opcode.opname[code := codes[position]]
        size = sizes.get(name, 0) if isinstance(sizes, dict) else sizes[code]
        if name == "CACHE" or name.startswith("<") or any(codes[position + 1 :][:size]):
            return False
        position += 1 + size
    return position == len(codes) and opcode.opmap["RESUME"] in codes
