"""Units as laboratories write them, and the factors between those of one kind."""

from __future__ import annotations

import re
import unicodedata
from functools import cache, lru_cache
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
from numpy.typing import NDArray

from krigbook.core.errors import InputError
from krigbook.io.cells import names
from krigbook.io.messages import quote

if TYPE_CHECKING:
    import pint

# Dimensions alone would let counts pass for becquerels, and grays for sieverts.
_QUANTITIES = {
    "mass": {"g": "gram", "t": "metric_ton", "lb": "pound"},
    "volume": {"l": "liter"},
    "length": {"m": "meter", "ft": "foot", "in": "inch", "mil": "thou"},
    "activity": {"bq": "becquerel", "ci": "curie", "dpm": "(becquerel / 60)"},
    "count rate": {"cps": "(1 / second)", "cpm": "(1 / minute)"},
    "dose equivalent": {"sv": "sievert", "rem": "rem"},
    "dose": {"gy": "gray"},
    "exposure": {"r": "roentgen"},
    "amount": {"mol": "mole"},
    "conductance": {"s": "siemens"},
    "voltage": {"v": "volt"},
    "time": {"sec": "second", "min": "minute", "h": "hour", "d": "day", "a": "year"},
}
_SYMBOLS = {s: (quantity, name) for quantity, d in _QUANTITIES.items() for s, name in d.items()}
_PREFIXES = {"": "", "f": "femto", "p": "pico", "n": "nano", "u": "micro", "m": "milli"}
_PREFIXES |= {"c": "centi", "d": "deci", "k": "kilo", "mega": "mega", "g": "giga"}
_TAKES_PREFIX = ("g", "l", "m", "bq", "ci", "sv", "rem", "gy", "r", "mol", "s", "v")
_TERM = re.compile(
    rf"(\d*)(?:({'|'.join(_SYMBOLS)})|({'|'.join(_PREFIXES)})({'|'.join(_TAKES_PREFIX)}))([23]?)"
)
_SYNONYMS = {
    **dict.fromkeys(("meter", "meters", "metre", "metres", "mètre", "mètres"), "m"),
    **dict.fromkeys(("ph", "phunit", "phunits", "units", "stdunits", "standardunits", "su"), "ph"),
    "feet": "ft",
    "inch": "in",
    "inches": "in",
    "mils": "mil",
    "hr": "h",
    "yr": "a",
    "y": "a",
    "mcg": "ug",
    "percent": "%",
    "pct": "%",
    "wt%": "%",
    "wt.%": "%",
}
_STROKE = re.compile(
    r"[ _]+p(?:er|ar|ro)[ _]+|(?<=[num]g|bq|ci)_(?=[a-z])|(?<=^[num]g)(?=(?:l|kg)$)"
)
_IN_FULL = re.compile(
    r"(nano|pico|mi[ck]ro|milli|kilo)? ?(gram(?:me?)?|lit(?:re|er)|becquerel|curie)s?\b"
)
_SHORT = {"mic": "u", "mik": "u", "bec": "bq", "cur": "ci"}
_FRACTIONS = {"%": "g/100g", "‰": "g/kg", "ppm": "mg/kg", "ppb": "ug/kg"}
_SPECIES = re.compile(r"\s+as\s+(\S+)$|\s+(caco3)$|(?<=g)\s*\((\w+)\)(?=/)", re.IGNORECASE)
_BASIS = re.compile(rf"(?:(?P<dry>{names.DRY})|(?P<wet>{names.WET})|{names.BY_MASS})$", re.I)


class Unit(NamedTuple):
    """A unit taken apart. `species` is the N of "mg/l as N", and `basis` is "dry", "wet" or ""."""

    symbol: str
    species: str
    basis: str

    @property
    def terms(self) -> list[re.Match[str]]:
        """What stands above and under the stroke; nothing if a part is not known."""
        parts = _FRACTIONS.get(self.symbol, self.symbol).split("/")
        found = [_TERM.fullmatch(part) for part in parts]
        return [term for term in found if term] if all(found) else []

    @property
    def kind(self) -> tuple[str, ...]:
        """The quantities of its terms, such as ("mass", "volume")."""
        named = (_SYMBOLS[term[2] or term[4]][0] + term[5] for term in self.terms)
        return tuple({"length2": "area", "length3": "volume"}.get(name, name) for name in named)


@lru_cache(maxsize=4096)
def parse(text: str) -> Unit:
    """The same `Unit` for all spellings of one; mBq and MBq stay apart.

    >>> parse("µg/L") == parse("UG / L") == parse("ug l-1"), parse("mBq") == parse("MBq")
    (True, False)
    >>> parse("mg/kg d.s."), parse("Bq/100 cm²").kind
    (Unit(symbol='mg/kg', species='', basis='dry'), ('activity', 'area'))
    """
    plain = unicodedata.normalize("NFKC", text[:100]).replace("μ", "u").replace("−", "-").strip()
    plain = re.sub(r"^M(?=Bq)", "mega", plain).casefold()
    plain = re.sub(r"_(?=dry|wet|[dw]w$|as_)|(?<=_as)_", " ", plain)
    species = basis = ""
    if found := _SPECIES.search(plain):
        species, plain = found[found.lastindex or 0], plain.replace(found[0], "")
    if found := _BASIS.search(plain):
        basis, plain = found.lastgroup or "", plain[: found.start()]
    plain = _IN_FULL.sub(_abbreviation, _STROKE.sub("/", plain))
    plain = re.sub(r"[.· ]([a-z]+)\^?-([123])", r"/\1\2", plain)
    first, *rest = re.sub(r"(?<=[a-z])1\b|[\s^]", "", plain).split("/")
    parts = [first, *("sec" if part == "s" else part for part in rest)]
    return Unit("/".join(_SYNONYMS.get(part, part) for part in parts), species, basis)


def _abbreviation(found: re.Match[str]) -> str:
    return "".join(_SHORT.get(word[:3], word[0]) for word in found.groups() if word)


def is_length(text: str) -> bool:
    """Whether a unit is one of length."""
    return parse(text).kind == ("length",)


def is_of_results(text: str) -> bool:
    """Whether a cell can hardly be anything but the unit of a result; MG may be made ground."""
    unit = parse(text)
    if len(unit.kind) == 1:
        return unit.kind[0] in ("activity", "count rate", "dose equivalent") and len(text) > 2
    if unit.symbol == "ph":
        return not text[-1].isdigit()  # SU1 is a survey unit.
    return len(unit.kind) > 1 and unit.kind[0] not in ("length", "time")


def differ(first: str | None, second: str | None) -> bool:
    """Whether both are known units, and give one number two meanings.

    >>> differ("mg/kg", "µg/kg"), differ("mg/kg", "ppm"), differ("mg/kg", None)
    (True, False, False)
    """
    if not (first and second and parse(first).kind and parse(second).kind):
        return False
    return not convertible(first, second) or factor(first, second) != 1


def convertible(first: str, second: str) -> bool:
    """Whether two units are of one kind. A basis that is not stated goes with either."""
    a, b = parse(first), parse(second)
    if a.species != b.species or {a.basis, b.basis} == {"dry", "wet"}:
        return False
    return a.symbol == b.symbol or (a.kind == b.kind and bool(a.kind))


@lru_cache(maxsize=4096)
def factor(source: str, target: str) -> float:
    """What a number in `source` is multiplied by to be in `target`.

    >>> factor("mg/l", "µg/L"), factor("pCi/g", "Bq/kg"), factor("%", "mg/kg")
    (1000.0, 37.0, 10000.0)
    """
    if not convertible(source, target):
        raise InputError(
            f"{quote(source)} cannot be converted to {quote(target)}, since they are not known "
            "to be units of one kind. Give both in one unit."
        )
    if source.startswith("MBQ") != target.startswith("MBQ"):
        raise InputError(
            f"{quote(source)} cannot be converted to {quote(target)}, since MBQ in capitals may "
            "mean millibecquerels or megabecquerels. Write mBq or MBq."
        )
    if parse(source).symbol == parse(target).symbol:
        return 1.0
    ratio = _registry()(f"({_expression(source)}) / ({_expression(target)})")
    return float(f"{ratio.to_base_units().magnitude:.13g}")


def scaled(
    values: NDArray[np.float64], factors: NDArray[np.float64] | float
) -> NDArray[np.float64]:
    """The products, rounded so that 0.0258 mg/l equals a limit or a criterion of 25.8 µg/l."""
    products = values * factors
    changed = np.broadcast_to(np.not_equal(factors, 1), products.shape)
    distinct, which = np.unique(products[changed], return_inverse=True)
    products[changed] = np.array([float(f"{p:.14g}") for p in distinct.tolist()])[which]
    return products


def _expression(text: str) -> str:
    def spelt(term: re.Match[str]) -> str:
        count, bare, prefix, symbol, power = term.groups()
        name = _PREFIXES[prefix or ""] + _SYMBOLS[bare or symbol][1]
        return f"({count or 1} * {name} ** {power or 1})"

    return " / ".join(map(spelt, parse(text).terms))


@cache
def _registry() -> pint.UnitRegistry:
    import pint

    return pint.UnitRegistry()
