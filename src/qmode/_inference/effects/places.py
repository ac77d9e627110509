"""Where effects are taken: at the typical point, at given points, or over the sample's rows."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from ..._base.lists import one_or_many
from ..._base.typing import Floats
from ..._inputs import Sample, Table, gaps, listing
from ..._modes import Model
from ..._points import codes_of, grid
from ..._solution import members

_MOST_NUMBERS = 50  # values of a numeric covariate that may serve as `by`


@dataclass(frozen=True)
class Place:
    """The points over which one effect is averaged, and their shares. There is often only one."""

    table: Table
    shares: Floats

    @classmethod
    def union(cls, places: "list[Place]") -> "Place":
        tables = Table.concatenate(place.table for place in places)
        return cls(tables, np.concatenate([place.shares for place in places]))


class Places(NamedTuple):
    """The result has a row for each comparison at each place."""

    each: list[Place]
    labels: Table  # the covariates that tell the places apart, with a row for each
    description: str  # of the other covariates, to complete "Effects are ..."


def read_names(argument: str, given: Any, sample: Sample) -> list[str]:
    """Validate an argument that names one covariate or several."""
    names = one_or_many(given)
    if (unknown := [name for name in names if name not in sample.variables.names]) or not names:
        raise ValueError(
            f"{argument} must name covariates of the fit ({listing(sample.variables.names)}), "
            f"but it has {listing(unknown)}."
        )
    return names


def read_places(model: Model, by: list[str], at: Any) -> Places:
    """Interpret the arguments of `ModalFit.effects` with these names."""
    values = _levels_of(model.sample, by)
    if isinstance(at, Mapping):
        if at:
            values |= {name: at[name] for name in read_names("at", at, model.sample)}
    elif not isinstance(at, str) or at not in ("typical", "average"):
        raise ValueError(
            "at must be one of 'typical', 'average' or a dict of values, as in {'age': [30, 50]}, "
            f"but it is {repr(at) if isinstance(at, str) else f'a {type(at).__name__}'}."
        )
    elif at == "average":
        return _averaged(model.sample, by)
    return _on_grid(model, values)


def _levels_of(sample: Sample, by: list[str]) -> dict[str, Any]:
    levels = {}
    for name in by:
        column = sample.variables[name]
        levels[name] = sample.encoder.levels.get(name) or np.unique(column[~gaps(column)])
        if name not in sample.encoder.levels and len(levels[name]) > _MOST_NUMBERS:
            raise ValueError(
                f"by={name!r} has {len(levels[name]):,} values, too many to be groups. Choose "
                f"some with at={{{name!r}: [...]}}."
            )
    return levels


def _on_grid(model: Model, values: dict[str, Any]) -> Places:
    """Make each point of the grid of these values a place of its own."""
    points = grid(model.sample, values, model.typical) if values else model.typical
    each = [Place(points.take(np.array([k])), np.ones(1)) for k in range(len(points))]
    shared = {
        name: column
        for name, column in points.columns.items()
        if name not in values and (column == column[0]).all()
    }
    varying = {name: column for name, column in points.columns.items() if name not in shared}
    where = Table(shared, len(points)).labels()[0] if shared else "the values shown"
    return Places(each, Table(varying, len(points)), f"at {where}")


def _averaged(sample: Sample, by: list[str]) -> Places:
    """Make one place of all the sample's rows, or one for each combination of `by`."""
    everyone = _distinct_points(sample)
    if not by:
        return Places([everyone], Table({}, 1), "averaged over the sample's rows")
    combination_of = np.unique(codes_of(everyone.table, by), axis=0, return_inverse=True)[1]
    parts = [rows for _, rows in members(combination_of.ravel())]
    each = [
        Place(everyone.table.take(rows), everyone.shares[rows] / everyone.shares[rows].sum())
        for rows in parts
    ]
    firsts = everyone.table.take(np.array([rows[0] for rows in parts]))
    labels = Table({name: firsts[name] for name in by}, len(parts))
    return Places(each, labels, "averaged over each group's rows")


def _distinct_points(sample: Sample) -> Place:
    variables, weights = sample.variables, sample.weights
    _, first, point_of = np.unique(
        codes_of(variables, variables.names), axis=0, return_index=True, return_inverse=True
    )
    return Place(variables.take(first), np.bincount(point_of.ravel(), weights) / weights.sum())
