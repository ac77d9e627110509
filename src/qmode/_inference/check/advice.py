"""What to write so that a model fits better. It never names a term that the model already has."""

import keyword
import re

import numpy as np

from ..._inputs import Sample, SmoothEncoder, is_time
from ..._smooth import SmoothTerm, term_text
from .blocks import MEDIAN
from .evidence import Evidence
from .subsample import weighted_quantiles
from .terms import smooth_size

_MOST_TERMS = 3  # that one message names
_FEW_VALUES = 4  # a number with no more is better taken as a category than as a curve
_FIRST_DF = 4  # for a curve that is still straight: enough to follow one whole wave
_GROWING_SPREAD = 1.25  # from the lower half of the fitted medians to the upper: a sign for a log
_CALL = re.compile(r"\w\(")


def describe(variables: tuple[str, ...]) -> str:
    """Say what the model misses, as the object of a sentence."""
    if len(variables) == 2:
        return f"an interaction of {variables[0]} and {variables[1]}"
    return f"a bend along {variables[0]}"


def advise(sample: Sample, evidence: Evidence | None, lacking: list[tuple[str, ...]]) -> str:
    """Return a sentence of advice, given the covariates or pairs that misfit, the worst first."""
    encoder = sample.encoder
    terms = {_term(sample, each): each for each in lacking if each != (MEDIAN,)}
    # A curve for each level already holds the curve that they share.
    covered = {"", *(term.partition(", by=")[0] + ")" for term in terms if ", by=" in term)}
    named = [term for term in terms if term not in covered][:_MOST_TERMS]
    written, instead = " + ".join(named), _in_place_of(sample, [terms[each] for each in named])
    if written and encoder.has_formula:
        remedy = f"{written} in the formula{instead}"
    elif not isinstance(encoder, SmoothEncoder):
        remedy = "smooth=True"
    elif written:
        remedy = f"fit_formula with {written}{instead}"
    else:
        remedy = "more interactions" if encoder.has_formula else "fit_formula with interactions"
    transform = evidence and _transform(sample, evidence)
    return f"Try {remedy}, or transform={transform!r}." if transform else f"Try {remedy}."


def _present_term(sample: Sample, variables: tuple[str, ...]) -> SmoothTerm | None:
    encoder = sample.encoder
    return encoder.largest_term_in(variables) if isinstance(encoder, SmoothEncoder) else None


def _in_place_of(sample: Sample, lacking: list[tuple[str, ...]]) -> str:
    """Name the printed formula's terms in these covariates, since it cannot hold one twice."""
    present = filter(None, (_present_term(sample, each) for each in lacking))
    texts = [term_text(term.component, term.size) for term in present]
    printed = [text for text in texts if text.startswith("s(") and text in sample.description]
    return f", in place of {' + '.join(printed)}" if printed else ""


def _larger(term: SmoothTerm, counts: dict[str, int]) -> str:
    """Write a term at twice its size, or return "" if its variables have too few values."""
    least = _FIRST_DF if len(term.size) == 1 else 1
    size = tuple(
        max(min(max(2 * df, least), counts[each.variables[0]] - 1), df) if each.is_number else df
        for each, df in zip(term.component.covariates, term.size, strict=True)
    )
    return "" if size == term.size else term_text(term.component, size)


def _term(sample: Sample, variables: tuple[str, ...]) -> str:
    """Return the term that would let these covariates act freely, or "" if there is none."""
    table, levels = sample.plain_variables, sample.encoder.levels
    counts = {name: len(levels.get(name) or np.unique(table[name])) for name in variables}
    numbers = [name for name in variables if name not in levels and counts[name] > 2]
    others = [name for name in variables if name not in numbers]
    if (present := _present_term(sample, variables)) is not None:
        return _larger(present, counts)
    if not numbers:
        if len(others) == 1 and (counts[others[0]] <= 2 or _is_factor(sample, others[0])):
            return ""
        return ":".join(_as_factor(sample, name) for name in others)
    if len(variables) == 1 and counts[numbers[0]] <= _FEW_VALUES:
        return f"C({_quoted(numbers[0])})"

    arguments = [*map(_quoted, numbers), *(f"by={_as_factor(sample, name)}" for name in others)]
    if size := smooth_size(sample, variables):
        larger = min(2 * size, min(counts[name] for name in numbers) - 1)
        if larger <= size:
            return ""
        arguments.append(f"df={larger}")
    times = [name for name in numbers if is_time(table[name])]
    note = f" (with {' and '.join(times)} as a number of days)" if times else ""
    return f"s({', '.join(arguments)}){note}"


def _is_factor(sample: Sample, name: str) -> bool:
    """Tell whether a category already has a column for each level."""
    starts = f"{name}[", f"C({name})", f"C({name},", f"C({_quoted(name)})"
    return any(each.startswith(starts) and ":" not in each for each in sample.encoder.column_names)


def _as_factor(sample: Sample, name: str) -> str:
    """Write a category as the formula has it, since another spelling would repeat its columns."""
    for column in sample.encoder.column_names:
        label = column.partition("[T.")[0]
        if label != column and ":" not in column:
            if label == name:
                return _quoted(name)
            if label.startswith((f"C({_quoted(name)})", f"C({_quoted(name)},")):
                return label
    is_coded = name in sample.encoder.levels and sample.plain_variables[name].dtype.kind in "if"
    return f"C({_quoted(name)})" if is_coded else _quoted(name)


def _quoted(name: str) -> str:
    return name if name.isidentifier() and not keyword.iskeyword(name) else f"`{name}`"


def _transform(sample: Sample, evidence: Evidence) -> str | None:
    """Name a transform if y has none, allows one, and spreads out as it grows."""
    if sample.transform is not None or _CALL.search(sample.response) or sample.y.min() < 0:
        return None
    weights, medians = evidence.subsample.weights, evidence.table[MEDIAN]
    is_high = medians > weighted_quantiles(medians, weights, 0.5)
    if not is_high.any():
        return None
    if sample.y.min() > 0 and sample.y.max() < 1:
        return "logit"
    low, high = (np.average(evidence.spreads, weights=weights * at) for at in (~is_high, is_high))
    if high < _GROWING_SPREAD * low:
        return None
    return "log" if sample.y.min() > 0 else "log1p"
