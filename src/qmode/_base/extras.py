"""Optional dependencies, imported on first use."""

import importlib
from types import ModuleType


def require(module: str, extra: str) -> ModuleType:
    """Import `module`, or say how to install the extra that provides it."""
    try:
        return importlib.import_module(module)
    except ImportError as error:
        package = {"sklearn": "scikit-learn"}.get(root := module.partition(".")[0], root)
        raise ImportError(
            f"This feature needs {package}. Install it with `pip install {package}`, or with "
            f'`pip install ".[{extra}]"` in a clone of qmode.'
        ) from error
