"""How the files were understood, by the readers that the report will use. Nothing is fitted."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import shapely

import krigbook as kb
from dashboard_parts.own_site import sketch
from dashboard_parts.own_site.choices import Choices
from dashboard_parts.own_site.controls import Job, Offer, Step
from dashboard_parts.own_site.messages import Message, as_for_a_command
from krigbook.core.advice import option
from krigbook.core.arguments import Array
from krigbook.core.errors import InputError, holding_warnings, listing, warn
from krigbook.io.account import Account
from krigbook.io.investigation import Investigation
from krigbook.io.messages import counted
from krigbook.io.options import OPTIONS, SAVED_AS
from krigbook.io.samples import Samples
from krigbook.plots.live import number
from krigbook.plots.plan import outline_rings
from krigbook.report.pod.runs import read_runs
from krigbook.report.pod.study import label
from krigbook.report.pod.trial import read_trial
from krigbook.report.provenance import Inputs
from krigbook.report.script import Script
from krigbook.report.settings import WholeSettings
from krigbook.report.whole import reading as whole

MOST_ROWS = 100
_SETTING_OF_ROLE = {"unit": "unit_column", "sample type": "sample_type", "uncertainty": "error"}
_SETTING_OF_ROLE |= {"depth top": "top", "depth base": "base"}


class Listed(NamedTuple):
    """A table of text."""

    caption: str
    head: Sequence[str]
    rows: Sequence[Sequence[str]]


@dataclass
class Preview:
    """`problem` stopped the reading at the step `reached`. `found` has columns, by setting.

    `units` has every analyte that was met, with its unit if that is known.
    """

    choices: Choices = field(default_factory=Choices)
    reached: Step = Step.READING
    problem: Message | None = None
    warnings: list[Message] = field(default_factory=list)
    notes: list[Message] = field(default_factory=list)
    headline: str = ""
    facts: list[tuple[str, str]] = field(default_factory=list)
    asked: list[tuple[str, str]] = field(default_factory=list)
    found: dict[str, str] = field(default_factory=dict)
    units: dict[str, str] = field(default_factory=dict)
    analytes: Listed | None = None
    shown: str = ""
    rows: Listed | None = None
    picture: sketch.Sketch | None = None


def preview(job: Job, values: Mapping[str, Any], shown: str = "") -> Preview:
    """Read the files that `values` name by their paths. Of several analytes, one is `shown`."""
    seen, problem = Preview(), ""
    with as_for_a_command() as named:
        with holding_warnings():
            seen.choices.look(values, job is not Job.TRIAL)
        reader = _Reader(seen, values)
        with holding_warnings() as warnings:
            try:
                reader.read(job, shown)
            except InputError as error:
                problem = str(error)
    folder = values["file"].parent
    seen.problem = Message.of(problem, named, folder) if problem else None
    seen.warnings = [Message.of(text, named, folder) for text in warnings]
    seen.notes = [Message.of(text, named, folder) for text in dict.fromkeys(reader.notes)]
    if seen.rows is None and (table := seen.choices.table) is not None:
        cells = (column.cells(slice(MOST_ROWS)) for column in table.columns)
        rows = list(zip(*cells, strict=True))
        seen.rows = Listed(_first("The file as it stands", len(table)), table.headers, rows)
    return seen


class _Reader:
    """Fills in a preview as it goes, so that what was read stays when the next file is refused."""

    def __init__(self, seen: Preview, values: Mapping[str, Any]) -> None:
        self._seen, self._values = seen, values
        self._lines: dict[str, Sequence[Array]] = {}
        self.notes: list[str] = []

    def read(self, job: Job, shown: str) -> None:
        if job is Job.TRIAL:
            self._runs() if self._values.get("simulator") else self._trial()
        elif job is Job.ANALYTE:
            self._analyte()
        else:
            self._investigation(job, shown)
        self._seen.reached = Step.ANSWER

    def _some(self, *names: str) -> dict[str, Any]:
        return {name: self._values[name] for name in names if name in self._values}

    def _analyte(self) -> None:
        survey, account = kb.io.examine_survey(self._values["file"], **self._some(*OPTIONS))
        labelled = survey.replace(**self._some("unit", "coord_unit"))
        for name, given in self._some("unit", "coord_unit").items():
            if (stated := getattr(survey.about, name)) and stated != given:
                warn(f"The file has “{stated}” for {option(name, given)}. Nothing is converted.")
        self._seen.units = {survey.about.name: survey.about.unit or labelled.about.unit}
        self._describe(labelled, account)
        _ask_for_units([labelled])
        self._seen.headline = f"{counted(len(survey), 'sample')} of {labelled.about.label}"
        for level in self._values.get("threshold", ()):
            above = int((survey.lower > level).sum())
            words = f"{above:,} of {counted(len(survey), 'result')} are above it"
            if unsure := int(((survey.lower <= level) & (survey.upper > level)).sum()):
                words += f", and {unsure:,} more may be"
            self._seen.asked.append((f"Threshold {level:g} {labelled.about.unit}", words))
        if "threshold" not in self._values:
            self._seen.asked.append(("Threshold", "none, so the report gives no area above one"))
        self._site(labelled, labelled)

    def _investigation(self, job: Job, shown: str) -> None:
        seen, given = self._seen, self._values.get("criteria")
        column = given if isinstance(given, str) else None
        script = Script()
        if job is Job.WHOLE:
            # The check of settings would look on the server's disk for a column's name.
            names = (*OPTIONS, "file", "unit", "coord_unit", "threshold", "density", "price")
            settings = replace(WholeSettings.of(self._some(*names)), criteria=given)
            lab, by_name = whole.read_results(script, Inputs(script), settings)
        else:
            file, nuclides = self._values["file"], self._values.get("nuclide")
            lab = kb.io.read_investigation(file, nuclides, criteria=column, **self._some(*OPTIONS))
        largest = max(lab.analytes, key=lambda name: len(lab.analytes[name].survey))
        seen.shown = shown if shown in lab.analytes else largest
        chosen = lab.analytes[seen.shown]
        self._gather(lab)
        self._describe(chosen.survey, chosen.account, chosen.samples)
        seen.analytes = _analytes(lab, {})
        if job is Job.WHOLE:
            _ask_for_units([analyte.survey for analyte in lab.analytes.values()])
        self._site(lab.analytes[largest].survey, chosen.survey, chosen.samples)

        if job is Job.WHOLE:
            criteria = whole.read_criteria(script, Inputs(script), settings, lab)
        else:
            criteria = kb.io.read_criteria(lab, None if column else given, column=column)
        seen.analytes = _analytes(lab, criteria.levels)
        self.notes += criteria.notes
        source = criteria.source or "the page"
        counts = f"for {len(criteria.levels)} of {counted(len(lab.analytes), 'analyte')}"
        seen.asked.append(("Criteria", f"{counts}, from {source}" if criteria.levels else "none"))
        if criteria.classes:
            seen.choices.offers[Offer.CLASSES] = [criteria.lowest_class, *criteria.classes]
            seen.asked.append(("Waste classes", ", ".join(seen.choices.offers[Offer.CLASSES])))
        if not criteria.levels and not (job is Job.WHOLE and by_name):
            raise InputError(f"The results hold no criteria. Give them under {option('criteria')}.")
        if job is Job.WHOLE:
            if "density" in self._values and "depth" not in self._values:
                raise InputError(f"Tonnes need a volume. Give the {option('depth')}.")
            whole.prices(settings, criteria)
        elif not self._some("outline", "zones"):
            raise InputError(
                f"A mean needs the ground that it is over. Give the {option('outline')} of the "
                f"unit, or several units as {option('zones')}."
            )

    def _gather(self, lab: Investigation) -> None:
        """What concerns all the analytes."""
        seen, analytes = self._seen, lab.analytes.values()
        places = np.unique(np.vstack([a.survey.coords[:, :2] for a in analytes]), axis=0)
        seen.headline = f"{counted(len(analytes), 'analyte')} from {counted(len(places), 'place')}"
        seen.units = dict.fromkeys(lab.unread, "")
        seen.units |= {name: analyte.survey.about.unit for name, analyte in lab.analytes.items()}
        concerned: dict[str, list[str]] = {}
        for name, analyte in lab.analytes.items():
            for text in analyte.account.warnings:
                concerned.setdefault(text, []).append(name)
        for text, names in concerned.items():
            warn(text if len(names) == len(analytes) else f"{listing(names)}: {text}")
        for name, reason in lab.unread.items():
            warn(f"{name} could not be read. {reason}")
        strata = (a.samples.stratum for a in analytes if a.samples.stratum is not None)
        seen.choices.offers[Offer.STRATA] = sorted({str(s) for each in strata for s in each if s})
        if depths := [a.samples.depth for a in analytes if a.samples.depth is not None]:
            known = (every := np.concatenate(depths))[np.isfinite(every)]
            if len(known):
                words = f"samples are centred {known.min():g} to {known.max():g} m below ground"
                seen.asked.append(("Depth", words))

    def _describe(
        self, survey: kb.Survey, account: Account, samples: Samples | None = None
    ) -> None:
        seen = self._seen
        for text in account.warnings if samples is None else ():
            warn(text)
        self.notes += account.notes
        seen.facts = [fact for fact in account.facts() if fact[0] != "SHA-256"]
        seen.found = {_SETTING_OF_ROLE.get(c.role, c.role): c.header for c in account.columns}
        seen.found |= {"sheet": account.origin.sheet or "", "crs": account.crs}
        seen.found |= {"analyte": survey.about.name if "analyte" in seen.found else ""}
        columns = {account.origin.line_word: survey.lines, "sample": survey.labels}
        columns |= dict(zip(("x", "y", "z"), survey.coords.T, strict=False))
        if samples is not None:
            columns |= {"top (m)": samples.top, "stratum": samples.stratum}
        first = range(min(len(survey), MOST_ROWS))
        columns[survey.about.label] = np.array([_result(survey, row) for row in first])
        seen.rows = _listed("The samples as they were read", columns, len(survey))

    def _site(self, frame: kb.Survey, survey: kb.Survey, samples: Samples | None = None) -> None:
        """Read the other files in the coordinates of `frame`, and draw `survey` among them."""
        self._seen.reached = Step.QUESTION
        try:
            self._surroundings(frame)
        finally:
            self._draw(survey, samples)

    def _surroundings(self, survey: kb.Survey) -> None:
        asked, values, unit = self._seen.asked, self._values, survey.about.coord_unit
        if "outline" in values:
            outline = kb.io.read_outline(values["outline"], survey)
            self._lines["outline"] = outline_rings(outline)
            inside = shapely.intersects_xy(outline, *survey.coords[:, :2].T).sum()
            area = f"{number(outline.area, 4)} {f'{unit}²' if unit else 'square units'}"
            asked.append(("Outline", f"{area}, with {inside:,} of {len(survey):,} samples inside"))
        elif "zones" not in values:
            asked.append(("Outline", "none, so totals would be for the ground around the samples"))
        if "zones" in values:
            zones = kb.io.read_zones(values["zones"], survey)
            self._lines["zones"] = [ring for zone in zones.values() for ring in outline_rings(zone)]
            asked.append(("Zones", ", ".join(zones)))
        if "scan" in values:
            scan = kb.io.read_scan(values["scan"], survey, value=values.get("scan_value"))
            some = scan.coords[:: -(-len(scan) // sketch.MOST_MARKS), :2]
            self._lines["scan"] = list(np.stack([some, some], axis=1))
            asked.append(
                ("Scan", f"{counted(len(scan), 'reading')} of {scan.about.label}, in grey")
            )

    def _draw(self, survey: kb.Survey, samples: Samples | None) -> None:
        about = survey.about
        names = survey.labels if survey.labels is not None or samples is None else samples.location

        def words(row: int) -> str:
            name = "" if names is None else f"{names[row]}: "
            return f"{name}{_result(survey, row)} {about.unit}".strip()

        x, y = (label(name, about.coord_unit) for name in (*about.coord_names, "")[:2])
        marks = survey.values, np.isinf(survey.lower), words
        if survey.dimensions == 1:
            self._seen.picture = sketch.scatter(survey.coords[:, 0], *marks, (x, about.label))
        else:
            places = survey.coords[:, :2]
            self._seen.picture = sketch.site_map(places, *marks, (x, y), about.label, self._lines)

    def _trial(self) -> None:
        seen, values = self._seen, self._values
        names = ("size", "signal", "hit", "floor", "saturation", "blanks", "flaw", "inspector")
        trial = read_trial(
            values["file"],
            log_size=not values.get("linear_size"),
            log_signal=not values.get("linear_signal"),
            prefer="signal" if "threshold" in values else None,
            **self._some(*names, "where", *SAVED_AS),
        )
        self.notes += trial.notes
        size = label(trial.size_column, values.get("size_unit", trial.size_unit))
        outcome = label(trial.outcome_column, values.get("signal_unit", trial.signal_unit))
        counts = {"flaw": trial.flaw, "inspector": trial.inspector}
        found = [counted(len(set(x)), noun) for noun, x in counts.items() if x is not None]
        kind = "hits and misses" if trial.is_hit_miss else "signals"
        seen.headline = f"{', '.join([counted(len(trial.size), 'reading'), *found])}: {kind}"
        facts = {"size": size, kind: outcome, "inspectors": trial.label_source}
        facts |= {"readings at blank sites": f"{len(trial.blanks):,}"}
        limits = {"noise floor": trial.floor, "saturation": trial.saturation}
        facts |= {name: f"{limit:g}" for name, limit in limits.items() if limit is not None}
        seen.facts = [(name, text) for name, text in facts.items() if text]
        role = "hit" if trial.is_hit_miss else "signal"
        seen.found = {"size": trial.size_column, role: trial.outcome_column}
        low = trial.outcome <= (-np.inf if trial.floor is None else trial.floor)
        high = trial.outcome >= (np.inf if trial.saturation is None else trial.saturation)
        signs = np.where(low, "≤ ", np.where(high, "≥ ", ""))
        texts = np.array([f"{sign}{x:g}" for sign, x in zip(signs, trial.outcome, strict=True)])
        columns = {size: trial.size, outcome: texts, "inspector": trial.inspector}
        seen.rows = _listed("The readings as they were read", columns, len(texts))
        level = None if trial.is_hit_miss else values.get("threshold")
        seen.picture = sketch.scatter(
            trial.size,
            trial.outcome,
            low,
            lambda row: f"{trial.size[row]:g}: {texts[row]}",
            (size, outcome),
            level,
        )
        if not trial.is_hit_miss:
            self._require_threshold(trial.outcome)

    def _runs(self) -> None:
        options = self._some("size", "where", *SAVED_AS)
        if "signal" in self._values:
            options["signal"] = self._values["signal"][0]
        if "inputs" in self._values:
            options["inputs"] = [name.strip() for name in self._values["inputs"].split(",")]
        logged = not self._values.get("linear_signal")
        runs = read_runs(self._values["file"], log_signal=logged, **options)
        seen, about = self._seen, runs.about
        self.notes += about.notes
        seen.headline = f"{counted(len(runs), 'run')} with {counted(runs.dimensions, 'input')}"
        seen.facts = [("inputs", ", ".join(about.coord_names)), ("signal", about.label)]
        columns = dict(zip(about.coord_names, runs.coords.T, strict=True))
        seen.rows = _listed("The runs", columns | {about.label: runs.values}, len(runs))
        seen.picture = sketch.scatter(
            runs.coords[:, 0],
            runs.values,
            runs.censored,
            lambda row: _result(runs, row),
            (about.coord_names[0], about.label),
            self._values.get("threshold"),
        )
        self._require_threshold(runs.values)

    def _require_threshold(self, signals: Array) -> None:
        self._seen.reached = Step.QUESTION
        if (level := self._values.get("threshold")) is None:
            raise InputError(f"Signals need a {option('threshold')}, above which a flaw is called.")
        words = f"{int((signals > level).sum()):,} of {len(signals):,} signals are above it"
        self._seen.asked.append((f"Threshold {level:g}", words))


def _ask_for_units(surveys: Sequence[kb.Survey]) -> None:
    for name, what in (("unit", "results"), ("coord_unit", "coordinates")):
        if not any(getattr(survey.about, name) for survey in surveys):
            warn(f"The file states no unit for the {what}. Give it under {option(name)}.")


def _analytes(lab: Investigation, levels: Mapping[str, float]) -> Listed:
    head = ["analyte", "unit", "samples", "non-detects", "highest"]
    rows = []
    for name, analyte in lab.analytes.items():
        survey, level = analyte.survey, levels.get(name)
        highest = _result(survey, int(np.lexsort([survey.upper, survey.lower])[-1]))
        row = [name, survey.about.unit, f"{len(survey):,}", f"{analyte.account.below:,}", highest]
        judged = (
            ["–", "–"] if level is None else [f"{level:g}", f"{(survey.lower > level).sum():,}"]
        )
        rows.append(row + judged * bool(levels))
    return Listed("The analytes", head + ["criterion", "above it"] * bool(levels), rows)


def _result(survey: kb.Survey, row: int) -> str:
    low, high = survey.lower[row], survey.upper[row]
    if np.isinf(low) or np.isinf(high):
        return f"< {high:g}" if np.isinf(low) else f"> {low:g}"
    return f"{low:g}" if low == high else f"{low:g} to {high:g}"


def _listed(caption: str, columns: Mapping[str, Array | None], count: int) -> Listed:
    kept = {
        name: cells[:MOST_ROWS].tolist() for name, cells in columns.items() if cells is not None
    }
    texts = ([_cell(cell) for cell in cells] for cells in kept.values())
    return Listed(_first(caption, count), list(kept), list(zip(*texts, strict=True)))


def _cell(cell: object) -> str:
    return f"{cell:.10g}".replace("nan", "") if isinstance(cell, float) else str(cell)


def _first(caption: str, count: int) -> str:
    return caption + f": the first {MOST_ROWS} of {count:,}" * (count > MOST_ROWS)


def with_paths(values: Mapping[str, Any], folder: Path) -> dict[str, Any]:
    """The settings with each file at its place in the folder."""
    return {name: folder / x if isinstance(x, Path) else x for name, x in values.items()}
