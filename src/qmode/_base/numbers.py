"""Numbers as messages show them."""


def in_round_numbers(size: float) -> str:
    """Write a size with two digits, and with no exponent unless it is very large or small."""
    rounded = float(f"{size:.2g}")
    return f"{rounded:.0f}" if 10 <= rounded < 1e15 else f"{rounded:.2g}"
