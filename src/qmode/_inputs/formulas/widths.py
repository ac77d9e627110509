"""Count the columns of bases and of interactions before any of them is built."""

import math
from collections.abc import Collection, Mapping, Sequence, Sized
from numbers import Real
from typing import Any

from ..._base.limits import MAX_COLUMNS, check_memory


def check_basis(arguments: Mapping[str, Any], n_rows: int, what: str) -> None:
    """Refuse a spline, a polynomial or a hash whose arguments ask for too many columns."""
    for name in ("df", "degree", "knots", "levels"):
        size = arguments.get(name)
        if isinstance(size, Sized) and getattr(size, "ndim", None) != 0:
            size = len(size)
        elif name == "knots" or not isinstance(size, Real):
            continue
        width = float(size)
        if width > MAX_COLUMNS + 1:  # a cycle's last knot is its first
            remedy = "Give fewer knots." if name == "knots" else f"Lower {name}."
            raise ValueError(
                f"{what} asks for about {width:,.0f} columns, but the limit is {MAX_COLUMNS:,}. "
                f"{remedy}"
            )
        check_memory(n_rows * width, what, "Use fewer rows or a smaller basis.")


def spanned_columns(
    terms: Sequence[Sequence[str]], widths: Mapping[str, int], spanning: Collection[str]
) -> int:
    """Count the columns that the terms span, stopping once they pass the limit.

    The factors in `spanning` are categories, whose `widths` leave out the reference level. A term
    such as `a:b` brings the columns of `a` and of `b` with it, whether or not those are terms.
    """
    counted: set[frozenset[str]] = set()
    total = 0
    for term in terms:
        alone = math.prod(widths[key] + (key in spanning) for key in term)
        if alone > MAX_COLUMNS:
            return max(alone, total)
        fixed = frozenset(key for key in term if key not in spanning)
        parts = {fixed: math.prod(widths[key] for key in fixed)} if alone else {}
        for key in term:
            if key in spanning and widths[key]:
                parts |= {part | {key}: width * widths[key] for part, width in parts.items()}
        total += sum(width for part, width in parts.items() if part not in counted)
        counted.update(parts)
        if total > MAX_COLUMNS:
            break
    return total
