"""The user's criteria, waste classes and prices, matched to the analytes of an investigation."""

from __future__ import annotations

import math
from collections.abc import Collection, Iterator, Mapping
from dataclasses import dataclass, field, replace
from difflib import get_close_matches
from graphlib import CycleError, TopologicalSorter
from itertools import pairwise, permutations, product
from typing import Any, NamedTuple

import numpy as np

from krigbook.core.arguments import as_number
from krigbook.core.errors import InputError, warn
from krigbook.io.cells import names, units
from krigbook.io.cells.analytes import analyte_key, identity
from krigbook.io.formats import read_table
from krigbook.io.formats.source import Source
from krigbook.io.investigation import Investigation
from krigbook.io.messages import listing, option, quote
from krigbook.io.numbers import read_numbers, with_cell_unit
from krigbook.io.samples import read_texts
from krigbook.io.table import Column, Table

LOWEST_CLASS = "other"
_HEADERS = {
    "analyte": ("analyte", "determinand", "parameter", "substance", "contaminant", "nuclide"),
    "value": ("value", "criterion", "threshold", "limit", "level", "screeningvalue"),
    "unit": tuple(sorted(names.ANCILLARY["unit"])),
    "class": ("class", "wasteclass"),
    "price": ("price", "pricepertonne", "cost", "costpertonne"),
}
_CLEAN_CLASSES = {"inert", "clean", "reuse", "reusable", "uncontaminated", "inerte", "isdi"}
_KINDS = (_CLEAN_CLASSES, {"nonhazardous", "nonhaz", "isdnd"}, {"hazardous", "haz", "isdd"})
"""The usual names of waste classes, from the mildest to the worst."""

_FILLER = {"waste", "soil", "fill", "landfill", "tip", "site", "material", "class", "wac", "limit"}
_RESTRICTING = {"class", "category", "stratum", "depth", "zone", "matrix"}


@dataclass(frozen=True)
class Criteria:
    """Levels by the investigation's names of its analytes, each in the unit of its results.

    `classes` run from the mildest to the worst. Ground above any level of a class is in that
    class, unless it is in a worse one, and all other ground is in `lowest_class`. `prices` are per
    tonne. `unmatched` says, for each criterion that has no results, why it has none.
    """

    levels: dict[str, float] = field(default_factory=dict)
    classes: dict[str, dict[str, float]] = field(default_factory=dict)
    lowest_class: str = LOWEST_CLASS
    prices: dict[str, float] = field(default_factory=dict)
    unmatched: dict[str, str] = field(default_factory=dict)
    source: str = ""
    notes: tuple[str, ...] = ()

    def strictest(self, analyte: str) -> float | None:
        """The lowest level at which an analyte decides anything."""
        every = (self.levels, *self.classes.values())
        return min((levels[analyte] for levels in every if analyte in levels), default=None)

    def only(self, analytes: Collection[str]) -> Criteria:
        """The criteria of some analytes, such as those that were mapped. Every class stays."""

        def kept(levels: dict[str, float]) -> dict[str, float]:
            return {name: level for name, level in levels.items() if name in analytes}

        classes = {name: kept(levels) for name, levels in self.classes.items()}
        return replace(self, levels=kept(self.levels), classes=classes)


class _Row(NamedTuple):
    place: str
    analyte: str
    value: float
    unit: str = ""
    waste_class: str = ""
    price: float = math.nan


def read_criteria(
    investigation: Investigation,
    source: Source | Mapping[str, float] | None = None,
    *,
    column: str | None = None,
    **saving: Any,
) -> Criteria:
    """Criteria from a table of `analyte`, `value`, `unit` and perhaps `class` and `price`.

    `source` may instead be a dict of levels in the units of the results. With no source, they are
    the guideline values of the laboratory's own file, of which `column` chooses one set. An
    analyte that has only rows with a class takes the lowest of them as its criterion. `saving`
    holds the options of `read_table`.

    >>> from krigbook.io import read_investigation
    >>> lab = read_investigation(b"x,y,Pb (mg/kg),Zn (mg/kg)\\n0,0,12,5\\n9,4,30,44\\n")
    >>> found = read_criteria(lab, b"analyte,value,unit,class\\nLead,200,ppm,\\nLead,0.1,%,bad\\n")
    >>> found.levels, found.classes
    ({'Pb': 200.0}, {'bad': {'Pb': 1000.0}})
    """
    if source is None:
        return _own_criteria(investigation, column)
    if column is not None:
        raise InputError("Criteria come from a table or from a column. Give only one of them.")
    if isinstance(source, Mapping):
        rows = [
            _Row(f"The criterion of {quote(name)}", str(name), as_number(level, str(name)))
            for name, level in source.items()
        ]
        return _matched(rows, investigation, "", unit_expected=False)
    table = read_table(source, expect=["analyte", "value"], **saving)
    rows = list(_rows(table))
    table.warn()
    return _matched(rows, investigation, table.origin.name, unit_expected=True)


def _own_criteria(investigation: Investigation, column: str | None) -> Criteria:
    found = {name: analyte.criteria for name, analyte in investigation.analytes.items()}
    labels = list(dict.fromkeys(label for levels in found.values() for label in levels))
    if column is not None:
        exact = [label for label in labels if names.key(label) == names.key(column)]
        labels = exact or [label for label in labels if names.stem(label) == names.key(column)]
        if not labels:
            raise InputError(
                f"{quote(column)} holds no criterion for any analyte. Fill it in, or give a file "
                f"of criteria with {option('criteria')}."
            )
    if len(labels) > 1:
        raise InputError(
            f"The file has several sets of criteria: {listing(labels)}. Choose one with "
            f"{option('criteria', labels[0])}."
        )
    if not labels:
        return Criteria()
    levels = {name: own[labels[0]] for name, own in found.items() if labels[0] in own}
    return Criteria(levels, source=f"“{labels[0]}” in the laboratory's file")


def _columns(table: Table) -> dict[str, Column]:
    found = {}
    for role, headers in _HEADERS.items():
        fitting = [c for header in headers for c in table.columns if names.stem(c.header) == header]
        if len(fitting) > 1 and names.stem(fitting[1].header) == names.stem(fitting[0].header):
            raise InputError(
                f"{table.origin.name} has several columns for the {role}: "
                f"{listing(c.header for c in fitting)}. Keep one."
            )
        if fitting:
            found[role] = fitting[0]
            if role == "value" and len(fitting) > 1:
                table.log.doubt(
                    f"The criteria were read from {quote(fitting[0].header)}, and not from "
                    f"{listing(c.header for c in fitting[1:])}. Keep only the column that applies."
                )
        elif role in ("analyte", "value"):
            raise InputError(
                f"{table.origin.name} has no column {quote(role)}, only {listing(table.headers)}. "
                'Give each criterion a row, under the headers "analyte", "value" and "unit".'
            )
    for column in table.others(found.values()):
        if _RESTRICTING & set(names.words(column.header)):
            table.log.doubt(
                f"{quote(column.header)} is not used, so each criterion holds for all the ground. "
                'If it holds waste classes, call it "class".'
            )
    return found


def _rows(table: Table) -> Iterator[_Row]:
    columns = _columns(table)
    value = with_cell_unit(columns["value"])
    values = read_numbers(table, value, blanks=True)
    analytes, stated, classes = (
        read_texts(columns[role]).tolist() if role in columns else [""] * len(table)
        for role in ("analyte", "unit", "class")
    )
    prices = np.full(len(table), np.nan)
    if "price" in columns:
        prices = read_numbers(table, columns["price"], blanks=True)
    for row in range(len(table)):
        in_name = names.split_unit(analytes[row])[1]
        unit = stated[row] or value.unit or in_name or ""
        if units.differ(unit, in_name):
            table.log.doubt(
                f"The criterion of {quote(analytes[row])} on {table.place(row)} was read in "
                f"{unit}, and not in the unit in its name. Correct or remove one of the two."
            )
        if value.unit and units.parse(unit) != units.parse(value.unit):
            raise table.error(
                row, value, f"the value is in {value.unit}, and the row says {unit}. Keep one."
            )
        place = f"{table.origin.name}, {table.place(row)}"
        yield _Row(place, analytes[row], float(values[row]), unit, classes[row], float(prices[row]))


def _matched(
    rows: list[_Row], investigation: Investigation, source: str, unit_expected: bool
) -> Criteria:
    spelling: dict[str, str] = {}
    rows = [
        r._replace(waste_class=spelling.setdefault(r.waste_class.casefold(), r.waste_class))
        for r in rows
    ]
    levelled = [row for row in rows if _has_level(row)]
    by_class: dict[str, dict[str, float]] = {row.waste_class: {} for row in levelled}
    unmatched, notes = {}, []
    for row in levelled:
        written = {analyte_key(r.analyte) for r in levelled if r.waste_class == row.waste_class}
        analytes = _analytes_meant(row.analyte, investigation, written)
        if not analytes:
            unmatched[row.analyte] = _why_unmatched(row.analyte, investigation)
        for name in analytes:
            unit = investigation.analytes[name].survey.about.unit
            level = _converted(row, name, unit, unit_expected)
            if by_class[row.waste_class].setdefault(name, level) != level:
                raise InputError(
                    f"{row.place}: {quote(name)} has a second, different criterion"
                    + f" for the class {quote(row.waste_class)}" * bool(row.waste_class)
                    + '. Keep one, or tell them apart in a column "class".'
                )
            if names.key(name) != names.key(row.analyte):
                notes.append(f"The criterion of “{row.analyte}” was applied to “{name}”.")
    if not any(by_class.values()):
        raise InputError(
            f"No criterion{f' of {source}' * bool(source)} has results: they are for "
            f"{listing(unmatched) or 'nothing'}, and the analytes are "
            f"{listing(investigation.analytes)}. Spell the names alike in both."
        )
    plain = by_class.pop("", {})
    classes = _in_order(by_class, source)
    for levels in classes.values():
        plain = levels | plain
    levels = {name: plain[name] for name in investigation.analytes if name in plain}
    lowest, classes = _named_classes(rows, classes, source)
    prices = _prices(rows)
    for milder, worse in pairwise(name for name in (lowest, *classes) if name in prices):
        if prices[worse] < prices[milder]:
            warn(
                f"{source}: {quote(worse)} was read as a worse class than {quote(milder)}, and yet "
                "is cheaper. Check the prices, and that each value is the one above which ground "
                "is in its class."
            )
    return Criteria(levels, classes, lowest, prices, unmatched, source, tuple(dict.fromkeys(notes)))


def _has_level(row: _Row) -> bool:
    if math.isnan(row.value):
        if row.analyte:
            warn(f"{row.place}: {quote(row.analyte)} has no value, so this row sets no criterion.")
        return False
    if not row.analyte:
        raise InputError(f"{row.place}: the value {row.value:g} has no analyte. Name it.")
    if row.value <= 0:
        raise InputError(f"{row.place}: {row.value:g} is no criterion. Give a number above 0.")
    return True


def _analytes_meant(written: str, investigation: Investigation, all_written: set[str]) -> list[str]:
    """Those of the same name, and those of another name for it that have no row of their own."""
    return [
        name
        for name in investigation.analytes
        if analyte_key(name) == analyte_key(written)
        or (identity(name) == identity(written) and analyte_key(name) not in all_written)
    ]


def _why_unmatched(written: str, investigation: Investigation) -> str:
    for name, reason in investigation.unread.items():
        if identity(name) == identity(written):
            return f"Its results could not be read: {reason}"
    close = get_close_matches(written, list(investigation.analytes), n=1)
    hint = f" The nearest name is “{close[0]}”." if close else ""
    return f"No results of that name were read.{hint}"


def _converted(row: _Row, analyte: str, unit: str, unit_expected: bool) -> float:
    if not (row.unit and unit):
        if row.unit:
            warn(
                f"The results of {quote(analyte)} state no unit, and were taken to be in "
                f"{row.unit} like its criterion. To state it, give {option('unit')}."
            )
        elif unit and unit_expected and units.parse(unit).symbol != "ph":
            warn(f"{row.place}: the criterion states no unit, and was taken to be in {unit}.")
        return row.value
    if not units.convertible(row.unit, unit):
        raise InputError(
            f"{row.place}: the criterion of {quote(analyte)} is in {quote(row.unit)}, and its "
            f"results are in {quote(unit)}, a unit of another kind. Give the criterion that "
            "applies to this material, in a unit like that of the results."
        )
    return float(units.scaled(np.array([row.value]), units.factor(row.unit, unit))[0])


def _in_order(classes: dict[str, dict[str, float]], source: str) -> dict[str, dict[str, float]]:
    """From mildest to worst: by the levels that two classes share, else by name, else as listed."""
    milder: dict[str, list[str]] = {name: [] for name in classes}
    for first, second in permutations(classes, 2):
        shared = classes[first].keys() & classes[second].keys()
        rises = [classes[second][analyte] - classes[first][analyte] for analyte in shared]
        if max(rises) > 0 if any(rises) else _named_milder(first, second):
            milder[second].append(first)
    try:
        TopologicalSorter(milder).prepare()
    except CycleError as error:
        raise InputError(
            f"{source}: the classes {listing(dict.fromkeys(error.args[1]))} are in one order for "
            "one analyte and in another for the next. Give the worse class the higher values."
        ) from None
    ordered: dict[str, dict[str, float]] = {}
    while waiting := [name for name in classes if name not in ordered]:
        name = next(name for name in waiting if set(milder[name]) <= set(ordered))
        ordered[name] = classes[name]
    return ordered


def _named_classes(
    rows: list[_Row], classes: dict[str, dict[str, float]], source: str
) -> tuple[str, dict[str, dict[str, float]]]:
    """The lowest class, which is named without any level, and the levels that start the others.

    Landfills publish the most that each class accepts. Read as the start of its class, such a
    level would send contaminated ground to the inert tip, so those tables move up by one class.
    """
    bare = {r.waste_class: r for r in rows if r.waste_class and r.waste_class not in classes}
    if len(bare) > 1:
        raise InputError(
            f"{list(bare.values())[1].place}: {listing(bare)} have no values, and only the lowest "
            "class can do without. Give the others a value, or correct their spelling."
        )
    listed = list(classes)
    clean = listed and _is_clean(listed[0]) and not any(map(_is_clean, bare))
    if clean or any(_named_milder(*pair) for pair in product(listed, bare)):
        worst = next(iter(bare), f"beyond {listed[-1]}")
        warn(
            f"{source}: {quote(listed[0])} has values, so the values of every class were read as "
            f"the most that it accepts, and ground above those of {quote(listed[-1])} is "
            f"{quote(worst)}."
        )
        return listed[0], dict(zip([*listed[1:], worst], classes.values(), strict=True))
    for name in bare:
        if listed and _named_milder("non-hazardous", name):
            warn(
                f"{source}: {quote(name)} has no value, so it was read as the lowest class, which "
                "holds the clean ground. If it is the worst, give it the values at which it starts."
            )
    if not bare and LOWEST_CLASS in classes:
        return f"below {listed[0]}", classes
    return next(iter(bare), LOWEST_CLASS), classes


def _kind(waste_class: str) -> float:
    """The place of a class's name among the `_KINDS`, or NaN."""
    name = "".join(word for word in names.words(waste_class) if word not in _FILLER)
    return next((place for place, usual in enumerate(_KINDS) if name in usual), math.nan)


def _is_clean(waste_class: str) -> bool:
    return _kind(waste_class) == 0


def _named_milder(first: str, second: str) -> bool:
    return _kind(first) < _kind(second)


def _prices(rows: list[_Row]) -> dict[str, float]:
    prices: dict[str, float] = {}
    for row in (row for row in rows if not math.isnan(row.price)):
        if not row.waste_class or row.price < 0:
            raise InputError(f"{row.place}: a price is 0 or more, and needs a class. Correct it.")
        if prices.setdefault(row.waste_class, row.price) != row.price:
            raise InputError(
                f"{row.place}: {quote(row.waste_class)} has a second, different price. Keep one."
            )
    return prices
