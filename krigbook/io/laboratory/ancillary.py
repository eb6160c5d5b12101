"""Finding the columns that say more about a column of results: flags, limits, errors, units."""

from __future__ import annotations

import math
import re
from collections.abc import Collection
from dataclasses import replace

from krigbook.core.errors import InputError
from krigbook.io.cells import names
from krigbook.io.cells.analytes import is_analyte
from krigbook.io.cells.numerals import is_blank, looks_numeric, proven_mark, to_float
from krigbook.io.cells.roles import LIMITS, Role
from krigbook.io.cells.units import convertible, is_of_results, parse
from krigbook.io.flags import TRUTH, meaning
from krigbook.io.laboratory.spellings import SIGNS, Limit, State, parse_result, qualifier_state
from krigbook.io.messages import listing, option, quote
from krigbook.io.table import Column, Table

# What a header may add to "uncertainty" without changing its kind.
_ERROR_DETAILS = re.compile(r"k\d+|\d(?:sigma|σ|sd|s)|95|relative|rel|absolute|abs|total")
_YES_OR_NO = ("censored", "detected")
_HINT = re.compile("censor|censur|detect|quantif|below|limit")
# pandas numbers repeated headers "flag", "flag.1", and so on; the rest explain a yes or no.
_NO_OWNER = re.compile(r"\d*|is|yn|yesno|ouinon|truefalse|1(?:yes|true|oui)(?:0(?:no|false|non))?")
_DECLARED = {
    **{role: str(role) for role in (Role.QUALIFIER, Role.CENSORED, Role.DETECTED, Role.UNIT)},
    **dict.fromkeys(LIMITS, "limit"),
    Role.ERROR: "error",
}
_BOUNDS = frozenset(("<", "≤", "<=", ">", "≥", ">="))
_DIOXIN_LIKE = re.compile(r"(?i:\bdl-pcb|\bdl pcbs|\bpcbs?-dl\b)|\bdl PCB")
_ELEMENTS = frozenset(("AS", "CD", "CR", "CU", "HG", "NI", "PB", "ZN"))


def is_none(setting: object) -> bool:
    """Whether an option was switched off."""
    return setting is False or (isinstance(setting, str) and setting.casefold() == "none")


def _kind(text: str) -> str | None:
    """The kind of ancillary column that a key names."""
    for kind, spellings in names.ANCILLARY.items():
        if text in spellings:
            return kind
    bare = _ERROR_DETAILS.sub("", text)
    if bare in names.ANCILLARY["error"] or (bare in ("", "u") and re.search(r"k\d|\d[sσ]", text)):
        return "error"
    return None


def describe(column: Column) -> tuple[str, str, str] | None:
    """The kind of an ancillary column, the key of the column it belongs to, and its own word.

    "zinc_LOD" and "LOD (zinc)" give ("limit", "zinc", "lod"); "LOD" gives ("limit", "", "lod").
    """
    if column.role:
        return (kind, "", str(column.role)) if (kind := _DECLARED.get(column.role)) else None
    words = names.words(names.spaced(column.name))
    units = [word for word in words if word in names.ANCILLARY["unit"]]
    if units and _fits(column, "unit", units[0]):
        whose = "".join(word for word in words if word not in units)
        return "unit", "" if _NO_OWNER.fullmatch(whose) else whose, units[0]
    splits = [(words, ())] + [
        pair
        for i in range(1, min(len(words), 12))
        for pair in ((words[i:], words[:i]), (words[:i], words[i:]))
    ]
    for own, owner in sorted(splits, key=lambda pair: -len("".join(pair[0]))):
        word = "".join(own)
        if (kind := _kind(word)) and _fits(column, kind, word):
            if kind == "limit" and _says_below(column):
                kind = "censored"
            elif kind == "limit" and owner and set(column.sample()) == {"0", "1"}:
                break  # No limit is zero: this is a yes or no under a header of its own.
            return kind, "" if _NO_OWNER.fullmatch("".join(owner)) else "".join(owner), word
    cells = set(column.examples)
    if cells <= {"="}:  # A sample of the rows may miss a rare sign.
        cells = set(column.distinct)
    if cells & _BOUNDS and all(qualifier_state(cell) is not None for cell in cells):
        return "qualifier", "", "<"
    return None


def _fits(column: Column, kind: str, word: str) -> bool:
    """Short names have other meanings: Nd and Se are elements, a unit may be a rock's."""
    cells = column.examples
    if word in ("nd", "bdl", "cen", "detection"):
        return all(meaning(c, TRUTH) is not None or qualifier_state(c) for c in cells)
    if word in ("status", "statut"):
        states = {qualifier_state(cell) for cell in cells}
        return State.BELOW in states and None not in states
    if word in ("operator", "operateur", "sign", "signe", "prefix"):
        # An operator is more often a person, whose initials may spell a code.
        return bool(cells) and all(cell.casefold() in SIGNS for cell in cells)
    if word == "q":
        return not any(map(looks_numeric, cells))
    if word == "dl" and _DIOXIN_LIKE.search(column.name):
        # The limit of PCB would repeat from row to row, as results do not.
        varies = len(cells) > sum(not is_blank(cell) for cell in column.sample()) / 2
        return not (varies or any("<" in cell for cell in cells))
    if word == "se":
        return "Se" not in column.name
    if kind == "unit":
        known = any(names.is_unit(cell) or is_of_results(cell) for cell in cells)
        return known or sum("/" in cell for cell in cells) > len(cells) / 2
    return True


def limit_role(column: Column) -> Role:
    """Which of the `LIMITS` a column gives, by its layout or by its header."""
    if column.role in LIMITS:
        return column.role
    found = describe(column)
    return limit_role_of(found[2]) if found else Role.LIMIT


def limit_role_of(word: str) -> Role:
    """Which of the `LIMITS` the key of a header names."""
    if word in names.DECISION_THRESHOLD:
        return Role.DECISION_THRESHOLD
    if word in names.QUANTIFICATION_LIMIT:
        return Role.QUANTIFICATION_LIMIT
    return Role.LIMIT if word in ("limit", "limite") else Role.DETECTION_LIMIT


def holds_units(column: Column) -> bool:
    """Whether a column's cells are units of results, whatever its header."""
    cells = column.examples
    return 0 < len(cells) < 60 and sum(map(is_of_results, cells)) >= len(cells) / 2


def _says_below(column: Column) -> bool:
    """Whether a column is headed like "<LOD" and answers yes or no."""
    headed = re.search(r"[<≤]|below|under|inf|less", column.header.casefold())
    return bool(headed) and all(meaning(c, TRUTH) is not None for c in set(column.sample()))


def holds_results(column: Column) -> bool:
    """Whether a column seems to hold numbers or laboratory results."""
    cells = [cell for cell in column.sample(200) if not is_blank(cell)]
    found = [parse_result(cell) is not None for cell in cells if cell not in ("U", "R")]
    return sum(found) > len(cells) / 2


class Ancillary:
    """The ancillary columns of one column of results, among the columns that are not `taken`."""

    def __init__(self, table: Table, value: Column, taken: Collection[Column] = ()) -> None:
        self.table, self.value = table, value
        used = {value.position, *(column.position for column in taken)}
        free = [column for column in table.columns if column.position not in used]
        if value.role not in (None, Role.VALUE, Role.OTHER):  # A layout's columns are its value's.
            free = [column for column in free if not column.role]
        free = self._with_decision_threshold(free)
        self.described = [(column, found) for column in free if (found := describe(column))]
        if len(_ELEMENTS.intersection(column.name for column in table.columns)) > 1:
            self.described = [pair for pair in self.described if pair[0].name != "SE"]
        known = {column.position for column, _ in self.described}
        self.unknown = [
            column for column in free if column.position not in known and not column.role
        ]
        self.rivals = [
            column
            for column in self.unknown
            if names.stem(column.header) not in names.LABEL and holds_results(column)
        ]

    def find(self, kind: str, setting: str | None = None) -> list[Column]:
        """The columns of one kind that belong to the results, or the one that an option names."""
        if is_none(setting):
            return []
        if setting is not None:
            return [self.table.column(setting, flag_name(kind))]
        declared = [c for c, (k, _, _) in self.described if k == kind and c.role]
        if declared and self.table.origin.layout:
            return declared
        mine = {names.stem(self.value.header), names.key(self.value.name)}
        found = [(c, owner, word) for c, (k, owner, word) in self.described if k == kind]
        named = [c for c, owner, _ in found if owner in mine]
        general = [
            (c, word) for c, owner, word in found if owner in {"", "lab", "res", *names.VALUE}
        ]
        if named:
            return named + declared
        if kind == "qualifier" and general and all(self._is_between(c) for c, _ in general):
            return self._signs_between([column for column, _ in general])
        if len({word for _, word in general}) < len(general):
            return self._next_to_value([column for column, _ in general])
        for column, owner, _ in found:
            if kind in ("censored", "detected", "qualifier") and not (general or self.declared):
                self._doubt_stray(column, owner, kind)
        columns = [column for column, _ in general]
        if kind == "unit" and len(columns) > len(declared):
            self._doubt_borrowed_unit(columns[0])
        shared = len(columns) > len(declared) and kind != "unit" and not self.is_general
        if shared and self.rivals and not self._next_to_value(columns):
            rival = min(self.rivals, key=lambda c: abs(c.position + 0.5 - columns[0].position))
            matters = is_analyte(rival.name) and self._bounds_results(kind, columns[0])
            (self.table.log.doubt if matters else self.table.log.note)(
                f"{quote(columns[0].header)} was applied to {quote(self.value.header)}. If it "
                f"belongs to {quote(rival.header)}, give {option(flag_name(kind), 'none')}"
                + f", or call it {quote(f'{rival.name} {columns[0].name}')}" * matters
                + "."
            )
        return columns

    def one(self, kind: str, setting: str | None = None) -> Column | None:
        """As `find`, where two columns would be one too many."""
        found = self.find(kind, setting)
        if len(found) > 1:
            raise InputError(
                f"{self.table.origin.name}: {listing(c.header for c in found)} could each be the "
                f"{kind} of {quote(self.value.header)}. Name one with {option(flag_name(kind))}."
            )
        return found[0] if found else None

    @property
    def is_general(self) -> bool:
        """Whether the results go by a word such as "result", and so are the table's only ones."""
        return self.value.role is Role.VALUE or names.stem(self.value.header) in names.VALUE

    @property
    def declared(self) -> bool:
        """Whether a layout says which columns mark the non-detects."""
        return bool(self.table.with_role(Role.QUALIFIER, Role.CENSORED, Role.DETECTED))

    def unit_column(self, setting: str | None, quantities: Collection[Column]) -> Column | None:
        """The units of the results: by header, or else by cells.

        `quantities` are the limits and uncertainties, which may have units of their own.
        """
        # A layout may have two pairs, as in "result_unit" and "report_result_unit".
        paired = (*names.words(self.value.name)[:-1], "unit")
        for column in self.table.with_role(Role.OTHER) if setting is None else ():
            if names.words(column.name) == paired and column.examples:
                return column
        after = {column.position + 1 for column in quantities}
        headed = self.find("unit", setting)
        if len(own := [column for column in headed if column.position not in after]) == 1:
            return own[0]
        if headed or setting is not None:
            return self.one("unit", setting)
        claimed = {column.position + 1 for column in self.rivals}
        free = [c for c in self._unit_columns() if c.position not in claimed]
        free = [column for column in free if not self._owner(column)]
        apart = [c for c in free if c.position not in after]
        beside = [column for column in free if column.position == self.value.position + 1]
        found = beside or apart or ([] if self.value.unit else free)
        if len(found) != 1:
            return None
        text = f"{quote(found[0].header)} holds units, and was taken for those of the results."
        if len({parse(cell) for cell in found[0].distinct}) > 1 and not beside:
            self.table.log.doubt(f"{text} If it is not, give {option('unit_column', 'none')}.")
        else:
            self.table.log.note(text)
        return found[0]

    def unit_column_of(self, quantity: Column, of_results: Column | None) -> Column | None:
        """The column, if any, that gives a limit, an uncertainty or a criterion its own unit."""
        is_limit = quantity.role in LIMITS or (describe(quantity) or [""])[0] == "limit"
        if quantity.role in LIMITS and (declared := self.table.with_role(Role.LIMIT_UNIT)):
            return declared[0]
        taken = of_results.position if of_results else None
        free = [column for column in self._unit_columns() if column.position != taken]
        owners = {c: found[1] if (found := describe(c)) else "" for c in free}
        tests = (
            lambda column: owners[column] == names.stem(quantity.header),
            lambda column: (
                column.position == quantity.position + 1 and self._owner(column) in (None, quantity)
            ),
            lambda column: is_limit and _of_limits(owners[column]) and not self._owner(column),
        )
        return next((column for test in tests for column in free if test(column)), None)

    def doubt_unused_units(
        self, used: Collection[int], unit: str | None, limits: list[Column]
    ) -> None:
        """Point out a column of units that disagrees with the results, and belongs to nothing."""
        claimed = {*used, *(column.position + 1 for column in self.rivals)}
        limit = "".join(
            f" If they are those of {quote(c.header)}, call the column {quote(c.name + ' unit')}."
            for c in limits[:1]
        )
        for column in self._unit_columns():
            if column.position in claimed or column.role or self._owner(column):
                continue
            cells = column.distinct
            symbols = {parse(cell).symbol for cell in [*cells, *([unit] if unit else [])]}
            alike = unit is None or any(convertible(cell, unit) for cell in cells)
            if len(symbols) > 1 and alike:
                self.table.log.doubt(
                    f"The column {quote(column.header)} holds the units {listing(cells, 4)}, but "
                    "was not used."
                    + limit
                    + f" If they are those of {quote(self.value.header)}, give "
                    f"{option('unit_column', column.header)}; if not, "
                    f"{option('ignore', column.header)}."
                )

    def _unit_columns(self) -> list[Column]:
        headed = [column for column, (kind, _, _) in self.described if kind == "unit"]
        others = [column for column, (kind, owner, _) in self.described if owner and kind != "unit"]
        spare = self.table.with_role(Role.OTHER, Role.LIMIT_UNIT)
        return [c for c in (*headed, *others, *self.unknown, *spare) if holds_units(c)]

    def _owner(self, column: Column) -> Column | None:
        """The other column that a header says these units belong to."""
        owner = found[1] if (found := describe(column)) else None
        named = (c for c in self.table.columns if owner and names.stem(c.header) == owner)
        return next(
            (c for c in named if c.position != self.value.position and holds_results(c)), None
        )

    def _with_decision_threshold(self, columns: list[Column]) -> list[Column]:
        """In French, SD is the "seuil de décision": so it is beside LD, or where <SD is written."""
        stems = {names.stem(column.header): column for column in columns if not column.role}
        mine = ("", names.stem(self.value.header))
        for sd, ld in ((f"{a}sd{b}", f"{a}ld{b}") for a, b in (mine, mine[::-1], ("", ""))):
            if sd not in stems:
                continue
            cells = (parse_result(cell) for cell in self.value.examples if cell[0] in "<Ss")
            if ld in stems or any(cell and cell.limit is Limit.DECISION for cell in cells):
                threshold = replace(stems[sd], role=Role.DECISION_THRESHOLD)
                if ld in stems and not _lies_under(threshold, stems[ld]):
                    self.table.log.doubt(
                        f"{quote(threshold.header)} exceeds {quote(stems[ld].header)} in some "
                        "rows, so it was read as a standard deviation and not as a decision "
                        f"threshold. To ignore it, give {option('error', 'none')}."
                    )
                    break
                self.table.log.note(
                    f"{quote(threshold.header)} was read as the decision threshold. If it is a "
                    f"standard deviation, give {option('error', threshold.header)}."
                )
                return [threshold if c.position == threshold.position else c for c in columns]
        return columns

    def doubt_unused_flags(self, used: Collection[int]) -> None:
        """Point out a column of U and ND that no header announced."""
        for column in self.unknown:
            cells = set(column.sample())
            hinted = _HINT.search(names.key(column.header)) and len(cells) > 1
            if hinted and all(meaning(cell, TRUTH) is not None for cell in cells):
                self._doubt_stray(column, "", "censored")
            if column.position in used or len(cells) < 2 or any(map(looks_numeric, cells)):
                continue
            states = {cell: qualifier_state(cell) for cell in cells}
            marks = sorted(cell for cell, state in states.items() if state == State.BELOW)
            # Among other single letters, U is a wall or a grid square; DL may be a person, and
            # "Not detected" under "Asbestos" is a result of its own.
            foreign = names.stem(column.header) in names.PERSON or is_analyte(column.name)
            spelt = any(len(mark) > 2 or mark.upper() in ("ND", "UJ", "<=") for mark in marks)
            if marks and not foreign and (list(states.values()).count(None) <= 2 or spelt):
                self.table.log.doubt(
                    f"The column {quote(column.header)} holds {listing(marks, 3)} but was not "
                    f"used. If it marks non-detects, give {option('qualifier', column.header)}."
                )

    def _next_to_value(self, columns: list[Column]) -> list[Column]:
        """Where every analyte has its own "flag", the one on this analyte's side of the others."""
        results = sorted(column.position for column in [self.value, *self.rivals])
        at = self.value.position
        ahead = [c for c in columns if c.position + 1 in results]
        leads = len(ahead) == len(columns) and columns[0].position - 1 not in results
        if leads:
            return [column for column in columns if column.position == at - 1]
        end = next((position for position in results if position > at), float("inf"))
        return [column for column in columns if at < column.position < end]

    def _is_between(self, column: Column) -> bool:
        """Whether a column has only signs, and an analyte on either side."""
        if not column.distinct or not set(column.distinct) <= set(SIGNS):
            return False
        beside = (c for c in (self.value, *self.rivals) if abs(c.position - column.position) == 1)
        return sum(is_analyte(c.name) for c in beside) == 2

    def _signs_between(self, columns: list[Column]) -> list[Column]:
        """A sign under no header stands before its number; under one, it follows like a flag."""
        own = []
        for column in columns:
            step = self.value.position - column.position
            if abs(step) == 1:
                leads = column.header == f"column {column.position + 1}"
                own += [column] if leads == (step == 1) else []
                self.table.log.doubt(
                    f"The signs in {quote(column.header)} stand between two analytes, and were "
                    f"given to the one on their {'right' if leads else 'left'}. To confirm or "
                    f"correct that, name the analyte over them, as in "
                    f"{quote(self.value.name + ' flag')}."
                )
        return own

    def _bounds_results(self, kind: str, column: Column) -> bool:
        """Whether a column would make any result a non-detect, or give one its limit."""
        if kind == "limit":
            written = map(parse_result, self.value.examples)
            return any(cell and cell.numeral is None for cell in written)
        if kind == "qualifier":
            return State.BELOW in map(qualifier_state, column.distinct)
        return kind in _YES_OR_NO

    def _doubt_borrowed_unit(self, column: Column) -> None:
        """Units that follow one analyte may be its alone, and not those of the next ones."""
        before = [c for c in self.rivals if c.position < column.position and not c.unit]
        owners = [c for c in before if is_analyte(c.name)]
        if owners and column.position < self.value.position and not self.is_general:
            self.table.log.doubt(
                f"{quote(column.header)} follows {quote(owners[-1].header)}, and was applied to "
                f"{quote(self.value.header)} too. Write each analyte's unit in its header, or give "
                f"{option('unit_column', column.header)} to confirm."
            )

    def _doubt_stray(self, column: Column, owner: str, kind: str) -> None:
        others = [other for other in self.unknown if other is not column]
        if not any(owner in (names.stem(c.header), names.key(c.name)) for c in others):
            flags = " or ".join(map(option, [kind] if kind == "qualifier" else _YES_OR_NO))
            self.table.log.doubt(
                f"The column {quote(column.header)} was not used. If it tells which results of "
                f"{quote(self.value.header)} were detected, name it with {flags}."
            )


def _of_limits(owner: str) -> bool:
    return _kind(owner) == "limit" or "lim" in owner.replace("prelim", "")


def _lies_under(first: Column, second: Column) -> bool:
    def number(cell: str) -> float:
        return to_float(cell, proven_mark(cell) or ("," if "," in cell else ".")) or math.nan

    pairs = set(zip(first.sample(), second.sample(), strict=True))
    return not any(number(low) > number(high) for low, high in pairs)


def flag_name(kind: str) -> str:
    """The option that names an ancillary column of this kind."""
    return "unit_column" if kind == "unit" else kind
