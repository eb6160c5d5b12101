"""Every calculation behind a report on a whole site, made once and recorded for its notebook."""

from __future__ import annotations

from dataclasses import dataclass, field
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
import shapely
from scipy.spatial import KDTree

import krigbook as kb
from krigbook.core.arguments import Array
from krigbook.core.errors import InputError, warn
from krigbook.io.criteria import Criteria
from krigbook.io.investigation import Investigation
from krigbook.report.blocks import Block, Paragraph
from krigbook.report.furnishing import Furnishing
from krigbook.report.script import Script
from krigbook.report.settings import WholeSettings
from krigbook.report.whole.costs import dig_cost
from krigbook.report.whole.screening import Finding, Screening

if TYPE_CHECKING:
    import pandas as pd

    from krigbook.ground import DigPlan, Ground, Quantities, Site

_BLIND = ((0.75, 3), (0.1, 10))
"""A plan is blind if it digs such a share of the site, and so many times the ground above."""

_LOCATED = 0.8

_WHY_NOT = {
    Finding.BELOW: "Going by the level and the spread of the results, one more sample has less "
    "than 1 chance in 100 of exceeding.",
    Finding.NOT_DETECTED: "Every result is below a detection limit that meets the criterion.",
    Finding.NO_CRITERION: "It has no criterion.",
}


@dataclass
class Study:
    """The inputs, and the results that `compute` adds. `steps` are the notebook's first cells."""

    script: Script
    settings: WholeSettings
    lab: Investigation
    criteria: Criteria
    screening: Screening
    by_name: bool
    prices: float | dict[str, float] | None
    outline: Any = None
    zones: dict[str, Any] | None = None
    steps: list[Block] = field(default_factory=list)

    site: Site = field(init=False)
    quantities: Quantities = field(init=False)
    validations: dict[str, kb.Validation] = field(default_factory=dict)
    dig: DigPlan | None = None
    dig_cost: Array | None = None
    mixed_cost: Array | None = None
    boreholes: pd.DataFrame | None = None

    @cached_property
    def furnish(self) -> Furnishing:
        return Furnishing(self.script, self.survey.about.coord_unit or "m")

    def step(self, comment: str) -> None:
        """End a cell of the notebook, with a line of text above it."""
        if (cell := self.script.cell()).source:
            self.steps += [Paragraph(comment), cell]

    def compute(self) -> None:
        """Draw the site, and apply each rule to the draws."""
        let, settings = self.script.let, self.settings
        self.site = let(
            "site",
            kb.ground.draw_site,
            self.lab,
            self.script.get(self.screening, "to_map"),
            **self._given("depth", "cells", "cell_size"),
            **({} if self.outline is None else {"outline": self.outline}),
            n=settings.draws,
            seed=settings.seed,
            hot_spots=settings.hot_spots,
        )
        self.step("Fit each analyte that may matter, and draw possible sites.")
        self._measure()
        self.step("Measure each draw.")
        if self.judged:
            self.dig = let(
                "dig", kb.ground.dig_plan, self.quantities, **self._given("block", "leave")
            )
            if self.prices is not None:
                self.dig_cost = let("cost", dig_cost, self.dig)
            if isinstance(self.prices, dict):
                self.mixed_cost = let("mixed_cost", dig_cost, self.dig, mixed=True)
            if settings.next_samples and np.ptp(self.quantities.size["any"]) > 0:
                self.boreholes = let(
                    "more", kb.ground.next_boreholes, self.quantities, settings.next_samples
                )
            self.step("Plan the dig, and the next boreholes.")
        self._validate()
        self.step("Validate each analyte.")

    def _given(self, *names: str) -> dict[str, Any]:
        return {name: x for name in names if (x := getattr(self.settings, name)) is not None}

    def _measure(self) -> None:
        script, options = self.script, self._given("density")
        used = script.let("used", self.criteria.only, script.get(self.site, "values"))
        if used.classes:
            options |= {"classes": script.get(used, "classes"), "lowest": used.lowest_class}
        more = {"prices": self.prices, "zones": self.zones}
        options |= {name: x for name, x in more.items() if x is not None}
        self.quantities = script.let(
            "quantities", kb.ground.quantities, self.site, script.get(used, "levels"), **options
        )

    def _validate(self) -> None:
        script = self.script
        script.given("validations", self.validations, "{}")
        for name in self.mapped:
            try:
                self.validations[name] = script.let(
                    f"validations[{script.source(name)}]", self.site.leave_one_out, name
                )
            except InputError as error:
                warn(str(error))

    @cached_property
    def ground(self) -> Ground:
        return self.script.get(self.site, "ground")

    @cached_property
    def results(self) -> pd.DataFrame:
        return self.script.get(self.screening, "results")

    @property
    def mapped(self) -> list[str]:
        return list(self.site.values)

    @property
    def judged(self) -> list[str]:
        """The mapped analytes that have a criterion, from the most ground above it to the least."""
        names = (name for name in self.mapped if name in self.criteria.levels)
        return sorted(names, key=lambda name: -float(np.mean(self.quantities.size[name])))

    @cached_property
    def not_mapped(self) -> dict[str, str]:
        """Why each other analyte has no map."""
        reasons = {}
        for name, analyte in self.screening.analytes.items():
            if name in self.site.unfitted:
                reasons[name] = f"It could not be fitted. {self.site.unfitted[name]}"
            elif name not in self.mapped and (analyte.matters or self.by_name):
                reasons[name] = "It was never detected, so there is nothing to map."
            elif name not in self.mapped:
                reasons[name] = _WHY_NOT[analyte.finding]
        return reasons

    @property
    def missing(self) -> list[str]:
        """The analytes that may exceed, and yet are in no total."""
        return [name for name in self.not_mapped if self.screening.analytes[name].matters]

    @property
    def thinly_sampled(self) -> list[str]:
        """The analytes whose spread rests on a prior in every stratum, for want of detections."""
        fields = self.site.fields
        return [name for name in self.judged if all(f.sparse for f in fields[name].values())]

    @property
    def is_judged(self) -> bool:
        """Whether the ground above any criterion means something. If not, it must not read 0."""
        return bool(self.judged or (self.criteria.levels and not self.missing))

    @property
    def is_located(self) -> bool:
        """Whether most of the contaminated ground lies in cells that are all but sure to exceed."""
        chance = self.quantities.probability["any"]
        expected = chance * self.ground.sizes
        return bool(expected @ chance > _LOCATED * expected.sum())

    @property
    def dig_is_blind(self) -> bool:
        """Whether the plan takes much of the site, to catch a far smaller, unknown part of it."""
        dug = 0.0 if self.dig is None else self.ground.sizes @ self.dig.dug
        size, above = self.ground.size, np.median(self.quantities.size["any"])
        wide = any(dug > max(share * size, times * above) for share, times in _BLIND)
        return wide and not self.is_located

    @property
    def lowest_is_mixed(self) -> bool:
        """Whether ground can exceed a criterion and yet be in the lowest waste class."""
        classes, levels = self.criteria.classes.values(), self.criteria.levels
        return any(all(c.get(a, np.inf) > levels[a] for c in classes) for a in self.judged)

    @property
    def currency(self) -> str:
        return self.settings.currency or ""

    @property
    def in_depth(self) -> bool:
        return self.ground.edges is not None

    @property
    def has_strata(self) -> bool:
        return len(self.ground.strata) > 1

    @property
    def survey(self) -> kb.Survey:
        """The analyte with the most samples, which stands for the coordinates of them all."""
        return max((analyte.survey for analyte in self.lab.analytes.values()), key=len)

    @cached_property
    def spacing(self) -> float:
        """The usual distance between sampled places, also where they come in pairs or in a row."""
        places = self.results[["x", "y"]].drop_duplicates().to_numpy(float)
        nearest = np.median(KDTree(places).query(places, [2])[0]) if len(places) > 1 else 0.0
        return float(
            max(nearest, (shapely.multipoints(places).convex_hull.area / len(places)) ** 0.5)
        )

    def map_size(self, width: int, height: int) -> int:
        """The longer side, in pixels, of the largest plan of this site that fits in a box."""
        plan = self.ground.plan
        sides = np.ptp(plan.points, axis=0) + plan.cell_size
        return int(sides.max() * (np.array([width, height]) / sides).min())
