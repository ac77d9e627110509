"""Refuse a formula whose text is too large to expand, before formulaic tries to."""

from collections.abc import Sequence
from functools import reduce
from itertools import accumulate
from operator import or_

from ..._base.limits import MAX_BRACKETS, MAX_COLUMNS, MAX_PRODUCTS, MAX_TERMS
from .formulaic_adapter import PARSE_ERRORS, postfix, tokenize

TOO_DEEP = (
    "formula is nested too deeply to be read. Remove brackets, or compute the term beforehand as "
    "a column."
)

# A term is an integer with a bit for each of its factors, so the product of two is their union.
_Terms = set[int]


def check_expansion(text: str, dot: Sequence[str]) -> None:
    """Follow the algebra of terms only as far as the limits. `.` stands for the columns `dot`."""
    try:
        depths = accumulate((each.text == "(") - (each.text == ")") for each in tokenize(text))
        is_too_deep = max(depths, default=0) > MAX_BRACKETS
        steps = [] if is_too_deep else postfix(text)
    except PARSE_ERRORS:
        return  # parsing says what is wrong
    if is_too_deep:
        raise ValueError(TOO_DEEP)

    bits: dict[str, int] = {}
    stack: list[_Terms] = []

    def term_of(code: str) -> int:
        return 1 << bits.setdefault(code, len(bits))

    for symbol, n_operands in steps:
        if n_operands is None:
            terms = {term_of(symbol)}
        elif n_operands == 0:
            _check_count(len(dot))
            terms = set(map(term_of, dot))
        elif n_operands == 1:
            terms = _combine(symbol, set(), stack.pop())
        elif symbol in ("**", "^"):
            # As in formulaic, the exponent is the name of a factor. Others are refused by parsing.
            codes = list(bits)
            given = [codes[term.bit_length() - 1] for term in stack.pop()]
            exponent = max((float(code) for code in given if code.isdecimal()), default=1)
            terms = _power(stack.pop(), int(min(exponent, 2 * MAX_PRODUCTS)))
        else:
            right = stack.pop()
            terms = _combine(symbol, stack.pop(), right)
        _check_count(len(terms))
        stack.append(terms)


def _combine(symbol: str, left: _Terms, right: _Terms) -> _Terms:
    match symbol:
        case "-":
            return left - right
        case ":":
            return _cross(left, right)
        case "*":
            return left | right | _cross(left, right)
        case "/":
            return left | _cross({reduce(or_, left, 0)}, right)
        case "in":
            return _combine("/", right, left)
    return left | right


def _cross(left: _Terms, right: _Terms) -> _Terms:
    _check_products(len(left) * len(right))
    products: _Terms = set()
    for term in left:
        products.update(term | other for other in right)
        _check_count(len(products))
    return products


def _power(terms: _Terms, exponent: int) -> _Terms:
    crossed = terms
    for _ in range(exponent - 1):
        before, crossed = crossed, _cross(crossed, terms)
        if crossed == before:
            break
    # formulaic multiplies out every sequence of terms, however few of the results differ.
    _check_products(len(terms) ** min(exponent, MAX_PRODUCTS.bit_length()) * (exponent - 1))
    return crossed


def _check_count(n_terms: int) -> None:
    if n_terms > MAX_TERMS:
        raise ValueError(
            f"formula expands to more than {MAX_TERMS:,} terms, but the limit is {MAX_COLUMNS:,} "
            "columns. Use fewer covariates, or only interactions of pairs, as in (a + b + c)**2."
        )


def _check_products(n_products: int) -> None:
    if n_products > MAX_PRODUCTS:
        raise ValueError(
            f"formula takes more than {MAX_PRODUCTS:,} products of terms to expand. Lower the "
            "power, or write a * b * c for every interaction. For arithmetic, write I(x**2)."
        )
