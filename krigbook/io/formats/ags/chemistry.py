"""The chemical results of an AGS file: what was measured, in what, and whether it was detected."""

from __future__ import annotations

import re
from collections.abc import Sequence
from typing import NamedTuple

from krigbook.io.cells import names
from krigbook.io.cells.numerals import is_blank, to_float
from krigbook.io.cells.units import parse
from krigbook.io.formats.ags.places import abbreviations
from krigbook.io.formats.ags.syntax import Ags, Record
from krigbook.io.messages import LeftOut, Log, places


class _Headings(NamedTuple):
    """What differs between the groups, without the group's name before it."""

    code: str
    test: str
    value: str
    unit: str
    limits: tuple[str, ...]


# ERES is AGS 4.0's group, ELRG 4.1's, GCHM holds geotechnical chemistry, and CNMT is AGS 3's.
GROUPS = {
    "ERES": _Headings("CODE", "MATX", "RVAL", "RUNI", ("RDLM", "QLM", "MDLM")),
    "ELRG": _Headings("CODE", "MATX", "RVAL", "RUNI", ("RDLM", "QLM", "MDLM")),
    "GCHM": _Headings("CODE", "TTYP", "RESL", "UNIT", ("DLM",)),
    "CNMT": _Headings("TYPE", "TTYP", "RESL", "UNIT", ("LIM",)),
}
_LEACHATE = re.compile(r"LEACH|ELUATE|\bWAC\b|^(?:CEN|NRA|SPLP|TCLP|AUS)(?![A-Z])")
_WHOLE = re.compile(r"(?:SOLID|SOIL|WATER|LIQUID)?(?:[_ ](?:TOT|TOTAL|DRY))?")
_SAMPLED = {"W": "water", "EW": "water", "G": "gas", "EG": "gas", "EL": "leachate"}
_NO_NUMBER = re.compile(r"(?i)<?\s*(?:n\.?d\.?|lod|loq|m?dl|bdl|(?:not|none) detected)")
_YES, _NO = ("Y", "YES"), ("N", "NO")


class Result(NamedTuple):
    """`text` is a number, or a limit with its sign."""

    row: Record
    matrix: str
    analyte: str
    text: str
    unit: str
    limit: str


def read_chemistry(ags: Ags, log: Log) -> list[Result]:
    """Every result that the laboratory reports for a sample."""
    rows = _reported(ags.records(*GROUPS), log)
    meanings = abbreviations(ags)
    matrices = [_matrix(row, meanings) for row in rows]
    analytes = _analytes(rows, matrices, meanings)
    found = zip(rows, matrices, analytes, _values(rows, log), strict=True)
    return [Result(row, matrix, analyte, *value) for row, matrix, analyte, value in found]


def _cell(row: Record, *suffixes: str) -> str:
    return row.text(*(f"{row.group.name}_{suffix}" for suffix in suffixes))


def _reported(rows: list[Record], log: Log) -> list[Record]:
    # Some programs write N in every row of a flag that they do not use.
    flagged = {row.group for row in rows if _cell(row, "RRES").upper() in _YES}
    reasons = {}
    for row in rows:
        if _cell(row, "RTCD").upper() in ("SUR", "IS", "IC", "SC"):
            reasons[row] = "a surrogate, spike or internal standard"
        elif row.group in flagged and _cell(row, "RRES").upper() in _NO:
            reasons[row] = "marked as not reportable"
    for reason in dict.fromkeys(reasons.values()):
        lines = tuple(row.line for row, why in reasons.items() if why == reason)
        log.left_out.append(LeftOut(reason, lines))
    return [row for row in rows if row not in reasons]


def _test(row: Record) -> tuple[str, str]:
    """The heading and the code of what was tested."""
    heading = f"{row.group.name}_{GROUPS[row.group.name].test}"
    return heading, row.text(heading)


def _matrix(row: Record, meanings: dict[tuple[str, str], str]) -> str:
    """Soil, water, leachate or gas, or else the file's own word."""
    test, kind = _test(row)[1].upper(), row.text("SAMP_TYPE").upper()
    sampled = _SAMPLED.get(kind, "soil" if kind else "")
    said = [test, meanings.get(_test(row), ""), _cell(row, "TADE"), _cell(row, "NAME")]
    if _cell(row, "LMTH") or any(_LEACHATE.search(words.upper()) for words in said):
        return "leachate"
    if test.startswith(("SOLID", "SOIL")):
        return "soil"
    per_litre = re.search(r"/\s*l\b", _cell(row, GROUPS[row.group.name].unit).casefold())
    if test.startswith(("WATER", "LIQUID")) or (per_litre and not test):
        # The liquid that is tested from a sample of soil is its leachate.
        return "leachate" if sampled in ("soil", "leachate") else "water"
    return test.casefold() or sampled or "soil"


def _analytes(
    rows: Sequence[Record], matrices: Sequence[str], meanings: dict[tuple[str, str], str]
) -> list[str]:
    """Names, which say the test where one name stands for several, as total and free cyanide."""
    plain, parts = [], []
    tests: dict[tuple[str, str], set[str]] = {}
    for row, matrix in zip(rows, matrices, strict=True):
        heading = f"{row.group.name}_{GROUPS[row.group.name].code}"
        code = row.text(heading)
        name = _cell(row, "NAME") or meanings.get((heading, code)) or code
        whole = _WHOLE.fullmatch(_test(row)[1].upper())
        test = "" if whole else meanings.get(_test(row)) or _test(row)[1]
        dissolved = "dissolved" if _cell(row, "TORD").upper().startswith("D") else ""
        extra = _cell(row, "TADE") if names.key(_cell(row, "TADE")) not in ("none", "na") else ""
        plain.append(name)
        parts.append(", ".join(filter(None, [test, dissolved, extra, _cell(row, "LMTH")])))
        tests.setdefault((matrix, names.key(name)), set()).add(parts[-1])
    return [
        f"{name}, {part}" if part and len(tests[matrix, names.key(name)]) > 1 else name
        for name, part, matrix in zip(plain, parts, matrices, strict=True)
    ]


def _values(rows: Sequence[Record], log: Log) -> list[tuple[str, str, str]]:
    """Each result with its unit and its limit, once the flags beside it have had their say."""
    flagged = {row.group for row in rows if _cell(row, "DETF").upper() in _YES}
    numbers = [_Written.of(row) for row in rows]
    pairs = list(zip(rows, numbers, strict=True))
    # Without a Y anywhere, an N is believed only if every result bears it out.
    unused = {row.group for row, written in pairs if not written.is_at_limit} - flagged
    signed = {row.group for row, written in pairs if written.text.startswith("<")}
    values, disputed = [], []
    for row, written in pairs:
        denied = row.group not in unused and _cell(row, "DETF").upper() in _NO
        interpreted, own = (_cell(row, flags).upper() for flags in ("IQLF", "LQLF"))
        signs = re.findall("[<>]", interpreted or own)
        if interpreted == "R":
            text, unit = "R", written.unit
        elif written.text[:1] in ("<", ">") and not _NO_NUMBER.fullmatch(written.text):
            text, unit = written.text, written.unit
        elif signs == [">"]:
            text, unit = f">{written.text}", written.unit
        elif signs or re.match(r"UJ?\b|ND", interpreted) or _NO_NUMBER.fullmatch(written.text):
            text, unit = written.below()
        elif denied or (re.match(r"UJ?\b|ND", own) and _cell(row, "DETF").upper() not in _YES):
            # British laboratories also write U for "accredited by UKAS".
            unsigned = bool(written.number) and row.group in signed
            unproven = not (denied or written.limit) and (unsigned or _cell(row, "RTXT"))
            unsure = written.is_over_limit or unproven
            text, unit = (written.text, written.unit) if unsure else written.below()
            disputed += [row.line] if unsure else []
        else:
            text, unit = written.text, written.unit
        values.append((text, unit, written.limit if unit == written.limit_unit else ""))
    if disputed:
        log.doubt(
            f"The results on {places('line', disputed)} are flagged as not detected, but are not "
            'under a limit, and were kept as measured. Write "<" before any that is a non-detect.'
        )
    if apart := [row.line for row, written in pairs if _is_far_from_value(row, written)]:
        log.doubt(
            f"The reported text on {places('line', apart)} is under half of the numeric value "
            "beside it. The text was read: correct the one that is wrong."
        )
    if any(row.group in unused and _cell(row, "DETF") for row in rows):
        log.note('The detect flag never says Y, so it was not used: "<" marks the non-detects.')
    return values


def _is_far_from_value(row: Record, written: _Written) -> bool:
    value = to_float(_cell(row, GROUPS[row.group.name].value), ".")
    return 0 < 2 * (written.number or 0) < (value or 0)


class _Written(NamedTuple):
    text: str
    unit: str
    limit: str
    limit_unit: str

    @classmethod
    def of(cls, row: Record) -> _Written:
        headings = GROUPS[row.group.name]
        reported, value = _cell(row, "RTXT"), _cell(row, headings.value)
        unit = _cell(row, headings.unit) or row.group.units.get(
            f"{row.group.name}_{headings.value}", ""
        )
        limits = (_cell(row, suffix).lstrip("< ") for suffix in headings.limits)
        limit = next((cell for cell in limits if (to_float(cell, ".") or 0) > 0), "")
        text = reported if not is_blank(reported) or _NO_NUMBER.fullmatch(reported) else value
        if value.startswith(("<", ">")) and to_float(text, ".") is not None:
            text = value  # The text has lost its sign.
        return cls(text, unit, limit, _cell(row, "DUNI") or unit)

    @property
    def number(self) -> float | None:
        return to_float(self.text, ".")

    @property
    def _comparable(self) -> bool:
        return bool(self.limit) and parse(self.unit) == parse(self.limit_unit)

    @property
    def is_over_limit(self) -> bool:
        return self._comparable and (self.number or 0) > float(self.limit)

    @property
    def is_at_limit(self) -> bool:
        """Whether the result is empty, or a plain number that does not exceed its limit."""
        plain = self.number is not None and self._comparable and not self.is_over_limit
        return plain or not self.text

    def below(self) -> tuple[str, str]:
        """The result as a non-detect, with its unit: below its number or its limit, if higher."""
        if (self.number or 0) > 0 and (self.is_over_limit or not self._comparable):
            return f"<{self.text}", self.unit
        return (f"<{self.limit}", self.limit_unit) if self.limit else ("ND", self.unit)
