"""Modal regression: the most likely value of y for a case like x, and how sure we are of it."""

from ._api import (
    CoefficientBootstrap,
    Interval,
    ModalFit,
    ModeBootstrap,
    ModelCheck,
    Modes,
    ModeTest,
    QuantileProcess,
    Summary,
    fit,
    fit_formula,
    gumbel_critical_value,
    quantile_process,
)
from ._exceptions import (
    AmbiguousModeWarning,
    BoundaryWarning,
    CollinearityWarning,
    CrossingWarning,
    HeapingWarning,
    MisfitWarning,
    QModeWarning,
    RangeWarning,
    ResamplingWarning,
    SmallSampleWarning,
    SolverError,
)

__version__ = "0.1.0"

__all__ = [
    "AmbiguousModeWarning",
    "BoundaryWarning",
    "CoefficientBootstrap",
    "CollinearityWarning",
    "CrossingWarning",
    "HeapingWarning",
    "Interval",
    "MisfitWarning",
    "ModalFit",
    "ModeBootstrap",
    "ModeTest",
    "ModelCheck",
    "Modes",
    "QModeWarning",
    "QuantileProcess",
    "RangeWarning",
    "ResamplingWarning",
    "SmallSampleWarning",
    "SolverError",
    "Summary",
    "fit",
    "fit_formula",
    "gumbel_critical_value",
    "quantile_process",
]
