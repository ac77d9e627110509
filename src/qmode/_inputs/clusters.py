"""Cluster labels as integer codes, aligned with the rows that the fit kept."""

import contextlib
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from .._base.typing import Ints
from .columns import require_length, row_number, split_missing
from .frames import Frame
from .suspicious import row_labels, unpaired_rows, warn_of

_MISSING = -1


@dataclass(frozen=True, eq=False)
class Source:
    """What is remembered of the input, so that clusters can be named after the fit."""

    n_rows: int
    rows: Ints | None  # the kept rows; None for all
    frame: Frame | None = None  # the data of a formula
    coded: bool = False  # whether `frame` holds the codes of the kept rows instead of labels
    labels: Any = None  # the data's pandas index, which a pickle does not keep

    def clusters(self, cluster: Any) -> Ints:
        """Codes 0, 1, ... in order of first appearance, so the labels' type cannot matter."""
        if not isinstance(cluster, str):
            codes, what = self._encode(cluster, "cluster"), "cluster"
            warn_of(unpaired_rows({"the data": self.labels, what: row_labels(cluster)}))
        elif self.frame is None:
            raise TypeError(
                f"cluster can be a column name, like {cluster!r}, only after fit_formula. "
                "Pass the labels themselves, one for each row."
            )
        else:
            codes, what = self._column(self.frame, cluster), f"cluster (column {cluster!r})"
        if codes[first := codes.argmin()] == _MISSING:
            row = row_number(first, self.rows)
            raise ValueError(
                f"{what} has a missing label in row {row}. Label the row, or fit without it."
            )
        if codes.max() == 0:
            raise ValueError(
                f"{what} puts every row in one cluster, but resampling needs at least two, and "
                "30 or more to be reliable. Use finer clusters."
            )
        return codes

    def _column(self, frame: Frame, name: str) -> Ints:
        if self.coded:
            return frame[name].astype(np.int64)
        return self._encode(frame[name], frame.describe(name))

    def _encode(self, labels: Any, what: str) -> Ints:
        if isinstance(labels, list | tuple) and labels and isinstance(labels[0], tuple):
            labels = np.fromiter(labels, object)  # compound labels, not rows of a matrix
        present, missing = split_missing(labels, what)
        require_length(len(missing), self.n_rows, what)
        if self.rows is not None:
            kept = np.zeros(self.n_rows, bool)
            kept[self.rows] = True
            present, missing = present[kept[~missing]], missing[kept]
        codes = np.full(len(missing), _MISSING, np.int64)
        seen: dict[Any, int] = {}
        try:
            codes[~missing] = [seen.setdefault(label, len(seen)) for label in present.tolist()]
        except TypeError as error:
            raise TypeError(f"{what} must hold labels, such as numbers or text.") from error
        return codes

    @cached_property
    def _all_codes(self) -> dict[str, NDArray[np.signedinteger]] | None:
        """Only which rows share a value: a saved fit does not hold the other columns' values."""
        if self.frame is None:
            return None
        columns = {}
        for name in (*self.frame.header, *self.frame.in_index):
            with contextlib.suppress(Exception):  # it could not be a cluster
                codes = self._column(self.frame, name)
                columns[name] = codes.astype(np.min_scalar_type(-2 - codes.max()))
        return columns

    def state(self) -> dict[str, Any]:
        return {"n_rows": self.n_rows, "rows": self.rows, "codes": self._all_codes}

    @classmethod
    def from_state(cls, state: Mapping[str, Any]) -> Self:
        frame = None if state["codes"] is None else Frame(state["codes"], "data")
        return cls(state["n_rows"], state["rows"], frame, coded=True)
