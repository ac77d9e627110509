"""What is wrong with a sample's censored rows, in the terms of the user's own columns."""

from ..diagnoses.censoring import filler_messages
from ..frames.columns import gaps
from .sample import Sample

_MOST_NAMED = 5


def censoring_warnings(sample: Sample) -> list[str]:
    if sample.event is None or not sample.is_censored:
        return []
    return list(filler_messages(sample.y, sample.event))


def levels_without_events(sample: Sample) -> str:
    """Name the levels of categories and of dummies in which every row is censored, if any."""
    found: list[str] = []
    for name, column in sample.variables.columns.items():
        is_present = ~gaps(column)
        levels = set(column[is_present].tolist())
        if name in sample.encoder.levels or len(levels) == 2:
            with_events = set(column[sample.observed].tolist())
            found += [f"{name}={level!r}" for level in sorted(levels - with_events, key=str)]
    n_others = len(found) - _MOST_NAMED
    return ", ".join(found[:_MOST_NAMED]) + (f" and {n_others:,} more" if n_others > 0 else "")
