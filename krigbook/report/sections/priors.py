"""Whether the conclusion survives other priors."""

from __future__ import annotations

from krigbook.report.blocks import Paragraph, Section
from krigbook.report.study import Study


def priors(study: Study) -> Section:
    text = "This model has no priors: it takes its parameters as known, so there are none to vary."
    return Section("Other priors", [Paragraph(text)])
