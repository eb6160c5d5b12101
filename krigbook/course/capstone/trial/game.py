"""The trial game as a learner meets it: buy flaws, declare a size, and see the true curve."""

from __future__ import annotations

from typing import Any

from numpy.typing import ArrayLike

from krigbook.core.arguments import Array, as_floats, as_number
from krigbook.core.errors import InputError
from krigbook.course.capstone.account import euros
from krigbook.course.capstone.outcome import Outcome
from krigbook.course.capstone.trial.campaign import LARGEST, PRICES, Campaign
from krigbook.course.capstone.trial.rivals import RIVALS


def as_size(size: Any) -> float:
    """A size that may be declared."""
    return as_number(size, "size", above=0, at_most=LARGEST)


class TrialOutcome(Outcome[float]):
    """The end of a trial game: the true `a90` in mm, the true curve, and everyone's bill."""

    _subject, _campaign, _rivals = "Trial", Campaign, RIVALS

    def __init__(self, trial: Campaign, size: float) -> None:
        super().__init__(trial, size)
        self._probe, self.a90 = trial._probe, trial._probe.a90

    def pod(self, sizes: ArrayLike) -> Array:
        """The true probability of detection at each size, in mm."""
        asked = as_floats(sizes, "sizes")
        if not (asked > 0).all():
            raise InputError("`sizes` must all be above 0, and are in mm.")
        return self._probe.pod(asked)

    def size(self, player: str = "you") -> float:
        """The size that one player declared, in mm."""
        return self._entry(player)[1]

    def _checked(self, decision: Any) -> float:
        return as_size(decision)

    def _parts(self, spent: int, decision: float) -> dict[str, int]:
        return {
            "trial": spent,
            "inspections": int(round(PRICES.millimetre * decision, -2)),
            "false claim": PRICES.false_claim * (decision < self.a90),
        }


class TrialGame(Campaign):
    """A simulated inspection with a hidden POD curve, to qualify within a budget.

    Order flawed specimens with `buy`, and end the game with `declare`. The same `seed` gives the
    same probe, and the same signal from the same specimen, whatever the order of buying. Without a
    seed you get trial 0. An order that is refused costs nothing.

    >>> trial = TrialGame(seed=3)
    >>> flaws = trial.buy([1, 2, 2, 4])
    >>> trial
    <Trial 3: 4 specimens bought, €26,000 left>
    >>> trial.declare(8).total()
    324000
    """

    _outcome: TrialOutcome | None = None

    def declare(self, size: float) -> TrialOutcome:
        """Claim that flaws of this size (mm) are found nine times in ten. This ends the game."""
        size = as_size(size)
        if self._outcome is None:
            self._account.closed = True
            self._outcome = TrialOutcome(self, size)
        elif size != self._outcome.size():
            raise InputError(
                "A size has been declared, and the truth shown. To price another, give it to the "
                "outcome's .what_if(size). To play again, start a game with another seed."
            )
        return self._outcome

    def __repr__(self) -> str:
        state = "declared" if self._outcome else f"{euros(self.balance)} left"
        bought = len(self._account.bought("specimen"))
        return f"<Trial {self.seed}: {bought} specimens bought, {state}>"
