"""Where the samples of a whole site say less than its totals suggest."""

from __future__ import annotations

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import pandas as pd
import shapely
from scipy.spatial import KDTree
from scipy.special import gammainc

from krigbook.core.advice import option
from krigbook.core.arguments import Array
from krigbook.core.errors import listing
from krigbook.ground.logs import stratum_key
from krigbook.report.site.evidence import undecided
from krigbook.report.whole.doubts import on_site, samples
from krigbook.report.whole.study import Study
from krigbook.report.wording import count, exact, number, percent, span

_MUCH = 0.25
"""The share of an area, a depth or a sampled length that may go unseen without a warning."""

_LEAST_DEPTH, _LEAST_STRATUM, _MOST_OUTSIDE = 0.5, 0.01, 0.1
_LONG = 1.0
"""A sample is long if it spans more than this many metres, and more than two layers of cells."""

_BY_CHANCE, _THINNEST = 1e-3, 0.05


class Support(NamedTuple):
    """Warnings about a drawn site, by their kind. All of them also stand on the first page."""

    misdrawn: list[str]
    untested: list[str]
    inexact: list[str]
    left_open: list[str]

    @classmethod
    def of(cls, study: Study) -> Support:
        return cls(*(list(kind(study)) for kind in (_misdrawn, _untested, _inexact, _left_open)))


def _untested(study: Study) -> Iterator[str]:
    """Ground that is in the totals, or is called clean, with no result to speak for it."""
    tested = {
        name: own
        for name, own in study.results.groupby("analyte", sort=False)
        if name in study.criteria.levels and name not in study.missing
    }
    for gaps in (_beside, _over_and_under, _strata):
        found: dict[str, list[str]] = {}
        for name, own in tested.items():
            for where in gaps(study, name, own):
                found.setdefault(where, []).append(name)
        if found:
            cases = [f"for {listing(names, 3)} {where}" for where, names in found.items()]
            more = "; and there are more such gaps" * (len(cases) > 3)
            yield f"No sample was tested {'; or '.join(cases[:3])}{more}."
    places = study.results[["x", "y"]].drop_duplicates().to_numpy(float).T
    zones = (study.zones or {}).items()
    if empty := [name for name, zone in zones if not shapely.intersects_xy(zone, *places).any()]:
        yield f"No sample lies in the zone{'s' * (len(empty) > 1)} {listing(empty)}."


def _beside(study: Study, name: str, own: pd.DataFrame) -> Iterator[str]:
    """Ground farther outside an analyte's samples than the usual spacing of the holes."""
    plan = study.ground.plan
    hull = shapely.multipoints(own[["x", "y"]].to_numpy(float)).convex_hull
    beyond = ~shapely.intersects_xy(hull.buffer(study.spacing), *plan.points.T)
    if (share := np.average(beyond, weights=plan.weights)) > _MUCH:
        yield f"in or near {percent(share)} of the site's area"


def _over_and_under(study: Study, name: str, own: pd.DataFrame) -> Iterator[str]:
    if (edges := study.ground.edges) is None or own["depth"].isna().all():
        return
    ends = own[["top", "base"]].to_numpy(float)
    top, base = np.nanmin(ends), np.nanmax(ends)
    much = max(_MUCH * np.ptp(edges), _LEAST_DEPTH)
    if top - edges[0] > much:
        yield f"above a depth of {number(top, 'm')}"
    # Under the samples of a mapped analyte, the ground is already reported as extrapolated.
    if edges[-1] - base > much and name not in study.mapped:
        yield f"below a depth of {number(base, 'm')}"


def _strata(study: Study, name: str, own: pd.DataFrame) -> Iterator[str]:
    ground, labels = study.ground, set(map(stratum_key, own["stratum"]))
    if study.has_strata and name not in study.mapped and labels != {""}:
        large = ground.chances @ ground.sizes > _LEAST_STRATUM * ground.size
        strata = np.array(ground.strata)[large].tolist()
        if lacking := [f"“{each}”" for each in strata if stratum_key(each) not in labels]:
            yield f"in {listing(lacking, 3)}"


def _left_open(study: Study) -> Iterator[str]:
    """Contamination that may go on beside or under the ground that was summed."""
    places = study.results[["x", "y"]].drop_duplicates()
    outside = len(places) - len(on_site(study, places))
    if study.outline is None and outside > _MOST_OUTSIDE * len(places):
        yield (
            f"The site was drawn around the samples of {listing(study.mapped, 3)}, and leaves out "
            f"{outside:,} of the {count(len(places), 'sampled place')}. To count that ground, give "
            f"{option('outline')}."
        )
    if (edges := study.ground.edges) is not None:
        results = on_site(study, study.results)
        base = results[["top", "base"]].max(axis=1)
        last = base == base.groupby([results[key] for key in ("analyte", "x", "y")]).transform(
            "max"
        )
        if len(floor := results[results["exceeds"] & last & base.between(*edges[-2:], "right")]):
            yield (
                f"Contamination may go on under {exact(edges[-1], 'm')}, where nothing is counted, "
                f"since the deepest sample of a hole exceeds: {samples(floor)}."
            )


def _inexact(study: Study) -> Iterator[str]:
    """Results that do not say on which side of a criterion, or in which class, they lie."""
    results, criteria = study.results, study.criteria
    unknown, endless = np.zeros((2, len(results)), bool)
    for name in study.judged:
        survey, rows = study.lab.analytes[name].survey, (results["analyte"] == name).to_numpy()
        levels = [own[name] for own in (criteria.levels, *criteria.classes.values()) if name in own]
        endless[rows] = np.isinf(survey.upper)
        unknown[rows] = np.any([undecided(survey, level) for level in levels], axis=0)
    if (unknown := unknown & ~endless).any():
        yield (
            f"The laboratory's limits are too high to judge {samples(results[unknown])}. Such "
            "results are drawn like the others, which is too low if dirty samples were diluted."
        )
    if endless.any():
        yield (
            f"Only a lower bound is known for {samples(results[endless])}. Anything above a "
            "bound is the model's guess, so masses, classes and costs may be too low."
        )


def _misdrawn(study: Study) -> Iterator[str]:
    """Exceedances that the cells do not show, each under the first cause that explains it."""
    if (edges := study.ground.edges) is None:
        return
    results = on_site(study, study.results)
    inside = results["depth"].between(edges[0], edges[-1])
    results = results[inside & results["analyte"].isin(study.judged)]
    if not (high := results["exceeds"]).any():
        return
    if (displaced := high & _out_of_order(study, results)).any():
        yield (
            "The totals and the dig plan may miss ground whose stratum comes again lower down, or "
            f"out of its order, and is drawn too high up: {samples(results[displaced])}. Give that "
            "ground a stratum name of its own."
        )
    results = results.assign(chance=_drawn_chance(study, results, edges))
    unseen = high & ~displaced & (results["chance"] < 0.5)
    ends = results[["top", "base"]].clip(edges[0], edges[-1])
    length = (ends["base"] - ends["top"]).fillna(0)
    long = unseen & (length > max(_LONG, 2 * (edges[1] - edges[0])) + 1e-9)
    if (length * (1 - results["chance"]))[long].sum() > _MUCH * length[high].sum():
        unseen &= ~long
        yield (
            "The totals may be too low, since a long sample counts only at its middle: "
            f"{samples(results[long])}."
        )
    if (missed := unseen & _too_many(results, edges)).any():
        layers = pd.Series(np.searchsorted(edges, results["depth"]), results.index)
        most = missed & (layers == layers[missed].mode()[0])
        depths = span(ends[most].min().min(), ends[most].max().max(), "m")
        yield (
            f"The totals and the dig plan may miss ground where the model finds far less than the "
            f"samples do: {samples(results[missed])}, most often at {depths}. If that is a thin "
            "layer, give it a stratum name of its own."
        )


def _out_of_order(study: Study, results: pd.DataFrame) -> Array:
    """Which samples lie, in their own hole, under a stratum that is drawn under theirs."""
    numbers = {stratum_key(name): number for number, name in enumerate(study.ground.strata)}
    logs = {(hole.x, hole.y): hole.layers for hole in study.ground.boreholes}

    def is_under(x: float, y: float, depth: float, stratum: str) -> bool:
        own = numbers.get(stratum_key(stratum), len(numbers))
        over = (layer.stratum for layer in logs.get((x, y), ()) if layer.base < depth)
        return any(numbers.get(stratum_key(name), 0) > own for name in over)

    return np.array([is_under(*row) for row in results[["x", "y", "depth", "stratum"]].to_numpy()])


def _too_many(results: pd.DataFrame, edges: Array) -> Array:
    """Where an analyte exceeds far more often than it is drawn to, overall or in that layer."""
    flagged = np.zeros(len(results), bool)
    for keys in ("analyte", ["analyte", np.searchsorted(edges, results["depth"])]):
        sums = results.groupby(keys)[["exceeds", "chance"]].transform("sum")
        found, drawn = sums.to_numpy(float).T
        # The Poisson chance of finding so many, were the draws right.
        flagged |= (found > np.maximum(2 * drawn, 2)) & (gammainc(found, drawn) < _BY_CHANCE)
    return flagged


def _drawn_chance(study: Study, results: pd.DataFrame, edges: Array) -> Array:
    """For each result, how often the cells along its sample exceed when they are of its stratum."""
    ground = study.ground
    columns = KDTree(ground.plan.points).query(results[["x", "y"]].to_numpy(float))[1]
    numbers = {stratum_key(name): number for number, name in enumerate(ground.strata)}
    chances = np.zeros(len(results))
    for k, (column, row) in enumerate(zip(columns, results.itertuples(), strict=True)):
        cells = slice(column * ground.layers, (column + 1) * ground.layers)
        top, base = np.fmin(row.top, row.base) - 1e-6, np.fmax(row.top, row.base) + 1e-6
        filled = np.diff(edges.clip(top, base)) / np.diff(edges)
        above, room = study.site.values[row.analyte][:, cells] > row.criterion, np.ones(1)
        if (number := numbers.get(stratum_key(row.stratum))) is not None:
            above &= ground.stratum[:, cells] == number
            # The stratum fills at least what was sampled of it, even if the draws put it elsewhere.
            room = np.maximum(ground.chances[number, cells], filled).clip(_THINNEST)
        chances[k] = np.average(above.mean(axis=0) / room, weights=filled)
    return chances
