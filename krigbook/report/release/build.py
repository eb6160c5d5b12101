"""From the files of a final survey to the report on its release."""

from __future__ import annotations

import os
import tempfile
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, fields, replace
from pathlib import Path
from typing import Any

import shapely

import krigbook as kb
from krigbook.core.advice import flag, option, without_advice
from krigbook.core.errors import InputError
from krigbook.io import layouts
from krigbook.io.options import FILES, OPTIONS
from krigbook.report import provenance, scan
from krigbook.report.blocks import Code
from krigbook.report.document import MAIN_FILES, Report, noted_warnings
from krigbook.report.furnishing import Furnishing
from krigbook.report.release import sections, tables
from krigbook.report.script import Script
from krigbook.report.settings import _names_file
from krigbook.report.site.points import with_degrees
from krigbook.report.wording import count

RELEASE_FILES = (*MAIN_FILES, "cells.csv", "samples.csv", "next_samples.csv")

File = str | os.PathLike[str] | None

_TABLES = ("scan", "background", "scaling", "area_factors", *FILES)
_FILES = ("file", "outline", "zones", "base_plan", *_TABLES)
_OF_JOB = ("criteria", "nuclide", "planned", "background", "scaling", "area_factors")
_OF_DRAWS = ("alpha", "cells", "cell_size", "hot_spots", "seed")


@dataclass(frozen=True)
class ReleaseSettings:
    """What docs/release.md describes. `reading` holds the options of `read_survey`."""

    file: File = None
    outline: File = None
    criteria: File = None
    scan: File = None
    base_plan: File = None
    scan_value: str | None = None
    background: File = None
    zones: File = None
    scaling: File = None
    area_factors: File = None
    nuclide: Sequence[str] | None = None
    planned: str | None = None
    alpha: float | None = None
    cells: int | None = None
    cell_size: float | None = None
    draws: int | None = None
    hot_spots: bool | None = None
    seed: int | None = None
    title: str | None = None
    author: str | None = None
    note: Sequence[str] | None = None
    reading: Mapping[str, Any] = field(default_factory=dict)

    @classmethod
    def of(cls, given: Mapping[str, Any]) -> ReleaseSettings:
        own = {one.name for one in fields(cls)} - {"reading"}
        for name in given.keys() - own - (OPTIONS.keys() - {"value", "analyte", "covariates"}):
            raise InputError(f"There is no option {name!r}. docs/commands.md lists them all.")
        values = {k: v for k, v in given.items() if v is not None and v not in ([], ())}
        values |= {k: [values[k]] for k in ("nuclide", "note") if isinstance(values.get(k), str)}
        reading = {name: values.pop(name) for name in OPTIONS if name in values}
        return cls(**values, reading=reading)

    def given(self) -> dict[str, Any]:
        """The options that are set, with each file as a `Path`."""
        values = {k: v for k, v in vars(self).items() if v is not None and k != "reading"}
        values |= self.reading
        paths = [*_FILES, *["criteria"] * _names_file(self.criteria)]
        paths += ["layout"] * layouts.is_file(values.get("layout"))
        return values | {name: Path(values[name]).expanduser() for name in paths if name in values}

    @property
    def paths(self) -> list[Path]:
        return [value for value in self.given().values() if isinstance(value, Path)]


def release_report(file: File = None, **options: Any) -> Report:
    """Decide on the release of a site, or with no file of a simulated floor, and report on it.

    `options` are those of `krigbook release`, such as `outline`, `criteria` and `scan`. Call
    `.write(folder)` on the result.
    """
    settings = ReleaseSettings.of({"file": file, **options})
    if settings.scan_value is not None and settings.scan is None and file is not None:
        raise InputError(f"{option('scan_value')} names a column of a scan. Give {option('scan')}.")
    if file is not None:
        return _build(settings)
    with tempfile.TemporaryDirectory(prefix="krigbook-") as folder:
        return replace(_build(_example(settings, Path(folder))), inputs=settings.paths)


def _example(settings: ReleaseSettings, folder: Path) -> ReleaseSettings:
    if own := [name for name in ("outline", "scan", "background") if getattr(settings, name)]:
        raise InputError(
            f"{option(own[0])} goes with your own results. Give the laboratory's file too, or "
            "leave it out for the example."
        )
    floor = kb.datasets.simulated_floor(mean=0.6)
    corners = "".join(f"{x:g},{y:g}\n" for x, y in shapely.get_coordinates(floor.outline))
    contents = {"file": floor.lab, "scan": floor.scan, "outline": f"x,y\n{corners}".encode()}
    contents |= {} if settings.area_factors else {"area_factors": floor.area_factors}
    paths: dict[str, Any] = {k: folder / f"floor_{k.replace('file', 'lab')}.csv" for k in contents}
    for name, content in contents.items():
        paths[name].write_bytes(content)
    note = "This floor is simulated. Its limits and area factors are invented, and are not legal."
    title = settings.title or "Release of a simulated floor"
    return replace(settings, **paths, title=title, note=[note, *(settings.note or ())])


def _decide(script: Script, given: Mapping[str, Any]) -> kb.release.Release:
    def some(*names: str) -> dict[str, Any]:
        return {name: given[name] for name in names if name in given}

    job = script.let("job", kb.release.read_job, given["file"], **some(*_OF_JOB, *OPTIONS))
    survey, options = script.get(job, "survey"), some(*_OF_DRAWS)
    if "zones" in given:
        options["zones"] = script.let("zones", kb.io.read_zones, given["zones"], survey)
    if "outline" not in given and "zones" not in given:
        raise InputError(
            f"A mean needs the ground that it is over. Give the unit's edge with "
            f"{option('outline')}, or several units with {option('zones')}."
        )
    outline = script.let(
        "outline", kb.io.read_outline, given.get("outline") or given["zones"], survey
    )
    if "scan" in given:
        column = {"value": given["scan_value"]} if "scan_value" in given else {}
        options["scan"] = script.let("scan", kb.io.read_scan, given["scan"], survey, **column)
    options |= {"n": given["draws"]} if "draws" in given else {}
    return script.let("release", kb.release.assess, job, outline, **options)


def _command(given: Mapping[str, Any], inputs: provenance.Inputs) -> list[str]:
    words = ["krigbook", "release", inputs.copy_of(given["file"])]
    for name, value in given.items():
        if isinstance(value, bool):
            words.append(flag(name if value else f"no_{name}"))
        elif isinstance(value, Mapping):
            words += [f"{flag(name)}={key}={item}" for key, item in value.items()]
        elif name != "file":
            value = inputs.copy_of(value) if isinstance(value, Path) else value
            values = value if isinstance(value, list | tuple) else [value]
            words += [f"{flag(name)}={item}" for item in values]
    return [*words, "--out=repeat"]


def _files(release: kb.release.Release) -> dict[str, bytes]:
    about, written = release.job.survey.about, {}
    found = {
        "cells.csv": tables.cell_rows(release),
        "samples.csv": tables.sample_rows(release),
        "next_samples.csv": release.next_samples().reset_index(),
    }
    with tempfile.TemporaryDirectory(prefix="krigbook-") as folder:
        for name, table in found.items():
            located = with_degrees(table, about.crs) if about.from_degrees and len(table) else table
            kb.io.write_table(located, Path(folder) / name)
            written[name] = (Path(folder) / name).read_bytes()
    return written


def _summary(release: kb.release.Release, seed: int) -> dict[str, Any]:
    summary = release.to_dict()
    for name, unit in release.units.items():
        links = {k: scan.summary(each.scanned) for k, each in unit.nuclides.items() if each.scanned}
        summary.get("units", {name: summary})[name]["scan"] = links or None
    about = {"limits": dict(release.job.rule.limits), "samples": len(release.samples)}
    return {"kind": "release", **summary, **about, "alpha": release.alpha, "seed": seed}


def _build(settings: ReleaseSettings) -> Report:
    if isinstance(settings.criteria, Mapping):
        raise InputError("`criteria` is a file, or a column of the laboratory's. Write it to one.")
    script, seed = Script(), settings.seed or 0
    inputs = provenance.Inputs(script)
    given = {k: inputs.keep(v) if isinstance(v, Path) else v for k, v in settings.given().items()}
    with noted_warnings() as issued, kb.plots.style.for_bokeh_alone():
        release = _decide(script, given)
        survey = script.get(script.get(release, "job"), "survey")
        furnish = Furnishing(script, survey.about.coord_unit)
        outline = script.get(script.get(release, "grid"), "outline")
        furnish.read_plan(given.get("base_plan"), inputs, survey, outline)
        calculation = script.cell()
        hot_spots = settings.hot_spots is not False
        page = sections.Page(script, release, settings.note or (), hot_spots, furnish)
        body = page.body()
        warnings = [without_advice(warning) for warning in issued]
        opening, limits = page.conclusion(warnings), page.limits(warnings)
    repeat = provenance.section(inputs, _command(given, inputs), seed)
    check = Code(script.spell(kb.report.release_agreement, "summary.json", release))
    summary = _summary(release, seed) | {"warnings": issued, "inputs": inputs.checksums}
    subtitle = (
        f"{count(len(release.units), 'survey unit')}, {count(len(release.samples), 'sample')}"
    )
    return Report(
        title=settings.title or "Release survey",
        subtitle=" · ".join(filter(None, [subtitle, settings.author])),
        sections=[
            # The notebook runs the calculation before the conclusion's own table and maps.
            replace(opening, blocks=[opening.blocks[0], calculation, *opening.blocks[1:]]),
            *body,
            limits,
            replace(repeat, blocks=[*repeat.blocks, check]),
        ],
        summary=summary | {"versions": provenance.versions()},
        files=inputs.files | _files(release),
        inputs=inputs.paths,
    )
