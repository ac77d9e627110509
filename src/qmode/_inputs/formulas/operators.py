"""Find operators that look like arithmetic, but in a formula only combine terms.

For example, `x**2` crosses the term `x` with itself, which gives `x` and not its square.
"""

import math
from collections.abc import Iterator
from itertools import pairwise
from typing import TypeAlias

from .formulaic_adapter import Token, tokenize

# An item is one token, or the list of items that a pair of brackets holds.
_Item: TypeAlias = "Token | list[_Item]"


def response_arithmetic(formula: str) -> str:
    """Return the text of the left-hand side if it has an operator, and "" if it has none.

    Of `after - before`, formulaic would silently keep only `after`.
    """
    left, tilde, _ = _split_at_tilde(formula)
    has_operator = any(token.kind == "operator" for token in left)
    return formula[: tilde.start].strip() if has_operator else ""


def operator_messages(formula: str) -> Iterator[str]:
    """Yield a message for each operator on the right-hand side that has no effect."""
    _, _, right = _split_at_tilde(formula)
    return _messages_in(_nest(iter(right)))


def _split_at_tilde(formula: str) -> tuple[list[Token], Token, list[Token]]:
    tokens = tokenize(formula)
    k = next(k for k, token in enumerate(tokens) if token.text.startswith("~"))
    return tokens[:k], tokens[k], tokens[k + 1 :]


def _nest(tokens: Iterator[Token]) -> list[_Item]:
    """Read items up to the closing bracket. Brackets around a single item are dropped."""
    items: list[_Item] = []
    for token in tokens:
        if token.text == ")":
            break
        if token.text == "(":
            inner = _nest(tokens)
            items.append(inner[0] if len(inner) == 1 else inner)
        else:
            items.append(token)
    return items


def _messages_in(items: list[_Item]) -> Iterator[str]:
    """Take each item as a left operand, and look at the operator and the operand that follow."""
    texts = [*map(_text, items), "", ""]
    for k, item in enumerate(items):
        left, operator, right = texts[k : k + 3]
        if operator in ("**", "^") and right != "1" and _count_terms(item) < 2:
            meaning = "no power" if isinstance(item, list) else f"only {left}"
            yield _message(f"{left}{operator}{right}", meaning, f"I({left}**{right})")
            continue
        if _is_factor(item) and operator in ("*", ":") and left == right:
            yield _message(f"{left}{operator}{right}", f"only {left}", f"I({left}**2)")
        elif operator == "-" and right and _removes_nothing(items[k + 2], items[: k + 1]):
            remedy = f"I({left} - {right})" if _is_factor(item) else f"I(... - {right})"
            yield _message(f"- {right}", "that the term is left out", remedy)
        if isinstance(item, list):
            yield from _messages_in(item)


def _message(typed: str, meaning: str, remedy: str) -> str:
    return f"In a formula, {typed} means {meaning}. For arithmetic, write {remedy}."


def _text(item: _Item) -> str:
    return f"({' '.join(map(_text, item))})" if isinstance(item, list) else item.text


def _is_factor(item: _Item) -> bool:
    return isinstance(item, Token) and item.kind in ("name", "python") and not _is_dot(item)


def _is_dot(token: Token) -> bool:
    """Return whether the token is the `.` for all other columns, perhaps joined to a sign."""
    return "." in token.text and not token.text.strip(".+-")


def _flatten(item: _Item) -> list[Token]:
    if isinstance(item, Token):
        return [item]
    return [token for each in item for token in _flatten(each)]


def _count_terms(item: _Item) -> float:
    """Count the different terms that are added up. A power only crosses them, so it needs two."""
    tokens = [Token("+", "operator"), *_flatten(item)]
    if any(map(_is_dot, tokens)):
        return math.inf
    signs = [k for k, token in enumerate(tokens) if token.text in ("+", "-")]
    added = set()
    for start, end in pairwise([*signs, len(tokens)]):
        factors = tuple(token.text for token in tokens[start:end] if _is_factor(token))
        if factors and tokens[start].text == "+":
            added.add(factors)
    return len(added)


def _removes_nothing(removed: _Item, earlier: list[_Item]) -> bool:
    """Return whether what follows a minus sign is neither the intercept nor an earlier term."""
    if isinstance(removed, list) or removed.text in ("0", "1"):
        return False
    if removed.kind == "value":
        return True
    was_added = any(_is_dot(token) or token.text == removed.text for token in _flatten(earlier))
    return _is_factor(removed) and not was_added
