"""How laboratories write one result, and what their qualifiers mean."""

from __future__ import annotations

import re
from enum import IntEnum
from typing import NamedTuple

from krigbook.io.cells import names
from krigbook.io.cells.numerals import NUMERAL, is_blank


class State(IntEnum):
    """What a cell says about its number."""

    UNSTATED = 0
    DETECTED = 1
    BELOW = 2
    ABOVE = 3
    REJECTED = 4
    SUSPECT = 5  # Detected, with a qualifier that casts doubt on the number.
    NO_RESULT = 6


class Limit(IntEnum):
    """Which limit a non-detect lies below."""

    DETECTION = 0
    DECISION = 1
    QUANTIFICATION = 2


class Spelling(NamedTuple):
    """One result taken apart; the numerals are still text."""

    state: State
    numeral: str | None = None
    error: str | None = None
    relative: bool = False
    unit: str | None = None
    limit: Limit = Limit.DETECTION


_DETECTION = r"n\.? ?d\.?|b\.?d\.?l?\.?|l\.?o?\.?d\.?|m?dl|md[ac]|amd|n\.?n\.?|nwg"
_QUANTIFICATION = r"n\.?q\.?|bql|bloq|l\.?o?\.?q\.?|[mp]?[rq]l|lor|bg|eql|rdl|dnq"
_PHRASES = (
    r"(?:not|non|un)[- ]?d[eé]tect(?:ed|[eé]e?)?|(?:below )?(?:the )?detection(?: limit)?"
    r"|below (?:lod|m?dl|limit|(?:method )?detection (?:limit|level))|limit|not present"
    r"|nicht nachweisbar|niet aangetoond"
)
_UNQUANTIFIED = (
    r"below loq|non quantifi[eé]e?|(?:detected,? )?not quantifi(?:ed|able)"
    r"|(?:present )?below (?:the )?(?:quantification|quantitation|reporting) (?:limit|level)"
)
# Alone, these could be anything: "<d" is Dutch, and "<NG" German.
_AFTER_LESS = r"(?<=[< ])(?:(?P<rg>r\.?g\.?)|d\.?|dg|ng)"
_WORD = (
    rf"(?i:(?P<loq>{_QUANTIFICATION}|{_UNQUANTIFIED})|(?P<sd>s\.?d\.?)|{_PHRASES}|{_DETECTION}"
    rf"|{_AFTER_LESS})"
)
_LESS, _MORE = r"(?:<=?|=<|[≤＜⩽]|&lt;|(?i:lt|less than|inf\.?(?: à)?))", r"(?:>=?|[≥＞⩾]|&gt;)"
_TAIL = r"\s*(?P<tail>[^\s0-9.,].{0,30})?"
_MEASURED = re.compile(
    rf"(?:(?P<less>{_LESS})|(?P<more>{_MORE})|[=']|(?P<u>U) |(?P<e>E) )?\s*(?P<number>{NUMERAL})"
    rf"(?:\s*(?:±|\+/?[-−])\s*(?P<error>{NUMERAL})\s*(?P<percent>%)?)?{_TAIL}"
)
_WORDED = re.compile(
    rf"(?:{_LESS}\s*|\*(?:Present <)?)?{_WORD}"
    rf"(?:\s*[(\[]?\s*(?:{_LESS}|[=:@])?\s*(?P<number>{NUMERAL})"
    rf"\s*(?P<tail>[^\s0-9.,)\]][^)\]]{{0,30}})?[)\]]?)?"
)
_BARE_WORD = re.compile(rf"(?:{_LESS}\s*)?{_WORD}")
_SENTENCE_OF_BELOW = re.compile(
    r"(?:<|\b(?:below|under|less than|inf\w*|sous|unter\w*|kleiner|onder|menor|bajo)\b)"
    r"[^<>]{0,25}?(?:d[eé]te[ck]|[qc]uanti[ft]|bestimmungs|nachweis|rapportage|reporting"
    r"|\blo?[dq]\b)|\b(?:not|non|no|niet|nicht)[- ](?:d[eé]tect|quantifi|nachgewiesen|aangetoond)",
    re.IGNORECASE,
)
_SENTENCE_OF_ABOVE = re.compile(
    r"\bover[- ]?range|\boff[- ]scale|(?:>|\b(?:above|over|exceed\w*)\b)[^<>]{0,15}?"
    r"(?:(?:calibration|linear|working|instrument|measuring) range|upper (?:\w+ )?limit|\buloq\b)",
    re.IGNORECASE,
)
_LETTERS = re.compile(r"[UJBDEHRNPTQ*]{1,4}[-+]?")
SIGNS = ("<", "<=", "≤", "lt", ">", ">=", "≥", "gt", "=", "eq", "~")
_PLAIN = {
    **dict.fromkeys(("<", "<=", "≤", "lt"), State.BELOW),
    **dict.fromkeys((">", ">=", "≥", "gt"), State.ABOVE),
    **dict.fromkeys(("=", "eq", "detected", "detect", "detection"), State.DETECTED),
    **dict.fromkeys(("~", "ok", "valid", "good", "estimated"), State.UNSTATED),
    **dict.fromkeys(("rejected", "reject", "rejeté", "invalid"), State.REJECTED),
}
_GRAVEST_FIRST = tuple(
    State[name] for name in ("REJECTED", "BELOW", "ABOVE", "SUSPECT", "DETECTED", "UNSTATED")
)


def qualifier_state(code: str) -> State | None:
    """What a qualifier says, or None if it is not a known one.

    >>> qualifier_state("UJ").name, qualifier_state("J").name, qualifier_state("R").name
    ('BELOW', 'UNSTATED', 'REJECTED')
    """
    if is_blank(code):
        return State.UNSTATED
    if code.casefold() in _PLAIN:
        return _PLAIN[code.casefold()]
    if _BARE_WORD.fullmatch(code):
        return State.BELOW
    if len(parts := re.split(r"\s*[,;|]\s*", code.strip(",; "))) > 1:
        states = {qualifier_state(part) for part in parts}
        if None not in states:
            return next(state for state in _GRAVEST_FIRST if state in states)
    letters = re.sub(r"[ ,;/]", "", code).upper()
    # A lone N, T or D could as well mean no, true or detected; a word is not a set of codes.
    if not _LETTERS.fullmatch(letters) or letters in ("N", "T"):
        return None
    if code.istitle() and len(code) > 2 and code[1:].islower():
        return None
    if "R" in letters:
        return State.REJECTED if set(letters) <= set("RUJ") else None
    if "U" in letters:
        return State.BELOW
    return State.UNSTATED if set(letters) <= set("JD+-") else State.SUSPECT


def speaks_of_non_detect(cell: str) -> bool:
    """Whether free text seems to say that a result is below a limit. It is never acted on.

    >>> [speaks_of_non_detect(c) for c in ("Résultat < au seuil de quantification", "below slab")]
    [True, False]
    """
    return len(cell) < 100 and _SENTENCE_OF_BELOW.search(cell) is not None


def speaks_of_over_range(cell: str) -> bool:
    """Whether free text seems to say that a result is too high to be measured.

    >>> [speaks_of_over_range(c) for c in ("Exceeds calibration range", "above the water table")]
    [True, False]
    """
    return len(cell) < 100 and _SENTENCE_OF_ABOVE.search(cell) is not None


def limit_named(code: str) -> Limit:
    """The limit that a qualifier refers to: that of detection, unless it names another."""
    found = _BARE_WORD.fullmatch(code)
    return _limit(found) if found else Limit.DETECTION


def _limit(found: re.Match[str]) -> Limit:
    if found["loq"] or found["rg"]:
        return Limit.QUANTIFICATION
    return Limit.DECISION if found["sd"] else Limit.DETECTION


def parse_result(cell: str) -> Spelling | None:
    """A result taken apart, or None if it is not written in a known way.

    >>> [parse_result(cell)[:2] for cell in ("ND (0,5)", "0.5 U")]
    [(<State.BELOW: 2>, '0,5'), (<State.BELOW: 2>, '0.5')]
    """
    if len(cell) > 100:
        return None
    if found := _MEASURED.fullmatch(cell):
        below = found["less"] or found["u"]
        state = State.BELOW if below else State.ABOVE if found["more"] else State.UNSTATED
        state = State.SUSPECT if found["e"] else state
        spelling = Spelling(state, found["number"], found["error"], bool(found["percent"]))
    elif found := _WORDED.fullmatch(cell):
        spelling = Spelling(State.BELOW, found["number"], limit=_limit(found))
    elif cell in ("U", "UJ", "<", "R"):
        return Spelling(State.REJECTED if cell == "R" else State.BELOW)
    else:
        return None
    tail = (found["tail"] or "").strip()
    if not tail:
        return spelling
    if names.is_unit(tail) and tail != "M":
        return spelling._replace(unit=tail)
    code = tail.strip("()[]")
    # "4B" and "12E" are more often slips than qualifiers, unless a space sets the letter apart.
    attached = cell[found.start("tail") - 1].isdigit() and tail == code
    if code in ("<", ">", "=") or (attached and code not in ("U", "J", "UJ", "*")):
        return None
    said = qualifier_state(code) if code.isupper() or code in ("*", "u", "uj", "j") else None
    if said is None or is_blank(code) or (said, spelling.state) == (State.BELOW, State.ABOVE):
        return None
    keeps = spelling.state != State.UNSTATED and said != State.REJECTED
    return spelling if keeps else spelling._replace(state=said)
