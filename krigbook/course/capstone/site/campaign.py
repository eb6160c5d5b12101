"""All that a player of the site game can see and buy. The rivals get this and nothing else."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from krigbook.core.arguments import Array, as_points
from krigbook.core.errors import InputError, listing
from krigbook.core.survey import Survey
from krigbook.course.capstone.account import Player
from krigbook.course.capstone.site.events import EXTENT
from krigbook.course.capstone.site.yard import CELL, cells, simulate_yard

if TYPE_CHECKING:
    import pandas as pd

LIMIT = 1.0
"""The activity, in Bq/g, above which a cell must go. It is invented, as the prices are."""


class Prices(NamedTuple):
    """In euros: the `fee` for each order, one `reading`, one `sample`, `digging` one cell, and one
    cell above the limit that is `left_behind`.
    """

    fee: int = 500
    reading: int = 40
    sample: int = 400
    digging: int = 1_000
    left_behind: int = 8_000


PRICES = Prices()


class Campaign(Player):
    """One player's survey of the yard with this `seed`."""

    def __init__(self, seed: int = 0) -> None:
        super().__init__(seed, PRICES.fee)
        self._yard = simulate_yard(self.seed)
        self.grid = cells()

    @property
    def limit(self) -> float:
        """The activity, in Bq/g, above which a cell must go."""
        return LIMIT

    @property
    def prices(self) -> Prices:
        """The simulated prices, in euros."""
        return PRICES

    @property
    def history(self) -> str:
        """The yard's written history, to print. It may be wrong, and it may be incomplete."""
        return self._yard.past.history()

    @property
    def records(self) -> pd.DataFrame:
        """The history as a table: each record's `x`, `y`, `radius`, `evidence` and `buried`."""
        import pandas as pd

        rows = {
            record.letter: (*record.place, record.radius, record.evidence, record.kind.buried)
            for record in self._yard.past.records
        }
        columns = ["x", "y", "radius", "evidence", "buried"]
        return pd.DataFrame(list(rows.values()), list(rows), columns)

    def scan(self, places: ArrayLike) -> Survey:
        """Buy a detector's reading in the cell of each place (n, 2), and return those readings.

        They are sorted by cell. A cell that was scanned before is free, and reads the same.
        """
        chosen = self._cells_of(places)
        self._account.buy("reading", chosen, PRICES.reading)
        return self._readings_of(chosen)

    def sample(self, places: ArrayLike) -> Survey:
        """Buy a laboratory's result for the cell of each place (n, 2), and return those results.

        They are sorted by cell. A cell that was sampled before is free, and gives the same result.
        """
        chosen = self._cells_of(places)
        self._account.buy("sample", chosen, PRICES.sample)
        return self._samples_of(chosen)

    @property
    def readings(self) -> Survey:
        """Every reading that has been bought."""
        return self._readings_of(self._bought("reading", "scan"))

    @property
    def samples(self) -> Survey:
        """Every sample that has been bought."""
        return self._samples_of(self._bought("sample", "sample"))

    def map(self, values: ArrayLike | None = None, **options: Any) -> Any:
        """The yard with its records as circles, over one value for each cell if they are given.

        The keywords are those of `kb.plots.cell_map`, such as `label`, `title` and `survey`. A
        `survey` alone is drawn in the colours of its own values.
        """
        from krigbook.course.capstone.site.maps import yard_map

        return yard_map(self.records, values, **options)

    def _bought(self, kind: str, method: str) -> list[int]:
        if not (bought := self._account.bought(kind)):
            raise InputError(f"No {kind} has been bought yet. Buy some with .{method}(places).")
        return bought

    def _readings_of(self, chosen: list[int]) -> Survey:
        coords, rates = self.grid.points[chosen], self._yard.reading[chosen]
        return Survey(coords, rates, name="count rate", unit="1/s", coord_unit="m")

    def _samples_of(self, chosen: list[int]) -> Survey:
        coords, results = self.grid.points[chosen], self._yard.result[chosen]
        below = self._yard.censored[chosen]
        return Survey(coords, results, censored=below, name="Cs-137", unit="Bq/g", coord_unit="m")

    def _cells_of(self, places: ArrayLike) -> list[int]:
        points: Array = as_points(places, "places", 2)
        if not len(points):
            raise InputError("`places` is empty. Give at least one, as [[x, y], ...] in metres.")
        if len(off := points[((points < 0) | (points > EXTENT)).any(axis=1)]):
            raise InputError(
                f"{listing(f'({x:g}, {y:g})' for x, y in off)} {'are' if len(off) > 1 else 'is'} "
                f"off the site, so nothing was bought. Keep x between 0 and {EXTENT[0]:g} m, and y "
                f"between 0 and {EXTENT[1]:g} m."
            )
        indices = np.minimum(points // CELL, np.subtract(self.grid.shape, 1)).astype(int)
        return np.unique(np.ravel_multi_index(tuple(indices.T), self.grid.shape)).tolist()
