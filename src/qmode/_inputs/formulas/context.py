"""Keep the caller's own objects that a formula uses, for later points and for a saved fit."""

import copy
import importlib
import importlib.util
import inspect
import io
import opcode
import pickle
import re
import sys
from collections.abc import Mapping
from types import CodeType, ModuleType
from typing import Any

from ..._base.extras import require

# A saved object is the name of a module, or a pair: the version of Python that wrote a pickle, and
# that pickle. Format 1 has the pickle alone.
Packed = str | tuple[str, bytes] | bytes

_PYTHON = f"{sys.implementation.name} {sys.version_info.major}.{sys.version_info.minor}"
_PROTOCOL = 4  # in protocol 5, NumPy 2 names a module that NumPy 1 lacks


def detach(value: Any) -> Any:
    """Copy a value, such as a list of knots, so that the caller's later changes cannot touch it."""
    if callable(value):
        return value
    try:
        return copy.deepcopy(value)
    except (TypeError, pickle.PicklingError):  # a module, or something that holds a resource
        return value


def pack(context: Mapping[str, Any]) -> dict[str, Packed]:
    """Prepare objects for saving: modules as their names, and the rest as cloudpickle bytes."""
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


def unpack(packed: Mapping[str, Packed], formula: str) -> dict[str, Any]:
    """Load the objects that `pack` saved for a formula, or say which one cannot be loaded here."""
    context = {}
    for name, value in packed.items():
        try:
            if isinstance(value, str):
                context[name] = importlib.import_module(value)
            else:
                writer, payload = value if isinstance(value, tuple) else ("", value)
                context[name] = _Loader(writer, payload).load()
            _import_submodules(name, context[name], formula)
        except Exception as error:
            raise ValueError(
                f"The formula of this saved fit uses {name!r}, which cannot be loaded here "
                f"({error}). Use the Python version and modules that it was saved with, or refit."
            ) from error
    return context


def _import_submodules(name: str, value: Any, formula: str) -> None:
    """Import each submodule that the formula reaches through `name`, as in `curves.links.logit`.

    Importing a package does not import its submodules.
    """
    for path in re.findall(rf"(?<![\w.]){re.escape(name)}((?:\s*\.\s*\w+)+)", formula):
        owner = value
        for part in re.findall(r"\w+", path):
            is_package = isinstance(owner, ModuleType) and hasattr(owner, "__path__")
            if not is_package:
                owner = inspect.getattr_static(owner, part, None)
                continue
            submodule = f"{owner.__name__}.{part}"
            if not hasattr(owner, part) and importlib.util.find_spec(submodule):
                importlib.import_module(submodule)
            owner = getattr(owner, part, None)


class _Loader(pickle.Unpickler):
    """An unpickler that refuses the bytecode of another Python, which would crash this one.

    `writer` names the Python that wrote `payload`, or is empty if that is not known.
    """

    def __init__(self, writer: str, payload: bytes) -> None:
        super().__init__(io.BytesIO(payload))
        self._writer = writer

    def find_class(self, module: str, name: str) -> Any:
        is_from_numpy_2 = module.startswith("numpy._core.")
        if is_from_numpy_2 and "numpy.core" in sys.modules and not sys.modules.get(module):
            module = module.replace("_core", "core")  # its name in NumPy 1
        found = super().find_class(module, name)
        if name != "_builtin_type":
            return found
        # cloudpickle asks `_builtin_type` for the type of code objects, and calls that to make one.
        return lambda kind: self._make_code if found(kind) is CodeType else found(kind)

    def _make_code(self, *parts: Any) -> CodeType:
        bytecode = next(part for part in parts if isinstance(part, bytes))
        is_safe = self._writer == _PYTHON if self._writer else _is_native(bytecode)
        if not is_safe:
            raise ValueError(
                f"it is a function compiled by {self._writer or 'another Python'}, and this is "
                f"{_PYTHON}; one that is imported from a module works in both"
            )
        return CodeType(*parts)


def _is_native(bytecode: bytes) -> bool:
    """Return whether `bytecode` reads as a sequence of this Python's instructions.

    Each version numbers its instructions differently, and follows each with a different number of
    blank cache entries, so another version's code soon falls out of step.
    """
    sizes = vars(opcode)["_inline_cache_entries"]
    codes = bytecode[::2]
    position = 0
    while position < len(codes):
        code = codes[position]
        name = opcode.opname[code]
        size = sizes.get(name, 0) if isinstance(sizes, dict) else sizes[code]
        if name == "CACHE" or name.startswith("<") or any(codes[position + 1 :][:size]):
            return False
        position += 1 + size
    return position == len(codes) and opcode.opmap["RESUME"] in codes
