"""The site game as a learner meets it: survey, dig, and see the truth and the bills."""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from krigbook.core.arguments import Array, as_floats, read_only
from krigbook.core.errors import InputError
from krigbook.course.capstone.account import euros
from krigbook.course.capstone.outcome import Outcome
from krigbook.course.capstone.site.campaign import LIMIT, PRICES, Campaign
from krigbook.course.capstone.site.rivals import RIVALS
from krigbook.report.wording import count


def as_plan(plan: ArrayLike, cells: int) -> Array:
    """One truth value for each cell, in a new array."""
    how = "such as chance > 1 / 8"
    if plan is ...:
        raise InputError(f"Replace the ... with a plan, {how}.")
    values = as_floats(plan, "plan")
    if values.shape != (cells,):
        raise InputError(
            f"`plan` has shape {values.shape}. Give one True or False for each of the {cells} "
            f"cells, in the order of site.grid.points, {how}."
        )
    if not np.isin(values, (0, 1)).all():
        raise InputError(
            f"`plan` holds {values[~np.isin(values, (0, 1))][0]:.3g}, which is neither True nor "
            f"False. Compare probabilities with a cut-off first, {how}."
        )
    return read_only(values.astype(bool))


class SiteOutcome(Outcome[Array]):
    """The end of a site game: the `truth` in each cell, in Bq/g, and everyone's bill."""

    _subject, _campaign, _rivals = "Site", Campaign, RIVALS

    def __init__(self, site: Campaign, plan: Array) -> None:
        super().__init__(site, plan)
        self.truth, self._past, self._records = site._yard.activity, site._yard.past, site.records

    @property
    def hindsight(self) -> str:
        """What really lay behind each record, and what went unrecorded, to print."""
        return self._past.hindsight()

    def plan(self, player: str = "you") -> Array:
        """The cells that one player dug."""
        return read_only(self._entry(player)[1])

    def map(self, player: str = "you", *, size: int = 440, legend: bool = True) -> Any:
        """The cells that one player dug rightly, dug for nothing, and left behind."""
        from krigbook.course.capstone.site.maps import mistakes_map

        dug, above = self.plan(player), self.truth > LIMIT
        title = f"{player[0].upper()}{player[1:]}: {euros(self.total(player))}"
        return mistakes_map(self._records, above, dug, title, size, legend)

    def _checked(self, decision: Any) -> Array:
        return as_plan(decision, len(self.truth))

    def _parts(self, spent: int, decision: Array) -> dict[str, int]:
        return {
            "survey": spent,
            "digging": PRICES.digging * int(decision.sum()),
            "left behind": PRICES.left_behind * int(np.sum((self.truth > LIMIT) & ~decision)),
        }


class SiteGame(Campaign):
    """A simulated nuclear site with a hidden truth, to survey within a budget and then to dig.

    Read the `history`, buy readings with `scan` and laboratory results with `sample`, and end the
    game with `dig`. The same `seed` gives the same site, and the same result in the same cell,
    whatever the order of buying. Without a seed you get site 0. An order that is refused costs
    nothing.

    >>> site = SiteGame(seed=3)
    >>> samples = site.sample([[10, 10], [60, 40]])
    >>> site
    <Site 3: 0 readings and 2 samples bought, €28,700 left>
    >>> site.dig([True] * len(site.grid)).total()
    601300
    """

    _outcome: SiteOutcome | None = None

    def dig(self, plan: ArrayLike) -> SiteOutcome:
        """Remove the cells where `plan` is true, and see the truth. This ends the game.

        `plan` has one truth value for each cell, in the order of `grid.points`.
        """
        chosen = as_plan(plan, len(self.grid))
        if self._outcome is None:
            self._account.closed = True
            self._outcome = SiteOutcome(self, chosen)
        elif not np.array_equal(chosen, self._outcome.plan()):
            raise InputError(
                "This site has been dug, and its truth shown. To price another plan, give it to "
                "the outcome's .what_if(plan). To play again, start a game with another seed."
            )
        return self._outcome

    def __repr__(self) -> str:
        readings, samples = (len(self._account.bought(kind)) for kind in ("reading", "sample"))
        state = "dug" if self._outcome else f"{euros(self.balance)} left"
        bought = f"{count(readings, 'reading')} and {count(samples, 'sample')}"
        return f"<Site {self.seed}: {bought} bought, {state}>"
