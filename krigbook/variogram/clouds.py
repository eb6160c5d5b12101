"""The variogram cloud: one point per pair, before any averaging (Wieskotten 2023, 1.9.4.2)."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from krigbook.core.arguments import Array, as_count, as_number
from krigbook.core.errors import InputError
from krigbook.core.survey import Survey
from krigbook.variogram.lags import ROUNDING, default_cutoff
from krigbook.variogram.pairs import count_groups, pair_blocks
from krigbook.variogram.variable import Variable, as_variable

if TYPE_CHECKING:
    import pandas as pd

MOST_PAIRS = 5_000_000
"""A cloud keeps every pair in memory, at 32 bytes each."""


@dataclass(frozen=True, eq=False, repr=False)
class Cloud:
    """Per pair: its rows `first` < `second`, its `distance`, and half its squared difference."""

    first: Array
    second: Array
    distance: Array
    gamma: Array
    variable: Variable

    def involving(self, row: int) -> Array:
        """True for the pairs that this sample is in."""
        return (self.first == row) | (self.second == row)

    def suspects(self, count: int = 5) -> pd.DataFrame:
        """The samples that differ most from the others: a slip of the pen, or a hot spot.

        `mean_gamma` is the mean over a sample's pairs, and `share` is the part of the cloud's
        total that those pairs hold.
        """
        import pandas as pd

        survey = self.variable.survey
        rows = np.concatenate([self.first, self.second])
        pairs = np.bincount(rows, minlength=len(survey))
        total = np.bincount(rows, np.tile(self.gamma, 2), len(survey))
        table = pd.DataFrame({"value": survey.values, "pairs": pairs}).rename_axis("row")
        table["mean_gamma"] = total / np.maximum(pairs, 1)
        table["share"] = total / (self.gamma.sum() or 1.0)
        return table.nlargest(as_count(count, "count"), "mean_gamma")

    def to_frame(self) -> pd.DataFrame:
        """One row per pair."""
        import pandas as pd

        return pd.DataFrame({c: getattr(self, c) for c in ("first", "second", "distance", "gamma")})

    def __repr__(self) -> str:
        return f"<Variogram cloud of {self.variable.name}: {len(self.gamma):,} pairs>"


def cloud(
    survey: Survey,
    cutoff: float | None = None,
    *,
    transform: Any = None,
    trend: Any = "constant",
    max_pairs: float | None = None,
    seed: int = 0,
) -> Cloud:
    """Every pair of samples up to `cutoff` apart. The other arguments are those of `empirical`.

    >>> cloud(Survey([0, 1, 3], [1.0, 3.0, 2.0]), cutoff=2).gamma.tolist()
    [2.0, 0.5]
    """
    variable = as_variable(survey, transform, trend)
    coords = variable.coords
    reach = default_cutoff(coords) if cutoff is None else as_number(cutoff, "cutoff", above=0)
    found, count = [], 0
    for block in pair_blocks(coords, reach, count_groups(len(coords), max_pairs), seed):
        near = block.distance(coords) <= reach * (1 + ROUNDING)
        found.append(np.sort(np.array(block.indices())[:, near], axis=0))
        count += near.sum()
        if count > MOST_PAIRS:
            raise InputError(
                f"The cloud would hold over {MOST_PAIRS:,} pairs. Give a shorter `cutoff`, or "
                "`max_pairs` to keep a random part of them."
            )
    if count == 0:
        raise InputError(f"No two samples lie within {reach:.4g}. Give a longer `cutoff`.")
    rows = np.hstack(found)
    first, second = rows[:, np.lexsort(rows[::-1])]
    distance = np.linalg.norm(coords[first] - coords[second], axis=1)
    gamma = (variable.values[first] - variable.values[second]) ** 2 / 2
    return Cloud(first, second, distance, gamma, variable)
