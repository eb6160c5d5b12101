"""All that a player of the trial game can see and buy. The rivals get this and nothing else."""

from __future__ import annotations

from collections import Counter
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from krigbook.core.arguments import as_floats, require_finite
from krigbook.core.errors import InputError, listing
from krigbook.course.capstone.account import Player
from krigbook.course.capstone.trial.probe import FLOOR, THRESHOLD, simulate_probe

if TYPE_CHECKING:
    import pandas as pd

SMALLEST, LARGEST = 0.2, 8.0
"""The flaws that can be made, in mm. The largest may be declared with no trial at all."""


class Prices(NamedTuple):
    """In euros: the `fee` for each order, one `specimen`, the inspections that each `millimetre`
    of the declared size brings, and a `false_claim`.
    """

    fee: int = 2_000
    specimen: int = 500
    millimetre: int = 40_000
    false_claim: int = 300_000


PRICES = Prices()


class Campaign(Player):
    """One player's trial of the probe with this `seed`."""

    def __init__(self, seed: int = 0) -> None:
        super().__init__(seed, PRICES.fee)
        self._probe = simulate_probe(self.seed)

    @property
    def prices(self) -> Prices:
        """The simulated prices, in euros."""
        return PRICES

    @property
    def threshold(self) -> float:
        """The signal that raises the alarm, in mV."""
        return THRESHOLD

    @property
    def floor(self) -> float:
        """The signal that the instrument shows for anything weaker, in mV."""
        return FLOOR

    def buy(self, sizes: ArrayLike) -> pd.DataFrame:
        """Buy a specimen with a flaw of each size, and return their `size` and `signal`.

        Sizes are in mm, and are made to the nearest 0.01 mm. A size that is listed three times
        means the first three specimens of that size. Those that were bought before are free, and
        give the same signals.
        """
        wanted = require_finite(np.atleast_1d(as_floats(sizes, "sizes")), "sizes")
        if wanted.ndim != 1 or not wanted.size:
            raise InputError(
                f"`sizes` has shape {wanted.shape}. Give a list of one or more, such as [1, 1.5]."
            )
        wanted = wanted.round(2)
        if len(wrong := np.unique(wanted[(wanted < SMALLEST) | (wanted > LARGEST)])):
            raise InputError(
                f"No flaw of {listing(f'{size:g}' for size in wrong)} mm can be made, so nothing "
                f"was bought. Keep the sizes between {SMALLEST:g} and {LARGEST:g} mm."
            )
        counts = Counter(round(100 * size) for size in wanted.tolist())
        chosen = sorted((size, copy) for size, count in counts.items() for copy in range(count))
        self._account.buy("specimen", chosen, PRICES.specimen)
        return self._table_of(chosen)

    @property
    def specimens(self) -> pd.DataFrame:
        """The `size` and `signal` of every specimen that has been bought."""
        return self._table_of(self._account.bought("specimen"))

    def _table_of(self, chosen: list[tuple[int, int]]) -> pd.DataFrame:
        import pandas as pd

        rows = [(size / 100, self._probe.signal(size, copy)) for size, copy in chosen]
        return pd.DataFrame(rows, columns=["size", "signal"], dtype=float)
