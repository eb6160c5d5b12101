"""The report on a whole site, from a laboratory's file."""

from __future__ import annotations

import tempfile
from dataclasses import replace
from itertools import chain
from pathlib import Path
from typing import Any

import krigbook as kb
from krigbook.core.advice import option
from krigbook.core.errors import InputError, listing, warn
from krigbook.core.progress import track
from krigbook.report import provenance
from krigbook.report.blocks import Code, Section
from krigbook.report.document import Report, noted_warnings
from krigbook.report.script import Script
from krigbook.report.settings import MODEL, Settings, WholeSettings, as_toml
from krigbook.report.site.build import SETTINGS_FILE
from krigbook.report.whole import doubts, exports, reading
from krigbook.report.whole.example import example_settings
from krigbook.report.whole.screening import screen
from krigbook.report.whole.sections import appendices, conclusion, digging, ground, limits, totals
from krigbook.report.whole.sections.screening import screening
from krigbook.report.whole.study import Study
from krigbook.report.whole.summary import agreement, summarise
from krigbook.report.whole.support import Support
from krigbook.report.wording import count

_FOR_ONE_ANALYTE = (*MODEL, "grid", "at", "covariates")


def whole_site(given: dict[str, Any]) -> Report:
    """The report that the settings of docs/whole-sites.md ask for; with no `file`, an example."""
    with tempfile.TemporaryDirectory(prefix="krigbook-") as scratch, noted_warnings() as warnings:
        if given.get("file") is None:
            given = example_settings(given, Path(scratch))
        settings = WholeSettings.of(given)
        _require_usable(settings)
        script = Script()
        inputs = provenance.Inputs(script)
        study = _read(script, inputs, settings)
        for doubt in (*doubts.of_reading(study), *doubts.of_extent(study)):
            warn(doubt)
        study.compute()
        support = Support.of(study)
        for doubt in chain(*support):
            warn(doubt)
        return _finish(study, support, inputs, warnings)


def _require_usable(settings: WholeSettings) -> None:
    given = settings.values()
    refused = [name for name in _FOR_ONE_ANALYTE if name in given]
    refused += ["risk"] * (settings.risk != Settings.risk)
    if refused:
        raise InputError(
            f"A report on a whole site has no use for {listing(map(option, refused))}. Leave that "
            f"out, or report on one {option('value')} with a {option('threshold')}."
        )
    if str(given.get("z", "none")).casefold() != "none":
        raise InputError(
            f"A whole site takes its depths from {option('top')} and {option('base')}, and is "
            f"made 3-D by {option('depth')}. Leave out {option('z')}."
        )
    if settings.density is not None and settings.depth is None:
        raise InputError(
            f"Tonnes need a volume. Give the ground's depth: {option('depth', '0,4')}."
        )
    exports.require_possible(settings.export)


def _read(script: Script, inputs: provenance.Inputs, settings: WholeSettings) -> Study:
    lab, by_name = reading.read_results(script, inputs, settings)
    criteria = reading.read_criteria(script, inputs, settings, lab)
    if not (criteria.levels or by_name):
        raise InputError(
            f"The file holds no criteria. Give {option('criteria')} a table of analyte, value and "
            f"unit, or name the analytes to map with {option('value')}."
        )
    prices = reading.prices(settings, criteria)
    screened = script.let(
        "screening", screen, lab, criteria, **({"every": True} if by_name else {})
    )
    study = Study(script, settings, lab, criteria, screened, by_name, prices)
    if study.survey.dimensions < 2:
        raise InputError("A whole site needs x and y. Report on a transect one analyte at a time.")
    name = script.source(next(n for n, a in lab.analytes.items() if a.survey is study.survey))
    script.refer(study.survey, f"lab.analytes[{name}].survey")
    if settings.outline is not None:
        path = inputs.keep(settings.outline)
        study.outline = script.let("outline", kb.io.read_outline, path, study.survey)
    if settings.zones is not None:
        path = inputs.keep(settings.zones)
        study.zones = script.let("zones", kb.io.read_zones, path, study.survey)
    study.furnish.read_plan(settings.base_plan, inputs, study.survey, study.outline)
    study.step("Read the results and the criteria, and screen each analyte.")
    return study


def _finish(
    study: Study, support: Support, inputs: provenance.Inputs, warnings: list[str]
) -> Report:
    settings = study.settings
    body = [screening, ground.ground, ground.maps, totals.quantities, totals.classes]
    body += [digging.dig_plan, digging.next_boreholes]
    last = [appendices.data, appendices.exceedances, appendices.method, appendices.validation]
    with kb.plots.style.for_bokeh_alone():
        writers = track([*body, *last], "Making tables and figures", len(body) + len(last))
        made = [write(study) for write in writers]
        files = {**inputs.files, **exports.files(study, warnings)}
        opening = conclusion.conclusion(study, support, warnings)  # Last: it counts the warnings.
    made.insert(len(body), limits.limits(study, warnings))

    copies = {name: Path(inputs.copy_of(path)).name for name, path in settings.files.items()}
    files[SETTINGS_FILE] = as_toml(settings.values() | copies)
    command = ["krigbook", "report", "--settings", SETTINGS_FILE, "--out", "repeat"]
    repeat = provenance.section(inputs, command, settings.seed)
    check = Code(study.script.spell(agreement, "summary.json", study.quantities))
    summary = summarise(study) | {"warnings": warnings, "inputs": inputs.checksums}
    places = len(study.results[["x", "y"]].drop_duplicates())
    subtitle = f"{count(len(study.lab.analytes), 'analyte')} from {count(places, 'place')}"
    return Report(
        title=settings.title or "Contaminated ground and waste",
        subtitle=" · ".join(filter(None, [f"Whole-site report on {subtitle}", settings.author])),
        sections=[
            opening,
            Section("The calculation", study.steps, notebook_only=True),
            *(section for section in made if section.blocks),
            replace(repeat, blocks=[*repeat.blocks, check]),
        ],
        summary=summary | {"versions": provenance.versions()},
        files=files,
        inputs=inputs.paths,
        control=settings.control,
    )
