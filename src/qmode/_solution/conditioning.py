"""The data as the solver wants them: repeated rows merged, and the columns whitened."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._base.limits import DEPENDENCY_TOLERANCE, RESPONSE_SIZES
from .._base.typing import Floats, Ints
from .._core import condition as condition_columns
from .._exceptions import CollinearityWarning, QModeWarning
from .._inputs import Encoder, Sample, Table

_FARTHEST = 1e13  # of a point's whitened coordinates, which multiply y's size


@dataclass(frozen=True)
class Points:
    """Design points. A quantile at point k is ``shift[k] + whitened[k] @ coefficients``."""

    table: Table
    whitened: Floats
    shift: Floats

    def __len__(self) -> int:
        return len(self.shift)

    def take(self, index: Ints) -> "Points":
        return Points(self.table.take(index), self.whitened[index], self.shift[index])


def _name_point(table: Table, row: int | np.integer) -> str:
    return f"Row {row} of points ({table.take(np.array([row])).labels()[0]})"


@dataclass(frozen=True)
class Coordinates:
    """The way from the user's variables to the solver's coordinates, and back."""

    encoder: Encoder
    transform: Floats  # a row for each whitened column, which it makes from the design's columns
    offset: Floats  # the coefficients that were taken out of y
    dependencies: Floats  # a row for each dropped column; the design maps these to zero
    dropped: Ints
    sizes: Floats  # of the design's columns

    @cached_property
    def names(self) -> tuple[str, ...]:
        return ("Intercept",) * self.encoder.fit_intercept + self.encoder.column_names

    def coefficients(self, whitened: Floats) -> Floats:
        """Coefficients in the user's units; those of dropped columns are zero."""
        coefficients = whitened @ self.transform
        coefficients += self.offset
        return coefficients

    def locate(self, points: object) -> Points:
        """Validate the user's points, and whiten them."""
        table = self.encoder.read_points(points)
        design = self.encoder.matrix(table)
        if self.encoder.fit_intercept:
            design = np.column_stack([np.ones(len(design)), design])
        scale = np.maximum(np.abs(design), self.sizes) @ np.abs(self.dependencies.T)
        broken = np.abs(design @ self.dependencies.T) > DEPENDENCY_TOLERANCE * scale
        if broken.any():
            row, dependency = np.argwhere(broken)[0]
            raise ValueError(
                f"{_name_point(table, row)} cannot be estimated: in the data, column "
                f"{self.names[self.dropped[dependency]]!r} is fixed by the other columns, and this "
                "point breaks that relation. Choose points that keep it."
            )
        # Not BLAS, whose rounding of one point depends on how many others come with it.
        whitened = np.einsum("kj,ij->ki", design, self.transform, order="C")
        if (far := ~(np.abs(whitened) <= _FARTHEST).all(axis=1)).any():
            raise ValueError(
                f"{_name_point(table, far.argmax())} is too far outside the data for an estimate. "
                "Check its units, and that it holds no code for a missing value."
            )
        return Points(table, whitened, np.einsum("kj,j->k", design, self.offset))

    def warnings(self) -> list[QModeWarning]:
        if not len(self.dropped):
            return []
        names = ", ".join(repr(self.names[column]) for column in sorted(self.dropped))
        return [
            CollinearityWarning(
                f"Dropped as constant or as combinations of earlier columns: {names}. The modes "
                "are unaffected. Remove these columns to silence this warning."
            )
        ]


@dataclass(frozen=True)
class Design:
    """The distinct rows, in an order that does not depend on the order they came in."""

    columns: Floats  # rank x n, orthogonal
    y: Floats
    weights: Floats
    row_of: Ints  # for each row of the sample


def _number_distinct(columns: list[Floats]) -> tuple[Ints, Ints]:
    """Sort rows lexicographically; return one row of each kind, and each row's kind."""
    n = len(columns[0])
    key, n_keys = np.zeros(n, np.int64), 1
    for column in columns:
        order, key_of_column, n_values = _rank(column)
        if n_keys * n_values >= 2**62:
            _, key, n_keys = _rank(key)
        if n_keys == 1 and n_values == n:
            return order, key_of_column
        key, n_keys = key * n_values + key_of_column, n_keys * n_values
        if n_values == n:  # later columns have no ties to break
            break
    _, key, n_keys = _rank(key)
    example = np.empty(n_keys, np.int64)
    example[key] = np.arange(n)
    return example, key


def _rank(values: NDArray[Any]) -> tuple[Ints, Ints, int]:
    """The order of the values, each one's place among the distinct ones, and their number."""
    values = np.ascontiguousarray(values)
    order = values.argsort()
    ascending = values[order]
    places = np.zeros(len(values), np.int64)
    np.cumsum(ascending[1:] != ascending[:-1], out=places[1:])
    ranks = np.empty_like(places)
    ranks[order] = places
    return order, ranks, int(places[-1]) + 1


def condition(sample: Sample) -> tuple[Design, Coordinates]:
    """Prepare a sample once, for its fit and for all of its resamples."""
    size = np.abs(sample.y).max()
    if size and not RESPONSE_SIZES[0] <= size <= RESPONSE_SIZES[1]:
        raise ValueError(
            f"The largest absolute value of {sample.response} is {size:g}, but it must lie "
            f"between {RESPONSE_SIZES[0]:g} and {RESPONSE_SIZES[1]:g}. Change its units, or "
            "remove codes for missing values."
        )
    fit_intercept = sample.encoder.fit_intercept
    distinct, row_of = _number_distinct([*sample.X.T, sample.y])
    X = sample.X.take(distinct, axis=0)
    columns, y, transform, offset, source = condition_columns(X, sample.y[distinct], fit_intercept)
    rank = len(columns)
    if rank == 0:
        raise ValueError("X is zero everywhere and there is no intercept. Add an intercept.")
    sizes = np.ones(len(offset))
    if rank < len(offset):
        sizes[fit_intercept:] = np.abs(X).max(axis=0)
    return (
        Design(columns, y, np.bincount(row_of, sample.weights).astype(float), row_of),
        Coordinates(
            sample.encoder, transform[:rank], offset, transform[rank:], source[rank:], sizes
        ),
    )
