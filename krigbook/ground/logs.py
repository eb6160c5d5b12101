"""What the boreholes say about the strata: their order, and their thickness in each hole."""

from __future__ import annotations

from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from itertools import combinations, pairwise

import numpy as np

from krigbook.core.arguments import Array
from krigbook.core.errors import InputError, listing, warn
from krigbook.io.formats.boreholes import Borehole, LoggedLayer
from krigbook.io.geometry.projection import transform
from krigbook.io.investigation import Investigation

MOST_STRATA = 20

_TOUCHING, _SAME_PLACE = 1e-6, 0.1


def stratum_key(name: str) -> str:
    """The same for names that differ only in capitals and spaces."""
    return " ".join(name.casefold().split())


def _from_samples(investigation: Investigation) -> list[Borehole]:
    """A hole for each sampled place, with its samples as layers."""
    layers: dict[tuple[str, float, float], dict[tuple, LoggedLayer]] = defaultdict(dict)
    levels: dict[tuple[str, float, float], float] = {}
    for analyte in investigation.analytes.values():
        survey, samples = analyte.survey, analyte.samples
        for row, (x, y) in enumerate(survey.coords[:, :2].tolist()):
            key = ("" if samples.location is None else str(samples.location[row]), x, y)
            own = layers[key]
            if samples.ground is not None and np.isfinite(samples.ground[row]):
                levels.setdefault(key, float(samples.ground[row]))
            if samples.top is None or samples.base is None:
                continue
            ends = [float(end[row]) for end in (samples.top, samples.base) if np.isfinite(end[row])]
            if ends:
                piece = (
                    ends[0],
                    ends[-1],
                    "" if samples.stratum is None else str(samples.stratum[row]),
                )
                line = 0 if survey.lines is None else int(survey.lines[row])
                own.setdefault(piece, LoggedLayer(*piece, "", line))
    # Where every sample has a name of its own, only the position tells which share a hole.
    named = any(len(own) > 1 for own in layers.values())
    logged = {log.name for log in investigation.logs}
    holes: dict[tuple[str, float, float], Borehole] = {}
    for (name, x, y), own in layers.items():
        place = (name if named or name in logged else "", x, y)
        hole = holes.get(place) or Borehole(name or str(len(holes) + 1), x, y, None, ())
        pieces = sorted([*hole.layers, *own.values()], key=lambda layer: (layer.top, layer.base))
        level = levels.get((name, x, y), hole.ground_level)
        holes[place] = replace(hole, ground_level=level, layers=tuple(pieces))
    return list(holes.values())


def _require_one_stratum_at_a_depth(hole: Borehole) -> None:
    known = [layer for layer in hole.layers if layer.stratum]
    for upper, lower in combinations(known, 2):
        if upper.stratum != lower.stratum and lower.top < upper.base - _TOUCHING:
            raise InputError(
                f"In {hole.name}, {upper.stratum!r} from {upper.top:g} to {upper.base:g} m (line "
                f"{upper.line}) overlaps {lower.stratum!r} from {lower.top:g} to {lower.base:g} m "
                f"(line {lower.line}). One depth has one stratum: correct the depths or the names."
            )


def _unsampled_places(
    investigation: Investigation, sampled: dict[str, Borehole]
) -> dict[str, list[float]]:
    """Where the holes with only a log lie. The sampled ones show how the reader moved the file."""
    logs = [log for log in investigation.logs if np.isfinite([log.x, log.y]).all()]
    twins = np.array([log.name in sampled for log in logs])
    if twins.all():
        return {}
    first = next(iter(investigation.analytes.values()))
    about, written = first.survey.about, np.array([(log.x, log.y) for log in logs])
    wanted = np.reshape([(h.x, h.y) for log in logs if (h := sampled.get(log.name))], (-1, 2))

    def candidates() -> Iterator[Array]:
        if about.from_degrees:
            yield transform(written, "EPSG:4326", about.crs)
        yield written
        if first.account.origin.crs and about.crs:
            yield transform(written, first.account.origin.crs, about.crs)
        yield written * np.linalg.norm(wanted) / np.linalg.norm(written[twins])  # Another unit.

    for places in candidates():
        if not twins.any() or np.median(np.abs(places[twins] - wanted)) < _SAME_PLACE:
            return dict(zip((log.name for log in logs), places.tolist(), strict=True))
    warn(
        f"The logs of {listing(log.name for log in logs if log.name not in sampled)} are not used: "
        "those holes have no samples, and the file's logs are not in its samples' coordinates."
    )
    return {}


def boreholes_of(investigation: Investigation) -> tuple[Borehole, ...]:
    """Every hole in the surveys' coordinates, with its log, or failing that with its samples."""
    sampled = _from_samples(investigation)
    by_name, holes = {hole.name: hole for hole in sampled}, []
    places = _unsampled_places(investigation, by_name)
    for log in investigation.logs:
        if twin := by_name.get(log.name):
            level = twin.ground_level if log.ground_level is None else log.ground_level
            told = any(layer.stratum for layer in log.layers)
            layers = log.layers if told else twin.layers
            holes.append(replace(twin, ground_level=level, layers=layers))
        elif log.name in places:
            holes.append(replace(log, x=places[log.name][0], y=places[log.name][1]))
    logged = {log.name for log in investigation.logs}
    holes = _spelt_alike([*holes, *(hole for hole in sampled if hole.name not in logged)])
    for hole in holes:
        _require_one_stratum_at_a_depth(hole)
    return tuple(holes)


def _spelt_alike(holes: list[Borehole]) -> list[Borehole]:
    """With each stratum in its commonest spelling."""
    counts = Counter(layer.stratum for hole in holes for layer in hole.layers)
    usual: dict[str, str] = {}
    for name, _ in counts.most_common():
        if usual.setdefault(stratum_key(name), name) != name:
            warn(f"The stratum {name!r} was taken to be {usual[stratum_key(name)]!r}.")
    return [
        replace(
            hole,
            layers=tuple(replace(k, stratum=usual[stratum_key(k.stratum)]) for k in hole.layers),
        )
        for hole in holes
    ]


def order_of_strata(holes: Iterable[Borehole]) -> tuple[str, ...]:
    """From the top down: next comes the stratum that the fewest holes find under another."""
    tops: dict[str, list[float]] = defaultdict(list)
    over: Counter[tuple[str, str]] = Counter()
    sequences = []
    for hole in holes:
        known = [layer for layer in hole.layers if layer.stratum]
        sequences.append((hole.name, own := [layer.stratum for layer in known]))
        over.update(combinations(dict.fromkeys(own), 2))
        for layer in known:
            tops[layer.stratum].append(layer.top)
    if len(tops) > MOST_STRATA:
        raise InputError(
            f"There are {len(tops)} strata, such as {listing(map(repr, list(tops)[:3]))}, and at "
            f"most {MOST_STRATA} can be drawn. Join them into a few, such as made ground and clay."
        )
    order, left = [], sorted(tops, key=lambda name: (np.median(tops[name]), name))
    while left:
        under = [sum(max(over[a, b] - over[b, a], 0) for a in left) for b in left]
        order.append(left.pop(int(np.argmin(under))))
    mixed = [
        name
        for name, own in sequences
        if any(order.index(a) > order.index(b) for a, b in pairwise(own))
    ]
    if mixed:
        warn(
            f"In {listing(mixed)} the strata repeat, or depart from their usual order "
            f"({listing(order, 12)}). Each stratum is drawn as one layer of its whole thickness "
            "there, so contamination near those holes may be drawn at the wrong depth, or missed. "
            "Give a stratum that comes again lower down a name of its own."
        )
    return tuple(order)


def thickness_bounds(hole: Borehole, strata: Sequence[str]) -> tuple[Array, Array]:
    """The least and the most thickness of each stratum that the hole allows.

    The least is -inf for a stratum that may be absent, and the most is inf for one whose base the
    hole did not reach. A gap between two strata may belong to either, or to any between them.

    >>> fill, clay = LoggedLayer(0, 1, "fill", "", 2), LoggedLayer(1.5, 2, "clay", "", 3)
    >>> lower, upper = thickness_bounds(Borehole("A", 0, 0, None, (fill, clay)), ["fill", "clay"])
    >>> lower.tolist(), upper.tolist()
    ([1.0, 0.5], [1.5, inf])
    """
    sure, open_to, seen = np.zeros(len(strata)), np.zeros(len(strata)), np.zeros(len(strata), bool)
    reached, last = 0.0, 0
    for layer in hole.layers:
        if not layer.stratum:
            continue
        own, gap = strata.index(layer.stratum), layer.top - reached
        if gap > _TOUCHING:
            (sure if own == last else open_to)[min(own, last) : max(own, last) + 1] += gap
        sure[own] += max(layer.base - max(layer.top, reached), 0.0)
        reached, last, seen[own] = max(reached, layer.base), own, True
    most = sure + open_to
    most[last:] = np.inf
    return np.where(seen, sure, -np.inf), most
