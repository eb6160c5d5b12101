"""The tables of the page, as text for reading. The workbook has the same numbers in full."""

from __future__ import annotations

import math
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from krigbook.ground import DigPlan, Quantities
from krigbook.report import wording
from krigbook.report.site.points import places
from krigbook.report.whole.screening import Screening
from krigbook.report.wording import MISSING, exact, number, percent

if TYPE_CHECKING:
    from krigbook.kriging.validating.validation import Validation

_LEFT = (0.5, 0.2, 0.1, 0.05, 0.02, 0.01)


def estimate(row: Any, name: str) -> str:
    """The column `name` of a row, followed by its interval if it is not exact."""
    median, low, high = (number(row[f"{name}{end}"]) for end in ("", "_low", "_high"))
    return median if low == high else f"{median} ({low} to {high})"


def _estimates(table: pd.DataFrame, headings: Mapping[str, str]) -> dict[str, list[str]]:
    return {
        heading: [estimate(row, name) for _, row in table.iterrows()]
        for name, heading in headings.items()
        if name in table
    }


def _size(quantities: Quantities) -> str:
    ground = quantities.site.ground
    return f"{'area' if ground.edges is None else 'volume'} ({ground.unit})"


def screening_table(screening: Screening, by_stratum: bool = False) -> pd.DataFrame:
    """The analytes that have a criterion, or all if none has; by stratum, those that may matter."""
    names = screening.with_criterion or list(screening.analytes)
    rows, index = [], []
    for name in names:
        analyte = screening.analytes[name]
        parts = analyte.strata if analyte.matters else {}
        for stratum, found in (parts if by_stratum else {"": analyte.overall}).items():
            index.append(f"{name} ({analyte.unit})" if analyte.unit else name)
            level = MISSING if math.isnan(found.criterion) else exact(found.criterion)
            row = {"stratum": stratum} if by_stratum else {"criterion": level}
            row |= {
                "samples": f"{found.samples:,}",
                "non-detects": f"{found.censored:,}",
                "highest": found.highest_sign + number(found.highest, digits=4),
                "exceed": MISSING if level == MISSING else f"{found.exceeding:,}",
                "bound of the mean": number(found.upper_bound),
            }
            rows.append(row if by_stratum else row | {"finding": analyte.finding.value})
    return pd.DataFrame(rows, pd.Index(index, name="analyte"))


def exceedance_table(screening: Screening, most: int = 20) -> pd.DataFrame:
    """The results that exceed their criterion by the most."""
    high = screening.results[screening.results["exceeds"]]
    high = high.assign(times=high["value"] / high["criterion"])
    high = high.sort_values("times", ascending=False, kind="stable").head(most)
    columns = {
        "depth (m)": list(map(_interval, high["top"], high["base"])),
        "stratum": list(high["stratum"]),
        "analyte": list(high["analyte"]),
        "result": list(map(wording.with_unit, high["result"], high["unit"])),
        "times the criterion": [number(times, digits=2) for times in high["times"]],
    }
    filled = {name: cells for name, cells in columns.items() if any(cells)}
    return pd.DataFrame(filled, pd.Index(list(high["location"]), name="place"))


def _interval(top: float, base: float) -> str:
    ends = dict.fromkeys(f"{end:g}" for end in (top, base) if not math.isnan(end))
    return " to ".join(ends)


def quantity_table(quantities: Quantities, by: str | None = None) -> pd.DataFrame:
    """The ground above each criterion; or above any, in each "stratum", "depth" or "zone"."""
    table, size = quantities.table(by), _size(quantities)
    if by is None:
        table = table.drop("all")
        columns = _estimates(table, {"size": size, "tonnes": "tonnes"})
        columns["share of the site"] = list(
            map(percent, table["size"] / quantities.site.ground.size)
        )
        names = ["any of them" if name == "any" else name for name in table.index]
        return pd.DataFrame(columns, pd.Index(names, name="above its criterion"))
    whole = table.xs("all", level=1)
    columns = _estimates(whole, {"size": size})
    if len(
        each := table["size"].unstack(sort=False).drop(columns=["all", "any"], errors="ignore").T
    ):
        headings = {
            "size": f"above any ({quantities.site.ground.unit})",
            "tonnes": "tonnes above any",
        }
        columns |= _estimates(table.xs("any", level=1), headings)
        columns["mainly"] = [
            each[part].idxmax() if each[part].max() > 0 else MISSING for part in whole.index
        ]
    return pd.DataFrame(columns, pd.Index(list(whole.index), name=by))


def mass_table(quantities: Quantities) -> pd.DataFrame:
    """Each analyte's mean over the site and, where there are tonnes, its mass."""
    table = quantities.mass_table()
    columns = {
        heading: [
            MISSING if math.isnan(row[name]) else wording.with_unit(estimate(row, name), row[unit])
            for _, row in table.iterrows()
        ]
        for name, unit, heading in [("mean", "unit", "site mean"), ("mass", "mass_unit", "mass")]
        if name in table and table[name].notna().any()
    }
    return pd.DataFrame(columns, pd.Index(list(table.index), name="analyte"))


def class_table(ground: Quantities | DigPlan, currency: str = "") -> pd.DataFrame:
    """The waste classes of all the ground, or of what a plan digs."""
    table = ground.class_table()
    headings = {
        "size": _size(ground.quantities if isinstance(ground, DigPlan) else ground),
        "tonnes": "tonnes",
    }
    headings["cost"] = f"cost ({currency})" if currency else "cost"
    return pd.DataFrame(_estimates(table, headings), pd.Index(list(table.index), name="class"))


def dig_table(dig: DigPlan) -> pd.DataFrame:
    """Some points on the curve of the ground dug against the contaminated ground left."""
    curve, unit = dig.curve.reset_index(drop=True), dig.quantities.site.ground.unit
    amount = "volume" if "volume" in curve else "area"
    chosen = int((curve[amount] - dig.chosen[amount]).abs().idxmin())
    enough = [curve.index[curve["left_share"] <= share] for share in _LEFT]
    rows = curve.loc[sorted({chosen, *(int(found[0]) for found in enough if len(found))})]
    headings = {amount: f"dug ({unit})", "tonnes": "tonnes dug", "cover": f"clean cover ({unit})"}
    columns = {
        heading: list(map(number, rows[name])) for name, heading in headings.items() if name in rows
    }
    columns |= _estimates(rows, {"left": f"contaminated ground left ({unit})"})
    names = [
        percent(share) + ", this plan" * (i == chosen) for i, share in rows["left_share"].items()
    ]
    return pd.DataFrame(columns, pd.Index(names, name="expected share left"))


def borehole_table(proposed: pd.DataFrame) -> pd.DataFrame:
    """The proposed places, with how much they narrow the intervals, up to and with each one."""
    columns = places(proposed[["x", "y"]].to_numpy(float))
    headings = {"narrowing": "quantity narrower by", "cost_narrowing": "cost narrower by"}
    for name in headings.keys() & set(proposed):
        columns[headings[name]] = list(map(percent, proposed[name]))
    order = [name for name in ("x", "y", *headings.values()) if name in columns]
    return pd.DataFrame(columns, pd.Index(map(str, proposed.index), name="number"))[order]


def validation_table(validations: Mapping[str, Validation]) -> pd.DataFrame:
    """How each analyte's samples were predicted from the others."""
    rows = [
        {
            "samples": len(result.survey),
            "in their 50 % interval": percent(result.coverage(0.5)),
            "in their 90 % interval": percent(result.coverage(0.9)),
            "gain over no map": percent(result.skill) if np.isfinite(result.skill) else MISSING,
            "verdict": "passed" if result.verdict.passed else "failed",
        }
        for result in validations.values()
    ]
    return pd.DataFrame(rows, pd.Index(list(validations), name="analyte"))
