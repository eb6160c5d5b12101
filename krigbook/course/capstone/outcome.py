"""The end of either game: the rivals play, and every player's decision is priced."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from functools import lru_cache
from typing import TYPE_CHECKING, Any, ClassVar, Generic, TypeVar

from krigbook.core.errors import InputError, holding_warnings, listing
from krigbook.course.capstone.account import Player, euros

if TYPE_CHECKING:
    import pandas as pd

Decision = TypeVar("Decision")


@lru_cache(maxsize=512)
def _play(strategy: Callable[[Any], Any], campaign: Callable[[int], Player], seed: int) -> tuple:
    """What a rival spends and decides, in a campaign of its own."""
    own = campaign(seed)
    # A rival's doubts about its own fit would read as warnings about the learner's.
    with holding_warnings():
        decision = strategy(own)
    return own.spent, decision


class Outcome(Generic[Decision]):
    """Everyone's bill, in euros. A player is "you", or a rival as it is named in the `table`."""

    _subject: ClassVar[str]
    _campaign: ClassVar[type]
    _rivals: ClassVar[Mapping[str, Callable[[Any], Any]]]

    def __init__(self, game: Player, decision: Decision) -> None:
        self.seed, self._spent, self._decision = game.seed, game.spent, decision

    @property
    def table(self) -> pd.DataFrame:
        """Each player's bill, part by part. The rivals play when it is first asked for."""
        import pandas as pd

        return pd.DataFrame({name: self.bill(name) for name in ["you", *self._rivals]}).T

    def bill(self, player: str = "you") -> dict[str, int]:
        """The parts of one player's bill, and their "total"."""
        parts = self._parts(*self._entry(player))
        return parts | {"total": sum(parts.values())}

    def total(self, player: str = "you") -> int:
        """One player's whole bill."""
        return self.bill(player)["total"]

    def what_if(self, decision: Any) -> int:
        """Your whole bill, had you decided this after buying the same measurements."""
        return sum(self._parts(self._spent, self._checked(decision)).values())

    def _entry(self, player: str) -> tuple[int, Decision]:
        if player not in (players := ["you", *self._rivals]):
            raise InputError(f"The players are {listing(map(repr, players))}, not {player!r}.")
        if player == "you":
            return self._spent, self._decision
        return _play(self._rivals[player], self._campaign, self.seed)

    def _checked(self, decision: Any) -> Decision:
        raise NotImplementedError

    def _parts(self, spent: int, decision: Decision) -> dict[str, int]:
        raise NotImplementedError

    def __repr__(self) -> str:
        yours = euros(self.total())
        return f"<{self._subject} {self.seed} cost you {yours}; .table has the rivals' bills>"
