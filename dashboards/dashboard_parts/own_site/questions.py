"""Every control of the page, in its order. A test holds this list to the commands' flags."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

from dashboard_parts.own_site.controls import Control, Form, Job, Offer, Step
from krigbook.core.kernels import NAMED
from krigbook.io.layouts import known_layouts
from krigbook.report.settings import EXPORTS

ONE, WHOLE, RELEASE, TRIAL = ((job,) for job in Job)
REPORTS = ONE + WHOLE
SITES = REPORTS + RELEASE
ALL = SITES + TRIAL

CONTROLS: dict[str, Control] = {}
"""By key, which is the setting's name and, where that has several controls, a word after a dash."""

_FILE = {"form": Form.FILE, "blank": "none"}
_NUMBER, _COUNT = {"holds": float}, {"holds": int}
_SWITCH = {"form": Form.SWITCH}
_COLUMN = {"form": Form.LIST, "offer": Offer.COLUMNS, "blank": "automatic"}
_COLUMN_OR_NONE = _COLUMN | {"choices": ("none",)}
_COLUMNS = {"form": Form.TICKS, "offer": Offer.COLUMNS}
_ANALYTES = {"form": Form.TICKS, "offer": Offer.ANALYTES}


def _list(*choices: str, blank: str = "automatic") -> dict[str, Any]:
    return {"form": Form.LIST, "choices": choices, "blank": blank}


def _part(step: Step, group: str = "") -> Callable[..., None]:
    def add(
        key: str, label: str, jobs: tuple[Job, ...], text: str, *looks: Any, **own: Any
    ) -> None:
        options = {name: value for look in (*looks, own) for name, value in look.items()}
        name = key.partition("-")[0]
        CONTROLS[key] = Control(key, name, label, text, jobs, step, group=group, **options)

    return add


# fmt: off
add = _part(Step.FILES)
add("file", "Results", ALL, "", _FILE)

add = _part(Step.READING)
add("sheet", "Sheet or layer", ALL, "", _list(), offer=Offer.SHEETS)
add("analyte", "Analyte", ONE, "For a file with a row for each sample and analyte.",
    _list(), offer=Offer.ANALYTES)
add("value", "Column of results", ONE, "", _COLUMN)
add("x", "Easting or longitude", SITES, "", _COLUMN)
add("y", "Northing or latitude", SITES, "Choose “none” for a transect.", _COLUMN_OR_NONE)
add("crs", "Coordinate system", SITES, "Such as EPSG:27700, or “local”.",
    choices=("local", "EPSG:4326", "EPSG:27700", "EPSG:2154", "EPSG:28992"), blank="automatic")
add("limit", "Limit of results written ND", SITES,
    "A column, or a number in the results' unit. One number cannot serve several units.",
    offer=Offer.COLUMNS, blank="automatic")
add("missing", "Code for a missing value", SITES, "Such as -9999, or “none”.",
    form=Form.ROWS, choices=("none",))
add("locations", "Positions", SITES, "If in another file, matched by name.", _FILE)
add("size", "Flaw size", TRIAL, "", _COLUMN)
add("signal", "Signals", TRIAL, "Tick several if each is one reading of the row's flaw.", _COLUMNS)
add("hit", "Hits and misses", TRIAL, "Tick these instead to analyse calls of 1 and 0.", _COLUMNS)
add("flaw", "Flaw names", TRIAL, "Choose “none” if no flaw was read twice.", _COLUMN_OR_NONE)
add("inspector", "Inspectors", TRIAL, "Or probes, or groups.", _COLUMN_OR_NONE)
add("blanks", "Rows of size 0 are blank sites", TRIAL, "", _SWITCH)

add = _part(Step.READING, "Units")
add("unit", "Unit of the results", REPORTS, "If the file states none. Nothing is converted.")
add("coord_unit", "Unit of the coordinates", REPORTS, "If the file states none.",
    choices=("m", "ft", "km"))
add("unit_column", "Column of units", SITES, "", _COLUMN_OR_NONE)
add("size_unit", "Unit of size", TRIAL, "For labels.")
add("signal_unit", "Unit of the signal", TRIAL, "For labels.")

add = _part(Step.READING, "Depths and strata")
add("z", "Third coordinate", ONE + RELEASE,
    "“none” maps in plan, and “middle” takes the middle of each interval.",
    _COLUMN, choices=("none", "middle"))
add("top", "Top of the sample", SITES, "", _COLUMN_OR_NONE)
add("base", "Base of the sample", SITES, "", _COLUMN_OR_NONE)
add("stratum", "Stratum", SITES, "", _COLUMN_OR_NONE)

add = _part(Step.READING, "Non-detects and uncertainty")
add("qualifier", "Qualifiers", SITES, "Such as U, J and R.", _COLUMN_OR_NONE)
add("censored", "Marks non-detects", SITES,
    "A column that is true for them, or a column and its code, as in Remark=10.",
    offer=Offer.COLUMNS, choices=("none",), blank="automatic")
add("detected", "Marks detected results", SITES, "", _COLUMN_OR_NONE)
add("error", "Uncertainties", SITES, "", _COLUMN_OR_NONE)
add("coverage", "Coverage factor", SITES, "The k of those uncertainties.", _NUMBER)
add("counting_time", "Counting times", SITES, "They turn counts into rates.", _COLUMN_OR_NONE)

add = _part(Step.READING, "Rows and columns to use")
add("where", "Only rows with", ALL, "Such as one campaign, or one matrix.",
    form=Form.PAIRS, offer=Offer.COLUMNS, parts=("column", "cell"))
add("sample_type", "Marks blanks and spikes", SITES, "They are left out; “none” keeps them.",
    _COLUMN_OR_NONE)
add("ignore", "Columns to ignore", SITES, "", _COLUMNS)

add = _part(Step.READING, "How the file was saved")
add("decimal", "Decimal mark", ALL, "", _list("point", "comma"))
add("separator", "Separator", ALL, "",
    choices=("comma", "semicolon", "tab", "spaces"), blank="automatic")
add("encoding", "Encoding", ALL, "",
    choices=("utf-8", "cp1252", "cp1250", "utf-16"), blank="automatic")
add("layout", "Kind of export", SITES, "", _list(*known_layouts(), "none"))
add("layout-file", "Layout file", SITES, "A TOML file that describes your laboratory's export.",
    _FILE)

add = _part(Step.READING, "Runs of a simulator")
add("simulator", "The rows are a simulator's runs", TRIAL, "", _SWITCH)
add("inputs", "Inputs besides size", TRIAL, "Columns, with commas between.", blank="all the others")
add("nuisance", "Inputs in service", TRIAL, "A sample of those inputs as they occur.", _FILE)

add = _part(Step.QUESTION)
add("threshold", "Threshold", ONE, "In the results' unit. Of several, the first one decides.",
    _NUMBER, form=Form.ROWS)
add("outline", "Outline", SITES, "A table of corners, or a GIS file.", _FILE)
add("criteria", "Criteria", WHOLE + RELEASE,
    "A table of analyte, value and unit. Without one, those in the results are used.", _FILE)
add("depth", "Depth of the site", WHOLE, "Metres below ground, for volumes.",
    _NUMBER, form=Form.TWO, parts=("from", "to"))
add("density", "Density (t/m³)", WHOLE, "For tonnes. Give one, or one for each stratum.",
    _NUMBER, form=Form.PAIRS, offer=Offer.STRATA, parts=("stratum", "t/m³"), blank="all strata")
add("scan", "Scan", ONE + RELEASE, "A denser survey of a related quantity.", _FILE)
add("scan_value", "Readings of the scan", ONE + RELEASE, "", _COLUMN, offer=Offer.SCAN_COLUMNS)
add("zones", "Zones", SITES, "Named polygons, each with its own answer.", _FILE)
add("threshold-signal", "Decision threshold", TRIAL,
    "A signal above this is a call. Hits and misses need none.", _NUMBER)
add("floor", "Noise floor", TRIAL, "The instrument's lowest reading.", _NUMBER, blank="automatic")
add("saturation", "Saturation", TRIAL, "Its highest reading.", _NUMBER, blank="automatic")

add = _part(Step.QUESTION, "Criteria without a file")
add("criteria-typed", "Typed criteria", WHOLE, "Each in the unit of its results.",
    _NUMBER, form=Form.PAIRS, offer=Offer.ANALYTES, parts=("analyte", "criterion"))
add("criteria-column", "Column of criteria", WHOLE + RELEASE,
    "A column of the results, or the label of a row.", offer=Offer.COLUMNS, blank="automatic")
add("threshold-whole", "Threshold", WHOLE, "Only if one analyte is chosen.", _NUMBER)

add = _part(Step.QUESTION, "Which analytes")
add("value-several", "Analytes to map", WHOLE, "By default, all that may exceed.", _ANALYTES)
add("value-column", "Column of results", WHOLE, "If all analytes share one column.", _COLUMN)
add("analyte-whole", "Analyte", WHOLE, "One analyte of that column.", _list(blank="all"),
    offer=Offer.ANALYTES)

add = _part(Step.QUESTION, "The rule")
add("nuclide", "Nuclides that count", RELEASE, "By default, all.", _ANALYTES)
add("planned", "Planned samples", RELEASE,
    "A column and its cell, as in Type=systematic; or “all”.", choices=("all",), blank="automatic")
add("alpha", "Risk of a wrong release", RELEASE, "", _NUMBER, blank="0.05")
add("background", "Background", RELEASE, "The results of a reference area.", _FILE)
add("area_factors", "Area factors", RELEASE, "Rows of area and factor.", _FILE)
add("scaling", "Scaling ratios", RELEASE, "Rows of nuclide, key, ratio and gsd.", _FILE)

add = _part(Step.QUESTION, "Digging and further samples")
add("price", "Price per tonne", WHOLE, "Give one, or one for each waste class.",
    _NUMBER, form=Form.PAIRS, offer=Offer.CLASSES, parts=("class", "price"), blank="all classes")
add("currency", "Currency", WHOLE, "For labels.")
add("leave", "Share that a dig may leave", WHOLE, "Of the contaminated ground.", _NUMBER,
    blank="0.05")
add("block", "Side of a block", REPORTS, "The smallest piece that would be dug.", _NUMBER)
add("risk", "Risk of a wrong class", ONE, "", _NUMBER, blank="0.05")
add("next_samples", "Further samples to propose", REPORTS, "", _COUNT, blank="5")

add = _part(Step.QUESTION, "Maps")
add("base_plan", "Base plan", SITES, "A drawing or a placed image, to lie under the maps.", _FILE)
add("cells", "Number of cells", SITES, "", _COUNT, blank="automatic")
add("cell_size", "Side of a cell", SITES, "In place of their number.", _NUMBER)
add("grid", "Cell centres", ONE, "With their covariates, in place of both.", _FILE)
add("at", "Points to predict", ONE, "", _FILE)
add("export", "GIS layers", REPORTS, "They come in the zip file.", form=Form.TICKS, choices=EXPORTS)

add = _part(Step.QUESTION, "False calls")
add("false_calls", "Calls at blank sites", TRIAL, "If the file does not list those sites.",
    _COUNT, form=Form.TWO, parts=("calls", "sites"))
add("noise_below", "Size below which results are noise", TRIAL, "", _NUMBER)

add = _part(Step.QUESTION, "The model")
add("covariates", "Covariates", ONE, "Columns that explain the results.", _COLUMNS)
add("kernel", "Kernels", ONE, "Several are averaged.", form=Form.TICKS, choices=tuple(NAMED))
add("trend", "Trend", ONE, "", _list("constant", "linear", "quadratic"))
add("transform", "Transform", ONE, "A name, or a Box-Cox power.", blank="automatic",
    choices=("none", "log", "box-cox", "tempered", "sinh-log", "normal-score"))
add("anisotropy", "Anisotropy", ONE, "An azimuth and a ratio, as in 45,0.5; or “none”.",
    choices=("none",), blank="automatic")
add("prior", "Priors", ONE, "Such as uniform(50, 900) for the range.", form=Form.PAIRS,
    choices=("range", "nugget_ratio", "nugget", "mean", "variance"), parts=("parameter", "prior"))
add("method", "Method", ONE, "", _list("grid", "mcmc", "reml", "ml"))
add("neighbours", "Nearest samples to predict from", ONE, "", _COUNT, blank="automatic")
add("hot_spots", "Allow for hot spots that no sample touched", SITES, "", _SWITCH, on=True)
add("draws", "Simulations of the site", SITES, "", _COUNT, blank="1000")
add("link", "Link", TRIAL, "For hits and misses.", _list("logit", "probit", "cloglog"))
add("linear_size", "Fit size, not its logarithm", TRIAL, "", _SWITCH)
add("linear_signal", "Fit the signal, not its logarithm", TRIAL, "", _SWITCH)
add("safety", "Safety level", TRIAL, "For a simulator.", _NUMBER, blank="0.95")
add("alpha-transform", "α of the sinh-log transform", TRIAL, "For a simulator.", _NUMBER,
    blank="automatic")
add("seed", "Random seed", ALL, "", _COUNT, blank="0")

add = _part(Step.TITLE)
add("title", "Title", ALL, "", blank="automatic")
add("client", "Client", ALL, "")
add("job", "Job number", ALL, "")
add("revision", "Revision", ALL, "")
add("date", "Date of issue", ALL, "", blank="today")
add("author", "Author", ALL, "")
add("prepared_by", "Prepared by", ALL, "", blank="the author")
add("checked_by", "Checked by", ALL, "")
add("approved_by", "Approved by", ALL, "")
add("logo", "Logo", ALL, "A PNG or JPEG image.", _FILE)
add("note", "Remarks on the data", SITES, "", form=Form.ROWS)
add("notes", "Description of the system", TRIAL, "A text file.", _FILE)
add("pdf", "Write a PDF too", ALL, "", _SWITCH, on=True)
# fmt: on


def controls_of(job: Job) -> list[Control]:
    return [control for control in CONTROLS.values() if job in control.jobs]
