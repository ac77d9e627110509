"""Recognise censored rows that have no real duration, and other slips in stating events.

A censored row must hold the time for which it was followed. Without that, the fit sees only the
rows whose events came early, or takes a code for a time.
"""

import re
from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..._base.typing import Bools, Floats, Ints
from .messages import row_number
from .outliers import is_missing_code

_REMEDY = "Give each censored row the time for which it was followed."
_FEW = 3  # rows
_LEAST_SHARE = 0.25  # of the censored rows, that must hold one value for it to be a filler
_LEAST_EXCESS = 0.05  # by which the share of missing durations is greater among censored rows...
_STANDARD_ERRORS = 3.0  # ...and by how many standard errors
_FAR = 10.0  # a time beyond the last event by this many times the events' range is no follow-up
_LARGE_CODE = 999  # smaller codes are also ordinary durations


def dropped_messages(flags: Floats, has_no_duration: Bools) -> Iterator[str]:
    """Yield a message if the rows that are dropped as missing are mostly the censored ones.

    `flags` is 1 for an event, 0 for a censored row and NaN if that is not given.
    """
    censored, observed = has_no_duration[flags == 0], has_no_duration[flags == 1]
    if not len(censored) and (n_blank := np.isnan(flags).sum()) >= _FEW:
        yield (
            f"event is missing in {n_blank:,} rows, which are dropped, and true in all the others. "
            "If a blank means censored, every estimate is too low. Fill the blanks with False."
        )
    if not (censored.any() and len(observed)):
        return
    share = np.concatenate([censored, observed]).mean()
    error = np.sqrt(share * (1 - share) * (1 / len(censored) + 1 / len(observed)))
    excess = censored.mean() - observed.mean()
    if censored.all() or excess > max(_LEAST_EXCESS, _STANDARD_ERRORS * error):
        yield (
            f"The response is missing in {censored.sum():,} of {len(censored):,} censored rows, "
            f"but in {observed.sum():,} of {len(observed):,} with an event. Dropping them leaves "
            f"too few long durations, which biases every estimate. {_REMEDY}"
        )


def filler_messages(y: Floats, event: Bools) -> Iterator[str]:
    """Yield a message if many censored rows share a value that cannot be the end of a study."""
    values, counts = np.unique(y[~event], return_counts=True)
    first, last, n_censored = y[event].min(), y[event].max(), counts.sum()
    is_common = counts >= _LEAST_SHARE * n_censored
    is_suspect = (is_common | ((values < 0) & (first >= 0))) & (counts >= _FEW) & (first < last)
    for value, count in zip(values[is_suspect], counts[is_suspect], strict=True):
        is_code = is_missing_code(value)
        if value < first or value == first == 0:
            where = "no later than the first event"
        elif value - last > (1 if is_code else _FAR) * (last - first):
            where = f"far beyond the last event, at {last:g}"
        elif is_code and _LARGE_CODE <= value < last:
            where = "although events come later"
        else:
            continue
        yield (
            f"The response is {value:g} in {count:,} of {n_censored:,} censored rows, {where}. If "
            f"that is a code and not a duration, it biases every estimate. {_REMEDY}"
        )
        return


def stray_code_message(values: NDArray[Any], rows: Ints | None) -> str:
    """Describe a row of totals or a few typos among numeric flags, or else return ""."""
    flags = values.astype(float)
    largest = int(flags.argmax())
    is_stray = ~np.isin(flags, (0, 1))
    # A grand total is the sum of the other rows, or of the flags alone if there are subtotals.
    sums = flags.sum() - flags[largest], flags[~is_stray].sum()
    if flags[largest] > _FEW and flags[largest] in sums:
        return (
            f"event is {flags[largest]:g} in row {row_number(largest, rows)}, which is the sum of "
            "the other rows. The likely cause is a row of totals. Remove it, and any subtotals."
        )
    if is_stray.sum() <= min(_FEW, len(flags) / 20) and (flags == 1).any() and (flags == 0).any():
        stray = int(is_stray.argmax())
        return (
            "event must be True or 1 where y was observed, and False or 0 where it is only a lower "
            f"limit, but it is {flags[stray]:g} in row {row_number(stray, rows)}. The likely cause "
            "is a code for missing values, a total or a typo. Remove or correct such rows."
        )
    return ""


def survival_advice(call: str) -> str:
    """Say what to write in place of R's `Surv(time, status)`."""
    match = re.fullmatch(r"Surv\((?:time=)?(\w+), (?:event=)?(\w+)\)", call)
    time, status = match.groups() if match else ("time", "status")
    return (
        f"A formula does not take Surv(). Write '{time} ~ ...' and pass event={status!r}, which is "
        "true where the time was observed. Delayed entry and intervals are not supported."
    )
