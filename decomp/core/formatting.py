"""Numbers as people read them."""

import math


def figure(value: float | None, digits: int = 3) -> str:
    """Two decimals, or more where a small figure needs them for its digits."""
    if value is None:
        return "-"
    decimals = 2 if abs(value) < 1e-6 else max(2, digits - 1 - math.floor(math.log10(abs(value))))
    return f"{value:z,.{decimals}f}"


def percent(share: float | None) -> str:
    return "-" if share is None else f"{share:z.4%}"


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def rounded(value: float | None) -> str:
    """For a client: whole numbers from 100, and three digits below that."""
    if value is None:
        return "-"
    decimals = 0 if abs(value) < 1e-6 else max(0, 2 - math.floor(math.log10(abs(float(f"{value:.3g}")))))
    return f"{value:z,.{decimals}f}"
