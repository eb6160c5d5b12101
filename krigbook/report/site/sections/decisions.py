"""How much is there, what is clean, and where to measure next."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

import krigbook as kb
from krigbook.report import drawing
from krigbook.report.blocks import Block, Figure, Paragraph, Section, Table
from krigbook.report.site import evidence, thinning
from krigbook.report.site.study import Study
from krigbook.report.wording import count, exact, number


def decisions(study: Study) -> Section:
    site = study.assessment
    if site is None:
        text = "Totals and areas are sums over a grid of cells, and there is none."
        return Section("Decisions", [Paragraph(text)])
    show, others = study.script.show, list(study.settings.threshold[1:])
    text = (
        f"The model drew {len(site.draws):,} possible versions of the whole site, each of which "
        "agrees with the samples. Every figure below was computed on each version, so its "
        "interval carries the doubt about the places between the samples"
        + (" and about the model." if study.is_bayesian else ".")
    )
    if site.hot_spots is not None:
        text += (
            " Each version also holds a hot spot where the samples leave room for one. Most are "
            "slight and a few are strong, as in dense surveys of real sites. In return, values "
            "that the model puts far above the highest result are damped."
        )
    if site.grid is not study.grid:
        text += f" They were drawn on a coarser grid than the maps, of {len(site.grid):,} cells."
    caption = f"The site as a whole. The total is the mean times the {site.measure.word}"
    caption += {
        2: "; for a concentration by mass, times a depth and a density gives the inventory.",
        3: "; for a concentration by mass, times a density gives the inventory.",
    }.get(study.survey.dimensions, ".")
    classes, by_block, plan = _classes(study), _blocks(study), _plan(study)
    drawing.begin(Section("", [*classes, *by_block, *plan]))  # While the draws are summed.
    sums = thinning.Sums(site, study.zones)
    sketches = (study.script.draw(f"plots.{f}", site) for f in ("decision_histogram", "area_curve"))
    curves = [replace(sketch, args=(sums,)) for sketch in sketches]
    blocks: list[Block] = [
        Paragraph(text, "How much is there."),
        Table(show(kb.report.site_table, site, *filter(None, [others])), caption),
        Table(
            show(kb.report.bound_table, site, study.survey),
            "The upper bound of the site mean, beside the usual confidence limits of the samples' "
            "mean"
            + (", which take non-detects by Kaplan–Meier." if study.survey.censored.any() else "."),
        ),
        Figure(curves, f"The site mean, and the {site.measure.word} above any threshold."),
        *classes,
        *_zones(study, site, sums),
        *by_block,
        *plan,
    ]
    return Section("Decisions", blocks)


def _fits_the_page(study: Study) -> bool:
    return thinning.stride(study.maps) <= 2


def _classes(study: Study) -> list[Block]:
    classes, show = study.classes, study.script.show
    if classes is None:
        text = "No threshold was given, so no part of the site is classed as clean or contaminated."
        return [Paragraph(text)]
    level, risk = exact(classes.threshold, study.unit), exact(100 * study.settings.risk, "%")
    drawn = classes
    blocks: list[Block] = [Paragraph(classes.conclusion(), "What is clean.")]
    if study.shown_maps is not study.maps:
        options = {"threshold": classes.threshold, "risk": study.settings.risk}
        drawn = study.script.let(
            "shown_classes", kb.decisions.classify, study.shown_maps, **options
        )
        blocks.append(study.script.cell())
    caption = (
        f"The classes. A cell is clean if its chance of exceeding {level} is at most {risk}, and "
        f"contaminated if its chance of staying under that is at most {risk}."
    )
    return [
        *blocks,
        Figure(study.draw_map("class_map", drawn, deciding=True), caption),
        Table(
            show(kb.report.class_table, classes),
            f"The classes, and the {classes.measure.word} to expect above and below {level}.",
        ),
    ]


def _zones(study: Study, site: kb.decisions.Assessment, sums: thinning.Sums) -> list[Block]:
    if study.zones is None:
        return []
    show, sketch = study.script.show, study.script.draw("plots.zone_intervals", site, study.zones)
    return [
        Table(
            show(kb.report.zone_table, site, study.zones, study.survey),
            "Each zone: medians, with 90 % intervals in brackets.",
        ),
        Figure(replace(sketch, args=(sums, study.zones)), "The mean of each zone."),
    ]


def _blocks(study: Study) -> list[Block]:
    blocks, show = study.blocks, study.script.show
    if blocks is None:
        return []
    sides = " × ".join(map(number, blocks.sides)) + f" {study.survey.about.coord_unit}".rstrip()
    text = f"The site is cut into {count(len(blocks), 'block')} of {sides}, listed in blocks.csv."
    caption = "The mean of each block."
    if blocks.threshold is not None:
        chances, risk = blocks.table["p_mean_above"], study.settings.risk
        over, under = int((chances >= 1 - risk).sum()), int((chances <= risk).sum())
        text += (
            f" At a risk of {exact(100 * risk, '%')} per block, the mean is over the threshold in "
            f"{over:,}, under it in {under:,} and uncertain in {len(blocks) - over - under:,}."
        )
        if under:
            cells = evidence.cells_of(study.survey, blocks.grid)
            low = np.flatnonzero(chances <= risk)
            holder = np.where(cells >= 0, blocks.number[cells], -1)
            high = holder[evidence.exceeding(study.survey, blocks.threshold)]
            text += (
                f" Of those under it, there is no sample in {(~np.isin(low, holder)).sum():,}, and "
                f"a result above the threshold in {np.isin(low, high).sum():,}."
            )
        caption = "The probability that the mean of a block exceeds the threshold."
    parts: list[Block] = [Paragraph(text, "Blocks.")]
    if _fits_the_page(study):
        parts.append(Figure(study.draw_map("block_map", blocks, deciding=True), caption))
    caption = "The blocks with the highest means, by their centres, with 90 % intervals."
    return [*parts, Table(show(kb.report.block_table, blocks), caption)]


def _plan(study: Study) -> list[Block]:
    plan, show = study.plan, study.script.show
    if plan is None:
        return []
    crs = {"crs": study.survey.about.crs} if study.was_projected else {}
    parts: list[Block] = [Paragraph(plan.conclusion(), "Where to measure next.")]
    if plan.grid is not study.grid or _fits_the_page(study):
        caption = "The proposed samples, over the gain from one sample at each place."
        parts.append(Figure(study.draw_map("proposal_map", plan, deciding=True), caption))
    caption = (
        f"The proposed samples, also in next_samples.csv. The gain is the expected cut in "
        f"{plan.subject}. Access and safety were not considered."
    )
    return [*parts, Table(show(kb.report.plan_table, plan, **crs), caption)]
