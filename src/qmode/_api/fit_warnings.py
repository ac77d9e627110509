"""The warnings about a fit as a whole, which are given once and not at every call."""

from .._exceptions import QModeWarning, warn
from .._modes import Model, Pooling, heaping_warnings


def fit_warnings(model: Model) -> list[QModeWarning]:
    """List what would spoil the modes at any point: a heap, or a doubtful shared tau."""
    found = heaping_warnings(model.sample)
    return found + Pooling.of(model).warnings() if model.pooled else found


def warn_of_fit_once(model: Model) -> None:
    """Give the fit's warnings, unless they have been given since it was made or loaded.

    A warning that a filter turns into an error does not count as given. Threads that race here may
    each give it.
    """
    model.remember("has warned", lambda: warn(fit_warnings(model)))
