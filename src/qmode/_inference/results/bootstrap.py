"""Estimates with their uncertainty, and all the inference that needs no new draws."""

import math
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from ..._base.typing import Floats, Ints, State
from ..._exceptions import QModeWarning, ResamplingWarning
from ..._points import Rows
from .contrasts import Contrast, sparse_matrix
from .envelopes import Band, in_units, tail_count
from .uncertainty import Errors, Shape, Uncertainty

_ROUNDING = 2.0**-48  # of the estimates' size: a smaller contrast of them is zero


@dataclass(frozen=True)
class Caption:
    """What a result is about, for its tables and plots."""

    rows: Rows
    response: str
    method: str
    remarks: tuple[str, ...] = ()
    backdrop: State | None = (
        None  # what a plot of modes shows behind them: medians, variables and y
    )
    quantity: str = "Mode"
    domain: tuple[float, float] = (-np.inf, np.inf)  # of the rows' true values
    null: float = 0.0  # the value that means no effect: one for ratios

    @property
    def subject(self) -> str:
        if self.null == 1:
            return f"Ratio of {self.quantity.lower()}s of {self.response}"
        what = (
            self.quantity if self.rows.contrasts is None else f"Change in {self.quantity.lower()}"
        )
        return f"{what} of {self.response}"


@dataclass(frozen=True)
class Bootstrap:
    """What a `ModeBootstrap` knows."""

    estimate: Floats
    uncertainty: Uncertainty
    caption: Caption

    def bounds(
        self, level: float, simultaneous: bool = False, studentize: bool = True
    ) -> tuple[Floats, list[QModeWarning]]:
        """Return the intervals' ends, as 2 x rows, and any warning about them."""
        if shortage := self.shortage(level):
            raise ValueError(shortage)
        uncertainty = self.uncertainty
        rule, found = (
            self._band(studentize, level) if simultaneous else (uncertainty.pointwise(), [])
        )
        (low, high), (below, above) = rule.bounds(level), uncertainty.extensions()
        bounds = self.estimate + np.array([low - below, high + above])
        return bounds.clip(*self.caption.domain), found

    def test(
        self, nulls: Floats, studentize: bool, level: float
    ) -> tuple[float, Floats, list[QModeWarning]]:
        """Test that each row equals its null.

        Returns the statistic, the adjusted p-values, and any warning about a band at `level`.
        """
        if (empty := np.isnan(self.uncertainty.errors.standard_error)).any():
            raise ValueError(
                f"Fewer than two resamples could estimate {self.caption.rows.name(empty)}. Leave "
                "out such rows, or raise n_resamples."
            )
        gaps = self.uncertainty.less_extensions(nulls - self.estimate)
        band, found = self._band(studentize, level)
        statistic = float(in_units(gaps, self.uncertainty.scales(studentize)).max())
        is_possible = np.clip(nulls, *self.caption.domain) == nulls
        return (
            statistic,
            band.pvalues(np.where(is_possible, gaps, np.copysign(np.inf, gaps))),
            found,
        )

    def pointwise_pvalues(self) -> Floats:
        """Return the p-value for each row being its null, with no adjustment for the others."""
        uncertainty = self.uncertainty
        gaps = uncertainty.less_extensions(self.caption.null - self.estimate)
        return uncertainty.pointwise().pvalues(gaps)

    def lengths(self) -> Floats:
        """Return the length of each 95% interval, from its standard error if draws are too few."""
        if self.shortage(0.95):
            return 3.92 * self.uncertainty.errors.standard_error
        return np.diff(self.bounds(0.95)[0], axis=0)[0]

    def shortage(self, level: float) -> str:
        """Say why the draws are too few for an interval at this level, or return "" if not."""
        if not (short := self.uncertainty.lacks_draws(level)).any():
            return ""
        share, n_draws = self.uncertainty.tail_share(level), len(self.uncertainty.errors.draws)
        fewest = math.ceil(round(1 / share, 6)) - 1
        need = f"level={level:g} needs n_resamples of {fewest:,} or more"
        if tail_count(share, np.array(n_draws)) < 1:
            return f"{need}, but it is {n_draws:,}. Raise it, or lower the level."
        return f"{need} that do not fail, but too many failed for {self.caption.rows.name(short)}."

    def failure_warnings(self) -> list[QModeWarning]:
        errors = self.uncertainty.errors
        if not (n_failed := errors.n_failed).any():
            return []
        return [
            ResamplingWarning(
                f"Up to {n_failed.max():,} of {len(errors.draws):,} resamples failed for "
                f"{self.caption.rows.name(n_failed > 0)}, most likely because they lost a rare "
                "category or, with censoring, its latest events. They are NaN in replicates, "
                "counted in n_failed, and left out of those rows' intervals. Merge rare "
                "categories, or ask for a lower tau of censored data."
            )
        ]

    def footnotes(self) -> tuple[str, ...]:
        """Return the sentences that go under a table of this result."""
        notes, rows, errors = self.caption.remarks, self.caption.rows, self.uncertainty.errors
        if (failed := errors.n_failed > 0).any():
            notes += (f"Failed resamples are left out of {rows.name(failed)}.",)
        widening, why = self.uncertainty.margins.beyond_bias.sum(axis=0), ""
        widened = widening > 0
        if self.uncertainty.shape is Shape.REDRAWN:  # its allowances often add a little
            widened = widening > 2 * errors.standard_error
            why = ": the most likely value may be at an edge, a corner or a rival peak"
        if widened.any():
            notes += (f"A density with no clear peak widens {rows.name(widened)}{why}.",)
        return notes

    def contrast(self, contrast: Contrast, estimate: Floats | None = None) -> "Bootstrap":
        """Return the result for a contrast of the rows. A more exact `estimate` may be given."""
        D, rows = contrast
        uncertainty = self.uncertainty.contrast(D)
        estimate = D @ self.estimate if estimate is None else estimate
        # With no noise to hide it, rounding would make a difference of equal modes significant.
        rounding = _ROUNDING * (abs(D) @ np.abs(self.estimate))
        estimate[(uncertainty.errors.standard_error == 0) & (np.abs(estimate) <= rounding)] = 0
        quantity = self.caption.quantity
        if self.caption.null == 1:
            quantity = f"Ratio of {quantity.lower()}s"
        caption = replace(
            self.caption,
            rows=rows,
            backdrop=None,
            quantity=quantity,
            domain=Caption.domain,
            null=0.0,
        )
        return Bootstrap(estimate, uncertainty, caption)

    def take(self, rows: Ints) -> "Bootstrap":
        """Return the result for some of the rows."""
        matrix = sparse_matrix(
            np.ones(len(rows)), np.arange(len(rows)), rows, (len(rows), len(self.estimate))
        )
        return self.contrast(Contrast(matrix, self.caption.rows.take(rows)))

    def ratio(self, pairs: Contrast) -> "Bootstrap":
        """Return the ratios of the rows whose differences are `pairs`.

        They are the exponentials of those differences between the rows' logarithms.
        """
        errors, margins = self.uncertainty.errors, self.uncertainty.margins
        lowest = self.estimate + np.fmin.reduce(errors.draws, axis=0, initial=0)
        if (is_bad := ~(lowest > 0)).any():
            what = "estimate" if (self.estimate <= 0).any() else "replicates"
            is_bad = self.estimate <= 0 if what == "estimate" else is_bad
            raise ValueError(
                f"ratio() needs positive values, but there is zero or less in the {what} at "
                f"{self.caption.rows.name(is_bad)}. Use difference(), or for a positive y fit with "
                "transform='log'."
            )
        D, rows = pairs
        logs = D @ np.log(self.estimate)
        ratios = np.exp(np.where(np.abs(logs) <= _ROUNDING, 0, logs))
        draws = ratios * np.expm1(D @ np.log1p(errors.draws / self.estimate).T).T
        slopes = D.multiply(1 / self.estimate).multiply(ratios[:, None]).tocsr()
        uncertainty = Uncertainty(
            Errors.measured(np.ascontiguousarray(draws)),
            margins.contrast(slopes),
            self.uncertainty.shape,
        )
        caption = replace(self.caption, rows=rows, backdrop=None, domain=(0, np.inf), null=1.0)
        return Bootstrap(ratios, uncertainty, caption)

    def _band(self, studentize: bool, level: float) -> tuple[Band, list[QModeWarning]]:
        band = self.uncertainty.band(studentize)
        if not self.uncertainty.ends_at_extreme(band, level):
            return band, []
        message = (
            f"{len(self.uncertainty.errors.draws):,} resamples are too few for a {100 * level:g}% "
            f"band or test over {len(self.estimate):,} rows: it ends at the most extreme of them, "
            "and may be too narrow. Raise n_resamples, or use fewer rows."
        )
        return band, [ResamplingWarning(message)]

    def state(self) -> State:
        caption = self.caption
        return self.uncertainty.state() | {
            "estimate": self.estimate,
            "method": caption.method,
            "_rows": caption.rows.state(),
            "_response": caption.response,
            "_remarks": caption.remarks,
            "_backdrop": caption.backdrop,
            "_quantity": caption.quantity,
            "_domain": caption.domain,
            "_null": caption.null,
        }

    @classmethod
    def from_state(cls, state: State) -> Self:
        rest = (
            state[name]
            for name in (
                "_response",
                "method",
                "_remarks",
                "_backdrop",
                "_quantity",
                "_domain",
                "_null",
            )
        )
        caption = Caption(Rows.from_state(state["_rows"]), *rest)
        return cls(state["estimate"], Uncertainty.from_state(state), caption)
