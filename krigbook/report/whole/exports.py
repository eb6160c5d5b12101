"""The workbook, the dig plan for GIS and CAD, and the cells, as the bytes of their files."""

from __future__ import annotations

import tempfile
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pandas as pd
import shapely

import krigbook as kb
from krigbook.core.errors import InputError
from krigbook.io.cells import names
from krigbook.io.polygons import Shape, drawing, geopackage
from krigbook.io.sheets import workbook
from krigbook.report.site import exports
from krigbook.report.site.points import with_degrees
from krigbook.report.whole import doubts
from krigbook.report.whole.sections.phrases import unclassed
from krigbook.report.whole.study import Study

_INTERVALS = "Medians; the columns ending in _low and _high give the 90 % interval."


def require_possible(formats: tuple[str, ...]) -> None:
    """Refuse, before anything is fitted, a format that this report does not write."""
    if "ascii" in formats:
        raise InputError("A whole site has too many maps for ASCII grids. Export geotiff or csv.")
    exports.require_possible(formats, kb.Grid([[0], [0]]))


def files(study: Study, warnings: list[str]) -> dict[str, bytes]:
    """Each file by its path in the report's folder."""
    sheets = {name: (text, table) for name, text, table in _sheets(study)}
    if warnings:
        sheets["Warnings"] = "They bear on every table here.", pd.DataFrame({"warning": warnings})
    made = {"tables.xlsx": workbook(sheets)}
    if study.dig is not None:
        blocks, crs = study.dig.blocks, study.survey.about.crs
        table = blocks.drop(columns="polygon").reset_index()
        made["dig_plan.gpkg"] = geopackage("dig_plan", list(blocks["polygon"]), table, crs)
        metres = names.METRES.get(study.ground.coord_unit or "m", 0.0)
        made["dig_plan.dxf"] = drawing(list(_shapes(study)), study.dig.side / 10, metres)
    with tempfile.TemporaryDirectory(prefix="krigbook-") as scratch:
        root = Path(scratch)
        kb.io.write_table(_located(_cells(study), study), root / "predictions.csv")
        if study.boreholes is not None:
            table = _located(study.boreholes.reset_index(), study)
            kb.io.write_table(table, root / "next_samples.csv")
        if "geotiff" in study.settings.export and study.judged:
            import xarray as xr

            grid, chances = study.ground.grid, _chances(study)
            maps = xr.Dataset({name: grid.to_array(p) for name, p in chances.items()})
            (root / "maps").mkdir()
            maps = maps.assign_attrs(grid.attrs, crs=study.survey.about.crs)
            kb.io.write_geotiff(maps, root / "maps/maps.tif")
        written = sorted(path for path in root.rglob("*") if path.is_file())
        return made | {path.relative_to(root).as_posix(): path.read_bytes() for path in written}


def _chances(study: Study) -> dict[str, np.ndarray]:
    chances = study.quantities.probability
    each = {f"p_exceed_{name}": chances[name] for name in study.judged}
    return each and {"p_exceed": chances["any"], **each}


def _cells(study: Study) -> pd.DataFrame:
    ground = study.ground
    table = pd.DataFrame(ground.grid.points[:, :2], columns=["x", "y"])
    if ground.edges is not None:
        table["top"], table["base"] = ground.edges[ground.layer], ground.edges[ground.layer + 1]
        table["extrapolated"] = study.site.extrapolated.astype(int)
    if study.has_strata:
        table["stratum"] = np.array(ground.strata)[ground.likeliest]
    table["size"] = ground.sizes
    medians = {f"q50_{name}": np.median(x, axis=0) for name, x in study.site.values.items()}
    return pd.concat([table, pd.DataFrame(_chances(study) | medians)], axis=1)


def _located(table: pd.DataFrame, study: Study) -> pd.DataFrame:
    about = study.survey.about
    return with_degrees(table, about.crs) if about.from_degrees else table


def _shapes(study: Study) -> Iterator[Shape]:
    assert study.dig is not None
    yield Shape("SITE", study.ground.plan.region)
    for number, block in study.dig.blocks.iterrows():
        if study.in_depth:
            layer = f"DIG_{round(1000 * block['depth']):05d}_MM"
            yield Shape(layer, block["polygon"], f"{number}: {block['depth']:.3g} m")
        else:
            yield Shape("DIG", block["polygon"], str(number))
    places = study.results.groupby(["x", "y"], sort=False).agg(
        {"location": "first", "exceeds": "any"}
    )
    for xy, (name, exceeds) in places.iterrows():
        yield Shape("SAMPLES_EXCEEDING" if exceeds else "SAMPLES", shapely.Point(xy), name)
    if study.boreholes is not None:
        for number, row in study.boreholes.iterrows():
            yield Shape("PROPOSED", shapely.Point(row["x"], row["y"]), f"new {number}")


def _sheets(study: Study) -> Iterator[tuple[str, str, pd.DataFrame]]:
    """Each table in full, with its name and its caption."""
    found, dig = study.quantities, study.dig
    sizes = f"Sizes are in {study.ground.unit}. {_INTERVALS}"
    if study.missing:
        sizes += f" Not counted, though they may exceed: {', '.join(study.missing)}."
    caption = "Each analyte, overall and by stratum. upper_bound is the mean's 95 % upper bound."
    yield "Screening", caption, study.screening.table()
    if study.judged:
        yield "Quantities", f"All the ground, and that above each criterion. {sizes}", found.table()
        parts = {"stratum": study.has_strata, "depth": study.in_depth, "zone": study.zones}
        parts["extrapolated"] = bool(study.site.extrapolated.any())
        for by in (by for by, exists in parts.items() if exists):
            yield f"By {by}".replace("By extra", "Extra"), sizes, found.table(by)
        if study.criteria.classes:
            yield "Waste classes", f"All the ground. {sizes}", found.class_table()
            for by in (by for by in ("stratum", "depth", "zone") if parts[by]):
                yield f"Classes by {by}", sizes, found.class_table(by)
    if study.mapped:
        yield "Mass", f"Each analyte in all the ground. {_INTERVALS}", found.mass_table()
    if dig is not None:
        blocks = _located(dig.blocks.drop(columns="polygon"), study)
        caption = "Depths are in m below the ground, areas in m², volumes in m³."
        if "dig_level" in blocks:
            caption += " Levels are a block's mean, in m: on a slope, dig to the depth."
        if study.dig_is_blind:
            caption += " The samples do not show where to dig: sample more before using this plan."
        yield "Dig blocks", caption, blocks
        if study.criteria.classes:
            caption = " ".join(["The ground that the plan digs.", *unclassed(study), sizes])
            yield "Dig classes", caption, dig.class_table()
        yield "Dig curve", f"The ground dug, and the contaminated ground left. {sizes}", dig.curve
        if len(left := doubts.left_by_dig(study)):
            yield "Not dug", "Results that exceed, and that the plan leaves in place.", left
    if study.boreholes is not None:
        caption = "The share by which each interval narrows, up to and with each borehole."
        yield "Next boreholes", caption, _located(study.boreholes, study)
    if study.validations:
        scores = pd.DataFrame({name: v.criteria() for name, v in study.validations.items()}).T
        yield "Validation", "Each sample left out in turn.", scores.rename_axis("analyte")
    caption = "Every result as it was read. Depths are in m; value is the limit of a non-detect."
    yield "Results", caption, study.results
    yield "Remarks", "How each analyte was read, and why it has no map.", _remarks(study)


def _remarks(study: Study) -> pd.DataFrame:
    lab = study.lab
    shared = (*lab.warnings, *lab.notes)
    rows = [("all", remark) for remark in shared]
    for name, analyte in lab.analytes.items():
        own = (*analyte.account.warnings, *analyte.account.notes)
        rows += [(name, remark) for remark in own if remark not in shared]
    for reasons in (study.not_mapped, study.criteria.unmatched, lab.unread):
        rows += reasons.items()
    return pd.DataFrame(rows, columns=["analyte", "remark"])
