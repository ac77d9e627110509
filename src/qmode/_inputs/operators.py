# mypy: disable-error-code="import-untyped"
"""Operators that look like arithmetic, but in a formula only combine terms."""

from collections.abc import Iterator

from formulaic.parser.algos import tokenize
from formulaic.parser.types import Token

_OPERANDS = (Token.Kind.NAME, Token.Kind.PYTHON)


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
    _, right, _ = _sides(formula)
    tokens = [
        token
        for k, token in enumerate(right)
        if not (token.token == "(" and _is_lone(right[k : k + 3]))
        and not (token.token == ")" and _is_lone(right[max(k - 2, 0) : k + 1]))
    ]
    texts = [token.token for token in tokens]
    for before, operator, after in zip(tokens, texts[1:], tokens[2:], strict=False):
        a, b = before.token, after.token
        if before.kind in _OPERANDS and operator in ("**", "^") and b != "1":
            yield _doubt(f"{a}{operator}{b}", f"only {a}", f"I({a}**{b})")
        elif before.kind in _OPERANDS and operator in ("*", ":") and a == b:
            yield _doubt(f"{a}{operator}{b}", f"only {a}", f"I({a}**2)")
        elif operator == "-" and after.kind in _OPERANDS and not _occurs_twice(b, texts):
            meant = f"I({a} - {b})" if before.kind in _OPERANDS else f"I(... - {b})"
            yield _doubt(f"- {b}", "that the term is left out", meant)


def _is_lone(tokens: list[Token]) -> bool:
    return len(tokens) == 3 and (tokens[0].token, tokens[2].token) == ("(", ")")


def _occurs_twice(term: str, texts: list[str]) -> bool:
    return texts.count(term) > 1 or any("." in text and not text.strip(".+-") for text in texts)


def _doubt(typed: str, meaning: str, remedy: str) -> str:
    return f"In a formula, {typed} means {meaning}. For arithmetic, write {remedy}."
