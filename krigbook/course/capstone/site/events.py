"""What happened on a simulated yard, and the imperfect history that was written of it."""

from __future__ import annotations

from dataclasses import dataclass
from textwrap import fill
from typing import NamedTuple

import numpy as np

from krigbook.core.arguments import Array

EXTENT = np.array([120.0, 80.0])
"""The yard's length from west to east and its width from south to north, in metres."""

RECORDS = 6
_COMPASS = "east north-east north north-west west south-west south south-east".split()  # noqa: SIM905


class Kind(NamedTuple):
    """A kind of mishap: whether it lies `buried` under clean fill, and whether it `flows`."""

    words: str
    buried: bool
    flows: bool


class Evidence(NamedTuple):
    """A kind of record: the `chance` that activity is still there, and its `error` of place (m)."""

    words: str
    chance: float
    error: float


_KINDS = (
    Kind("an underground effluent tank leaked", buried=True, flows=True),
    Kind("the active drain cracked at a joint, below ground", buried=True, flows=True),
    Kind("pond sludge was tipped in a pit and covered", buried=True, flows=False),
    Kind("used filters were burnt, and the ash was covered with fill", buried=True, flows=False),
    Kind("a sump overflowed, and the ground was later resurfaced", buried=True, flows=True),
    Kind("waste drums rusted through in the open", buried=False, flows=False),
    Kind("fuel flasks were hosed down on bare ground", buried=False, flows=True),
    Kind("a tanker's hose burst during a transfer", buried=False, flows=True),
    Kind("pipework from the pond was cut up outdoors", buried=False, flows=False),
)
_UNRECORDED = Kind("a spill that nobody wrote down", buried=False, flows=True)
_EVIDENCE = {
    "survey": Evidence("A survey at the time found activity up to {} from {}.", 0.95, 2.0),
    "logbook": Evidence("The logbook puts it within {} of {}; nothing was measured.", 0.7, 3.0),
    "hearsay": Evidence("This is only hearsay, which puts it within {} of {}.", 0.45, 5.0),
    "cleaned": Evidence("The ground within {} of {} was signed off as cleaned.", 0.35, 2.0),
}


@dataclass(frozen=True)
class Spill:
    """Activity in the ground: `peak` Bq/g at the `centre`, and 1 Bq/g at about `radius` metres.

    It is `stretch` times as long as it is wide, along the `angle` from east. The share `visible`
    of its radiation gets through whatever covers it.
    """

    centre: Array
    radius: float
    peak: float
    stretch: float
    angle: float
    visible: float


@dataclass(frozen=True)
class Record:
    """One entry of the history, and the `spill` behind it, if anything is still there."""

    letter: str
    year: int
    kind: Kind
    evidence: str
    place: tuple[int, int]
    radius: int
    spill: Spill | None

    def written(self) -> str:
        source = _EVIDENCE[self.evidence].words.format(
            f"{self.radius}~m", "({},~{})".format(*self.place)
        )
        entry = f"{self.letter}. In {self.year} {self.kind.words}. {source}"
        # A tilde stands for a space at which the line must not break.
        return fill(entry, 88, subsequent_indent="   ").replace("~", " ")

    def what_was_there(self) -> str:
        if self.spill is None:
            return f"{self.letter} ({self.evidence}): nothing was there."
        off = np.linalg.norm(self.spill.centre - self.place)
        return (
            f"{self.letter} ({self.evidence}): {'buried' if self.kind.buried else 'on the surface'}"
            f", centred {off:.0f} m from the recorded place."
        )


@dataclass(frozen=True, repr=False)
class Past:
    """The `records`, the `unrecorded` spills, and the point of the compass that is `downhill`."""

    records: tuple[Record, ...]
    unrecorded: tuple[Spill, ...]
    downhill: str

    @property
    def spills(self) -> list[Spill]:
        return [*(record.spill for record in self.records if record.spill), *self.unrecorded]

    def history(self) -> str:
        """What the players are told."""
        opening = (
            f"The yard served a fuel storage pond from {self.records[0].year - 3} to "
            f"{self.records[-1].year + 4}. Its ground falls gently to the {self.downhill}. Places "
            "are in metres east and north of its south-west corner."
        )
        entries = [record.written() for record in self.records]
        closing = "The archive has gaps, so there may have been other spills."
        return "\n\n".join([fill(opening, 88), "\n".join(entries), closing])

    def hindsight(self) -> str:
        """What the players learn at the end."""
        lines = [record.what_was_there() for record in self.records]
        for spill in self.unrecorded:
            cover = "buried" if spill.visible < 1 else "on the surface"
            x, y = spill.centre
            lines.append(f"Unrecorded: a spill at ({x:.0f}, {y:.0f}), {cover}.")
        return "\n".join(lines if self.unrecorded else [*lines, "No spill went unrecorded."])


def _places(count: int, rng: np.random.Generator) -> list[Array]:
    """Places away from the fence, and at least 18 m from one another."""
    places: list[Array] = []
    while len(places) < count:
        place = rng.uniform(9, EXTENT - 9)
        if all(np.linalg.norm(place - other) >= 18 for other in places):
            places.append(place)
    return places


def _spill(kind: Kind, centre: Array, downhill: float, rng: np.random.Generator) -> Spill:
    radius, peak = rng.uniform(5, 10), np.exp(rng.uniform(np.log(5), np.log(40)))
    stretch = rng.uniform(1.5, 2.5) if kind.flows else rng.uniform(1, 1.5)
    angle = rng.normal(downhill, 0.25) if kind.flows else rng.uniform(0, np.pi)
    visible = rng.uniform(0.01, 0.08) if kind.buried else 1.0
    return Spill(centre, radius, peak, stretch, angle, visible)


def simulate_past(rng: np.random.Generator) -> Past:
    """Six recorded events, some of which left nothing, and up to two unrecorded spills."""
    bearing = int(rng.integers(len(_COMPASS)))
    downhill = bearing * np.pi / 4
    places = _places(RECORDS + rng.choice(3, p=[0.4, 0.45, 0.15]), rng)
    years = np.sort(rng.choice(np.arange(1961, 1996), RECORDS, replace=False))
    kinds = rng.choice(len(_KINDS), RECORDS, replace=False)
    # Every archive has one record of each kind, so that no yard is likely to be wholly clean.
    sources = rng.permutation([*_EVIDENCE, *rng.choice(list(_EVIDENCE)[:3], RECORDS - 4)])
    records = []
    for row, source in enumerate(map(str, sources)):
        kind, evidence = _KINDS[kinds[row]], _EVIDENCE[source]
        spill = _spill(kind, places[row], downhill, rng)
        x, y = np.clip(rng.normal(spill.centre, evidence.error), 2, EXTENT - 2)
        radius = round(spill.radius * rng.lognormal(0, 0.2))
        there = spill if rng.random() < evidence.chance else None
        place = (round(x), round(y))
        records.append(Record("ABCDEF"[row], int(years[row]), kind, source, place, radius, there))
    unrecorded = [
        _spill(_UNRECORDED._replace(buried=rng.random() < 0.3), place, downhill, rng)
        for place in places[RECORDS:]
    ]
    return Past(tuple(records), tuple(unrecorded), _COMPASS[bearing])
