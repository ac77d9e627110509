"""The validated data of a fit."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Self

import numpy as np

from .._base.limits import check_design_size
from .._base.typing import Bools, Floats, Ints
from .clusters import Source
from .dummies import Dummies
from .encoder import ArrayEncoder, Encoder, index_of
from .formula_encoder import FormulaEncoder
from .suspicious import overbearing_rows
from .table import Table

_ARRAYS = ("X", "y", "sample_weight", "frequencies", "groups", "event")
_PLAIN_FIELDS = (*_ARRAYS, "response", "description", "n_missing", "n_zero_weight", "transform")


def encoder_from_state(state: Mapping[str, Any]) -> Encoder:
    return (FormulaEncoder if state["kind"] == "formula" else ArrayEncoder).from_state(state)


def _roughly(columns: Floats) -> list[str]:
    """A sum of each column with uneven weights, to six digits. Its terms cannot cancel."""
    weights = 1 + np.arange(len(columns)) * 0.6180339887 % 1
    spans = columns - columns.min(axis=0)
    return [f"{total:.5e}" for total in (*weights @ spans, *weights @ np.abs(columns))]


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Sample:
    """The rows that enter a fit, as private read-only arrays."""

    X: Floats  # without the intercept, and without the `dummies`
    y: Floats
    sample_weight: Floats | None  # at most 1; None if all are equal
    frequencies: Floats | None
    n_missing: int
    n_zero_weight: int
    encoder: Encoder
    response: str
    description: str
    source: Source
    dummies: Dummies | None = None
    groups: Ints | None = None  # of each row, in place of the dummies
    event: Bools | None = None  # false where y is only a lower limit
    transform: str | None = None  # to the scale on which quantiles are linear

    def __post_init__(self) -> None:
        for name in _ARRAYS:
            if (array := getattr(self, name)) is not None:
                array.setflags(write=False)

    @cached_property
    def is_censored(self) -> bool:
        return self.event is not None and not self.event.all()

    @property
    def observed(self) -> Bools | slice:
        """The rows whose y is not just a limit."""
        return slice(None) if self.event is None else self.event

    @cached_property
    def variables(self) -> Table:
        """The covariates as the user gave them, before any encoding."""
        return self.encoder.training_variables(self._whole_design)

    def _whole_design(self) -> Floats:
        if self.dummies is None or self.groups is None:
            return self.X
        return self.dummies.expand(self.X, self.groups)

    def expanded(self) -> Self:
        """The same sample, with a column for each group."""
        if self.dummies is None:
            return self
        check_design_size(len(self.y), self.dummies.width + self.encoder.fit_intercept)
        return replace(self, X=self._whole_design(), dummies=None, groups=None)

    @property
    def weights(self) -> Floats:
        """The product of `sample_weight` and `frequencies`."""
        weights = np.ones(len(self.y))
        for factor in (self.sample_weight, self.frequencies):
            if factor is not None:
                weights *= factor
        return weights

    @property
    def n_effective(self) -> float:
        """Kish's effective sample size, with each row repeated by its frequency."""
        if self.sample_weight is None:
            return float(len(self.y) if self.frequencies is None else self.frequencies.sum())
        weights = self.weights
        return float(weights.sum() ** 2 / (weights * self.sample_weight).sum())

    def as_given(self) -> tuple[object, ...]:
        """What tells it from other samples, but not from itself on another processor.

        A formula's terms may round differently there, so they count only by a rough digest.
        """
        if not isinstance(encoder := self.encoder, FormulaEncoder):
            return self.X, self.y, self.groups, self.event, self.transform
        y = self.y if self.response in encoder.header else _roughly(self.y[:, None])
        return (
            self.variables.as_given(),
            y,
            _roughly(self.X),
            self.groups,
            self.event,
            self.transform,
        )

    def design_at(self, points: Table) -> Floats:
        """Their rows as `X` would hold them."""
        if self.dummies is None:
            return self.encoder.matrix(points)
        return self.encoder.grouped(points, self.dummies)[0]

    def doubts(self) -> list[str]:
        """About rows that may take over the fit."""
        numbers = (
            (name, column.astype(float, copy=False))
            for name, column in self.plain_variables.columns.items()
            if column.dtype.kind in "if" and name not in self.encoder.levels
        )
        rows = self.source.rows
        return [doubt for name, x in numbers for doubt in overbearing_rows(name, x, rows)]

    @property
    def own_points(self) -> Table:
        """The rows of the fit, with the labels that they had in the user's frame."""
        index, rows = index_of(self.source.labels), self.source.rows
        if index is not None and rows is not None:
            index = tuple((name, labels[rows]) for name, labels in index)
        return Table(self.variables.columns, len(self.y), index)

    @property
    def plain_variables(self) -> Table:
        """Without the dummies of an array, which would have to be made again."""
        if self.dummies is None or isinstance(self.encoder, FormulaEncoder):
            return self.variables
        names = [self.encoder.column_names[j] for j in self.dummies.others]
        return Table(dict(zip(names, self.X.T, strict=True)), len(self.y))

    def export(self, table: Table) -> Any:
        """A writable copy of points for the user: a frame if the covariates have names."""
        if not self.encoder.named:
            return self.encoder.matrix(table)
        columns = {
            name: self.encoder.export(name, column) for name, column in table.columns.items()
        }
        try:
            import pandas as pd
        except ImportError:
            return columns
        return pd.DataFrame(columns, index=pd.RangeIndex(len(table)))

    def clusters(self, cluster: Any) -> Ints:
        """Codes 0 to G - 1 for the kept rows, from a label for each input row or a column name."""
        return self.source.clusters(cluster)

    def state(self) -> dict[str, Any]:
        """Builtins and plain arrays only, so that any later release can read them."""
        plain = {name: getattr(self, name) for name in _PLAIN_FIELDS}
        parts = {"encoder": self.encoder.state(), "source": self.source.state()}
        return plain | parts | {"dummies": self.dummies and self.dummies.state()}

    @classmethod
    def from_state(cls, state: Mapping[str, Any]) -> Self:
        return cls(
            **{name: state[name] for name in _PLAIN_FIELDS},
            encoder=encoder_from_state(state["encoder"]),
            source=Source.from_state(state["source"]),
            dummies=state["dummies"] and Dummies(**state["dummies"]),
        )

    def __reduce__(self) -> tuple[Any, ...]:
        return self.from_state, (self.state(),)
