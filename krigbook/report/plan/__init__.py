"""The report that says where to take the first samples."""

from __future__ import annotations

from typing import Any

from krigbook.report.document import MAIN_FILES, Report
from krigbook.report.plan.settings import PlanSettings

__all__ = ["FILES", "PlanSettings", "plan_report"]

FILES = (*MAIN_FILES, "samples.csv")


def plan_report(**options: Any) -> Report:
    """The report on a sampling plan, for an outline and a goal.

    `options` are the flags of `krigbook plan`, such as `outline` and `radius`. With no outline, the
    plan is for the Meuse flood plain. Call `.write(folder)` on the result.
    """
    from krigbook.report.plan.build import build

    return build(PlanSettings(**options))
