"""What each number was typed for, so that lead's threshold never becomes benzene's."""

from __future__ import annotations

from collections.abc import Mapping

from dashboard_parts.own_site.entries import Entries

Subject = dict[tuple[str, str], frozenset[object]]
"""What is known of the results. A key is "file", "analyte" or "unit", and how that is known."""

_IN_THE_UNIT = ("threshold", "threshold-whole", "threshold-signal", "floor", "saturation", "limit")
_DEPENDS_ON = dict.fromkeys((*_IN_THE_UNIT, "missing"), ("file", "analyte", "unit")) | {
    "criteria-typed": ("file", "unit"),
    "unit": ("file", "analyte"),
    "signal_unit": ("file", "analyte"),
}
_CHOICES = {"sheet": "file", "unit": "unit", "signal_unit": "unit"}
_CHOICES |= dict.fromkeys(("value", "analyte", "signal"), "analyte")


def chosen(entries: Entries, file: object) -> Subject:
    """What the visitor has said, which is known even while the file cannot be read."""
    subject: Subject = {("file", ""): frozenset([file])} if file else {}
    for key, kind in _CHOICES.items():
        if filled := frozenset(filter(None, map(str.strip, entries.get(key, ())))):
            subject[kind, key] = filled
    return subject


def as_read(units: Mapping[str, str]) -> Subject:
    """What the reader found: the unit of each analyte, or "" where none is known."""
    subject: Subject = {("analyte", ""): frozenset(units)} if units else {}
    return subject | {("unit", f"of {name}"): frozenset([u]) for name, u in units.items() if u}


class TypedFor:
    """The subject of each entry that has one. What was unknown at the typing is learnt later."""

    def __init__(self) -> None:
        self._subjects: dict[str, Subject] = {}

    def forget(self, key: str) -> None:
        self._subjects.pop(key, None)

    def outdated(self, entries: Entries, now: Subject) -> dict[str, str]:
        """The keys of the entries that were typed for something else, each with what changed."""
        found = {}
        for key, kinds in _DEPENDS_ON.items():
            if not any(map(str.strip, entries.get(key, ()))):
                self.forget(key)
                continue
            known = self._subjects.setdefault(key, {})
            for aspect in (aspect for aspect in now if aspect[0] in kinds):
                if not now[aspect] <= known.setdefault(aspect, now[aspect]):
                    found[key] = aspect[0]
                    self.forget(key)
                    break
                if key == "threshold-whole":  # It is for the one analyte that is left.
                    known[aspect] = now[aspect]
        return found
