"""Estimates with their uncertainty, and all the inference that needs no new draws."""

import math
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from .._base.typing import Floats, State
from .._exceptions import QModeWarning, ResamplingWarning
from .._points import Rows
from .contrasts import Contrast
from .envelopes import Band, in_units, tail_count
from .uncertainty import Shape, Uncertainty

_ROUNDING = 2.0**-48


@dataclass(frozen=True)
class Caption:
    """What a result is about, for its tables and plots."""

    rows: Rows
    response: str
    method: str
    remarks: tuple[str, ...] = ()
    backdrop: State | None = None  # of modes only: the medians, and the sample's variables and y
    quantity: str = "Mode"
    domain: tuple[float, float] = (-np.inf, np.inf)  # of the rows' true values

    @property
    def subject(self) -> str:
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
        """2 x L: the intervals' ends. And any warning about them."""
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
        """The statistic, the adjusted p-values, and any warning about a band at `level`."""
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
        """Of each row being zero."""
        uncertainty = self.uncertainty
        return uncertainty.pointwise().pvalues(uncertainty.less_extensions(-self.estimate))

    def shortage(self, level: float) -> str:
        """Why there can be no interval at this level; empty if there can."""
        if not (short := self.uncertainty.lacks_draws(level)).any():
            return ""
        share, n_draws = self.uncertainty.tail_share(level), len(self.uncertainty.errors.draws)
        fewest = math.ceil(round(1 / share, 6)) - 1
        need = f"level={level:g} needs n_resamples of {fewest:,} or more"
        if tail_count(share, np.array(n_draws)) < 1:
            return f"{need}, but it is {n_draws:,}. Raise it, or lower the level."
        return f"{need} that do not fail, but too many failed for {self.caption.rows.name(short)}."

    def caveats(self) -> tuple[str, ...]:
        caveats, rows = self.caption.remarks, self.caption.rows
        if (failed := self.uncertainty.errors.n_failed > 0).any():
            caveats += (f"Failed resamples are left out of {rows.name(failed)}.",)
        redrawn = self.uncertainty.shape is Shape.REDRAWN
        slight = 2 * self.uncertainty.errors.standard_error if redrawn else 0
        if (widened := self.uncertainty.margins.reach.sum(axis=0) > slight).any():
            why = ": the most likely value may be at an edge, a corner or a rival peak" * redrawn
            caveats += (f"A density with no clear peak widens {rows.name(widened)}{why}.",)
        return caveats

    def contrast(self, contrast: Contrast, estimate: Floats | None = None) -> "Bootstrap":
        """The same for a contrast of the rows, whose estimate may be known better elsewhere."""
        D, rows = contrast
        uncertainty = self.uncertainty.contrast(D)
        estimate = D @ self.estimate if estimate is None else estimate
        # With no noise to hide it, rounding would make a difference of equal modes significant.
        rounding = _ROUNDING * (abs(D) @ np.abs(self.estimate))
        estimate[(uncertainty.errors.standard_error == 0) & (np.abs(estimate) <= rounding)] = 0
        caption = replace(self.caption, rows=rows, backdrop=None, domain=Caption.domain)
        return Bootstrap(estimate, uncertainty, caption)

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
        }

    @classmethod
    def from_state(cls, state: State) -> Self:
        rest = (
            state[name]
            for name in ("_response", "method", "_remarks", "_backdrop", "_quantity", "_domain")
        )
        caption = Caption(Rows.from_state(state["_rows"]), *rest)
        return cls(state["estimate"], Uncertainty.from_state(state), caption)
