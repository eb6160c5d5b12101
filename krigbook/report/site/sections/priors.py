"""Whether the conclusion survives other priors."""

from __future__ import annotations

import krigbook as kb
from krigbook.report.blocks import Paragraph, Section, Table
from krigbook.report.site.study import Study

_TITLE = "Other priors"


def priors(study: Study) -> Section:
    table = study.sensitivity
    if table is None:
        text = "This model takes its parameters as known, so it has no priors to vary."
        if study.is_bayesian:
            text = "No other prior could be tried; the warnings say why."
        return Section(_TITLE, [Paragraph(text)])
    text = (
        "A prior is an assumption, and another analyst might have made another. So the map was "
        "made again under priors that each change one part of this one."
    )
    caption = (
        "The results under each prior. The shift is the typical move of the median, in standard "
        "deviations of the prediction, and all are relative to the first row."
    )
    if "flipped" in table:
        caption += (
            " Ground changes side if it is more likely than not above the threshold under one "
            "prior, and not under the other."
        )
    verdict = Paragraph(table.attrs["verdict"], alert=not table.attrs["survives"])
    shown = study.script.show(kb.report.prior_table, table)
    return Section(_TITLE, [Paragraph(text), Table(shown, caption), verdict, *_checked(study)])


def _checked(study: Study) -> list[Paragraph]:
    """Whether the data contradict a prior that the user gave."""
    if study.conflicts:
        return [Paragraph(" ".join(study.conflicts), "The prior conflicts with the data.", True)]
    return [] if study.conflict is None else [Paragraph(study.conflict.verdict)]
