"""The results of `kb.decisions` as tables for reading, with intervals and units written out."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from krigbook.core.survey import Survey
from krigbook.decisions import Assessment, Blocks, Classes, Proposal
from krigbook.report.site.bounds import mean_digits
from krigbook.report.site.evidence import samples_by_zone
from krigbook.report.site.points import places, with_degrees
from krigbook.report.wording import chance, digits_for, number, percent, span


def site_table(site: Assessment, other_thresholds: Sequence[float] = ()) -> pd.DataFrame:
    """The site mean, the total and the area above each threshold."""
    rows = {}
    for each in (site, *map(site.at, other_thresholds)):
        summary = each.summary()
        for name, (words, unit) in each.quantities().items():
            scale, unit = (100, "%") if name == "share_above" else (1, unit)
            median, low, high, bound = scale * summary.loc[name].iloc[:4].astype(float)
            digits = mean_digits(site) if name == "site_mean" else digits_for(low, high)
            rows[words] = (
                number(median, "", digits),
                span(low, high),
                number(bound, "", digits),
                unit,
            )
    columns = ["median", "90 % interval", "95 % upper bound", "unit"]
    return pd.DataFrame.from_dict(rows, orient="index", columns=columns).rename_axis("quantity")


def class_table(classes: Classes) -> pd.DataFrame:
    """Each class's size, and how much of it to expect on either side of the threshold."""
    table = classes.table
    return pd.DataFrame(
        {
            _with_unit(classes.measure.word, classes.measure.unit): table["size"],
            "share of the site": table["share"].map(percent),
            "expected above": table["expected_above"],
            "expected below": table["expected_below"],
        }
    )


def zone_table(
    site: Assessment, zones: Mapping[str, Any], survey: Survey | None = None
) -> pd.DataFrame:
    """Each zone's size, mean, total and area above the threshold, with 90 % intervals.

    With the `survey`, it also counts the samples in each polygon.
    """
    table = _parts(site.zones(zones), site)
    if survey is not None:
        counts = samples_by_zone(survey, zones).values()
        table.insert(0, "samples", [f"{n:,}" if n else "none" for n in counts])
    return table


def block_table(blocks: Blocks, most: int = 10) -> pd.DataFrame:
    """The blocks with the highest means."""
    top = blocks.table.nlargest(most, "mean")
    where = places(top[[axis for axis in "xyz" if axis in top]].to_numpy())
    table = _parts(top, blocks)
    shown = [name for name in table if name.startswith(("mean", "chance"))]
    return pd.concat([pd.DataFrame(where, top.index), table[shown]], axis=1)


def plan_table(plan: Proposal, crs: str = "") -> pd.DataFrame:
    """Where to sample, in order, and the gain from each. With `crs`, also in degrees."""
    table = plan.table
    columns: dict[str, Any] = places(plan.points)
    if crs:
        degrees = with_degrees(table, crs)
        columns |= {k: [f"{x:.6f}" for x in degrees[k]] for k in ("longitude", "latitude")}
    columns["gain"] = [number(100 * gain, "%", 2) for gain in table["gain"]]
    columns["gain so far"] = [number(100 * gain, "%", 2) for gain in np.cumsum(table["gain"])]
    return pd.DataFrame(columns, table.index)


def _parts(table: pd.DataFrame, whole: Assessment | Blocks) -> pd.DataFrame:
    measure = whole.measure

    def interval(name: str) -> list[str]:
        ends = table[[name, f"{name}_low", f"{name}_high"]].to_numpy()
        return [f"{number(x, '', digits_for(a, b))} ({span(a, b)})" for x, a, b in ends]

    columns = {
        _with_unit(measure.word, measure.unit): table["size"],
        _with_unit("mean", measure.about.unit): interval("mean"),
        _with_unit("total", measure.total_unit): interval("total"),
    }
    if whole.threshold is not None:
        columns[_with_unit(f"{measure.word} above", measure.unit)] = interval("area_above")
        columns["chance that the mean exceeds"] = table["p_mean_above"].map(chance)
    return pd.DataFrame(columns, table.index)


def _with_unit(name: str, unit: str) -> str:
    return f"{name} ({unit})" if unit else name
