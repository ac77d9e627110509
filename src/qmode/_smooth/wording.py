"""A smooth model as a formula, which gives the same model when it is typed."""

from collections.abc import Collection, Sequence
from typing import NamedTuple

from .components import Component, Covariate, Size, Sizes


class PlainTerm(NamedTuple):
    """A term of the plain design."""

    text: str  # as it is typed in a formula
    columns: tuple[int, ...]  # its positions in that design
    is_shown: bool = True  # false for the covariate of a cycle, which has no straight line


def term_text(component: Component, size: Size | None = None) -> str:
    """Write one component as a term of a formula, with its size if that is given."""
    sized = list(zip(component.covariates, size or [0] * len(component.covariates), strict=True))
    if not any(covariate.is_number for covariate, _ in sized):
        return ":".join(covariate.label for covariate in component.covariates)
    # A covariate that does not bend is written as `by`.
    sized.sort(key=lambda each: (not each[0].is_number, each[1] == 1 and not each[0].period))
    last, last_df = sized[-1]
    by = None
    if len(sized) == 2 and (not last.is_number or (last_df == 1 and not last.period)):
        by = sized.pop()[0]
    arguments = [_as_argument(covariate) for covariate, _ in sized]
    if by is not None:
        arguments.append(f"by={_as_argument(by)}")
    if size is not None:
        arguments.append(f"df={_one_or_pair([df for _, df in sized])}")
    if any(periods := [_number(covariate.period) for covariate, _ in sized]):
        arguments.append(f"period={_one_or_pair(periods)}")
    return f"s({', '.join(arguments)})"


def _as_argument(covariate: Covariate) -> str:
    """Drop the braces that a formula needs around arithmetic. Inside a call they make a set."""
    return covariate.label[1:-1] if covariate.label.startswith("{") else covariate.label


def _number(period: float) -> int | float | None:
    return (int(period) if period.is_integer() else period) or None


def _one_or_pair(values: list[object] | list[int] | list[int | float | None]) -> str:
    return repr(values[0] if len(values) == 1 else tuple(values))


def formula_of(
    response: str,
    has_intercept: bool,
    plain: Sequence[PlainTerm],
    sizes: Sizes,
    written: Collection[Covariate],
) -> str:
    """Write the whole model. `written` are the covariates that the user put inside ``s()``."""
    bent = {
        covariate
        for component, size in sizes.items()
        for covariate, df in zip(component.covariates, size, strict=True)
        if df > 1
    }
    terms = [] if has_intercept else ["0"]
    for term in plain:
        curves = [
            (component, size)
            for component, size in sorted(sizes.items())
            if [covariate.columns for covariate in component.covariates] == [term.columns]
            and (component.covariates[0] in bent or component.covariates[0] in written)
        ]
        if term.is_shown and all(component.covariates[0].period for component, _ in curves):
            terms.append(term.text)
        terms += [term_text(*curve) for curve in curves]
    terms += [term_text(*each) for each in sorted(sizes.items()) if len(each[1]) == 2]
    return f"{response} ~ {' + '.join(terms) or '1'}"
