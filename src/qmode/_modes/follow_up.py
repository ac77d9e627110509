"""How far a censored process can show a density.

Near its last tau few rows are still at risk. One late event then carries much of the mass, or
swings the plane, and either would pass for a peak.
"""

from bisect import bisect_left

import numpy as np

from .._solution import Design, SolvedPath
from .sandwich import second_moments

_FEWEST_AT_RISK = 20  # and the square root of the rows
_LIGHT_CENSORING = 0.25  # of the rows that would be at risk without it; with more, any number do
_LAST_ROWS = 8  # beyond these, the rows on the plane alone would pass for that share
_KEPT_SHARES = np.linspace(1, 0.7, 31)  # of the identified range
_ON_PLANE = 1e-9


def last_tau_with_rows_at_risk(design: Design, path: SolvedPath, n: float) -> float:
    """Rows are counted in the direction of the design that has the fewest."""
    columns, weights, steps = design.columns, design.weights, path.of_group()
    whiten = np.linalg.inv(np.linalg.cholesky(second_moments(columns, weights)))
    enough = max(_FEWEST_AT_RISK, np.sqrt(n)) / n

    def has_enough(tau: float) -> bool:
        tau = min(tau, max(1 - _LAST_ROWS / n, 0.5))
        at_risk = design.y - steps.at(tau) @ columns >= -_ON_PLANE * np.abs(design.y)
        share = np.linalg.eigvalsh(whiten @ second_moments(columns, weights * at_risk) @ whiten.T)
        return bool(share[0] >= min(enough, _LIGHT_CENSORING * (1 - tau)))

    taus = path.last_tau * _KEPT_SHARES
    return float(taus[bisect_left(taus[:-1], True, key=has_enough)])
