"""Empirical variograms: half the mean squared difference of pairs, by distance and direction.

Wieskotten (2023), sections 1.9.4.2 and 1.9.8.1.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any

import numpy as np

from krigbook.core.arguments import Array, as_count, as_floats, as_generator, as_number
from krigbook.core.errors import InputError, listing, warn
from krigbook.core.survey import Survey
from krigbook.variogram.lags import Direction, as_edges, sum_by_lag
from krigbook.variogram.pairs import PairBlock, count_groups, pair_blocks
from krigbook.variogram.variable import Variable, as_variable

if TYPE_CHECKING:
    import pandas as pd

# What each estimator averages over a bin's differences, and the semivariance that follows from
# that average and the number of pairs.
ESTIMATORS: dict[str, tuple[Callable[[Array], Array], Callable[[Array, Array], Array]]] = {
    "matheron": (np.square, lambda mean, pairs: mean / 2),
    "cressie": (
        lambda difference: np.sqrt(np.abs(difference)),
        lambda mean, pairs: mean**4 / (2 * (0.457 + 0.494 / pairs)),
    ),
}


@dataclass(frozen=True, eq=False, repr=False)
class EmpiricalVariogram:
    """Per bin: the mean `distance` of its pairs, the semivariance `gamma` and the `pairs` counted.

    An empty bin has NaN for both. `other` is the second variable of a cross variogram. `lower`
    and `upper` are the band that `shuffled` adds. `thinning` is the number of random groups that
    `max_pairs` called for, and their seed.
    """

    edges: Array
    distance: Array
    gamma: Array
    pairs: Array
    variable: Variable
    estimator: str = "matheron"
    direction: Direction | None = None
    other: Variable | None = None
    lower: Array | None = None
    upper: Array | None = None
    thinning: tuple[int, int] = (1, 0)

    @property
    def name(self) -> str:
        """What the variogram is of."""
        return " × ".join(v.name for v in (self.variable, self.other) if v is not None)

    def to_frame(self) -> pd.DataFrame:
        """One row per bin."""
        import pandas as pd

        table = {"from": self.edges[:-1], "to": self.edges[1:], "pairs": self.pairs}
        table |= {"distance": self.distance, "gamma": self.gamma}
        if self.lower is not None and self.upper is not None:
            table |= {"lower": self.lower, "upper": self.upper}
        return pd.DataFrame(table)

    def __repr__(self) -> str:
        along = f", {self.direction}" if self.direction else ""
        return (
            f"<Empirical variogram of {self.name}{along}: {self.pairs.sum():,} pairs in "
            f"{len(self.pairs)} bins up to {self.edges[-1]:.4g}>"
        )


def empirical(
    survey: Survey,
    bins: Any = None,
    *,
    estimator: str = "matheron",
    azimuth: float | None = None,
    dip: float = 0.0,
    tolerance: float = 22.5,
    bandwidth: float | None = None,
    transform: Any = None,
    trend: Any = "constant",
    max_pairs: float | None = None,
    seed: int = 0,
) -> EmpiricalVariogram:
    """The semivariance of a survey in each bin of distance, each pair counted once.

    `bins` are edges, each bin closed on the right, or a number of equal bins. `estimator` is
    "matheron", or "cressie" (Cressie and Hawkins 1980), which outliers sway less. An `azimuth` or
    a `dip` keeps only pairs within `tolerance` degrees and `bandwidth` of that direction.
    `transform` and `trend` are those of `kb.Kriging`; with a trend, the variogram is that of
    least-squares residuals. `max_pairs` thins the pairs of a very large survey at random.

    With Δ the difference within a pair and N the number of pairs, Matheron's estimate is ½ mean Δ²,
    and Cressie's is ½ (mean √|Δ|)⁴ / (0.457 + 0.494 / N). Removing a trend lowers the variogram a
    little at long distances.

    By default there are 5 to 15 bins, none of them empty. They reach a third of the survey's
    diagonal, or half of it under 100 samples. An empty bin among those that you give has NaN and a
    warning, and fits skip it.

    Memory does not grow with the number of pairs, but time does. Beyond about 50,000 samples,
    shorten the bins or give a `max_pairs` of about 2e8. The samples are then dealt into random
    groups, and only pairs within a group are counted, so every pair has the same chance.

    >>> line = Survey([0, 1, 2, 3], [1.0, 3.0, 2.0, 6.0])
    >>> found = empirical(line, [0, 1, 2])
    >>> found.gamma.tolist(), found.pairs.tolist()
    ([3.5, 2.5], [3, 2])
    """
    direction = None
    if azimuth is not None or dip:
        direction = Direction(azimuth or 0.0, dip, tolerance, bandwidth)
    variable = as_variable(survey, transform, trend)
    return _estimate(variable, bins, [direction], estimator, max_pairs, seed)[0]


def directional(
    survey: Survey,
    bins: Any = None,
    *,
    azimuths: Sequence[float] = (0, 45, 90, 135),
    tolerance: float | None = None,
    bandwidth: float | None = None,
    estimator: str = "matheron",
    transform: Any = None,
    trend: Any = "constant",
    max_pairs: float | None = None,
    seed: int = 0,
) -> list[EmpiricalVariogram]:
    """One `empirical` variogram per azimuth, from a single pass over the pairs.

    The default `tolerance` shares the compass equally between the directions.
    """
    angles = as_floats(azimuths, "azimuths").ravel()
    if not len(angles):
        raise InputError("`azimuths` is empty. Give at least one, in degrees from north.")
    half_angle = 90 / max(len(angles), 2) if tolerance is None else tolerance
    directions = [Direction(float(angle), 0.0, half_angle, bandwidth) for angle in angles]
    variable = as_variable(survey, transform, trend)
    return _estimate(variable, bins, directions, estimator, max_pairs, seed)


def shuffled(
    variogram: EmpiricalVariogram, n: int = 199, *, level: float = 0.95, seed: int = 0
) -> EmpiricalVariogram:
    """The variogram with the band, `lower` to `upper`, that it would lie in by chance alone.

    The values are dealt out to the locations at random `n` times, which destroys any structure.
    The band holds a share `level` of those variograms, bin by bin.
    """
    if not isinstance(variogram, EmpiricalVariogram) or variogram.other is not None:
        raise InputError("Give the variogram of one variable, from kb.variogram.empirical.")
    level = as_number(level, "level", above=0, below=1)
    generator, variable = as_generator(seed), variogram.variable
    deals = [generator.permutation(variable.values) for _ in range(as_count(n, "n", at_least=2))]
    term, finish = ESTIMATORS[variogram.estimator]
    # Kept thinned if the variogram was, since the band's width depends on the pairs counted.
    blocks = pair_blocks(variable.coords, variogram.edges[-1], *variogram.thinning)
    sums = sum_by_lag(
        variable.coords,
        blocks,
        variogram.edges,
        [variogram.direction],
        lambda block: (term(block.difference(values)) for values in deals),
    )[0]
    pairs = np.where(sums[0] > 0, sums[0], np.nan)
    tails = [(1 - level) / 2, (1 + level) / 2]
    lower, upper = np.quantile(finish(sums[2:] / pairs, pairs), tails, axis=0, method="weibull")
    return replace(variogram, lower=lower, upper=upper)


def _estimate(
    variable: Variable,
    bins: Any,
    directions: Sequence[Direction | None],
    estimator: str,
    max_pairs: float | None,
    seed: int,
) -> list[EmpiricalVariogram]:
    if estimator not in ESTIMATORS:
        raise InputError(f"The estimator {estimator!r} is unknown. Give 'matheron' or 'cressie'.")
    term, finish = ESTIMATORS[estimator]
    edges = as_edges(bins, variable.coords, 1 if directions[0] is None else 4)
    thinning = (count_groups(len(variable.values), max_pairs), seed)

    def terms(block: PairBlock) -> Iterable[Array]:
        return [term(block.difference(variable.values))]

    blocks = pair_blocks(variable.coords, edges[-1], *thinning)
    found = []
    all_sums = sum_by_lag(variable.coords, blocks, edges, directions, terms)
    for direction, sums in zip(directions, all_sums, strict=True):
        where = f"{variable.name}" + (f" along {direction}" if direction else "")
        kept, pairs, distance, mean = bin_means(edges, sums, where, chosen=bins is not None)
        gamma = finish(mean, np.maximum(pairs, 1))
        found.append(
            EmpiricalVariogram(
                kept, distance, gamma, pairs, variable, estimator, direction, thinning=thinning
            )
        )
    return found


def bin_means(
    edges: Array, sums: Array, subject: str, *, chosen: bool
) -> tuple[Array, Array, Array, Array]:
    """The edges, and per bin the pairs, their mean distance and their mean term.

    Bins that the user has `chosen` stay as they are, with a warning for any that is empty.
    Default bins are drawn so that none is.
    """
    empty = sums[0] == 0
    if empty.all():
        raise InputError(
            f"No two samples of {subject} lie between {edges[0]:.4g} and {edges[-1]:.4g} apart, "
            "so every bin is empty. Give `bins` that span the distances between the samples, in "
            "the unit of the coordinates, and a wide enough `tolerance` for a direction."
        )
    if not chosen:
        edges, sums = np.append(edges[0], edges[1:][~empty]), sums[:, ~empty]
    elif empty.any():
        spans = listing(f"{edges[k]:.4g} to {edges[k + 1]:.4g}" for k in np.flatnonzero(empty))
        warn(
            f"Empty distance bin{'s' * int(empty.sum() > 1)} in the variogram of {subject}: no "
            f"pair of samples lies {spans} apart. An empty bin shows as NaN and takes no part in "
            "a fit. Use wider bins."
        )
    distance, mean = sums[1:] / np.where(sums[0] > 0, sums[0], np.nan)
    return edges, sums[0].astype(int), distance, mean
