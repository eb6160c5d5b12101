"""The laboratory's file and the criteria, read as a report's settings say."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

import krigbook as kb
from krigbook.core.advice import option
from krigbook.core.errors import InputError, warn
from krigbook.io.cells import names, units
from krigbook.io.criteria import Criteria
from krigbook.io.investigation import Investigation, read_each
from krigbook.io.messages import listing, quote
from krigbook.report.provenance import Inputs
from krigbook.report.script import Script
from krigbook.report.settings import WholeSettings


def read_results(
    script: Script, inputs: Inputs, settings: WholeSettings
) -> tuple[Investigation, bool]:
    """The investigation, and whether the user chose its analytes by name."""
    assert settings.file is not None
    options: dict[str, Any] = {"z": "none", **settings.reading}
    if isinstance(settings.criteria, str):
        options["criteria"] = settings.criteria
    chosen = list(settings.analytes)
    if not chosen and "analyte" in options:
        chosen = [options.pop("analyte")]
    elif not chosen and "value" in options and not _heads_all_results(settings.file, options):
        chosen = [options.pop("value")]
    named = [chosen] if chosen else []
    lab = kb.io.read_investigation(settings.file, *named, **options)
    kept: dict[str, Any] = {
        k: inputs.keep(v) if isinstance(v, Path) else v for k, v in options.items()
    }
    call = script.spell(kb.io.read_investigation, inputs.keep(settings.file), *named, **kept)
    script.given("lab", lab, call)
    labels = {name: x for name in ("unit", "coord_unit") if (x := getattr(settings, name))}
    if labels:
        lab = script.let("lab", with_units, lab, **labels)
    return lab, bool(chosen)


def _heads_all_results(file: Path, options: dict[str, Any]) -> bool:
    """Whether `value` names the one column in which the results of several analytes stand."""
    try:
        analytes = read_each(file, **options)[0].analytes.values()
    except InputError:
        return False
    headers = {c.header for a in analytes for c in a.account.columns if c.role == "value"}
    return len(analytes) > 1 and set(map(names.stem, headers)) == {names.stem(options["value"])}


def with_units(lab: Investigation, unit: str = "", coord_unit: str = "") -> Investigation:
    """The investigation with these units wherever its file states none. Nothing is converted."""
    analytes = {}
    for name, analyte in lab.analytes.items():
        about = analyte.survey.about
        if _differ(about.coord_unit, coord_unit):
            raise InputError(
                f"The coordinates are in {quote(about.coord_unit)}, and not in "
                f"{quote(coord_unit)}. Leave out {option('coord_unit')}, or correct the file."
            )
        if _differ(about.unit, unit):
            warn(f"The file gives {name} in {about.unit}, which was kept in place of {unit}.")
        labels = {"unit": about.unit or unit, "coord_unit": about.coord_unit or coord_unit}
        analytes[name] = replace(analyte, survey=analyte.survey.replace(**labels))
    return replace(lab, analytes=analytes)


def _differ(first: str, second: str) -> bool:
    return bool(first and second) and units.parse(first) != units.parse(second)


def read_criteria(
    script: Script, inputs: Inputs, settings: WholeSettings, lab: Investigation
) -> Criteria:
    """Those of a file, a table, a column or one threshold; or else the laboratory's own."""
    given: Any = settings.criteria
    if settings.threshold:
        if given is not None or len(lab.analytes) > 1 or len(settings.threshold) > 1:
            raise InputError(
                f"{option('threshold')} is one level for one analyte. For several, leave it out "
                f"and give {option('criteria')} a table of analyte, value and unit."
            )
        given = dict.fromkeys(lab.analytes, settings.threshold[0])
    if isinstance(given, str):
        return script.let("criteria", kb.io.read_criteria, lab, column=given)
    source = [] if given is None else [inputs.keep(given) if isinstance(given, Path) else given]
    return script.let("criteria", kb.io.read_criteria, lab, *source)


def prices(settings: WholeSettings, criteria: Criteria) -> float | dict[str, float] | None:
    """The prices of the settings over those of the criteria, by the criteria's names of classes."""
    given, classes = settings.price, [criteria.lowest_class, *criteria.classes]
    if isinstance(given, Mapping):
        if not criteria.classes:
            raise InputError(
                f"There are prices for {listing(given)}, and the criteria have no waste classes. "
                'Give them a column "class", or give one price for all the ground.'
            )
        spelt = {names.key(name): name for name in classes}
        if unknown := [name for name in given if names.key(name) not in spelt]:
            raise InputError(
                f"{listing(unknown)} has a price, but is no waste class. Choose among "
                f"{listing(classes)}."
            )
        given = criteria.prices | {spelt[names.key(name)]: x for name, x in given.items()}
    elif given is None:
        given = criteria.prices or None
    if isinstance(given, dict) and (unpriced := [c for c in criteria.classes if c not in given]):
        raise InputError(
            f"{listing(unpriced)} has no price, so the cost would be too low. Give it one, as in "
            f"{option('price', {unpriced[0]: '100'})}."
        )
    if given is not None and settings.density is None:
        if settings.price is not None:
            raise InputError(
                f"A price is per tonne, and tonnes need a density. Give {option('density')} and "
                f"{option('depth')}."
            )
        warn(f"The prices were not used, as there are no tonnes. Give {option('density')}.")
        return None
    return given
