"""The coefficients of the process at some taus, with their bootstrap replicates."""

from typing import Any, Self

import numpy as np

from .._base.typing import State
from .._inference import Coefficients, read_terms
from .._inputs import flag
from .mode_bootstrap import ModeBootstrap
from .results import ModeTest

_MOST_PANELS = 30


class CoefficientBootstrap(ModeBootstrap):
    """A row for each term and tau, with tau varying fastest.

    Made by :meth:`ModalFit.bootstrap_coefficients`. It has all that :class:`ModeBootstrap` has,
    with the covariates ``"term"`` and ``"tau"``. A band holds over all of its rows, so ask for one
    term to get a band over that term's taus alone. The coefficients of a pooled mode have no
    taus, and one row each.

    Examples
    --------
    The examples of the methods continue from here.

    >>> import numpy as np
    >>> import qmode
    >>> rng = np.random.default_rng(0)
    >>> x = rng.random(2000)
    >>> y = 10 * x + rng.gamma(5, size=2000)  # its mode is 10 x + 4, and its mean 10 x + 5
    >>> fit = qmode.fit({"x": x}, y)
    >>> boot = fit.bootstrap_coefficients([0.25, 0.5, 0.75], rng=0)
    """

    _coefficients: Coefficients

    def __init__(self, coefficients: Coefficients) -> None:
        super().__init__(coefficients.shown)
        vars(self).update(_coefficients=coefficients)

    def test_constant(self, term: str) -> ModeTest:
        """Test that a term's coefficient is the same at every tau.

        Parameters
        ----------
        term : str

        Returns
        -------
        ModeTest
            Of the coefficient's differences from its average over the taus.

        Examples
        --------
        >>> boot.test_constant("x").pvalue > 0.05
        True
        """
        return ModeBootstrap(self._coefficients.departures(term)).test()

    def quantile(self, points: Any) -> ModeBootstrap:
        """The quantiles of :meth:`ModalFit.quantile`, with replicates from the same draws.

        Parameters
        ----------
        points : array or data frame

        Returns
        -------
        ModeBootstrap
            A row for each point and tau, with tau varying fastest.

        Examples
        --------
        >>> low, high = boot.quantile([0.5]).confidence_interval(simultaneous=True)
        """
        return ModeBootstrap(self._coefficients.quantiles(points))

    def plot(
        self,
        x: str | int | None = None,
        *,
        terms: Any = None,
        level: float = 0.95,
        simultaneous: bool = True,
        ax: Any = None,
        **options: Any,
    ) -> Any:
        """Draw a panel for each term: its coefficient against tau, its band, and least squares.

        Parameters
        ----------
        x, **options : optional
            If any is given, or these are a pooled mode's coefficients, this is
            :meth:`ModeBootstrap.plot`.
        terms : str or list of str, optional
            By default, all but the columns that smooth terms add.
        level : float
        simultaneous : bool
            Whether each panel's band holds over all of its taus.
        ax : an Axes for each term, optional

        Returns
        -------
        sequence of Axes

        Examples
        --------
        >>> axes = boot.plot()
        """
        from .._report.plots import Panel, plot_panels

        simultaneous, known = flag("simultaneous", simultaneous), self._coefficients
        if not len(known.taus) and x is None:
            shown = (
                known.path.coordinates.without_smooth_columns(known.terms)
                if terms is None
                else terms
            )
            some = ModeBootstrap(known.shown.take(read_terms(shown, known.terms)))
            return some.plot(level=level, simultaneous=simultaneous, ax=ax, **options)
        if x is not None or options:
            return super().plot(x, level=level, simultaneous=simultaneous, ax=ax, **options)
        if terms is None:
            terms = known.path.coordinates.without_smooth_columns(known.terms)
        if len(chosen := read_terms(terms, known.terms)) > _MOST_PANELS:
            raise ValueError(
                f"{len(chosen):,} terms are too many to draw. Choose some with terms=."
            )
        panels, count = [], len(known.taus)
        for k in chosen:
            part = self.contrast(np.eye(count, len(self.estimate), k * count))
            low, high = part.confidence_interval(level, simultaneous=simultaneous)
            panels.append(Panel(known.terms[k], part.estimate, low, high, known.least_squares[k]))
        band = f"{100 * level:g}% {'band' if simultaneous else 'intervals'}"
        return plot_panels(known.taus, panels, band, ax)

    def _state(self) -> State:
        return self._coefficients.state()

    @classmethod
    def _from_state(cls, state: State) -> Self:
        return cls(Coefficients.from_state(state))
