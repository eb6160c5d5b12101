"""The data, how they were read, and their summary statistics."""

from __future__ import annotations

import numpy as np

import krigbook as kb
from krigbook.core.advice import without_advice
from krigbook.report.blocks import Block, Facts, Figure, Paragraph, Section, Table
from krigbook.report.site import evidence
from krigbook.report.site.study import Study
from krigbook.report.wording import count, exact, listed, number

_SAVED_AS = ("format", "sheet", "encoding", "separator", "decimal mark", "header")
_ELSEWHERE = ("file", "samples", "measured", "non-detects", "above a limit", "SHA-256", "title")


def data(study: Study) -> Section:
    survey, about = study.survey, study.survey.about
    rows = [("Samples", _samples(survey))]
    if study.account is not None:
        rows += _reading(study.account)
    else:
        known = {"Source": about.source, "Covariates": listed(survey.covariates)}
        rows += [(name, text) for name, text in known.items() if text]
    if about.crs:
        rows.append(("Coordinate system", _system(about.crs)))
    if study.grid is not None:
        rows.append(("Site", _site(study, study.grid)))
    own = study.settings.note  # The user's words stay as they were typed.
    rows += [("Note", note if note in own else without_advice(note)) for note in study.notes]

    return Section("The data", [Facts(rows), *_sample_plan(study)])


def _sample_plan(study: Study) -> list[Block]:
    survey, draw = study.survey, study.script.draw
    if survey.dimensions > 3:
        return []
    if survey.dimensions == 1:
        figure, caption = draw("plots.sample_map", study.shown), "The samples along the line."
    else:
        size = study.map_size(tallest=800)
        figure = draw("plots.sample_map", study.shown, **study.outline_option, size=size)
        figure = study.furnish(figure, named=study.shown)
        caption = "The samples in plan"
        if survey.dimensions == 3:
            caption = "The samples seen from above, the highest values on top"
        if survey.labels is not None or survey.lines is not None:
            name = "name" if survey.labels is not None else "line in the file"
            caption += f", each with its {name}. Where room is short, the highest are named"
        caption += f". {study.furnish.caption}"
    if study.shown is not survey:
        caption += (
            f" All maps show {len(study.shown):,} of the samples: the highest, and others at "
            "random. Every calculation uses them all."
        )
    return [Figure(figure, caption)]


def statistics(study: Study) -> Section:
    survey = study.survey
    text = (
        "These figures describe the samples, not the site. Where samples cluster on hot spots, "
        "their mean is above the site's."
    )
    table = study.script.show(kb.report.sample_statistics, survey)
    if not survey.measured.all() and "mean" in table.value:
        text += (
            " No result was replaced by a number. The first row assumes no shape of distribution "
            "and counts what lies beyond the last limit at that limit"
            + (", so its mean errs upwards." if not np.isposinf(survey.upper).any() else ".")
        )
    for level in study.settings.threshold:
        above = int(evidence.exceeding(survey, level).sum())
        unknown = int(evidence.undecided(survey, level).sum())
        text += f" {above:,} of the {len(survey):,} samples exceed {exact(level, study.unit)}"
        text += f", and {unknown:,} more may." if unknown else "."
    blocks: list[Block] = [
        Paragraph(text),
        Table(table, f"Statistics of {survey.about.label}.", study.digits),
        Figure(
            study.script.draw("report.value_histogram", survey, **study.threshold_option),
            f"How often each value of {survey.about.name} occurs.",
        ),
    ]
    return Section("Summary statistics", blocks)


def _samples(survey: kb.Survey) -> str:
    parts = [f"{int(survey.measured.sum()):,} measured"]
    if below := int(survey.censored.sum()):
        limits = np.unique(survey.upper[survey.censored])
        which = exact(limits[0], survey.about.unit)
        if len(limits) > 1:
            which = f"limits from {exact(limits[0])} to {exact(limits[-1], survey.about.unit)}"
        parts.append(f"{count(below, 'non-detect')} (below {which})")
    if above := int(np.isposinf(survey.upper).sum()):
        parts.append(f"{above:,} above a limit")
    if between := int((~survey.measured).sum()) - below - above:
        parts.append(f"{between:,} known as an interval")
    return (
        f"{len(survey):,}: {listed(parts)}" if len(parts) > 1 else f"{len(survey):,}, all measured"
    )


def _reading(account: kb.io.Account) -> list[tuple[str, str]]:
    facts = account.facts()
    roles = {column.role for column in account.columns}
    saved = "; ".join(t if k == "format" else f"{k}: {t}" for k, t in facts if k in _SAVED_AS)
    rows = [
        ("File", f"{account.origin.name} ({saved})"),
        ("Columns", "; ".join(f"{label}: {text}" for label, text in facts if label in roles)),
    ]
    done = {*_SAVED_AS, *_ELSEWHERE, *roles, "coordinate system"}
    return rows + [(label.capitalize(), text) for label, text in facts if label not in done]


def _system(crs: str) -> str:
    from krigbook.io.geometry.projection import as_crs

    try:
        name = as_crs(crs).name
    except kb.InputError:  # A survey built by hand may describe its system in any words.
        return crs
    return crs if name == "unknown" else f"{name} ({crs})"


def _site(study: Study, grid: kb.Grid) -> str:
    sides = " × ".join(number(side) for side in grid.cell_size)
    cells = f"{count(len(grid), 'cell')} of {sides} {study.survey.about.coord_unit}".strip()
    if study.outline is not None:
        where = "inside the outline"
    elif study.grid_was_given:
        where = "on the grid given"
    elif grid.dimensions == 1:
        where = "from the first sample to the last"
    else:
        where = "among and just around the samples, since no outline was given"
    if grid.dimensions == 3:
        low, high = grid.axes[2][[0, -1]] + np.array([-0.5, 0.5]) * grid.cell_size[2]
        where += f", from z = {number(low, digits=4)} to {number(high, digits=4)}"
    return f"{study.extent(grid.size)} {where}; {cells}"
