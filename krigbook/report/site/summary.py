"""``summary.json``: the site report's numbers, for programs."""

from __future__ import annotations

import json
import math
import os
from dataclasses import asdict
from pathlib import Path
from typing import TYPE_CHECKING, Any

import pandas as pd

from krigbook.core.errors import InputError
from krigbook.report import scan
from krigbook.report.site.bounds import usual_bounds
from krigbook.report.site.evidence import samples_by_zone

if TYPE_CHECKING:
    from krigbook.decisions import Assessment
    from krigbook.kriging.validating.validation import Validation
    from krigbook.report.site.study import Study

_CRITERIA = ("q2", "pva", "pia", "mse_alpha", "crps", "log_score", "coverage_90")
_CORRECTED = "the method was corrected: hot spots, edge cells"


def summarise(study: Study) -> dict[str, Any]:
    """What was found. A part that the report does not have is None."""
    survey, verdict, typical = study.survey, study.validation.verdict, study.fit.parameters
    return {
        "samples": len(survey),
        "censored": int(survey.censored.sum()),
        "left_out": [asdict(group) for group in study.account.left_out] if study.account else [],
        "value": survey.about.name,
        "unit": survey.about.unit,
        "coord_unit": survey.about.coord_unit,
        "crs": survey.about.crs,
        "threshold": study.threshold_option.get("threshold"),
        "model": repr(study.fit.model),
        "method": study.fit.method,
        "neighbours": study.neighbours,
        "samples_for_parameters": study.counted,
        "parameters": {
            **{name: getattr(typical, name) for name in ("kernel", "range", "variance", "nugget")},
            "beta": typical.beta,
            "transform": repr(typical.transform),
            "anisotropy": repr(typical.anisotropy),
        },
        "validation": _criteria(study.validation),
        "verdict": {
            "text": str(verdict),
            "passed": bool(verdict.passed),
            "has_structure": bool(verdict.has_structure),
        },
        "compared_with": {name: _criteria(other) for name, other in study.baselines.items()},
        **({} if study.scanned is None else {"scan": scan.summary(study.scanned)}),
        "sensitivity": _sensitivity(study.sensitivity),
        "conflict": _conflict(study),
        "decisions": _decisions(study),
        "notes": [*study.notes, *study.baseline_remarks],
        "seed": study.settings.seed,
    }


def _criteria(validation: Validation) -> dict[str, float | None]:
    found = validation.criteria()
    return {name: found.get(name) for name in _CRITERIA}


def _sensitivity(table: pd.DataFrame | None) -> dict[str, Any] | None:
    if table is None:
        return None
    said = {name: table.attrs[name] for name in ("survives", "verdict")}
    return said | {"priors": table.to_dict(orient="index")}


def _conflict(study: Study) -> dict[str, Any] | None:
    if study.conflict is None:
        return None
    rows = study.conflict.table.to_dict(orient="index")
    return {"found": study.conflict.found, "text": " ".join(study.conflicts), "parameters": rows}


def _decisions(study: Study) -> dict[str, Any] | None:
    site = study.assessment
    if site is None:
        return None
    others = [site.at(level).to_dict() for level in study.settings.threshold[1:]]
    parts: dict[str, Any] = {"other_thresholds": others}
    usual = usual_bounds(study.survey).values()
    parts["usual_bounds"] = (
        dict(zip(("student", "chebyshev"), usual, strict=True)) if usual else None
    )
    parts["risk"] = study.settings.risk
    parts["classes"] = study.classes and study.classes.table.to_dict(orient="index")
    parts["zones"] = None
    if study.zones:
        counts = pd.Series(samples_by_zone(study.survey, study.zones))
        parts["zones"] = site.zones(study.zones).assign(samples=counts).to_dict(orient="index")
    parts["next_samples"] = study.plan and study.plan.table.to_dict(orient="records")
    return site.to_dict() | parts


def agreement(
    path: str | os.PathLike[str], validation: Validation, site: Assessment | None = None
) -> pd.DataFrame:
    """The main numbers of a stored ``summary.json``, beside those that were just computed.

    Where they differ, it also gives the `change`, and `why` if the method was corrected since.
    """
    try:
        stored = json.loads(Path(path).read_bytes())
        pairs = {k: (stored["validation"][k], now) for k, now in validation.criteria().items()}
        sums = {} if site is None else _sums(stored["decisions"], site)
        # The first release made no allowance for hot spots, and counted edge cells whole.
        corrected = sums if sums and "hot_spots" not in stored["decisions"] else {}
    except (OSError, ValueError, KeyError, TypeError, AttributeError) as error:
        raise InputError(
            f"Cannot read the numbers in {path} ({error}). Run this from the report's folder."
        ) from None
    rows = {
        name: (
            "none" if then is None else f"{then:.7g}",
            f"{now:.7g}",
            not math.isfinite(now) if then is None else math.isclose(then, now, rel_tol=1e-6),
        )
        for name, (then, now) in (pairs | sums).items()
    }
    table = pd.DataFrame.from_dict(rows, orient="index", columns=["report", "now", "same"])
    moved = {name: pair for name, pair in (pairs | sums).items() if not table.loc[name, "same"]}
    if moved:
        table["change"] = [_change(*moved[name]) if name in moved else "" for name in rows]
    if moved.keys() & corrected:
        table["why"] = [_CORRECTED * (name in moved and name in corrected) for name in rows]
    return table


def _sums(stored: dict[str, Any], site: Assessment) -> dict[str, tuple[float | None, float]]:
    """The stored and the new value of each sum over the site, and of the mean's upper bound."""
    table = site.summary()
    pairs = {name: (stored.get(name, {}).get("median"), x) for name, x in table["median"].items()}
    return pairs | {"upper_bound": (stored["site_mean"]["upper_bound"], site.upper_bound())}


def _change(then: float | None, now: float) -> str:
    return f"{100 * (now - then) / abs(then):+.3g} %" if then else f"{now:+.3g}"
