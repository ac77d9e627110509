"""Estimates with their bootstrap replicates, and all the inference that needs no new draws."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any, Self

import numpy as np
from numpy.typing import ArrayLike

from .._base.typing import Floats, Ints, State
from .._exceptions import BoundaryWarning, warn
from .._inference import Bootstrap, contrasts
from .._inputs import finite_array, flag, read_level
from .._report import Columns, Page, labelled
from .results import Interval, ModeTest, interval_title
from .tabular import Labelled

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_TABLE_LEVEL = 0.95


class ModeBootstrap(Labelled):
    """Modes, or contrasts of modes, with their bootstrap replicates.

    Made by :meth:`ModalFit.bootstrap` and :meth:`ModalFit.effects`. No method draws again.
    A result for modes keeps the sample's y and covariates to plot them, and so does its pickle. One
    for contrasts or effects keeps neither.

    Examples
    --------
    The examples of the methods continue from here.

    >>> import numpy as np
    >>> import qmode
    >>> rng = np.random.default_rng(0)
    >>> x = rng.random(2000)
    >>> y = 10 * x + rng.gamma(5, size=2000)  # its mode is 10 x + 4, and its mean 10 x + 5
    >>> fit = qmode.fit({"x": x}, y)
    >>> boot = fit.bootstrap([0.2, 0.5, 0.8], rng=0)
    """

    #: The estimate of each of the L rows.
    estimate: Floats
    #: Each row's standard error: the standard deviation of its replicates. The linear bootstrap's
    #: has a closed form, except in contrasts of more than 500 rows.
    standard_error: Floats
    #: ``"pivotal"``, ``"nonparametric"`` or ``"linear"``: the call's `method`, with two exceptions.
    #: With censored rows it is ``"nonparametric"``. If ``method="linear"`` resumes a checkpoint
    #: from when that was the default, it is ``"pivotal"``, as the run was first named. A
    #: `curvature` selects the linear bootstrap's draws, but does not change the name.
    method: str
    _bootstrap: Bootstrap

    def __init__(self, bootstrap: Bootstrap) -> None:
        super().__init__(
            bootstrap.caption.rows,
            estimate=bootstrap.estimate,
            standard_error=bootstrap.uncertainty.errors.standard_error,
            method=bootstrap.caption.method,
            _bootstrap=bootstrap,
        )

    @property
    def replicates(self) -> Floats:
        """Draws x L, on the estimate's scale. A replicate that failed at a row is NaN there.

        A replicate is the mode of a redrawn curve or of a resample. Intervals go a little beyond
        their percentiles, to allow for smoothing bias.
        """
        replicates = self.estimate + self._bootstrap.uncertainty.errors.draws
        replicates.setflags(write=False)
        return replicates

    @property
    def n_failed(self) -> Ints:
        """For each row, the number of resamples that could not estimate it."""
        return self._bootstrap.uncertainty.errors.n_failed

    def confidence_interval(
        self, level: float = 0.95, *, simultaneous: bool = False, studentize: bool = True
    ) -> Interval:
        """An interval for each row.

        Parameters
        ----------
        level : float
            The probability of covering the truth.
        simultaneous : bool
            Whether that is the probability of covering every row at once. Such a band is never
            narrower than the pointwise intervals.
        studentize : bool
            Whether a band follows each row's own spread. If not, it has one width for all rows,
            before their allowances for bias and for a density with no peak.

        Returns
        -------
        Interval

        Examples
        --------
        >>> low, high = boot.confidence_interval(0.9, simultaneous=True)
        """
        level = read_level(level)
        simultaneous = flag("simultaneous", simultaneous)
        studentize = flag("studentize", studentize)
        (low, high), found = self._bootstrap.bounds(level, simultaneous, studentize)
        warn(found)
        return Interval(
            self._rows,
            _kind(simultaneous),
            self._bootstrap.footnotes(),
            estimate=self.estimate,
            low=low,
            high=high,
            level=level,
        )

    def test(self, null: ArrayLike | None = None, *, studentize: bool = True) -> ModeTest:
        """Test that every row equals `null`, which is one number or one for each row.

        The p-value is at most ``1 - level`` exactly when the simultaneous intervals at that level
        leave out the null in some row.

        Parameters
        ----------
        null : float or array of length L, optional
            By default zero, or one for a :meth:`ratio`.
        studentize : bool
            As in :meth:`confidence_interval`.

        Returns
        -------
        ModeTest

        Examples
        --------
        >>> boot.test([6, 9, 12]).pvalue > 0.05
        True
        """
        null = self._bootstrap.caption.null if null is None else null
        nulls, studentize = finite_array("null", null), flag("studentize", studentize)
        if nulls.ndim > 1 or nulls.size not in (1, len(self.estimate)):
            raise ValueError(
                f"null must be one number or one for each of the {len(self.estimate)} rows, but "
                f"its shape is {nulls.shape}."
            )
        statistic, pvalues, found = self._bootstrap.test(nulls, studentize, _TABLE_LEVEL)
        warn(found)
        return ModeTest(
            self._rows,
            statistic=statistic,
            pvalue=float(pvalues.min()),
            adjusted_pvalues=pvalues,
            estimate=self.estimate,
            null=np.resize(nulls, len(pvalues)),
        )

    def contrast(self, D: Any, *, labels: Sequence[str] | None = None) -> "ModeBootstrap":
        """The same kind of result for ``D @ estimate``.

        Parameters
        ----------
        D : array or sparse matrix of shape (M, L)
        labels : list of M strings, optional
            By default each row is labelled with its terms.

        Returns
        -------
        ModeBootstrap

        Examples
        --------
        >>> boot.contrast([[-1, 0, 1]]).estimate.round()
        array([6.])
        """
        return self._apply(contrasts.from_matrix(D, self._rows, labels))

    def difference(self, covariate: str | int) -> "ModeBootstrap":
        """Each row minus the row that differs from it only in having `covariate` at its lowest.

        For a category, the lowest value is the first of its levels that is among the rows.

        Parameters
        ----------
        covariate : name or position

        Returns
        -------
        ModeBootstrap

        Examples
        --------
        >>> boot.difference("x").estimate.round()
        array([3., 6.])
        """
        return self._apply(contrasts.differences(self._rows, covariate))

    def ratio(self, covariate: str | int) -> "ModeBootstrap":
        """Each row over the row that :meth:`difference` would subtract from it.

        Every estimate and every replicate must be positive. The p-values are for a ratio of one.

        Parameters
        ----------
        covariate : name or position

        Returns
        -------
        ModeBootstrap

        Examples
        --------
        >>> boot.ratio("x").estimate.round(1)
        array([1.5, 2.1])
        """
        pairs = contrasts.differences(self._rows, covariate, "ratio")
        return ModeBootstrap(self._bootstrap.ratio(pairs))

    def successive_differences(self, covariate: str | int | None = None) -> "ModeBootstrap":
        """Each row minus the one before it. Their :meth:`test` asks if the mode is constant.

        If `covariate` is given, only rows that agree in all the other covariates are compared.

        Parameters
        ----------
        covariate : name or position, optional

        Returns
        -------
        ModeBootstrap

        Examples
        --------
        >>> boot.successive_differences().estimate.round()
        array([3., 3.])
        """
        return self._apply(contrasts.successive_differences(self._rows, covariate))

    def plot(
        self,
        x: str | int | None = None,
        *,
        by: str | int | None = None,
        level: float = 0.95,
        simultaneous: bool = False,
        data: bool = False,
        median: bool = False,
        ax: "Axes | None" = None,
    ) -> "Axes":
        """Draw the rows against covariate `x` with their intervals, or without `x` a forest plot.

        Parameters
        ----------
        x, by : name or position of a covariate, optional
            There is a curve along `x` for each value of `by`, or without `x` a colour or a row.
        level, simultaneous
            As in :meth:`confidence_interval`.
        data, median : bool
            Whether to add the sample's rows, and the fitted median, to a curve of modes.
        ax : matplotlib Axes, optional

        Returns
        -------
        matplotlib Axes

        Examples
        --------
        >>> ax = boot.plot("x", data=True)
        """
        from .._report.plots import Ranges, plot_curves, plot_forest, plot_forest_by

        interval = self.confidence_interval(level, simultaneous=simultaneous)
        data, median, caption = flag("data", data), flag("median", median), self._bootstrap.caption
        if (data or median) and (x is None or caption.backdrop is None):
            raise ValueError("data and median apply only to modes, not contrasts, and need x.")
        title = interval_title(interval.level, _kind(simultaneous))
        low, high = interval
        ranges = Ranges(self._rows, self.estimate, low, high, title, caption.subject, caption.null)
        if x is None:
            return plot_forest(ranges, ax) if by is None else plot_forest_by(ranges, by, ax)
        shown = {"median": median, "variables": data, "y": data}
        backdrop = {name: part for name, part in (caption.backdrop or {}).items() if shown[name]}
        if median and np.isnan(backdrop["median"]).all():
            warn([BoundaryWarning("Censoring hides the median, so it is left out of the plot.")])
        return plot_curves(ranges, x, by, backdrop, ax)

    def _apply(self, contrast: contrasts.Contrast) -> "ModeBootstrap":
        return ModeBootstrap(self._bootstrap.contrast(contrast))

    def _page(self) -> Page:
        return bootstrap_page(self._bootstrap)

    def _state(self) -> State:
        return self._bootstrap.state()

    @classmethod
    def _from_state(cls, state: State) -> Self:
        return cls(Bootstrap.from_state(state))


def _kind(simultaneous: bool) -> str:
    return f"{'simultaneous' if simultaneous else 'pointwise'} confidence intervals"


def bootstrap_page(result: Bootstrap) -> Page:
    caption, errors = result.caption, result.uncertainty.errors
    title = f"{caption.subject}: {caption.method} bootstrap, {len(errors.draws):,} resamples"
    values: Columns = {"estimate": result.estimate, "standard_error": errors.standard_error}
    notes = result.footnotes()
    if shortage := result.shortage(_TABLE_LEVEL):
        notes += (shortage,)
    else:
        title += ", 95% pointwise intervals"
        (values["low"], values["high"]), _ = result.bounds(_TABLE_LEVEL)
        if caption.rows.contrasts is not None or caption.quantity.lower().endswith("coefficient"):
            values["pvalue"] = result.pointwise_pvalues()
    if errors.n_failed.any():
        values["n_failed"] = errors.n_failed
    return Page(title, labelled(caption.rows, values), notes)
