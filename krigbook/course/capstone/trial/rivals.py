"""How the rivals run a trial and what they declare. Chapter 20 shows the Bayesian plan's lines.

Those that run a trial buy the same specimens, so they differ only in the size that they declare.
Their settings were chosen on the seeds 0 to 299, and are scored on others.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import TYPE_CHECKING

import numpy as np

import krigbook as kb
from krigbook.course.capstone.trial.campaign import LARGEST, SMALLEST, Campaign

if TYPE_CHECKING:
    from numpy.typing import ArrayLike

    from krigbook.pod.signals import SignalResponse

MARGIN = 1.05
"""The factor by which a cautious engineer raises the handbook's bound: the best of 1.05 to 1.2."""


def two_batches(trial: Campaign) -> SignalResponse:
    """The curve from a pilot of 12 flaws over all sizes, and 40 more around the pilot's a90."""

    def fitted(sizes: ArrayLike) -> SignalResponse:
        flaws = trial.buy(sizes)
        size, signal = flaws["size"], flaws["signal"]
        return kb.pod.signal_response(size, signal, trial.threshold, floor=trial.floor)

    pilot = np.geomspace(0.5, LARGEST, 12)
    around = np.clip(fitted(pilot).a90 * np.geomspace(0.6, 1.6, 40), SMALLEST, LARGEST)
    return fitted([*pilot, *around])


def _at_most_the_largest(size: float) -> float:
    """A trial that gives no bound, or one beyond the largest size, has shown nothing new."""
    return float(np.fmin(size, LARGEST))


def no_trial(trial: Campaign) -> float:
    """Keep the size that needs no proof."""
    return LARGEST


def handbook(trial: Campaign) -> float:
    """Declare the a90/95 of MIL-HDBK-1823A."""
    return _at_most_the_largest(two_batches(trial).a90_95)


def handbook_with_margin(trial: Campaign) -> float:
    """Declare that size with a margin."""
    return _at_most_the_largest(MARGIN * handbook(trial))


def bayesian_plan(trial: Campaign) -> float:
    """Declare the size whose expected bill is least."""
    curve, prices = two_batches(trial), trial.prices
    risks = np.geomspace(0.001, 0.4, 40)
    sizes = np.array([curve.calibrated_size(0.9, confidence=1 - risk) for risk in risks])
    expected = prices.millimetre * sizes + prices.false_claim * risks
    return _at_most_the_largest(sizes[np.nan_to_num(expected, nan=np.inf).argmin()])


RIVALS: dict[str, Callable[[Campaign], float]] = {
    "no trial": no_trial,
    "handbook": handbook,
    "handbook plus 5 %": handbook_with_margin,
    "Bayesian plan": bayesian_plan,
}
