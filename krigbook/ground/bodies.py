"""The analytes drawn stratum by stratum, and put together as each draw's strata say."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from concurrent.futures import Executor
from dataclasses import dataclass, replace

import numpy as np

from krigbook.core.arguments import Array
from krigbook.ground.fitting import depth_trend_at
from krigbook.ground.placing import Field
from krigbook.ground.ranks import match_ranks
from krigbook.ground.strata import Ground
from krigbook.kriging.simulating.coupling import Member, batch_count, coupled_draws
from krigbook.kriging.simulating.cross_correlation import cross_correlations
from krigbook.kriging.solvers.targets import Targets


@dataclass(frozen=True, eq=False)
class Body:
    """The `strata`, by number, in which each analyte has one of the `fields`. Most are one stratum.

    `correlations` are draws of the correlation matrix of those fields' errors. `shared` says how
    closely their draws go together, and so how often they share a hot spot.
    """

    strata: tuple[int, ...]
    fields: dict[str, Field]
    correlations: Array
    shared: Array

    def cells(self, ground: Ground) -> Array:
        """Where it lies in each draw, (draws, cells)."""
        return np.isin(np.arange(len(ground.strata)), self.strata)[ground.stratum]


def stand_in(stratum: str, strata: Sequence[str], sampled: Sequence[str]) -> str:
    """The stratum itself if it is sampled; else the nearest sampled one above, or else below."""
    place = strata.index(stratum)
    return next(name for name in (*strata[place::-1], *strata[place:]) if name in sampled)


def bodies_of(
    fields: Mapping[str, Mapping[str, Field]], ground: Ground, rng: np.random.Generator
) -> list[Body]:
    """From the `fields` by analyte and stratum. Strata that the site never reaches have none."""
    alike: dict[tuple[str, ...], list[int]] = {}
    for number, stratum in enumerate(ground.strata):
        if fields and ground.chances[number].any():
            sources = tuple(stand_in(stratum, ground.strata, list(f)) for f in fields.values())
            alike.setdefault(sources, []).append(number)
    bodies = []
    for sources, numbers in alike.items():
        own = {name: fields[name][source] for name, source in zip(fields, sources, strict=True)}
        mixtures = [field.fit.mixture.pruned for field in own.values()]
        correlations = cross_correlations(mixtures, batch_count(*ground.stratum.shape), rng)
        bodies.append(Body(tuple(numbers), own, correlations, correlations.mean(axis=0)))
    return bodies


def draw_values(
    bodies: Sequence[Body], ground: Ground, rng: np.random.Generator, executor: Executor | None
) -> dict[str, Array]:
    """Each analyte's draws, (draws, cells)."""
    count, cells = ground.stratum.shape
    values = {name: np.zeros((count, cells), "f4") for body in bodies[:1] for name in body.fields}
    for body in bodies:
        members, wanted = [], body.cells(ground)
        for field in body.fields.values():
            points = ground.grid.points[:, : field.survey.dimensions]
            mixture = field.fit.mixture.pruned
            covariates = depth_trend_at(points, field.fit.survey)
            members.append(Member(mixture, Targets.of(mixture.problem, points, covariates)))
        for some, parts in coupled_draws(members, body.correlations, count, rng, executor, wanted):
            for whole, part in zip(values.values(), parts, strict=True):
                whole.put(some, part)
    return values


def with_matched_ranks(values: Mapping[str, Array], body: Body, ground: Ground) -> Body:
    """Reorder the `values` in place, so that analytes are high together as their samples are."""
    fits = [field.fit for field in body.fields.values()]
    points = ground.grid.points[:, : fits[0].survey.dimensions]
    own = [values[name] for name in body.fields]
    return replace(body, shared=match_ranks(own, fits, body.shared, points, body.cells(ground)))
