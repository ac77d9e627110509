"""Numbers, tables and sections, as the page of results writes them."""

import math
import re
from collections.abc import Iterable, Sequence


def number(value: float) -> str:
    return f"{value:,.0f}" if value >= 100 else f"{value:#.3g}".rstrip(".")


def duration(seconds: float) -> str:
    if math.isnan(seconds):
        return "failed"
    return f"{number(seconds)} s" if seconds >= 1 else f"{number(1e3 * seconds)} ms"


def target_row(what: str, value: float, rule: str, target: float) -> list[str]:
    met = value >= target if rule == "at least" else value <= target
    return [what, f"{rule} {target:g}", number(value), "met" if met else "**missed**"]


def table(header: Sequence[str], rows: Iterable[Sequence[str]]) -> str:
    return "\n".join(f"| {' | '.join(row)} |" for row in (header, ["---"] * len(header), *rows))


def section(title: str, note: str, header: Sequence[str], rows: Iterable[Sequence[str]]) -> str:
    return "\n\n".join([f"## {title}", note, table(header, rows)])


def with_section(page: str, new: str) -> str:
    """The page with `new` in place of the section of the same title, or else at its end."""
    parts = [part.strip() for part in re.split(r"(?m)^(?=## )", page) if part.strip()]
    by_title = {part.partition("\n")[0]: part for part in [*parts, new.strip()]}
    return "\n\n".join(by_title.values()) + "\n"
