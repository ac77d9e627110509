"""The result of a check that the quantiles are linear in the design."""

from typing import Any

import numpy as np

from .._inference import Findings
from .._inputs import Sample
from .._report import Columns, Page
from .tabular import Tabular

_LEVEL = 0.05
_MOST_SHOWN = 10


class ModelCheck(Tabular):
    """A test that the quantiles are linear in the design. Made by :meth:`ModalFit.check`.

    It prints where the model misfits most, and what to try.

    Examples
    --------
    >>> import numpy as np
    >>> import qmode
    >>> rng = np.random.default_rng(0)
    >>> x = rng.random(2000)
    >>> y = 10 * x + rng.gamma(5, size=2000)  # its mode is 10 x + 4, and its mean 10 x + 5
    >>> qmode.fit(x, y + 20 * x**2).check(rng=0).pvalue
    0.001
    """

    #: The largest standardised sum of the residuals' signs, over some part of the covariates.
    statistic: float
    #: The chance of so large a statistic if the model is right; one if nothing could be tested.
    pvalue: float
    _table: Columns
    _advice: str

    def __init__(self, table: Columns, advice: str, **fields: Any) -> None:
        super().__init__(_table=table, _advice=advice, **fields)

    def _page(self) -> Page:
        return Page(_title(self.pvalue), self._table, [self._advice])


def _title(pvalue: float) -> str:
    return f"Check that the quantiles are linear in the design: p-value {pvalue:.3g}"


def model_check(found: Findings, sample: Sample) -> ModelCheck:
    order = np.argsort(-found.statistics, kind="stable")[:_MOST_SHOWN]
    table: Columns = {
        "along": np.array(found.names, str)[order],
        "tau": found.taus[order],
        "statistic": found.statistics[order],
        "adjusted_pvalue": found.pvalues[order],
    }
    statistic = float(found.statistics.max(initial=0))
    return ModelCheck(table, _advice(found, sample), statistic=statistic, pvalue=_pvalue(found))


def check_in_brief(found: Findings, sample: Sample) -> str:
    return f"{_title(_pvalue(found))}. {_advice(found, sample)}"


def _pvalue(found: Findings) -> float:
    return float(found.pvalues.min(initial=1))


def _advice(found: Findings, sample: Sample) -> str:
    if not found.names:
        return "Nothing could be tested: the design fits every point freely, or y is one heap."
    if _pvalue(found) > _LEVEL:
        return "There is no sign of misfit."
    order = [k for k in np.argsort(-found.statistics) if found.pvalues[k] <= _LEVEL]
    remedies = {}
    for k in reversed(order):  # so that the worst of each kind is the one named
        if found.kinds[k] == "pair":
            remedies["pair"] = f"the interaction {found.names[k]}"
        elif found.kinds[k] == "covariate":
            remedies["covariate"] = f"a spline such as bs({found.names[k]}, df=5)"
    tries = [remedies[kind] for kind in ("covariate", "pair") if kind in remedies]
    tries = tries or ["splines or interactions"]
    if sample.transform is None:
        name = "log" if sample.y.min() > 0 else "log1p" if sample.y.min() == 0 else None
        name = "logit" if name == "log" and sample.y.max() < 1 else name
        tries += [f"transform={name!r}"] * (name is not None)
    worst = order[0]
    return (
        f"The model misfits most along {found.names[worst]}, at the {found.taus[worst]:g} "
        f"quantile. Try {', or '.join(tries)}."
    )
