"""What column headers mean: their words, their units and the names laboratories use."""

from __future__ import annotations

import re
import unicodedata
from functools import lru_cache

_AMOUNT = r"[kMGmµμunpf]?(?:Bq|Ci|Sv|Gy|g|mol|[lL]|S|V|R|rem)|dpm|cpm|counts?|c|t|oz|kBQ"
_LENGTH = r"[kcdmµμun]?m|ft|in|mils?"
_PER = rf"(?:\d+ ?)?(?:{_AMOUNT}|{_LENGTH}|h|hr|s|min|ha|a|y|yr|d)(?:\^?-?[123]|⁻?[¹²³])?"
DRY = r"[ ,(_-]+(?:dry|d\.? ?[wsm]|m\.?s|t[sm]|sec)\.?(?:[ -]?(?:weight|wt|mass|basis)\.?)?\)?"
WET = r"[ ,(_-]+(?:wet|fresh|[wf]\.?w|m\.?[bf]|os|brut)\.?(?:[ -]?(?:weight|wt|mass|basis)\.?)?\)?"
BY_MASS = r"[ (]*(?:w/w|m/m|by (?:weight|wt))\)?"
_UNIT = re.compile(
    rf"(?:(?:(?:{_AMOUNT})(?:[/.· ]{_PER})+|%|pp[mb])(?:{DRY}|{WET}|{BY_MASS}| as \w+|ms|dw)?"
    rf"|[kMGmµμunp]?(?:Bq|Ci|Sv|Gy)|[kmµμun]g|m?V|(?:{_LENGTH})[23²³]?"
    r"|met(?:er|re)s?|mètres?|feet|us survey f(?:ee|oo)t|us ?ft|ft ?us"
    r"|pp[mbt]|cp[sm]|dpm|dB|%|‰|°C?|deg(?:rees?|rés?)?)",
    re.IGNORECASE,
)
_BRACKETS = re.compile(r"(.*?\S)\s*[(\[]([^()\[\]]*)[)\]]\s*", re.DOTALL)
_FULL_WIDTH = {code: code - 0xFEE0 for code in range(0xFF01, 0xFF5F)} | {0x3010: "[", 0x3011: "]"}
METRES = {
    "m": 1.0, "meter": 1.0, "meters": 1.0, "metre": 1.0, "metres": 1.0, "mètre": 1.0,
    "mètres": 1.0, "km": 1e3, "dm": 0.1, "cm": 0.01, "mm": 1e-3, "ft": 0.3048, "feet": 0.3048,
    "in": 0.0254,
}  # fmt: skip
METRES |= dict.fromkeys(
    ("us ft", "usft", "ftus", "ft us", "us survey feet", "us survey foot"), 1200 / 3937
)


def _names(text: str) -> frozenset[str]:
    return frozenset(text.split())


AXES = {
    "x": _names("x easting eastings east est abscisse xcoord coordx xloc xpos utmx xutm utme")
    | _names("rechtswert ostwert"),
    "y": _names("y northing northings north nord ordonnee ycoord coordy yloc ypos utmy yutm utmn")
    | _names("hochwert nordwert"),
    "z": _names("z zcoord coordz zloc zpos"),
    "lon": _names("lon long lng longitude decimallongitude longitud longitudine langengrad"),
    "lat": _names("lat latitude decimallatitude latitud latitudine breitengrad"),
    "east": _names("e"),
    "north": _names("n"),
    "along": _names("distance dist position chainage offset pk"),
}
_FILLER = _names(
    "coord coords coordinate coordinates coordonnee coordonnees coor utm lambert lamb l rgf wgs"
    " etrs nad epsg gps pos point loc location local grid dd deg degrees dec decimal m km cm ft en"
    " in rd bng osgb lv cc zone proj sample site centroid mga"
)
_PLACE = "(?:coord(?:inate)?s?|loc(?:ation)?|pos(?:ition)?|collar)"
_GLUED_AXIS = re.compile(f"([xyz]){_PLACE}|{_PLACE}([xyz])")
_ANGLE_WORDS = _names(
    "n s e w o north south east west nord sud sur est ouest oeste ovest ddmm dddmm mmmm nmea dms"
)
DEPTH = _names("depth depths profondeur prof profundidad profundidade profondita djup dybde")
HEIGHT = _names("elev elevation altitude alt height hauteur cote")
VALUE = _names("value result results resultat resultats valeur concentration conc teneur mesure"
               " measurement resultvalue resultmeasurevalue resultnumeric")  # fmt: skip
LABEL = _names(
    "id sample samples sampleid samplename sampleno samplenumber echantillon station stationid name"
    " nom point pointid no num number numero index fid objectid ref reference label site siteid"
    " location locationid code sondage borehole"
)
ANALYTE = _names(
    "analyte analytename parameter parametername parametre element nuclide radionuclide isotope"
    " radionucleide compound compose substance chemical chemicalname determinand contaminant"
    " characteristicname variable constituent polluant pollutant param"
    " characteristic determinandname determinandlabel parametro analito analita"
)
LOCATION = _names(
    "location locationid locationcode locationname locid loccode locaid borehole boreholeid"
    " boreholeno hole holeid bh bhid trialpit pit well wellid wellname station stationid site"
    " siteid point pointid sondage forage"
)
STRATUM = _names(
    "stratum strata stratigraphy geology geol lithology litho formation layer geologicalunit"
    " horizon couche lithologie schicht laag"
)
CRITERION = re.compile(
    r"guideline|criteri|critere|screening|trigger|actionlevel|cleanup|remediation(?:goal|target)"
    r"|(?:threshold|target|intervention|guide|limit)value|qualitystandard|waterstandard|regulat"
    r"|valeur(?:guide|seuil|limite)|(?:pruef|pruf|grenz|richt)wert|(?:interventie|streef)waarde"
    r"|^(?:gac|sgv|[cs]4[su]l|rsl|mcl|dcgl|eqs|hil|eil|nepm|tier\d|threshold$|standard$|norm$)"
)
PERSON = _names("operator operateur inspector inspecteur technician sampler analyst initials by")
DETECTION_LIMIT = _names(
    "lod ld dl mdl mda mdc amd sdd detectionlimit detlimit detectlimit limitofdetection"
    " limitedetection limitededetection methoddetectionlimit minimumdetectableactivity"
    " limit limite nachweisgrenze nwg detectiegrens detectielimiet aantoonbaarheidsgrens"
)
DECISION_THRESHOLD = _names(
    "seuildedecision seuildecision decisionthreshold decisionlevel criticallevel erkennungsgrenze"
)
QUANTIFICATION_LIMIT = _names(
    "loq lq ql rl mrl pql lor quantificationlimit quantitationlimit limitofquantification"
    " limitofquantitation limitequantification limitedequantification reportinglimit"
    " reportingdetectionlimit eql rdl limitofreporting bestimmungsgrenze rapportagegrens"
)
STANDARD_ERROR = _names(
    "sd std stdev stddev se stderr sigma errorsd standarddeviation standarderror"
    " standarduncertainty ecarttype incertitudetype csu"
)
ANCILLARY = {
    "qualifier": _names(
        "qualifier qualifiers qual q flag flags qualificatif labqualifier labqualifiers labflag"
        " dataqualifier qualifiercode validationqualifier validatorqualifier finalqualifier qcflag"
        " interpretedqualifiers status statut sign signe operator operateur prefix remarkcode"
        " qualcode qflag"
    ),
    "censored": _names(
        "censored cens cen censor censoring censure censuree iscensored leftcensored nondetect"
        " nondetects nondetected notdetected nondetecte isnondetect undetected nd ndflag bdl"
        " belowlod belowloq belowdl belowlimit belowdetection belowdetectionlimit lessthan"
        " censoredflag censflag"
    ),
    "detected": _names(
        "detected detect detecte detectee isdetected isdetect detectflag detectedflag detection"
        " detectionflag quantified quantifie"
    ),
    "limit": DECISION_THRESHOLD | DETECTION_LIMIT | QUANTIFICATION_LIMIT,
    "error": STANDARD_ERROR
    | _names(
        "uncertainty unc uncert incertitude error err erreur tpu expandeduncertainty"
        " incertitudeelargie measurementuncertainty measurementerror countingerror"
        " relativeuncertainty plusminus"
    ),
    "coverage": _names("coverage coveragefactor facteurdelargissement"),
    "unit": _names("unit units unite unites uom einheit eenheid"),
}


def tidy(text: str) -> str:
    """A header on one line, without invisible characters, wide signs or a doubled space."""
    if not text.isascii():
        text = re.sub("[\ufeff\u200b-\u200f\u2060]", "", text).translate(_FULL_WIDTH)
    return " ".join(text.split())


@lru_cache(maxsize=4096)
def words(text: str) -> tuple[str, ...]:
    """The runs of letters and of digits in a name, without case or accents.

    >>> words("Activité_Cs137")
    ('activite', 'cs', '137')
    """
    plain = unicodedata.normalize("NFKD", re.sub(r"±|\+/-", " plusminus ", text)).casefold()
    return tuple(re.findall(r"[^\W\d_]+|\d+", re.sub("[\u0300-\u036f]", "", plain)))


def spaced(header: str) -> str:
    """A header such as "SampleDepthFt" with its words apart."""
    return re.sub(r"(?<=[a-z]{2})(?=[A-Z])", " ", header)


def key(text: str) -> str:
    """What two spellings of a name have in common."""
    return "".join(words(text))


def is_unit(text: str) -> bool:
    """Whether the text is a unit of length, activity, dose or concentration."""
    return len(text) < 30 and _UNIT.fullmatch(text.strip()) is not None


@lru_cache(maxsize=4096)
def split_unit(header: str) -> tuple[str, str | None]:
    """The name and the unit in a header.

    >>> split_unit("Activity (Bq/cm²)"), split_unit("zinc_mg/kg"), split_unit("Cr (VI)")
    (('Activity', 'Bq/cm²'), ('zinc', 'mg/kg'), ('Cr (VI)', None))
    """
    if len(header) > 200:
        return header, None
    if (found := _BRACKETS.fullmatch(header)) and (is_unit(found[2]) or "/" in found[2]):
        return found[1], found[2].strip()
    for gap in re.finditer(r",? (?:in |en |/ )?|_", header):
        name, unit = header[: gap.start()], header[gap.end() :]
        if name and is_unit(unit):
            return name, unit
        if name and is_unit(unit.replace("_", "/")):
            return name, unit.replace("_", "/")
    return header, None


@lru_cache(maxsize=4096)
def stem(header: str) -> str:
    """The key of a header without its unit or any last remark in brackets."""
    name = split_unit(header)[0]
    found = _BRACKETS.fullmatch(name) if len(name) <= 200 else None
    return key(found[1] if found else name)


@lru_cache(maxsize=4096)
def axis(header: str) -> str | None:
    """The coordinate that a header names, as a key of `AXES`.

    >>> axis("X Lambert 93 (m)"), axis("Latitude_WGS84"), axis("x-ray")
    ('x', 'lat', None)
    """
    kept = [w for w in words(split_unit(header)[0]) if w not in _FILLER and not w.isdigit()]
    bare = stem(header)
    if glued := _GLUED_AXIS.fullmatch(bare):
        return glued[1] or glued[2]
    for name in ("lon", "lat"):
        if not AXES[name].isdisjoint(kept) and set(kept) <= AXES[name] | _ANGLE_WORDS:
            return name
    for name, spellings in AXES.items():
        if bare in spellings:
            return name
        if kept and name != "along" and all(word in spellings for word in kept):
            # "x1" and "x2" are inputs, and "Y-90" is a nuclide: neither is a map coordinate.
            return None if re.fullmatch(r"[xyzen]\d{1,2}", bare) and bare[1:] != "93" else name
    return None
