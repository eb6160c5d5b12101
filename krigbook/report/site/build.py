"""The site report, from a survey file or from any fit."""

from __future__ import annotations

import ast
import numbers
import os
from collections.abc import Callable, Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

import krigbook as kb
from krigbook.core.advice import option
from krigbook.core.arguments import as_covariates, as_points, is_text
from krigbook.core.errors import InputError, listing, warn
from krigbook.core.site import as_outline
from krigbook.report import drawing, provenance, stored
from krigbook.report.blocks import Code, Section
from krigbook.report.document import Report, noted_warnings
from krigbook.report.script import Script
from krigbook.report.settings import MODEL, PATHS, Settings, as_toml
from krigbook.report.site import exports
from krigbook.report.site.choices import model_for
from krigbook.report.site.example import example_settings
from krigbook.report.site.sections import (
    conclusion,
    data,
    decisions,
    maps,
    model,
    priors,
    scan,
    validation,
)
from krigbook.report.site.study import Study
from krigbook.report.site.summary import summarise
from krigbook.report.wording import count

SETTINGS_FILE = "inputs/settings.toml"
DEFAULT_CELLS = 10_000
_SETTLED = ("file", "unit", "coord_unit", "scan", "scan_value")
_WRITTEN_AFTER = {
    "fit": [model.model, model.variogram, data.statistics, data.data],
    "validation": [validation.validation],
    "maps": [maps.maps],
    "decisions": [decisions.decisions, priors.priors],
}
_MAIN = (decisions.decisions, maps.maps, data.data)
_APPENDICES = (data.statistics, model.variogram, model.model, validation.validation, priors.priors)


def from_file(file: str | os.PathLike[str] | None = None, **options: Any) -> Report:
    """Read a survey, fit it and report on it; with no file, on the Meuse example.

    `options` are the settings of docs/commands.md, such as `value`, `threshold` and `outline`.
    Call `.write(folder)` on the result.
    """
    settings = Settings.of(example_settings(options) if file is None else {"file": file, **options})
    script = Script()
    inputs = provenance.Inputs(script)
    with noted_warnings() as warnings:
        study = _read(script, inputs, settings)
        chosen = model_for(study.survey, settings)
        _lay_out_site(study, inputs, {name: getattr(settings, name) for name in PATHS})
        if study.grid is None and study.targets is None:
            raise InputError(
                f"A map needs {listing(study.survey.covariates)} at every cell, not only at the "
                f"samples. Give a table of cell centres with those columns to {option('grid')}, "
                f"or of single points to {option('at')}. For one covariate of text, polygons with "
                f"its values as their names will do, in {option('zones')}."
            )
        _record_model(script, chosen)
        if settings.scan is None and settings.scan_value is None:
            study.fit = script.let("fit", chosen.fit, study.survey, seed=settings.seed)
        else:
            _fit_with_scan(study, inputs, chosen)
        study.step("Fit the model.")
        return _finish(study, inputs, warnings)


def from_fit(
    fit: kb.Fit,
    *,
    grid: Any = None,
    outline: Any = None,
    zones: Any = None,
    at: Any = None,
    **options: Any,
) -> Report:
    """The site report on a fit that you made yourself, whatever its model.

    `grid` is a `Grid`, `outline` a polygon or its vertices, `zones` a dict of polygons, and `at` an
    array of points or a `Survey`; each may also be a file. The other options are those of
    `from_file`, less those that read the survey or choose the model. Call `.write(folder)` on the
    result.
    """
    if not isinstance(fit, kb.Fit):
        raise InputError(f"`fit` is a {type(fit).__name__}. Give the result of model.fit(survey).")
    settings = Settings.of(options)
    if fixed := [*settings.reading, *options.keys() & {*_SETTLED, *MODEL}]:
        raise InputError(
            f"The fit has settled {listing(sorted(fixed))} already. Leave that out, or change the "
            "survey or model and fit again."
        )
    if grid is not None and (settings.cells or settings.cell_size):
        raise InputError("`grid` sets the cells. Leave out `cells` and `cell_size`.")
    script = Script()
    inputs = provenance.Inputs(script)
    with noted_warnings() as warnings:
        study = Study(script, settings, _keep(script, inputs, "survey", fit.survey), fit=fit)
        _lay_out_site(study, inputs, {"grid": grid, "outline": outline, "zones": zones, "at": at})
        if study.grid is None and study.targets is None:
            warn(
                "There is no grid on which this model can predict, so the report has no maps or "
                "totals, and predictions.csv is for the samples' own places. Give `grid` or `at`."
            )
            study.targets = _keep(script, inputs, "targets", _as_targets(fit.survey, fit.survey))
        _record_fit(script, fit)
        study.step("Fit the model.")
        for note in fit.notes:
            warn(note)
        return _finish(study, inputs, warnings)


def _read(script: Script, inputs: provenance.Inputs, settings: Settings) -> Study:
    assert settings.file is not None
    survey, account = kb.io.examine_survey(settings.file, **settings.reading)
    reading: dict[str, Any] = {
        k: inputs.keep(v) if k in settings.files else v for k, v in settings.reading.items()
    }
    call = script.spell(kb.read_survey, inputs.keep(settings.file), **reading)
    script.given("survey", survey, call)
    for message in account.warnings:
        warn(f"{account.origin.name}: {message}")
    labels: dict[str, Any] = {}
    for name in ("unit", "coord_unit"):
        given, found = getattr(settings, name), getattr(survey.about, name)
        if given is not None and given != found:
            labels[name] = given
            if found:
                warn(f"The file has “{found}” where `{name}` is “{given}”. Nothing was converted.")
    if labels:
        survey = script.let("survey", survey.replace, **labels)
    return Study(script, settings, survey, account)


def _fit_with_scan(study: Study, inputs: provenance.Inputs, model: Any) -> None:
    script, settings, survey = study.script, study.settings, study.survey
    if settings.scan is None:
        raise InputError(f"{option('scan_value')} names a column of a scan. Give {option('scan')}.")
    if study.grid is None:
        raise InputError(f"A scan needs a map. Give its cells with {option('grid')}.")
    column: dict[str, Any] = {"value": settings.scan_value} if settings.scan_value else {}
    readings = script.let("scan", kb.io.read_scan, inputs.keep(settings.scan), survey, **column)
    link = script.let("link", kb.scans.link_scan, readings, survey, study.grid, seed=settings.seed)
    study.scanned = script.let(
        "scanned", kb.scans.fit_with_scan, survey, link, model, seed=settings.seed
    )
    study.fit = script.given("fit", study.scanned.fit, "scanned.fit")


def _keep(script: Script, inputs: provenance.Inputs, name: str, value: Any) -> Any:
    """Store an object in the report's folder, from which the notebook loads it."""
    path = inputs.add(f"{name}.json", stored.dump(value))
    return script.given(name, value, script.spell(kb.report.load, path))


def _lay_out_site(study: Study, inputs: provenance.Inputs, given: Mapping[str, Any]) -> None:
    """Fill in the outline, zones, targets and grid, each from a file or an object."""
    script, survey, settings = study.script, study.survey, study.settings

    def take(name: str, source: Any, read: Any, check: Any) -> Any:
        if source is None:
            return None
        if isinstance(source, str | os.PathLike):
            return script.let(name, read, inputs.keep(Path(source)), survey)
        return _keep(script, inputs, name, check(source))

    study.outline = take("outline", given["outline"], kb.io.read_outline, as_outline)
    study.zones = take("zones", given["zones"], kb.io.read_zones, _as_zones)
    study.targets = take(
        "targets", given["at"], kb.io.read_targets, lambda p: _as_targets(p, survey)
    )
    study.grid_was_given = given["grid"] is not None
    if isinstance(given["grid"], str | os.PathLike):
        cells = take("cells", given["grid"], kb.io.read_targets, None)
        study.grid = script.let("grid", kb.report.grid_of, cells, **study.outline_option)
    elif study.grid_was_given:
        if not isinstance(given["grid"], kb.Grid) or study.outline is not None:
            raise InputError(
                "`grid` is a file or a kb.Grid, which has its own outline: give "
                "kb.Grid.covering(survey, outline=...), and no `outline` beside it."
            )
        study.grid = _keep(script, inputs, "grid", given["grid"])
        study.outline = script.get(study.grid, "outline")
    elif survey.dimensions <= 3 and _can_cover(study):
        options = {**_cell_option(study), **study.outline_option}
        study.grid = script.let("grid", kb.Grid.covering, survey, **options)
        for by in _covariates_needed(study):
            study.grid = script.let("grid", kb.report.zoned_grid, study.grid, study.zones, by)
    if study.grid is None and (study.zones or settings.block or study.outline is not None):
        raise InputError(
            f"An outline, zones and blocks need a map. Give its cells with {option('grid')}."
        )
    exports.require_possible(settings.export, study.grid)
    study.furnish.read_plan(settings.base_plan, inputs, survey, study.outline)
    study.step("Read the survey, and lay out the site.")


def _covariates_needed(study: Study) -> list[str]:
    if study.fit is None:
        return list(study.survey.covariates)
    model = study.fit.model
    terms = [model.by, *(() if isinstance(model.trend, str) else model.trend)]
    return list(dict.fromkeys(term for term in terms if isinstance(term, str)))


def _can_cover(study: Study) -> bool:
    """Whether cells need no covariate, or only one of text, which the zones' polygons then give."""
    needed = [study.survey.covariates[name] for name in _covariates_needed(study)]
    return not needed or (len(needed) == 1 and is_text(needed[0]) and study.zones is not None)


def _cell_option(study: Study) -> dict[str, Any]:
    settings = study.settings
    if settings.cell_size is not None:
        return {"cell_size": settings.cell_size}
    cells = settings.cells or (1000 if study.survey.dimensions == 1 else DEFAULT_CELLS)
    if settings.block is None:
        return {"cells": cells}
    # A block is a whole number of cells.
    side = kb.Grid.covering(study.survey, cells, study.outline).cell_size[0]
    if settings.block < side / 2:
        raise InputError(
            f"Blocks of {settings.block:g} are far smaller than the cells, which are {side:.3g}. "
            f"Give larger blocks, or more {option('cells')}."
        )
    return {"cell_size": settings.block / max(round(settings.block / side), 1)}


def _as_zones(zones: Any) -> dict[str, Any]:
    if not isinstance(zones, Mapping) or not zones:
        raise InputError("`zones` is a file, or a dict of names and polygons.")
    return {str(name): as_outline(zone) for name, zone in zones.items()}


def _as_targets(points: Any, survey: kb.Survey) -> kb.io.Targets:
    if isinstance(points, kb.io.Targets):
        return points
    if isinstance(points, kb.Survey):
        labels = None if points.labels is None else [str(label) for label in points.labels]
        return kb.io.Targets(
            points.coords, as_covariates(points.covariates, len(points)), labels, None
        )
    return kb.io.Targets(as_points(points, "at", survey.dimensions), {}, None, None)


def _record_model(script: Script, chosen: Any) -> None:
    script.given("model", chosen, _runnable(script, chosen))


def _runnable(script: Script, setting: Any) -> str:
    """The repr of a model or prior, which is code unless it holds a class of the user's own."""
    code = repr(setting)
    try:
        names = {node.id for node in ast.walk(ast.parse(code)) if isinstance(node, ast.Name)}
    except SyntaxError:
        names = {"an object"}
    if "scipy" in names:
        script.line("import scipy.stats\n")
    if own := sorted(names - {"kb", "scipy"}):
        warn(f"The model uses {listing(own)} of your own: define it in report.ipynb to run that.")
    return code


def _record_fit(script: Script, fit: Any) -> None:
    first = getattr(fit, "source", None) or fit
    seed = first.seed
    if not isinstance(seed, numbers.Integral):
        warn("The fit's seed is not a number, so report.ipynb cannot repeat any random draws.")
        seed = 0
    _record_model(script, first.model)
    call = f"model.fit(survey, seed={int(seed)})"
    if first is not fit:
        call += f".with_prior({_runnable(script, fit.model.prior)})"
    script.given("fit", fit, call)


def _finish(study: Study, inputs: provenance.Inputs, warnings: list[str]) -> Report:
    written: dict[Callable[[Study], Section], Section] = {}

    def write(stage: str) -> None:
        written.update({writer: drawing.begin(writer(study)) for writer in _WRITTEN_AFTER[stage]})

    study.compute(write)
    settings, about = study.settings, study.survey.about
    files = {**inputs.files, **exports.files(study)}
    command = None
    if settings.file is not None:
        copies = {n: Path(inputs.copy_of(p)).name for n, p in settings.files.items()}
        files[SETTINGS_FILE] = as_toml(settings.values() | copies)
        command = ["krigbook", "report", "--settings", SETTINGS_FILE, "--out", "repeat"]
    summary = summarise(study) | {"warnings": warnings, "inputs": inputs.checksums}
    summary["versions"] = provenance.versions()
    opening = conclusion.conclusion(study, warnings)  # Last, since it counts the warnings.

    repeat = provenance.section(inputs, command, settings.seed)
    sites = [] if study.assessment is None else [study.assessment]
    check = Code(study.script.spell(kb.report.agreement, "summary.json", study.validation, *sites))
    subtitle = [f"Site report on {count(len(study.survey), 'sample')}", settings.author]
    return Report(
        title=settings.title or f"Survey of {about.name}",
        subtitle=" · ".join(filter(None, subtitle)),
        sections=[
            opening,
            Section("The calculation", study.steps, notebook_only=True),
            *(written[writer] for writer in _MAIN),
            *([] if study.scanned is None else [scan.scan(study)]),
            conclusion.limits(study, warnings),
            *(replace(written[writer], appendix=True) for writer in _APPENDICES),
            replace(repeat, blocks=[*repeat.blocks, check]),
        ],
        summary=summary,
        files=files,
        inputs=inputs.paths,
        control=settings.control,
    )
