"""The one rule by which the library, the reports and the dashboard judge a change of prior."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from krigbook.core.arguments import Array
from krigbook.core.errors import listing
from krigbook.kriging.validating.validation import LEVELS, Validation, judge

MOST_FLIPPED, MOST_SHIFT, MOST_WIDENING, MOST_SHARE = 0.05, 0.25, 1.2, 0.05
"""A conclusion survives if `flipped`, `shift`, `width` and `share_above` move no further."""

MOST_OF_ABOVE, NEGLIGIBLE = 1 / 3, 0.01
"""Unless it is negligible, `flipped` may be no more than this part of `either_above`."""

QUANTILES = (0.05, 0.5, 0.95)
Row = Mapping[str, float]


def map_moves(own: Array, other: Array) -> dict[str, float]:
    """`shift`, `largest_shift` and `width`, from two priors' `QUANTILES` (3, m) at m places."""
    # A place that is known exactly, or that is surely zero, has no width to measure a shift by.
    floor = max(1e-3 * float(np.mean(own[2] - own[0])), 1e-300)
    width, other_width = (np.maximum(high - low, floor) for low, _, high in (own, other))
    shifts = np.abs(other[1] - own[1]) / (width / 3.29)
    return {
        "shift": float(np.sqrt(np.mean(shifts**2))),
        "largest_shift": float(shifts.max()),
        "width": float(np.exp(np.log(other_width / width).mean())),
    }


def is_above(chance: Array) -> Array:
    """The decision: whether each place is more likely than not above the threshold."""
    return chance > 0.5


def decision_moves(own: Array, other: Array) -> dict[str, float]:
    """`share_above`, `exceedance_change` and `flipped`, from two priors' chances of exceeding.

    Rises and falls cancel in `share_above`, which is an average. In `flipped` they add up.
    `either_above` is the share of the site that is above under one prior or both.
    """
    return {
        "share_above": float(other.mean()),
        "exceedance_change": float(np.abs(other - own).max()),
        "flipped": float((is_above(own) != is_above(other)).mean()),
        "either_above": float((is_above(own) | is_above(other)).mean()),
    }


def holds(validation: Validation) -> bool:
    """`passed`: whether the error bars hold, however little skill the map has."""
    return judge(len(validation.survey), validation.coverage(LEVELS), skill=1.0).passed


@dataclass(frozen=True)
class Move:
    """One measure of how far a prior moves the results. `wording` has a place for the `amount`."""

    column: str
    size: float
    most: float
    wording: str
    amount: str

    @property
    def too_far(self) -> bool:
        return self.size > self.most

    def words(self, before: str = "") -> str:
        return self.wording.format(before + self.amount)


def percent(share: float) -> str:
    """A share in whole percent, with a decimal where that would hide which side of 5 % it is on.

    >>> [percent(share) for share in (0, 0.002, 0.0504, 0.114)]
    ['0 %', '0.2 %', '5.1 %', '11 %']
    """
    if 0 < share < 0.005 or 0.045 <= share < 0.055:
        return f"{np.ceil(round(1000 * share, 6)) / 10:.1f} %"
    return f"{100 * share:.0f} %"


def _change_of_side(flipped: float, either_above: float) -> Move:
    """A small patch can double or vanish within 5 % of the site, so it is allowed less."""
    # Rounding must not take exactly a third over the limit.
    most = min(MOST_FLIPPED, max(NEGLIGIBLE, MOST_OF_ABOVE * either_above + 1e-12))
    wording = "{} of the site changes side"
    if most < flipped <= MOST_FLIPPED:
        wording += (
            f" (over a third of the {percent(either_above)} that is above under either prior)"
        )
    return Move("flipped", flipped, most, wording, percent(flipped))


def moves(own: Row, other: Row) -> list[Move]:
    """What the rule looks at in two priors' rows of measures, with the decision first."""
    shift, width = other["shift"], other["width"]
    found = [
        Move("shift", shift, MOST_SHIFT, "the map moves by {}", f"{shift:.2f} sd"),
        Move(
            "width",
            max(width, 1 / width),
            MOST_WIDENING,
            "the width of the error bars changes by {}",
            f"{max(100 * abs(width - 1), 1):.0f} %",
        ),
    ]
    if "flipped" not in other:
        return found
    change = abs(other["share_above"] - own["share_above"])
    share = "the share above the threshold moves by {}"
    return [
        _change_of_side(other["flipped"], other["either_above"]),
        Move("share_above", change, MOST_SHARE, share, f"{100 * change:.1f} percentage points"),
        *found,
    ]


def verdict(own: Row, others: Mapping[str, Row]) -> tuple[str, bool]:
    """Whether the conclusion survives the `others`, in words and as a truth value."""
    by_measure = zip(*(moves(own, row) for row in others.values()), strict=True)
    largest = [
        max(zip(others, each, strict=True), key=lambda named: (named[1].too_far, named[1].size))
        for each in by_measure
    ]
    faults: dict[str, list[str]] = {}
    for name, move in largest:
        if move.too_far:
            faults.setdefault(name, []).append(move.words())
    if differing := [
        name for name, row in others.items() if row.get("passed") != own.get("passed")
    ]:
        word = "fails" if own["passed"] else "passes"
        faults.setdefault(differing[0], []).append(f"the validation {word}")
    if not faults:
        count = f"{len(others)} other priors" if len(others) > 1 else "the other prior"
        words = listing(move.words("at most ") for _, move in largest)
        return f"The conclusion survives {count}: {words}.", True
    parts = "; ".join(f"under “{name}” {listing(words)}" for name, words in faults.items())
    first = largest[0][1]
    holds = first.column == "flipped" and not first.too_far
    decision = f" Even so, {first.words('at most ')}." if holds else ""
    return f"The conclusion depends on the prior: {parts}.{decision}", False
