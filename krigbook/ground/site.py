"""From an investigation to joint draws of the whole site.

A draw is one possible site: its strata, every analyte in every cell, and the hot spots that the
samples missed. Each analyte has one fit in each stratum, and within a stratum they are coupled.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from concurrent.futures import Executor
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from krigbook.core.arguments import Array, Seed, as_count, as_generator, read_only
from krigbook.core.errors import InputError, listing, warn
from krigbook.core.survey import Description, Survey
from krigbook.ground.bodies import bodies_of, draw_values, stand_in, with_matched_ranks
from krigbook.ground.cells import layer_edges, plan_grid
from krigbook.ground.hot_spots import allow_in_body
from krigbook.ground.joint import (
    correlation_table,
    require_room,
)
from krigbook.ground.logs import boreholes_of, order_of_strata
from krigbook.ground.placing import Field, below_samples, fields_of, has_depths
from krigbook.ground.strata import UNDIVIDED, Ground, draw_bases, ground_level, strata_of_cells
from krigbook.io.investigation import Investigation
from krigbook.kriging.fit import Fit
from krigbook.kriging.inference.settings import Model
from krigbook.kriging.predicting.prediction import Prediction
from krigbook.kriging.validating.validation import Validation

if TYPE_CHECKING:
    import pandas as pd


@dataclass(frozen=True, eq=False, repr=False)
class Site:
    """Draws of the `ground`, and `values` (draws, cells) of what a sample in each cell would read.

    `fields` has each analyte's model of each sampled stratum, and `correlation` that of the
    analytes' errors in each. `unfitted` says why an analyte is missing. A cell is `extrapolated`
    if, for some analyte, it lies below the samples nearby or in a stratum that has none.
    `measured` names every analyte of the investigation, drawn or not.
    """

    ground: Ground
    values: dict[str, Array]
    about: dict[str, Description]
    fields: dict[str, dict[str, Field]]
    unfitted: dict[str, str]
    correlation: dict[str, pd.DataFrame]
    extrapolated: Array
    measured: tuple[str, ...]

    @property
    def fits(self) -> dict[str, dict[str, Fit]]:
        """The kriging fits, by analyte and stratum."""
        return {
            name: {stratum: field.fit for stratum, field in own.items()}
            for name, own in self.fields.items()
        }

    def leave_one_out(self, analyte: str) -> Validation:
        """Each sample predicted from the others, in the strata that have enough for a fit."""
        if analyte not in self.fields:
            raise InputError(f"{analyte!r} was not drawn. Choose from {listing(self.fields, 20)}.")
        own = self.fields[analyte]
        parts = [field.fit.leave_one_out() for field in own.values() if not field.sparse]
        if not parts:
            raise InputError(f"No stratum has enough measured results of {analyte} to validate.")
        surveys, notes = [part.survey for part in parts], [n for part in parts for n in part.notes]
        columns = {
            name: np.concatenate([getattr(survey, name) for survey in surveys])
            for name in ("coords", "lower", "upper", "error_sd", "labels", "lines")
            if getattr(surveys[0], name) is not None
        }
        survey = surveys[0].replace(covariates=None, **columns)
        rows = np.split(np.arange(len(survey)), np.cumsum([len(s) for s in surveys])[:-1])
        pieces = [(at, part.prediction) for at, part in zip(rows, parts, strict=True)]
        if few := [stratum for stratum, field in own.items() if field.sparse]:
            notes.append(f"The samples of {listing(few)} are left out: too few are measured.")
        return Validation(
            survey,
            Prediction([]).replacing(pieces),
            max((part.kind for part in parts), key=len),
            notes=tuple(notes),
            parameters_fixed=any(part.parameters_fixed for part in parts),
        )

    def __repr__(self) -> str:
        drawn = listing(self.values) or "no analyte"
        return f"<{len(self.ground.stratum):,} joint draws of {drawn} in {repr(self.ground)[1:]}"


def _chosen(investigation: Investigation, analytes: Sequence[str] | None) -> list[str]:
    if not isinstance(investigation, Investigation):
        raise InputError(
            f"`investigation` is a {type(investigation).__name__}. Give the result of "
            "kb.io.read_investigation(file); for fits of your own, use kb.ground.joint_draws."
        )
    names = investigation.analytes if analytes is None else analytes
    names = [names] if isinstance(names, str) else list(dict.fromkeys(names))
    if unknown := [name for name in names if name not in investigation.analytes]:
        raise InputError(
            f"The investigation has no analyte {listing(map(repr, unknown))}. Choose from "
            f"{listing(map(repr, investigation.analytes), 20)}."
        )
    if any(analyte.survey.dimensions != 2 for analyte in investigation.analytes.values()):
        raise InputError(
            "A whole site needs samples with an x and a y, and takes their depths from their own "
            "columns. Read the file without `z`."
        )
    return names


def _extrapolated(fields: dict[str, dict[str, Field]], ground: Ground) -> Array:
    flagged, lacking = np.zeros(len(ground.grid), bool), dict[tuple[str, str], list[str]]()
    for name, own in fields.items():
        flagged |= below_samples(list(own.values()), ground)
        for number, stratum in enumerate(ground.strata):
            if stratum not in own and ground.chances[number] @ ground.sizes > 1e-4 * ground.size:
                flagged |= ground.likeliest == number
                source = stand_in(stratum, ground.strata, list(own))
                lacking.setdefault((stratum, source), []).append(name)
    for (stratum, source), names in lacking.items():
        warn(
            f"No sample of {stratum} was tested for {listing(names)}, so there it is drawn as if "
            f"it were {source}, and counts as extrapolated. Sample it before relying on that."
        )
    return read_only(flagged)


def draw_site(
    investigation: Investigation,
    analytes: Sequence[str] | None = None,
    *,
    depth: ArrayLike | None = None,
    outline: object = None,
    cells: int = 20_000,
    cell_size: float | None = None,
    layer: float | None = None,
    n: int = 1000,
    seed: Seed = 0,
    hot_spots: bool = True,
    model: Callable[[Survey], Model[Fit]] | None = None,
    executor: Executor | None = None,
) -> Site:
    """`n` joint draws of the strata and of the named `analytes`, or of all.

    `depth` is (top, base) in metres below the ground; without it the site is a plan. It is cut into
    about `cells` cells, or into columns of side `cell_size`, in layers no thicker than `layer`.
    `model` gives the model for one analyte's survey of one stratum. An analyte that cannot be
    fitted is left out with a warning. The fits and the draws are shared out on the `executor`.
    """
    names, count, rng = _chosen(investigation, analytes), as_count(n, "n"), as_generator(seed)
    chosen = {name: investigation.analytes[name] for name in names}
    surveys = [analyte.survey for analyte in (chosen or investigation.analytes).values()]
    edges = None if depth is None else layer_edges(depth, layer)
    layered = edges is not None and has_depths(investigation)
    if edges is not None and not layered:
        edges = edges[[0, -1]]
        warn(
            f"The samples have no depths, so each is taken to stand for all the ground from "
            f"{edges[0]:g} to {edges[1]:g} m."
        )
    if edges is None and has_depths(investigation):
        warn(
            "The samples have depths, and are drawn in plan as if they had none. For volumes and "
            "strata, give the site's `depth`."
        )
    if any(survey.covariates for survey in surveys):
        warn("Covariates are not used on a whole site. For a trend, use kb.ground.joint_draws.")
    columns = max(as_count(cells, "cells") // (1 if edges is None else len(edges) - 1), 1)
    places = np.unique(np.vstack([survey.coords for survey in surveys]), axis=0)
    plan = plan_grid(places, columns, outline, cell_size)
    require_room(len(names) or 1, count, len(plan) * (1 if edges is None else len(edges) - 1))

    holes = boreholes_of(investigation)
    strata = (order_of_strata(holes) if layered else ()) or (UNDIVIDED,)
    for_strata, for_fits, for_draws = rng.spawn(3)
    bases = read_only(draw_bases(holes, strata, plan, count, for_strata, executor))
    stratum = read_only(strata_of_cells(bases, edges, for_strata))
    level = ground_level(holes, plan) if layered else None
    ground = Ground(plan, edges, strata, bases, stratum, level, holes, surveys[0].about.coord_unit)

    fields, unfitted = fields_of(chosen, ground, layered, model, for_fits, executor)
    bodies = bodies_of(fields, ground, for_draws)
    values = draw_values(bodies, ground, for_draws, executor)
    bodies = [with_matched_ranks(values, body, ground) for body in bodies]
    for body in bodies if hot_spots else ():
        allow_in_body(values, body, ground, for_draws)
    values = {name: read_only(draws) for name, draws in values.items()}
    correlation = {
        strata[number]: correlation_table(list(body.fields), body.correlations)
        for body in bodies
        for number in body.strata
    }
    about = {name: chosen[name].survey.about for name in fields}
    flagged, measured = _extrapolated(fields, ground), tuple(investigation.analytes)
    return Site(ground, values, about, fields, unfitted, correlation, flagged, measured)
