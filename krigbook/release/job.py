"""What a release is decided from: the results, the rule, the plan and the reference area."""

from __future__ import annotations

import os
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from krigbook.core.arguments import Array
from krigbook.core.errors import InputError, warn
from krigbook.core.survey import Survey, require_survey
from krigbook.io.account import Account
from krigbook.io.arranging import arrange
from krigbook.io.cells import units
from krigbook.io.criteria import read_criteria
from krigbook.io.formats import read_table
from krigbook.io.formats.source import Source
from krigbook.io.investigation import Investigation, read_investigation
from krigbook.io.messages import Unplaced, listing, option, quote
from krigbook.io.naming import find_axes, find_location, find_sample
from krigbook.io.options import Reading
from krigbook.release.rule import Rule
from krigbook.release.tables import planned_lines, read_area_factors, read_scaling, same_nuclide


@dataclass(frozen=True, eq=False, repr=False)
class Job:
    """The `surveys` of the measured nuclides, in plan, and the `rule` that they are held to.

    `planned` says for each survey which samples the plan placed; by default, all. `background` has
    the reference area's results. `unmeasured` names what has a limit, but no results and no ratio.
    """

    surveys: Mapping[str, Survey]
    rule: Rule
    planned: Mapping[str, Array] = field(default_factory=dict)
    background: Mapping[str, Survey] = field(default_factory=dict)
    unmeasured: Sequence[str] = ()
    accounts: Mapping[str, Account] = field(default_factory=dict)

    def __post_init__(self) -> None:
        if lacking := [name for name in self.surveys if name not in self.rule.measured]:
            raise InputError(
                f"There is no limit for {listing(lacking)}, so the sum of fractions would be too "
                f"low. Give every nuclide a limit with {option('criteria')}, or name those that "
                f"count with {option('nuclide')}."
            )
        if absent := [n for n in (*self.rule.measured, *self.background) if n not in self.surveys]:
            raise InputError(f"{listing(absent)} has no survey. Add it, or scale it from another.")
        if not self.surveys:
            raise InputError("A release needs the results of at least one nuclide.")
        for name, survey in self.surveys.items():
            if require_survey(survey, name).dimensions != 2:
                raise InputError(
                    "A release is decided in plan, so each sample needs an x and a y, and no z. "
                    f"Give {option('z', 'none')}, and assess each layer by itself."
                )
            if np.shape(self.is_planned(name)) != (len(survey),):
                raise InputError(f"`planned` needs one truth value for each sample of {name}.")

    def is_planned(self, nuclide: str) -> Array:
        """One truth value for each sample of that nuclide: whether the plan placed it."""
        given = self.planned.get(nuclide)
        return np.ones(len(self.surveys[nuclide]), bool) if given is None else np.array(given, bool)

    @property
    def survey(self) -> Survey:
        """The survey with the most samples, in whose coordinates the other files are read."""
        return max(self.surveys.values(), key=len)

    def __repr__(self) -> str:
        return f"<Job of {len(self.survey):,} samples, with limits for {listing(self.rule.limits)}>"


def read_job(
    source: Source,
    *,
    criteria: Source | Mapping[str, float] | None = None,
    nuclide: Sequence[str] | None = None,
    planned: str | None = None,
    background: Source | None = None,
    scaling: Source | None = None,
    area_factors: Source | None = None,
    **options: Any,
) -> Job:
    """Read a laboratory's file, and the tables that docs/release.md describes.

    `criteria` is a table of limits, a dict, or a column of the file. `nuclide` names those that
    count, and `planned` the planned samples, as in "Type=systematic". The other options are those
    of `read_survey`.

    >>> file = b"x,y,type,Cs-137 (Bq/g)\\n0,0,grid,0.2\\n5,0,grid,<0.1\\n3,4,biased,2.5\\n"
    >>> job = read_job(file, criteria={"Cs-137": 1.0})
    >>> job.is_planned("Cs-137").tolist()
    [True, True, False]
    """
    column = criteria if isinstance(criteria, str) and not _is_file(criteria) else None
    nuclides = [nuclide] if isinstance(nuclide, str) else nuclide
    lab = read_investigation(source, nuclides, criteria=column, **options)
    _require_all_read(lab)
    _require_one_layer(lab)
    surveys = {name: analyte.survey for name, analyte in lab.analytes.items()}

    scaled, limits = ({}, {}) if scaling is None else read_scaling(scaling, surveys)
    # A scaled nuclide takes its limit as any other does, in the unit of its key.
    stand_ins = {name: lab.analytes[each.key] for name, each in scaled.items()}
    if column is not None or criteria is None:
        found = read_criteria(lab, column=column)
    else:
        found = read_criteria(replace(lab, analytes=lab.analytes | stand_ins), criteria)
    if found.classes:
        raise InputError(
            f"{found.source} has waste classes, and a release takes one limit for each nuclide. "
            "Leave out the column of classes, or class the waste with `krigbook report`."
        )
    if twice := [name for name, limit in limits.items() if found.levels.get(name, limit) != limit]:
        raise InputError(f"{listing(twice)} has two different limits, in two files. Keep one.")
    limits = found.levels | limits
    factors = {} if area_factors is None else read_area_factors(area_factors, limits)
    if found.unmatched:
        left_out = "is not among those named" if nuclides else "has no results"
        warn(
            f"{listing(found.unmatched)} has a limit but {left_out}, and is not in the sum of "
            f"fractions. Measure it, scale it with {option('scaling')}, or, if it cannot be there, "
            "take it out of the criteria."
        )
    elif nuclides:
        warn(
            f"The sum of fractions has only {listing(limits)}, as named. Any other nuclide in the "
            "file was left out, whatever its results."
        )
    return Job(
        surveys,
        Rule(limits, scaled, factors),
        _planned(source, surveys, nuclides or (), planned, options),
        {} if background is None else _reference(background, surveys),
        tuple(found.unmatched),
        {name: analyte.account for name, analyte in lab.analytes.items()},
    )


def _is_file(criteria: str) -> bool:
    return os.path.isfile(criteria) or criteria.casefold().endswith((".csv", ".txt", ".xlsx"))


def _require_all_read(lab: Investigation) -> None:
    for name, reason in lab.unread.items():
        raise InputError(f"The results of {name} cannot be read, and a sum needs them. {reason}")
    for analyte in lab.analytes.values():
        for group in analyte.account.left_out:
            if isinstance(group, Unplaced):
                raise InputError(
                    f"{analyte.account.origin.name}: {group} A release may lose no result. Add the "
                    "positions, or take out the rows that belong to another area."
                )
        for message in analyte.account.warnings:
            warn(f"{analyte.account.origin.name}: {message}")


def _require_one_layer(lab: Investigation) -> None:
    for name, analyte in lab.analytes.items():
        depths, coords = analyte.samples.depth, analyte.survey.coords
        if depths is not None:
            layers = np.unique(np.column_stack([coords, np.nan_to_num(depths)]), axis=0)
            if len(layers) > len(np.unique(coords, axis=0)):
                raise InputError(
                    f"{name} was sampled at several depths in one place, and clean layers would "
                    f"dilute a contaminated one. Take one layer at a time, with {option('where')}."
                )


def _planned(
    source: Source,
    surveys: Mapping[str, Survey],
    nuclides: Sequence[str],
    planned: str | None,
    options: Mapping[str, Any],
) -> dict[str, Array]:
    reading = Reading(**{name: value for name, value in options.items() if name != "name"})
    table = arrange(source, options.get("name"), reading, nuclides)
    if (lines := planned_lines(table, planned)) is None:
        warn(
            f"{table.origin.name} does not say which samples were planned, so the regulator's test "
            "takes them all. It is valid only if none was placed by judgement. Name the planned "
            f"ones with {option('planned', 'Type=systematic')}, or give {option('planned', 'all')}."
        )
        return {}
    return {name: np.isin(np.asarray(survey.lines), lines) for name, survey in surveys.items()}


def _with_positions(source: Source) -> Any:
    """The reference area's positions are not used, so a file without any gets one per sample."""
    import pandas as pd

    table = read_table(source)
    try:
        find_axes(table, Reading())
    except InputError:
        label = find_sample(table.columns) or find_location(table.columns)
        place = 1000.0 + (np.arange(len(table)) if label is None else label.coded[1])
        cells = {column.header: column.cells() for column in table.columns}
        return pd.DataFrame(cells | {"x (m)": place, "y (m)": place})
    return source


def _reference(source: Source, surveys: Mapping[str, Survey]) -> dict[str, Survey]:
    lab = read_investigation(_with_positions(source), z="none")
    _require_all_read(lab)
    found = {}
    for written, analyte in lab.analytes.items():
        if name := same_nuclide(written, surveys):
            found[name] = _in_unit(analyte.survey, surveys[name].about.unit, name)
            _require_apart(found[name], surveys[name], name)
    if not found:
        raise InputError(
            f"The reference area has results of {listing(lab.analytes)}, and the unit of "
            f"{listing(surveys)}. Spell the names alike in both files."
        )
    if lacking := [name for name in surveys if name not in found]:
        warn(f"The reference area has no results of {listing(lacking)}, so nothing is subtracted.")
    return found


def _require_apart(reference: Survey, survey: Survey, name: str) -> None:
    theirs, own = (
        set(map(tuple, np.column_stack([each.coords, each.values])[each.measured].tolist()))
        for each in (reference, survey)
    )
    if len(own) > 1 and own <= theirs:
        raise InputError(
            f"The reference area's file holds the unit's own results of {name}, so contamination "
            f"would be subtracted as background. Give {option('background')} a file that has only "
            "the rows of the reference area."
        )


def _in_unit(survey: Survey, unit: str, name: str) -> Survey:
    own = survey.about.unit
    if bool(own) != bool(unit) or (own and not units.convertible(own, unit)):
        own, unit = (quote(each) if each else "no stated unit" for each in (own, unit))
        raise InputError(
            f"The reference area's {name} is in {own}, and the samples' in {unit}. State units of "
            "one kind in both files."
        )
    factor = units.factor(own, unit) if own else 1.0
    errors = None if survey.error_sd is None else survey.error_sd * factor
    return survey.replace(
        lower=survey.lower * factor, upper=survey.upper * factor, error_sd=errors, unit=unit
    )
