"""Every warning of the run, and what the figures never cover."""

from __future__ import annotations

from krigbook.core.advice import without_advice
from krigbook.report.blocks import Bullets, Paragraph, Section
from krigbook.report.whole.study import Study


def limits(study: Study, warnings: list[str]) -> Section:
    hot_spots = (
        "The quantities allow for unsampled hot spots like those of dense real surveys. They do "
        "not cover a source far stronger than the samples hint at, such as a buried drum."
        if study.settings.hot_spots
        else "The quantities make no allowance for hot spots that no sample touched, and are "
        "often too low on real sites."
    )
    known = {
        "The criteria are those that were given. This report does not judge whether they suit the "
        "site or its use.": study.criteria.levels,
        "A criterion is applied to ground the size of a sample. A lorry's load is a mixture, and "
        "may test better or worse than its parts.": study.judged,
        "The waste classes follow the given limits alone. They do not replace the tests and the "
        "classification that a receiving site requires.": study.criteria.classes,
        "Volumes are in place. Bulking, sloped sides, groundwater, services and foundations are "
        "not allowed for.": study.in_depth,
        "The ground above the top that was asked for is not assessed. The dig plan counts it as "
        "cover, and any cost takes it to be clean.": study.dig and (study.settings.depth or [0])[0],
        "Costs are the tonnes times the prices given, and nothing else.": study.prices is not None,
        hot_spots: study.mapped,
        "No outline was given, so the site was taken to be the ground among the samples, with a "
        "margin of half their spacing. Every quantity depends on that choice.": not study.outline,
        "The coordinates state no unit, and were taken to be metres.": not study.ground.coord_unit,
        "Samples placed where high values were expected can bias the quantities upwards. Errors "
        "of position and any bias of the laboratory are not in the intervals.": True,
        "The figures change slightly with the random seed.": study.mapped,
    }
    alerts = [Paragraph(without_advice(warning), alert=True) for warning in warnings]
    opening = alerts or [Paragraph("The analysis raised no warning. These limits always apply:")]
    bullets = Bullets([text for text, applies in known.items() if applies])
    return Section("Warnings and limits", [*opening, bullets])
