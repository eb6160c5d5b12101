"""A player's money, and the rules of buying that both games share."""

from __future__ import annotations

from collections.abc import Iterable
from typing import Any

from krigbook.core.arguments import as_count
from krigbook.core.errors import InputError

BUDGET = 30_000
"""What a player may spend on measurements, in euros."""


def euros(amount: float) -> str:
    """A sum of money as it is written in messages.

    >>> euros(12500.0)
    '€12,500'
    """
    return f"€{amount:,.0f}"


class Account:
    """What has been bought, and what it cost. Nothing is paid for twice.

    An order that holds anything new also pays the `fee`, so that each round has a price.
    """

    def __init__(self, fee: int) -> None:
        self.fee = fee
        self.spent = 0
        self.closed = False
        self._bought: dict[str, set[Any]] = {}

    def bought(self, kind: str) -> list[Any]:
        """The items of one kind, sorted, so that the order of buying leaves no trace."""
        return sorted(self._bought.get(kind, ()))

    def buy(self, kind: str, items: Iterable[Any], price: int) -> None:
        """Pay for those of the items that are new, or refuse the whole order."""
        new = set(items).difference(self._bought.get(kind, ()))
        if not new:
            return
        if self.closed:
            raise InputError(
                f"The truth has been shown, so no more {kind}s can be bought. "
                "Start a new game, with another seed."
            )
        cost, balance = self.fee + price * len(new), BUDGET - self.spent
        if cost > balance:
            most = max(balance - self.fee, 0) // price
            way_out = f"Order at most {most:,}." if most else "Decide with what you have."
            raise InputError(
                f"An order of {len(new):,} new {kind}{'s' * (len(new) > 1)} costs {euros(cost)} "
                f"with the fee of {euros(self.fee)}, and you have {euros(balance)} left. "
                f"Nothing was bought. {way_out}"
            )
        self.spent += cost
        self._bought.setdefault(kind, set()).update(new)


class Player:
    """Someone who plays the game with this `seed`, and has an account of their own."""

    def __init__(self, seed: int, fee: int) -> None:
        self._seed, self._account = as_count(seed, "seed", at_least=0), Account(fee)

    @property
    def seed(self) -> int:
        """The number that sets the hidden truth."""
        return self._seed

    @property
    def spent(self) -> int:
        """What the measurements have cost so far, in euros."""
        return self._account.spent

    @property
    def balance(self) -> int:
        """What is left of the budget, in euros."""
        return BUDGET - self.spent
