"""Keeps a second solve of a fit to the columns that the fit itself dropped.

Of some dependent columns, the dense solver drops the last, but the one for groups never drops a
group's dummy. Both give the same quantiles, from different coefficients.
"""

from dataclasses import replace

import numpy as np

from ..._exceptions import CollinearityWarning, QModeWarning
from ..._modes import Model
from ..._solution import Coordinates


def _drops_the_same(model: Model, of_fit: Coordinates) -> bool:
    return set(model.path.coordinates.dropped) == set(of_fit.dropped)


def dropping_the_same(model: Model, of_fit: Coordinates) -> Model:
    """Return the model with coefficients that are zero for the columns which the fit dropped.

    The design maps a dependency to zero, so adding one to the coefficients moves no quantile.
    """
    own, wanted = model.path.coordinates, of_fit.without_groups()
    if own.centring is not None or _drops_the_same(model, of_fit):
        return model
    dependencies, dropped = wanted.dependencies, wanted.dropped
    rows = np.vstack([own.transform, own.offset])
    rows -= rows[:, dropped] @ np.linalg.solve(dependencies[:, dropped], dependencies)
    rows[:, dropped] = 0
    coordinates = replace(wanted, transform=rows[:-1], offset=rows[-1])
    return replace(model, path=replace(model.path, coordinates=coordinates))


def outdated_warnings(model: Model, of_fit: Coordinates) -> list[QModeWarning]:
    """Warn if a checkpoint's rules give a coefficient to a column that the fit dropped."""
    if model.rules.drops_as_the_fit_did or _drops_the_same(model, of_fit):
        return []
    names = ", ".join(repr(of_fit.names[column]) for column in of_fit.dropped)
    return [
        CollinearityWarning(
            "The checkpoint's run began in a release that gave coefficients to dropped columns, "
            f"and was finished by its rules. Those of {names} mean nothing. Start a new checkpoint."
        )
    ]
