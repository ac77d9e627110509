"""Draws of the modal plane, which find tau again, and the test that one tau serves all points."""

from .draws import PlaneDraws, PooledRedrawn, PooledResampled
from .shared_tau import SharedTau, remedy, shared_tau, shared_tau_warnings
from .targets import Targets

__all__ = [
    "PlaneDraws",
    "PooledRedrawn",
    "PooledResampled",
    "SharedTau",
    "Targets",
    "remedy",
    "shared_tau",
    "shared_tau_warnings",
]
