"""The result of a check that the quantiles are linear in the design."""

from typing import Any

import numpy as np

from .._base.numbers import in_round_numbers
from .._base.typing import State
from .._inference import MEDIAN, MOST_VARIABLES, Findings, advise, remedy
from .._inputs import Sample
from .._modes import Model
from .._report import Columns, Page
from .tabular import Tabular

_LEVEL = 0.05
_MOST_SHOWN = 10
_SHARED_TAU = "the shared tau"


class ModelCheck(Tabular):
    """A test that the quantiles are linear in the design. Made by :meth:`ModalFit.check`.

    It prints where the model misfits most, how far that moves the modes, and what to try.

    Examples
    --------
    >>> import numpy as np
    >>> import qmode
    >>> rng = np.random.default_rng(0)
    >>> x = rng.random(2000)
    >>> y = 10 * x + rng.gamma(5, size=2000)  # its mode is 10 x + 4, and its mean 10 x + 5
    >>> check = qmode.fit(x, y + 20 * x**2).check(rng=0)
    >>> check.pvalue
    0.001
    """

    #: The largest standardised sum of the residuals' signs, over some part of the covariates.
    statistic: float
    #: The chance of so large a statistic if the model is right; one if nothing could be tested.
    #: For a pooled fit it also covers the test of the shared tau, which is the table's last row.
    pvalue: float
    #: How far the misfit moves the modes, in y's units: it is larger at only 5% of the rows. It is
    #: zero if no misfit was found, and NaN in a check saved by a release that did not measure it.
    shift: float
    _table: Columns
    _advice: str
    _panels: list[State] | None
    _response: str

    def __init__(
        self, table: Columns, advice: str, panels: list[State] | None, response: str, **fields: Any
    ) -> None:
        super().__init__(_table=table, _advice=advice, _panels=panels, _response=response, **fields)

    def plot(self, *, ax: Any = None) -> Any:
        """Draw how far the data lie above the fitted modes, along the covariates that misfit most.

        Each panel has the mean shift of the rows there with its 95% band, and dashes at the size
        that would matter. If no misfit was found, the panel is for the likeliest one.

        Parameters
        ----------
        ax : Axes or a sequence of them, optional
            The worst panels are drawn, one on each. By default, a new figure has them all.

        Returns
        -------
        list of Axes, or the one Axes that was given

        Examples
        --------
        >>> check.plot()[0].get_xlabel()
        'x0'
        """
        if self._panels is None:
            raise ValueError(
                "This check was saved by a release that did not measure the misfit, so it has "
                "nothing to plot. Call check() on the fit again."
            )
        if not self._panels:
            raise ValueError(
                "There is no misfit to plot: the design fits every point freely, y is one heap, or "
                "the rows are too few. Print the check instead."
            )
        from .._report.plots import plot_misfit

        return plot_misfit(self._panels, self._response, ax)

    def _page(self) -> Page:
        return Page(
            _title(self.pvalue, _SHARED_TAU in self._table["along"]), self._table, [self._advice]
        )


def _title(pvalue: float, is_pooled: bool) -> str:
    also = ", and that one tau serves" if is_pooled else ""
    return f"Check that the quantiles are linear in the design{also}: p-value {pvalue:.3g}"


def model_check(found: Findings, model: Model) -> ModelCheck:
    sample = model.sample
    size, is_found = found.size, _finds_misfit(found)
    along = size.along if size and is_found else {}
    order = np.argsort(-found.statistics, kind="stable")[:_MOST_SHOWN]
    names = [":".join(found.variables[k]) for k in order]
    table: Columns = {
        "along": np.array(names, str),
        "tau": found.taus[order],
        "statistic": found.statistics[order],
        "adjusted_pvalue": found.pvalues[order],
        "shift": np.array([along.get(name, 0.0) for name in names], float),
    }
    if (test := found.shared_tau) is not None:
        row: tuple[Any, ...] = (_SHARED_TAU, test.tau, test.statistic, test.pvalue, test.shift)
        table = {
            name: np.append(table[name], value) for name, value in zip(table, row, strict=True)
        }
        table["adjusted_pvalue"] = _for_two_tests(table["adjusted_pvalue"])
    return ModelCheck(
        table,
        _whole_advice(found, model),
        size.panels() if size else [],
        sample.response,
        statistic=float(found.statistics.max(initial=0)),
        pvalue=_whole_pvalue(found),
        shift=max(size.shift if size and is_found else 0.0, test.shift if test else 0.0),
    )


def check_in_brief(found: Findings, model: Model) -> str:
    title = _title(_whole_pvalue(found), found.shared_tau is not None)
    return f"{title}. {_whole_advice(found, model)}"


def _for_two_tests(pvalues: Any) -> Any:
    """Adjust p-values for a pooled fit's two tests, which are nearly independent, as Sidak does."""
    return pvalues * (2 - pvalues)


def _whole_pvalue(found: Findings) -> float:
    if found.shared_tau is None:
        return _pvalue(found)
    return float(_for_two_tests(min(_pvalue(found), found.shared_tau.pvalue)))


def _whole_advice(found: Findings, model: Model) -> str:
    test, advice = found.shared_tau, _advice(found, model.sample)
    if test is None or _for_two_tests(test.pvalue) > _LEVEL:
        return advice
    about_tau = (
        f"One tau does not serve all points, which moves 5% of the modes by "
        f"{in_round_numbers(test.shift)} or more."
    )
    if _rejects_form(found):
        return f"{advice} {about_tau} If that remains once the form is right, {remedy(model)}"
    return f"{about_tau} So {remedy(model)}"


def _rejects_form(found: Findings) -> bool:
    pvalue = _pvalue(found)
    return bool((pvalue if found.shared_tau is None else _for_two_tests(pvalue)) <= _LEVEL)


def _pvalue(found: Findings) -> float:
    return float(found.pvalues.min(initial=1))


def _finds_misfit(found: Findings) -> bool:
    return _rejects_form(found) or bool(found.size and found.size.is_significant)


def _advice(found: Findings, sample: Sample) -> str:
    if not found.variables:
        return "Nothing could be tested: the design fits every point freely, or y is one heap."
    size, rejects = found.size, _rejects_form(found)
    if not (rejects or (size and size.is_significant and size.matters)):
        if (count := len(sample.plain_variables.names)) > MOST_VARIABLES:
            return (
                f"There is no sign of misfit along the first {MOST_VARIABLES} of the {count} "
                "covariates. To test others, put them first."
            )
        return "There is no sign of misfit."

    order = [k for k in np.argsort(-found.statistics) if found.pvalues[k] <= _LEVEL]
    if size and size.is_significant:
        lacking, tau = size.lacking, size.tau
    else:
        order.sort(key=lambda k: found.variables[k] == (MEDIAN,))  # it tells least what to write
        lacking, tau = [found.variables[k] for k in order], found.taus[order[0]]
    where = f"The model misfits most along {':'.join(lacking[0])}, at the {tau:g} quantile."
    if size is None:
        return f"{where} {advise(sample, None, lacking)}"
    if size.shift == 0:
        return f"{where} The modes lie on a heap, so that is too small to matter for them."
    amount = in_round_numbers(size.shift)
    if not size.matters:
        return (
            f"{where} That moves 95% of the modes by less than {amount}, which is too small to "
            "matter beside their intervals."
        )
    advice = advise(sample, size.evidence, lacking)
    return f"{where} That moves 5% of the modes by {amount} or more. {advice}"
