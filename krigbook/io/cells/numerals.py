"""Numbers as people write them, and which mark a column uses for decimals."""

from __future__ import annotations

import re
from collections.abc import Iterable

from krigbook.io.cells import names

_SPACES = " \xa0\u202f\u2009'’"
_SIGNS = "+\\-−–"
# Loose on purpose: `to_float` decides whether the marks in a numeral make sense.
NUMERAL = (
    rf"[{_SIGNS}]?(?:[0-9]++(?:[{_SPACES}][0-9]{{3}}(?![0-9]))*+(?:[.,][0-9]++)*+[.,]?"
    rf"|[.,][0-9]++)(?:[eEdD][{_SIGNS}][0-9]{{1,3}}|[eE][0-9]{{1,3}})?"
)
_LOOKS_NUMERIC = re.compile(rf"(?:[<>≤≥]=?\s*)?{NUMERAL}(?:\s*(?:±.*|[UJ]{{1,2}}|°.*|(\S.*)))?")
_PLAIN = str.maketrans("−–dD", "--ee", _SPACES)


def _grammar(decimal: str, group: str) -> re.Pattern[str]:
    whole = (
        rf"[1-9][0-9]{{0,2}}(?:[{group}][0-9]{{3}})+"
        rf"|[1-9][0-9]{{0,2}}(?:[{_SPACES}][0-9]{{3}})+"
    )
    if group == ",":
        whole += r"|[1-9][0-9]?(?:,[0-9]{2})+,[0-9]{3}"  # lakhs and crores
    return re.compile(
        rf"[{_SIGNS}]?(?:(?:[0-9]+(?:[{decimal}][0-9]*)?|[{decimal}][0-9]+)"
        rf"(?:[eEdD][{_SIGNS}]?[0-9]+)?|(?:{whole})(?:[{decimal}][0-9]*)?)"
    )


_GRAMMARS = {".": _grammar(".", ","), ",": _grammar(",", ".")}
FULL_WIDTH = str.maketrans("０１２３４５６７８９．－＋", "0123456789.-+")
OTHER_MARK = {".": ",", ",": "."}
MARK_NAMES = {".": "point", ",": "comma"}
BLANKS = frozenset(
    [
        *("", "-", "--", "---", "–", "—", ".", "/", "?", "na", "n/a", "n.a.", "n.a", "nan", "null"),
        *("none", "<na>", "nat", "missing", "no data", "nodata", "ns", "n.s.", "nm", "n.m.", "nr"),
        *("not sampled", "not measured", "not analysed", "not analyzed", "not reported"),
        *("non mesuré", "non analysé", "manquant", "\\n", "#n/a", "#na", "#n/d", "#nv", "#div/0!"),
        *("#value!", "#valeur!", "#ref!", "#num!", "#nombre!", "#name?", "#nom?", "#null!"),
    ]
)


def is_blank(cell: str) -> bool:
    """Whether a cell is empty or says that there is no value."""
    return cell.casefold() in BLANKS


def looks_numeric(cell: str) -> bool:
    """Whether a cell seems to hold a number or a result; used to tell data from headings."""
    found = _LOOKS_NUMERIC.fullmatch(cell)
    return found is not None and (found[1] is None or names.is_unit(found[1]))


def to_float(numeral: str, decimal: str) -> float | None:
    """The value of a numeral under one decimal mark, or None if it is not written that way.

    >>> to_float("1 250,5", ","), to_float("−1,250.5", "."), to_float("12,5", ".")
    (1250.5, -1250.5, None)
    """
    if not _GRAMMARS[decimal].fullmatch(numeral):
        return None
    return float(numeral.translate(_PLAIN).replace(OTHER_MARK[decimal], "").replace(",", "."))


def proven_mark(numeral: str) -> str | None:
    """The decimal mark that a numeral proves, if it can be read under one mark only."""
    if "." not in numeral and "," not in numeral:
        return None
    fits = [mark for mark, grammar in _GRAMMARS.items() if grammar.fullmatch(numeral)]
    return fits[0] if len(fits) == 1 else None


def proven_marks(cells: Iterable[str]) -> set[str]:
    """The decimal marks proven by those cells that are plain numerals."""
    return {mark for cell in cells if (mark := proven_mark(cell.lstrip("<>≤≥= ")))}
