"""What is known of one survey unit, and what stands between it and release."""

from __future__ import annotations

from dataclasses import asdict, dataclass
from enum import StrEnum
from typing import TYPE_CHECKING, Any

from krigbook.core.arguments import Array
from krigbook.core.caching import cached
from krigbook.core.grid import Grid
from krigbook.decisions.assessment import estimate
from krigbook.release.drawing import Nuclide
from krigbook.release.judging import Judged
from krigbook.release.remedies import places_to_sample
from krigbook.release.samples import Sums
from krigbook.sampling.compliance import Verdict

if TYPE_CHECKING:
    import pandas as pd


class Obstacle(StrEnum):
    """Why a unit is not shown to meet the rule."""

    UNSAMPLED = "unsampled"
    UNMEASURED = "nuclide not measured"
    BORROWED = "too few samples"
    GAP = "part not sampled"
    PEAKS = "scan peaks not sampled"
    PROBABILITY = "probability too low"
    TEST = "test not passed"
    ELEVATED = "elevated measurements"
    BESIDE = "high sample beside the unit"


def figures(mean: Array, area: Array, test: Verdict, elevated: Verdict | None) -> dict[str, Any]:
    """The part of a summary that a unit and a whole site share."""
    return {
        "sum_of_fractions": {"mean": estimate(mean), "area_above": estimate(area)},
        "tests": {"sign" if test.test == "sign" else "rank_sum": asdict(test)},
        "elevated": None if elevated is None else asdict(elevated),
    }


@dataclass(frozen=True, eq=False, repr=False)
class Unit:
    """Draws `total` (draws, cells) of the sum of fractions on the `grid`, whose cells have `areas`.

    `test` is the regulator's test of the planned `samples`, and `elevated` the comparison of every
    sample with the limit for a small area. `peaks` are those of the scan that no sample accounts
    for. Cleaning the cells in `clean` would bring `p_meets` to 1 - `alpha`. Areas are in m².
    The samples `beside` it are in no unit, and reach the limit. `gap` is the share of the unit
    that the planned samples leave out, and 0 if they are spread over it.
    """

    name: str
    grid: Grid
    areas: Array
    total: Array
    judged: Judged
    nuclides: dict[str, Nuclide]
    samples: Sums
    test: Verdict
    elevated: Verdict | None
    peaks: pd.DataFrame | None
    clean: Array
    unmeasured: tuple[str, ...]
    alpha: float
    beside: Sums
    gap: float

    @property
    def size(self) -> float:
        """The area of the unit, in m²."""
        return float(self.areas.sum())

    @property
    def unsampled(self) -> list[str]:
        """The nuclides of which the unit has no sample."""
        return [name for name, each in self.nuclides.items() if each.inside is None]

    @property
    def borrowed(self) -> list[str]:
        """The nuclides of which the unit has so few samples that its neighbours' were used."""
        return [name for name, n in self.nuclides.items() if n.borrows and n.inside is not None]

    @property
    def mean(self) -> Array:
        """Draws of the mean sum of fractions."""
        return self.judged.mean

    @cached
    def area_above(self) -> Array:
        """Draws of the area in which a sample's sum of fractions would exceed 1."""
        return (self.total > 1) @ self.areas

    @property
    def meets(self) -> Array:
        """One truth value for each draw: whether it meets the rule.

        All are false if a nuclide has no result in the unit.
        """
        return self.judged.meets & (not self.unsampled and not self.unmeasured)

    @property
    def p_measured(self) -> float:
        """As `p_meets`, if the nuclides that were measured nowhere were absent."""
        return 0.0 if self.unsampled else float(self.judged.meets.mean())

    @property
    def p_meets(self) -> float:
        """The probability that the unit meets the whole rule."""
        return float(self.meets.mean())

    @property
    def obstacles(self) -> list[Obstacle]:
        """The reasons why the unit cannot be released. The list is empty if it meets the rule."""
        found = {
            Obstacle.UNSAMPLED: self.unsampled,
            Obstacle.UNMEASURED: self.unmeasured,
            Obstacle.BORROWED: self.borrowed,
            Obstacle.GAP: self.gap,
            Obstacle.PEAKS: self.peaks is not None and len(self.peaks),
            Obstacle.PROBABILITY: self.p_measured < 1 - self.alpha and not self.unsampled,
            Obstacle.TEST: not self.test.passed,
            Obstacle.ELEVATED: self.elevated is not None and not self.elevated.passed,
            Obstacle.BESIDE: len(self.beside),
        }
        return [obstacle for obstacle, present in found.items() if present]

    @property
    def verdict(self) -> str:
        """One of "meets", "fails" and "not shown".

        The unit meets the rule if there are no `obstacles`. It fails if it was sampled and
        `p_measured` is at most `alpha`.
        """
        if not self.obstacles:
            return "meets"
        return "fails" if self.p_measured <= self.alpha and not self.unsampled else "not shown"

    @property
    def worth_sampling(self) -> bool:
        """Whether the doubt is about the mean, and more samples may well show it low enough."""
        in_doubt = (self.mean <= 1).mean() < 1 - self.alpha
        sooner = {Obstacle.PEAKS, Obstacle.GAP, Obstacle.BORROWED} & set(self.obstacles)
        return bool(in_doubt and self.p_measured >= 0.25 and not sooner)

    @cached
    def next_samples(self) -> pd.DataFrame:
        """Five places to sample, with the expected `narrowing` of the mean's interval."""
        return places_to_sample(self.total, self.mean, self.grid)

    def to_dict(self) -> dict[str, Any]:
        """The unit's figures as plain values."""
        found = figures(self.mean, self.area_above, self.test, self.elevated) | {
            "p_meets": self.p_meets,
            "verdict": self.verdict,
            "obstacles": [str(obstacle) for obstacle in self.obstacles],
            "size": self.size,
            "fractions": {name: estimate(draws) for name, draws in self.judged.means.items()},
            "area_to_clean": float(self.areas @ self.clean),
        }
        # The draws of a unit without a sample only echo its neighbours.
        return found if len(self.samples) else found | {"sum_of_fractions": None, "fractions": None}

    def __repr__(self) -> str:
        median, low, high = estimate(self.mean).values()
        return (
            f"<Unit {self.name!r}: {self.verdict}; p_meets {self.p_meets:.2f}, mean sum of "
            f"fractions {median:.2f} ({low:.2f} to {high:.2f})>"
        )
