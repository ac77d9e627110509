"""Tell new text that a formula's terms can read from a misspelt category.

A term that takes the number out of "125 g" needs no such row in the fit. But `I(g == "a")` gives a
misspelt "A" what it gives any nonsense, and so would hide the mistake.
"""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..._base.typing import Bools, Floats
from ..frames.table import Table
from .data import FormulaRows

_NONSENSE = "?" * 97  # not even its length is that of a likely label


def understood(
    name: str, texts: NDArray[Any], example: FormulaRows, evaluate: Callable[[FormulaRows], Floats]
) -> Bools:
    """Flag the texts to which `evaluate` gives values, other than those that it gives nonsense.

    Each text is tried as the variable `name` in the one row `example`. Once some text is found to
    have no value, the others count as understood, since one is enough to refuse the points.
    """

    def values_of(tried: NDArray[Any]) -> Floats | None:
        columns = example.table.take(np.zeros(len(tried), int)).columns | {name: tried}
        try:
            return evaluate(replace(example, table=Table(columns, len(tried))))
        except ValueError:
            return None

    if (values := values_of(texts)) is None:
        suspects = np.arange(len(texts))
        while len(suspects) > 1:
            first, second = np.array_split(suspects, 2)
            suspects = first if values_of(texts[first]) is None else second
        return np.arange(len(texts)) != suspects[0]
    if (of_nonsense := values_of(np.array([_NONSENSE]))) is None:
        return np.ones(len(texts), bool)
    return np.asarray((values != of_nonsense).any(axis=1))
