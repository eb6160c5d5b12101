"""Numbers and lists as a report writes them."""

from __future__ import annotations

import math
from collections.abc import Iterable

MISSING = "–"


def number(value: float, unit: str = "", digits: int = 3) -> str:
    """An estimate, to `digits` significant digits.

    >>> [number(x) for x in (0.012345, 12.345, 1839.2, -2.0, 4.96e6, 3.2e-7, float("nan"))]
    ['0.0123', '12.3', '1,840', '−2', '4,960,000', '3.2e−07', '–']
    """
    if math.isnan(value):
        return MISSING
    rounded = float(f"{value:.{digits}g}") + 0.0
    text = f"{rounded:,.0f}" if 1000 <= abs(rounded) < 1e12 else f"{rounded:.{max(digits, 3)}g}"
    return with_unit(text.replace("-", "−").replace("inf", "∞"), unit)


def exact(value: float, unit: str = "") -> str:
    """A number that the user gave, with all its digits.

    >>> exact(1250.5), exact(500.0)
    ('1,250.5', '500')
    """
    return with_unit(f"{value:,.12g}".replace("-", "−"), unit)


def with_unit(text: str, unit: str) -> str:
    """A number with its unit, if it has one."""
    return f"{text} {unit}" if unit else text


def percent(share: float) -> str:
    """A share in whole per cent, that never rounds to none or all.

    >>> [percent(x) for x in (0, 0.002, 0.314, 0.998, 1)]
    ['0 %', 'under 1 %', '31 %', 'over 99 %', '100 %']
    """
    if math.isnan(share):
        return MISSING
    text = "under 1" if 0 < share < 0.005 else "over 99" if 0.995 <= share < 1 else None
    return with_unit(text or f"{100 * share:.0f}", "%")


def count(n: int, noun: str, plural: str = "") -> str:
    """So many things.

    >>> count(1, "sample"), count(1200, "sample"), count(2, "miss", "misses")
    ('1 sample', '1,200 samples', '2 misses')
    """
    return f"{n:,} {noun if n == 1 else plural or noun + 's'}"


def listed(items: Iterable[str], last: str = "and") -> str:
    """Words joined as in a sentence.

    >>> listed(["a", "b", "c"])
    'a, b and c'
    """
    *first, final = list(items) or [""]
    return f"{', '.join(first)} {last} {final}" if first else final
