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
    text = f"{rounded:,.12g}" if 1 <= abs(rounded) < 1e12 else f"{rounded:.{digits}g}"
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

    >>> [percent(x) for x in (0, 0.005, 0.314, 0.998, 1)]
    ['0 %', 'under 1 %', '31 %', 'over 99 %', '100 %']
    """
    if math.isnan(share):
        return MISSING
    text = "under 1" if 0 < share <= 0.005 else "over 99" if 0.995 <= share < 1 else None
    return with_unit(text or f"{100 * share:.0f}", "%")


def chance(probability: float) -> str:
    """A probability in whole per cent. No estimate is certain, so it is never 0 % or 100 %."""
    return percent(min(max(probability, 0.001), 0.999))


def count(n: int, noun: str, plural: str = "") -> str:
    """So many things.

    >>> count(1, "sample"), count(1200, "sample"), count(2, "miss", "misses")
    ('1 sample', '1,200 samples', '2 misses')
    """
    return f"{n:,} {noun if n == 1 else plural or noun + 's'}"


def the(n: int, noun: str) -> str:
    """Those things, with their number if there are several.

    >>> the(1, "warning"), the(3, "warning")
    ('the warning', 'the 3 warnings')
    """
    return f"the {noun if n == 1 else count(n, noun)}"


def listed(items: Iterable[str], last: str = "and") -> str:
    """Words joined as in a sentence.

    >>> listed(["a", "b", "c"])
    'a, b and c'
    """
    *first, final = list(items) or [""]
    return f"{', '.join(first)} {last} {final}" if first else final


def span(low: float, high: float, unit: str = "") -> str:
    """An interval, with the digits that it takes to tell its ends apart.

    >>> span(412.3, 468.9, "mg/kg"), span(1000.2, 1000.9)
    ('412 to 469 mg/kg', '1,000.2 to 1,000.9')
    """
    digits = digits_for(low, high)
    return f"{number(low, digits=digits)} to {number(high, unit, digits)}"


def digits_for(low: float, high: float) -> int:
    """Three significant digits, or more where an interval is narrow beside its level."""
    if not 0 < high - low < math.inf:
        return 3
    level = max(abs(low), abs(high))
    return max(3, min(math.floor(math.log10(level)) - math.floor(math.log10(high - low)) + 1, 9))


def coordinate(value: float, extent: float = 0.0) -> str:
    """A coordinate, as it would be typed into a GPS, and to a hundredth of `extent` or better.

    >>> coordinate(5412345.678), coordinate(-12.345678), coordinate(5412345.678, extent=3)
    ('5412346', '-12.346', '5412345.68')
    """
    text = f"{value:.0f}" if abs(value) >= 1e4 else f"{value:.5g}"
    if extent and abs(float(text) - value) > extent / 200:
        return f"{value:.{2 - math.floor(math.log10(extent))}f}"
    return text


def odds(chance: float) -> str:
    """A small probability as one in so many.

    >>> odds(0.0031), odds(0)
    ('1 in 320', 'under 1 in a million')
    """
    return f"1 in {number(1 / chance, digits=2)}" if chance > 1e-6 else "under 1 in a million"


def result(lower: float, upper: float) -> str:
    """A measurement, a bound or an interval, as a laboratory would write it.

    >>> result(2.5, 2.5), result(-math.inf, 0.4)
    ('2.5', '<0.4')
    """
    low, high = (number(end, digits=5) for end in (lower, upper))
    if math.isinf(lower) or math.isinf(upper):
        return f"<{high}" if math.isinf(lower) else f">{low}"
    return low if lower == upper else f"{low} to {high}"
