"""The dig plan, and where to drill next."""

from __future__ import annotations

import krigbook as kb
from krigbook.report.blocks import Block, Figure, Paragraph, Section, Table
from krigbook.report.whole import doubts
from krigbook.report.whole.sections import phrases
from krigbook.report.whole.study import Study


def dig_plan(study: Study) -> Section:
    dig, show, whole = study.dig, study.script.show, kb.report.whole
    if dig is None:
        return Section("", [])
    text = (
        f"{phrases.dig(study)} A plan digs more than the contaminated ground: it takes whole blocks"
        f"{' from the surface down' * study.in_depth}, and ground that may or may not exceed. "
        "Test the floor and the sides before filling in."
    )
    blocks: list[Block] = [Paragraph(text)]
    if study.dig_is_blind:
        blocks.insert(0, Paragraph(phrases.blind_dig(study), alert=True))
    if len(left := doubts.left_by_dig(study)):
        text = (
            f"They are {doubts.samples(left)}. Dig them out singly, or choose a plan that leaves "
            "less. The workbook lists them."
        )
        blocks.append(Paragraph(text, "Some samples that exceed are not dug.", alert=True))
    if len(dig.blocks):
        plan = show(kb.plots.dig_map, dig, results=study.results, size=study.map_size(700, 700))
        files = "The same blocks are in dig_plan.gpkg for a GIS, and in dig_plan.dxf for CAD."
        blocks.append(Figure(study.furnish(plan), f"{phrases.dig_caption(study)} {files}"))
        if study.criteria.classes:
            currency = {"currency": study.currency} if study.currency else {}
            table = show(whole.class_table, dig, **currency)
            caption = ["The ground that the plan digs, by waste class.", *phrases.unclassed(study)]
            blocks.append(Table(table, " ".join(caption)))
        if cost := phrases.cost(study):
            blocks.append(Paragraph(" ".join(cost)))
    text = "The more is dug, the less is left, and the last of it costs the most."
    blocks.append(Figure(show(kb.plots.dig_curve, dig), text))
    blocks.append(Table(show(whole.dig_table, dig), "Other plans on that curve."))
    return Section("Dig plan", blocks)


def next_boreholes(study: Study) -> Section:
    proposed, show = study.boreholes, study.script.show
    if proposed is None or proposed.empty:
        return Section("", [])
    size = study.map_size(520, 440)
    plan = show(
        kb.plots.borehole_map, study.ground, results=study.results, proposed=proposed, size=size
    )
    text = "That is an expectation: what they find may move the estimate either way."
    caption = "The places in order, each with the gain from it and those before it."
    return Section(
        "The next boreholes" if study.in_depth else "The next samples",
        [
            Paragraph(" ".join([*phrases.next_boreholes(study), text])),
            Figure(
                study.furnish(plan), "The proposed places, numbered, among those already sampled."
            ),
            Table(show(kb.report.whole.borehole_table, proposed), caption),
        ],
    )
