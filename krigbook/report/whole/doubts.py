"""What a careful reader would hold against the totals of a whole site.

Each function gives the sentences of warnings.
"""

from __future__ import annotations

from collections.abc import Iterator
from typing import TYPE_CHECKING

import numpy as np
import shapely

from krigbook.core.advice import option
from krigbook.core.errors import listing
from krigbook.io.messages import Unplaced
from krigbook.report.whole.study import Study
from krigbook.report.wording import count, exact, number, span

if TYPE_CHECKING:
    import pandas as pd


def of_reading(study: Study) -> Iterator[str]:
    """The reader's warnings on each analyte that was judged or mapped, each said once."""
    lab, file = study.lab, study.survey.about.source
    yield from (f"{file}: {message}" for message in lab.warnings)
    doubts: dict[str, list[str]] = {}
    lost: dict[str, list[str]] = {}
    for name, analyte in lab.analytes.items():
        if name in study.criteria.levels or study.by_name:
            for doubt in analyte.account.doubts:
                if doubt not in lab.warnings:
                    doubts.setdefault(doubt, []).append(name)
            for group in analyte.account.left_out:
                if str(group) not in lab.warnings:
                    where = f"{group.line_word}{'s' * (len(group.lines) > 1)}"
                    where += f" {listing(group.lines, 4)}"
                    lost.setdefault(group.reason, []).append(f"{name} ({where})")
    yield from (f"{file}, {listing(names)}: {doubt}" for doubt, names in doubts.items())
    for reason, rows in lost.items():
        yield f"{file}: rows were left out, as {reason}. They are of {listing(rows)}."


def unplaced(study: Study) -> int:
    """How many results with a criterion have no position, and so were never compared with it."""
    accounts = (study.lab.analytes[name].account for name in study.criteria.levels)
    groups = (group for account in accounts for group in account.left_out)
    return sum(len(group.lines) for group in groups if isinstance(group, Unplaced))


def without_depth(study: Study) -> pd.DataFrame:
    """The results that exceed, and that a site in depth leaves out for want of their depth."""
    results = study.results
    layered = study.settings.depth is not None and results["depth"].notna().any()
    return results[results["exceeds"] & results["depth"].isna() & layered]


def of_extent(study: Study) -> Iterator[str]:
    """Samples that exceed, but lie beside or under the ground that was summed."""
    results, depth = study.results, study.settings.depth
    high = results[results["exceeds"]]
    if depth is not None:
        base = high["base"].fillna(high["depth"])
        top = high["top"].fillna(high["depth"])
        if len(undepthed := without_depth(study)):
            yield f"Some exceedances have no depth, and are in no total: {samples(undepthed)}."
        if len(deeper := high[base > depth[1]]):
            yield (
                f"Contamination goes deeper than the {exact(depth[1], 'm')} that were asked for: "
                f"{samples(deeper)}, down to {number(base.max(), 'm')}. That ground is in no total."
            )
        if len(higher := high[top < depth[0]]):
            yield (
                f"There is contamination above the top of {exact(depth[0], 'm')} that was asked "
                f"for: {samples(higher)}. That ground is in no total."
            )
    elif (depths := results["depth"]).nunique() > 1:
        lowest = float(np.ceil(results[["depth", "base"]].max().max()))
        yield (
            f"The samples are from depths of {span(depths.min(), depths.max(), 'm')}, "
            "and were mapped as one layer. The areas are those of a typical depth, and are smaller "
            "than the area under which some depth exceeds. For volumes and a dig plan in depth, "
            f"give {option('depth', f'0,{lowest:g}')}."
        )
    if study.outline is not None:
        outside = high[~shapely.intersects_xy(study.outline, high["x"], high["y"])]
        if len(outside):
            yield (
                f"There is contamination outside the outline: {samples(outside)}. That ground is "
                "in no total."
            )


def on_site(study: Study, results: pd.DataFrame) -> pd.DataFrame:
    """The rows whose place lies on the site, at whatever depth."""
    return results[shapely.intersects_xy(study.ground.plan.region, results["x"], results["y"])]


def left_by_dig(study: Study) -> pd.DataFrame:
    """The results on the site that exceed, and that the dig plan does not take out in full."""
    assert study.dig is not None
    high, blocks = on_site(study, study.results[study.results["exceeds"]]), study.dig.blocks
    tree = shapely.STRtree(blocks["polygon"].to_numpy())
    rows, under = tree.query(shapely.points(high[["x", "y"]].to_numpy(float)), "intersects")
    if (edges := study.ground.edges) is not None:
        reach = np.fmax(high["depth"], high["base"].clip(upper=edges[-1])).to_numpy()
        rows = rows[~(reach[rows] > blocks["depth"].to_numpy()[under] + 1e-9)]
    return high[~np.isin(np.arange(len(high)), rows)]


def samples(results: pd.DataFrame) -> str:
    """How many results there are, of what and where."""
    return (
        f"{count(len(results), 'result')} of {listing(results['analyte'].unique(), 3)}, at "
        f"{listing(results['location'].unique(), 5)}"
    )
