"""The tables of a release report, for reading and for its CSV files."""

from __future__ import annotations

import json
import math
import os
from collections.abc import Callable
from pathlib import Path

import numpy as np
import pandas as pd

from krigbook.core.arguments import Array
from krigbook.core.errors import InputError, holding_warnings, listing
from krigbook.decisions.assessment import estimate
from krigbook.release import Release
from krigbook.report.site.points import places
from krigbook.report.wording import MISSING, chance, exact, number, percent, result, span

TEST_NAMES = {
    "sign": "Sign test",
    "rank_sum": "rank-sum test",
    "gehan": "Gehan's test",
    "elevated": "elevated measurements",
}
MOST_ROWS = 60


def _with_interval(draws: Array) -> str:
    median, low, high = (round(end, 7) for end in estimate(draws).values())
    return f"{number(median)} ({span(low, high)})"


def _frame(rows: list[dict[str, object]], release: Release) -> pd.DataFrame:
    """Indexed by its first column, which is not the unit's name if there is only one unit."""
    table = pd.DataFrame(rows)
    if "unit" in table and len(release.units) == 1:
        table = table.drop(columns="unit")
    return table.set_index(table.columns[0])


def _units(release: Release) -> pd.DataFrame:
    rows = {
        name: {
            "verdict": unit.verdict,
            "probability of meeting": MISSING
            if unit.unsampled or unit.unmeasured
            else chance(unit.p_meets),
            "mean sum of fractions": MISSING if unit.unsampled else _with_interval(unit.mean),
            "area (m²)": number(unit.size),
            "above 1 (m²)": MISSING if unit.unsampled else _with_interval(unit.area_above),
        }
        for name, unit in release.units.items()
    }
    return pd.DataFrame.from_dict(rows, orient="index").rename_axis("unit")


def _parts(release: Release) -> pd.DataFrame:
    rows: list[dict[str, object]] = [
        {"unit": name, "part of the rule": part, "probability that it holds": chance(holds.mean())}
        for name, unit in release.sampled.items()
        for part, holds in (
            ("the mean is at most 1", unit.mean <= 1),
            ("each elevated area meets its own limit", unit.judged.alone),
            ("the mean and the elevated areas together", unit.judged.together),
            ("all three", unit.meets),
        )
    ]
    return _frame(rows, release)


def _nuclides(release: Release) -> pd.DataFrame:
    job, rows = release.job, list[dict[str, object]]()
    for name, limit in job.rule.limits.items():
        scaling = job.rule.scaled.get(name)
        survey = job.surveys[scaling.key if scaling else name]
        row: dict[str, object] = {"nuclide": name, "limit": exact(limit, survey.about.unit)}
        if scaling:
            ratio = f"{exact(scaling.ratio)} × {scaling.key} (factor {exact(scaling.gsd)})"
            row |= {"results": ratio, "non-detects": MISSING, "highest": MISSING}
        else:
            top = survey.upper.argmax()
            row |= {"results": f"{len(survey):,}", "non-detects": f"{survey.censored.sum():,}"}
            row["highest"] = result(survey.lower[top], survey.upper[top])
        if job.background:
            row["reference results"] = f"{len(job.background.get(name, ())):,}"
        sizes = [unit.size for unit in release.units.values()]
        means = np.average([u.judged.means[name] for u in release.units.values()], 0, sizes)
        rows.append(row | {"mean fraction": _with_interval(means)})
    return _frame(rows, release)


def _tests(release: Release) -> pd.DataFrame:
    rows: list[dict[str, object]] = []
    for name, unit in release.units.items():
        for test in filter(None, (unit.test, unit.elevated)):
            made, ranked = not math.isnan(test.statistic), test.test != "elevated"
            passes = f"{'above' if ranked else 'below'} {number(test.critical, digits=5)}"
            row = {"unit": name, "test": TEST_NAMES[test.test], "results": test.n}
            row["statistic"] = number(test.statistic, digits=5 if ranked else 3)
            row["passes if"] = passes if made else MISSING
            outcome = "passed" if test.passed else "not passed" if made else "cannot be made"
            rows.append(row | {"outcome": outcome})
    return _frame(rows, release)


def _samples(release: Release) -> pd.DataFrame:
    sums = release.samples.take(np.argsort(-release.samples.upper, kind="stable")[:MOST_ROWS])
    columns = places(sums.coords) | {"kind": np.where(sums.planned, "planned", "chosen").tolist()}
    columns["sum of fractions"] = [
        (number(high) if low == high else f"<{number(high)}" if none else span(low, high))
        + " (incomplete)" * bool(partial)
        for low, high, none, partial in zip(
            sums.lower, sums.upper, sums.undetected, sums.partial, strict=True
        )
    ]
    return pd.DataFrame(columns, pd.Index(sums.labels, name="sample"))


def _next(release: Release) -> pd.DataFrame:
    found = release.next_samples()
    columns = {"unit": list(found["unit"])} if len(release.units) > 1 else {}
    columns |= places(found[["x", "y"]].to_numpy(float))
    columns["why"] = [
        "a peak of the scan" if math.isnan(share) else f"shortens the interval by {percent(share)}"
        for share in found["narrowing"]
    ]
    return pd.DataFrame(columns, found.index)


def _factors(release: Release) -> pd.DataFrame:
    table = pd.DataFrame({k: dict(v) for k, v in release.job.rule.area_factors.items()})
    return table.sort_index().rename(index=exact).rename_axis("area (m²)")


def _models(release: Release) -> pd.DataFrame:
    rows: list[dict[str, object]] = []
    for name, unit in release.sampled.items():
        for nuclide, each in unit.nuclides.items():
            row: dict[str, object] = {"unit": name, "nuclide": nuclide}
            row["samples"] = f"{len(each.survey):,}" + ", of the whole site" * each.borrows
            row |= {"model": "its highest limit everywhere", "inside 90 %": MISSING}
            if each.fit is not None:
                row["model"] = "kriging with the scan" if each.follows_scan else "kriging"
                with holding_warnings():
                    try:
                        held = each.fit.leave_one_out(refit=False).coverage(0.9)
                        row["inside 90 %"] = percent(float(held))
                    except InputError:  # Too few samples to leave one out.
                        pass
            rows.append(row)
    return _frame(rows, release)


_TABLES: dict[str, Callable[[Release], pd.DataFrame]] = {
    "units": _units,
    "parts": _parts,
    "nuclides": _nuclides,
    "tests": _tests,
    "samples": _samples,
    "next": _next,
    "factors": _factors,
    "models": _models,
}


def release_table(release: Release, name: str = "units") -> pd.DataFrame:
    """A table of the report: units, parts, nuclides, tests, samples, next, factors or models."""
    if name not in _TABLES:
        raise InputError(f"There is no table {name!r}. Choose among {listing(_TABLES, 10)}.")
    return _TABLES[name](release)


def cell_rows(release: Release) -> pd.DataFrame:
    """``cells.csv``: each cell's centre, and the layers of `release.map()`."""
    grid = release.grid
    layers = {k: v.transpose("x", "y").to_numpy()[grid.mask] for k, v in release.map().items()}
    return pd.DataFrame(dict(zip("xy", grid.points.T, strict=True)) | layers).dropna()


def sample_rows(release: Release) -> pd.DataFrame:
    """``samples.csv``: each sampled place, with the ends of its sum of fractions."""
    sums = release.samples
    columns = {"sample": sums.labels, **dict(zip("xy", sums.coords.T, strict=True))}
    columns |= {"planned": sums.planned, "sum_low": sums.lower, "sum_high": sums.upper}
    return pd.DataFrame(columns | {"incomplete": sums.partial})


def release_agreement(path: str | os.PathLike[str], release: Release) -> pd.DataFrame:
    """The main numbers of a stored ``summary.json``, beside those that were just computed."""

    def main(summary: dict) -> dict[str, float]:
        medians = {name: each["median"] for name, each in summary["sum_of_fractions"].items()}
        return {"p_meets": summary["p_meets"], **medians}

    try:
        stored = main(json.loads(Path(path).read_bytes()))
    except (OSError, ValueError, KeyError, TypeError, AttributeError) as error:
        raise InputError(
            f"Cannot read the numbers in {path} ({error}). Run this from the report's folder."
        ) from None
    table = pd.DataFrame({"report": stored, "now": main(release.to_dict())})
    return table.assign(same=np.isclose(table["report"], table["now"], rtol=1e-5, atol=0))
