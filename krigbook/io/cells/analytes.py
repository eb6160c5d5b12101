"""Telling the name of an analyte from other words, whatever its column is called."""

from __future__ import annotations

import re
from collections.abc import Collection

from krigbook.io.cells import names

_SYMBOLS = (
    "Ag|Al|Am|As|Au|Ba|Be|Bi|Br|Ca|Cd|Ce|Cl|Cm|Co|Cr|Cs|Cu|Eu|Fe|Hg|La|Li|Mg|Mn|Mo|Na|Nb|Ni|Np"
    "|Pb|Po|Pu|Ra|Rb|Rn|Ru|Sb|Se|Si|Sn|Sr|Tc|Th|Ti|Tl|Zn|Zr"
)
_MASS = r"(?:[3-9]\d|[12]\d\d)m?"
# One letter and a number, as in C-14 or H-3, is more often a grid square.
_FORMULA = re.compile(
    rf"(?:{_SYMBOLS})(?:[-_ ]?{_MASS}|\s?\(?(?:III|VI)\)?)?|{_MASS}-?(?:{_SYMBOLS})"
    r"|U-?23[458]|K-?40|I-?1[23]\d|pH|NO[23]|NH[34]|[SP]O4|BaP"
    r"|CS-?13[47]|CO-?60|SR-?90|AM-?241|RA-?22[68]|TH-?23[02]|PU-?23[89]|EU-?15[24]|PB-?210"
)
_CAS = re.compile(r"[1-9]\d{1,6}-\d\d-\d")
_METHOD = re.compile(r"(?<=\w) (?:\(.*|(?:as|by|in) .*)")
_GROUPS = re.compile(r"PAHs?|PCBs?|T[PR]H|[EV]PH|BTEX|MTBE|[PT]CE|PF[A-Z]{2,4}|DD[DET]|HAP|PAK|HCT")
_NAME = re.compile(
    r"lead|plomb|blei|lood|plomo|zin[ck]|copper|cuivre|kupfer|koper|iron|fer|eisen|ijzer|tin"
    r"|arsen(?:ic)?|arseen|mercur[ye]|quecksilber|kwik|ni[ck]kel|[ck]obalt|chrome?|chroom|silver"
    r"|piombo|chumbo|rame|cobre|zinco|ni(?:ch|qu)el|(?:arsen|cadm|mercur)i[c]?o|cromo|hierro|ferro"
    r"|manga+n(?:ese)?|antimon[y]?|antimoine|boron|molybdenum|aluminum|radon|asbestos|sul(?:f|ph)ur"
    r"|(?:cadm|chrom|selen|bar|beryll|vanad|thall|uran|rad|thor|cae?s|ces|stront|trit|pluton|americ"
    r"|sod|calc|potass|magnes|alumin|ammon|lith)ium|ammonia|nitrogen|phosphorus|oxygen|turbidity"
    r"|conductivity|conductance|temperature|alkalinity|hardness|hydrocarb\w+|\w*(?:phenols?|dioxins?)"
    r"|(?:chlor|fluor|cyan|brom|nitr|sul(?:f|ph)|phosph)(?:ide?|ate?|ite|ure)s?"
    r"|\w*(?:benz|tolu|xyl|pyr|thal|thrac|thr|anth|chrys|fluor|eth|ethyl|styr)(?:ee?n|ene|ol|ane)s?"
    r"|\w{3,}(?:azine|drin|osate|uron|chlor|phos|fos|thion|azole|thrin|oform)|lindane|chlordane|acetone"
)
_ASIDE = re.compile(
    r"total|dissolved|soluble|free|specific|water|organic|inorganic|hexavalent|petroleum|sum|cis"
    r"|trans|(?:di)?benzo?|indeno|ghi|dissous|gesamt|totaal|(?:un)?filtered|extractable|recoverable|leachable"
    r"|aqua|regia|acid|dry|weight|icp|oes|xrf"
)
_ELEMENTS = {
    "ag": "silver", "al": "aluminium", "aluminum": "aluminium", "as": "arsenic", "ba": "barium",
    "be": "beryllium", "cd": "cadmium", "co": "cobalt", "cr": "chromium", "cu": "copper",
    "fe": "iron", "hg": "mercury", "mn": "manganese", "mo": "molybdenum", "ni": "nickel",
    "pb": "lead", "sb": "antimony", "se": "selenium", "sn": "tin", "tl": "thallium",
    "v": "vanadium", "zn": "zinc", "bap": "benzoapyrene",
}  # fmt: skip


def analyte_key(name: str) -> str:
    """What two spellings of an analyte have in common; "TPH <C10" is not "TPH >C10"."""
    return names.key(name) + "<" * ("<" in name)


def identity(name: str) -> str:
    """What two names of one analyte share, be it by its symbol or with the word "total".

    >>> identity("Pb") == identity("Lead, total (mg/kg)"), identity("Cr (VI)") == identity("Cr")
    (True, False)
    """
    plain = "".join(word for word in names.words(names.split_unit(name)[0]) if word != "total")
    return (_ELEMENTS.get(plain, plain) or name) + "<" * ("<" in name)


def substance(name: str) -> str:
    """The `identity` of an analyte without its method or fraction.

    >>> substance("Pb by XRF"), substance("Zn (dissolved)"), substance("Cr (VI)")
    ('lead', 'zinc', 'crvi')
    """
    bare = name if _FORMULA.fullmatch(name) else _METHOD.sub("", name)
    return identity(" ".join(w for w in names.words(bare) if not _ASIDE.fullmatch(w)) or name)


def is_analyte(cell: str) -> bool:
    """Whether a cell names an element, a nuclide, a common contaminant or a field parameter.

    >>> [is_analyte(cell) for cell in ("Cs-137", "Benzo(a)pyrene", "Lead, total", "North yard")]
    [True, True, True, False]
    """
    name = names.split_unit(cell)[0]
    if len(name) > 100:
        return False
    if _CAS.fullmatch(name):  # Its check digit tells it from a date or a sample's number.
        *digits, check = map(int, name.replace("-", ""))
        return sum(i * digit for i, digit in enumerate(reversed(digits), 1)) % 10 == check
    if _FORMULA.fullmatch(name) or any(map(_GROUPS.fullmatch, re.findall("[A-Za-z]+", name))):
        return True
    if (bare := _METHOD.sub("", name)) != name and is_analyte(bare):
        return True
    first, *rest = re.split(r"[-_,:]? +|_", name)
    if rest and _FORMULA.fullmatch(first) and all(_ASIDE.fullmatch(w.casefold()) for w in rest):
        return True
    # "Lead smelter" is a place.
    words = [w for w in names.words(name) if w.isalpha() and len(w) > 2 and not _ASIDE.fullmatch(w)]
    return sum(bool(_NAME.fullmatch(word)) for word in words) > len(words) / 2


def are_analytes(cells: Collection[str]) -> bool:
    """Whether distinct cells are a list of analytes, of which some may be unknown."""
    # Capitals alone tell less: CO, AL and CA are also states.
    recased = [cell.title() if len(cell) == 2 and cell.isupper() else cell for cell in cells]
    certain = sum(map(is_analyte, cells))
    if certain < 2 <= len(cells) and all(map(is_analyte, recased)):
        return not {"Pb", "Zn", "Cd", "Cu", "Hg", "Cr", "Ni"}.isdisjoint(recased)
    return certain >= max(2, len(cells) / 3)
