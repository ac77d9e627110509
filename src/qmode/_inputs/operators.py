# mypy: disable-error-code="import-untyped"
"""Operators that look like arithmetic, but in a formula only combine terms."""

import math
from collections.abc import Iterator
from itertools import pairwise
from typing import TypeAlias

from formulaic.parser.algos import tokenize
from formulaic.parser.types import Token

_OPERANDS = (Token.Kind.NAME, Token.Kind.PYTHON)
_Item: TypeAlias = "Token | _Group"
_Group: TypeAlias = list[_Item]  # what a pair of brackets holds


def _sides(formula: str) -> tuple[list[Token], list[Token], int]:
    """The tokens on either side of the tilde, and its place in the text."""
    tokens = list(tokenize(formula))
    k = next(k for k, token in enumerate(tokens) if token.token.startswith("~"))
    return tokens[:k], tokens[k + 1 :], tokens[k].source_start or 0


def response_arithmetic(formula: str) -> str:
    """The left-hand side if it has an operator, of which formulaic would keep one operand."""
    left, _, end = _sides(formula)
    has_operator = any(token.kind is Token.Kind.OPERATOR for token in left)
    return formula[:end].strip() if has_operator else ""


def misleading_operators(formula: str) -> Iterator[str]:
    """A sentence for each operator on the right-hand side that has no effect."""
    return _doubts_in(_nest(iter(_sides(formula)[1])))


def _nest(tokens: Iterator[Token]) -> _Group:
    """Up to the closing bracket. Brackets around a single operand are dropped."""
    group: _Group = []
    for token in tokens:
        if token.token == ")":
            break
        inner = _nest(tokens) if token.token == "(" else [token]
        group.append(inner[0] if len(inner) == 1 else inner)
    return group


def _doubts_in(group: _Group) -> Iterator[str]:
    texts = list(map(_text, group))
    for k, item in enumerate(group):
        a, operator, b = (*texts[k : k + 3], "", "")[:3]
        if operator in ("**", "^") and b != "1" and _count_terms(item) < 2:
            meaning = "no power" if isinstance(item, list) else f"only {a}"
            yield _doubt(f"{a}{operator}{b}", meaning, f"I({a}**{b})")
            continue
        if _is_operand(item) and operator in ("*", ":") and a == b:
            yield _doubt(f"{a}{operator}{b}", f"only {a}", f"I({a}**2)")
        elif operator == "-" and b and _removes_nothing(group[k + 2], group[: k + 1]):
            meant = f"I({a} - {b})" if _is_operand(item) else f"I(... - {b})"
            yield _doubt(f"- {b}", "that the term is left out", meant)
        if isinstance(item, list):
            yield from _doubts_in(item)


def _text(item: _Item) -> str:
    return f"({' '.join(map(_text, item))})" if isinstance(item, list) else item.token


def _is_operand(item: _Item) -> bool:
    return isinstance(item, Token) and item.kind in _OPERANDS and not _is_dot(item)


def _is_dot(token: Token) -> bool:
    return "." in token.token and not token.token.strip(".+-")


def _tokens(item: _Item) -> list[Token]:
    return [token for each in item for token in _tokens(each)] if isinstance(item, list) else [item]


def _count_terms(item: _Item) -> float:
    """How many different terms are added up. A power only crosses them, so it needs two."""
    tokens = [Token("+"), *_tokens(item)]
    if any(map(_is_dot, tokens)):
        return math.inf
    signs = [k for k, token in enumerate(tokens) if token.token in ("+", "-")]
    terms = (tokens[start:end] for start, end in pairwise([*signs, None]))
    added = (term for term in terms if term[0].token == "+")
    return len({tuple(map(_text, filter(_is_operand, term))) for term in added} - {()})


def _removes_nothing(removed: _Item, earlier: _Group) -> bool:
    if isinstance(removed, list) or removed.token in ("0", "1"):
        return False
    if removed.kind is Token.Kind.VALUE:
        return True
    is_there = any(_is_dot(token) or token.token == removed.token for token in _tokens(earlier))
    return _is_operand(removed) and not is_there


def _doubt(typed: str, meaning: str, remedy: str) -> str:
    return f"In a formula, {typed} means {meaning}. For arithmetic, write {remedy}."
