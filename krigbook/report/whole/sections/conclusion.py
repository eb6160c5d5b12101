"""The first page: how much ground is contaminated, where it goes, and at what cost."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np

import krigbook as kb
from krigbook.core.advice import without_advice
from krigbook.core.errors import listing
from krigbook.ground.logs import stratum_key
from krigbook.report.blocks import Block, Figure, Headlines, Paragraph, Section
from krigbook.report.whole import doubts
from krigbook.report.whole.sections import phrases
from krigbook.report.whole.study import Study
from krigbook.report.whole.support import Support
from krigbook.report.wording import count, listed, number, percent, span, the

if TYPE_CHECKING:
    import pandas as pd

_LEVELS = [0.5, 0.05, 0.95]


def conclusion(study: Study, support: Support, warnings: list[str]) -> Section:
    lead, *rest = _answer(study, bool(support.untested))
    assumed = [*support.untested, *support.inexact]
    gaps = [*map(without_advice, support.left_open), *_gaps(study)]
    if study.missing and study.is_judged:
        rest.append(f"This leaves out {listing(study.missing)}, which could not be mapped.")
    if failed := [name for name, v in study.validations.items() if not v.verdict.passed]:
        rest.append(f"Validation failed for {listed(failed)}, so treat the intervals with caution.")
    lost = [*_lost(study), *support.misdrawn]
    unproved = not study.judged and (support.untested or study.criteria.unmatched)
    alert = bool(study.missing or failed or lost or unproved)
    blocks: list[Block] = [Paragraph(" ".join([rest[0], *lost, *rest[1:]]), lead, alert)]
    if headlines := _headlines(study):
        blocks.append(Headlines(headlines))
    parts = [
        ("What to dig.", _dig(study)),
        ("Where it goes.", _waste(study)),
        ("How sure this is.", _support(study, warnings)),
    ]
    blocks += [Paragraph(" ".join(sentences), title) for title, sentences in parts if sentences]
    if assumed:
        blocks.append(Paragraph(" ".join(assumed), "Assumed, and not measured.", alert=True))
    if gaps:
        blocks.append(Paragraph(" ".join(gaps), "Not in these figures.", alert=True))
    if study.settings.note:
        blocks.append(Paragraph(" ".join(study.settings.note), "Note."))
    if study.dig is not None and len(study.dig.blocks) and not study.dig_is_blind:
        size = study.map_size(620, 400)
        plan = study.script.show(kb.plots.dig_map, study.dig, results=study.results, size=size)
        blocks.append(Figure(study.furnish(plan), phrases.dig_caption(study), page_only=True))
    return Section("Conclusion", blocks)


def _lost(study: Study) -> list[str]:
    """Results that could overturn the answer, and are not in it."""
    sentences = []
    if len(high := doubts.without_depth(study)):
        sentences.append(f"That leaves out exceedances that have no depth: {doubts.samples(high)}.")
    if rows := doubts.unplaced(study):
        sentences.append(
            f"That leaves out {count(rows, 'result')} with no position, which may exceed a "
            "criterion."
        )
    return sentences


def _answer(study: Study, partly_untested: bool) -> list[str]:
    ground, quantities = study.ground, study.quantities
    site = f"the {phrases.extent(study)}"
    if not study.criteria.levels:
        return [
            "No criteria were given, so no ground is called contaminated.",
            f"The report gives the mean of {listing(study.mapped) or 'no analyte'} over {site}.",
        ]
    if not study.is_judged:
        return [
            "The contaminated ground cannot be measured from these samples.",
            f"{listing(study.missing)} may exceed, but could not be mapped.",
        ]
    if not study.judged:
        outcome = "there is nothing to dig. That does not rule out a hot spot between the samples."
        if study.criteria.unmatched:
            outcome = "none was mapped."
        if partly_untested:
            outcome = "none was mapped. But part of the site was not tested, and may not be clean."
        which = "with a criterion"
        if unmatched := study.criteria.unmatched:
            which = "that was compared with its criterion"
            outcome += f" Nothing is known here of {listing(unmatched, 4)}."
        return [
            f"No sample{' with a position' * bool(doubts.unplaced(study))} exceeds a criterion.",
            f"Every analyte {which} is unlikely to exceed it or was never detected, so {outcome}",
        ]
    size = float(np.median(quantities.size["any"]))
    draws, unit = _quantity(study)
    median, low, high = np.quantile(draws, _LEVELS)
    exceeding = study.results[study.results["exceeds"]]
    if median == 0:
        bound = f"With 95 % probability it is at most {number(high, unit)}, of {site}."
        if len(known := _in_the_ground(study, exceeding)):
            return [
                "Some ground exceeds a criterion, but most likely less than one cell of the model.",
                f"That is known from {doubts.samples(known)}.",
                *[bound] * bool(high),
            ]
        return ["Most likely no ground exceeds a criterion.", bound]
    volume = f"{number(size, ground.unit)}, or " if unit == "t" else ""
    sentences = [
        f"About {number(median, unit)} of ground exceed a criterion.",
        f"With 90 % probability it is between {number(low)} and {number(high, unit)}.",
        f"The estimate is {volume}{percent(size / ground.size)} of {site}.",
        _causes(study),
        _evidence(study),
    ]
    if study.has_strata:
        strata = quantities.table("stratum").xs("any", level=1)["size"]
        field = study.site.fields[study.judged[0]].get(strata.idxmax())
        shown = stratum_key(strata.idxmax()) in {"", *map(stratum_key, exceeding["stratum"])}
        guessed = (field is None or field.sparse) and not shown
        why = ", but only because it has too few samples to rule that out" * guessed
        if strata.max() > 0:
            sentences.append(
                f"The stratum with the most is “{strata.idxmax()}”, with about "
                f"{number(strata.max(), ground.unit)}{why}."
            )
    return sentences


def _in_the_ground(study: Study, results: pd.DataFrame) -> pd.DataFrame:
    """Those whose sample lies in the ground that was summed, at least in part."""
    results, (top, base) = doubts.on_site(study, results), study.settings.depth or (-np.inf, np.inf)
    ends = results[["top", "base"]]
    return results[~((ends.min(axis=1) > base) | (ends.max(axis=1) < top))]


def _evidence(study: Study) -> str:
    results = study.results[study.results["criterion"].notna()]
    high = results.groupby(["x", "y", "depth", "sample"], dropna=False)["exceeds"].any()
    verb = "exceed" if high.sum() > 1 else "exceeds"
    return f"Of the {count(len(high), 'sample')}, {high.sum() or 'none'} {verb}."


def _quantity(study: Study) -> tuple[Any, str]:
    """The draws of the ground above any criterion, in tonnes if there are any."""
    if study.quantities.tonnes:
        return study.quantities.tonnes["any"], "t"
    return study.quantities.size["any"], study.ground.unit


def _causes(study: Study) -> str:
    sizes = {name: float(np.median(study.quantities.size[name])) for name in study.judged}
    if len(sizes) == 1:
        return f"It is the ground where {study.judged[0]} exceeds."
    first, *others = sorted(sizes, key=lambda name: -sizes[name])
    unit = study.ground.unit
    named = others if len(others) <= 4 else others[:3]
    more = [f"{name} in {number(sizes[name])}" for name in named]
    more += [f"{len(others) - len(named)} others in less"] * (named != others)
    return (
        f"{first[0].upper()}{first[1:]} exceeds in {number(sizes[first], unit)}, {listed(more)}; "
        "ground where several exceed is counted once."
    )


def _dig(study: Study) -> list[str]:
    if study.dig is None:
        return []
    sentences = [phrases.dig(study)]
    if study.dig_is_blind:
        return [phrases.blind_dig(study)]
    dug = study.ground.sizes @ study.dig.dug
    if dug > 2.5 * (size := float(np.median(study.quantities.size["any"]))) > 0:
        why = "the samples cannot tell closely where that lies"
        if study.is_located:
            why = "it takes whole blocks" + " from the surface down" * study.in_depth
        times = number(dug / size, digits=2)
        sentences.append(f"It digs {times} times the contaminated ground, because {why}.")
    if len(left := doubts.left_by_dig(study)):
        sentences.append(f"It leaves in place some known exceedances: {doubts.samples(left)}.")
    return sentences


def _waste(study: Study) -> list[str]:
    sentences: list[str] = []
    if study.dig is None or not len(study.dig.blocks):
        return sentences
    blind = study.dig_is_blind
    if study.criteria.classes:
        table = (study.quantities if blind else study.dig).class_table()
        name, unit = "size", study.ground.unit
        if "tonnes" in table:
            name, unit = "tonnes", "t"
        parts = [
            f"{number(row[name], unit)} “{waste}” ({span(row[f'{name}_low'], row[f'{name}_high'])})"
            for waste, row in table.iloc[::-1].iterrows()
        ]
        opening = "The site holds" if blind else "If it is sorted as it is dug, the plan yields"
        sentences.append(f"{opening} about {listed(parts)}.")
        sentences += [] if blind else phrases.unclassed(study)
        if study.lowest_is_mixed:
            lowest = study.criteria.lowest_class
            sentences.append(f"“{lowest}” is not all clean: it includes ground above a criterion.")
    return [*sentences, *(phrases.cost_of_site(study) if blind else phrases.cost(study))]


def _support(study: Study, warnings: list[str]) -> list[str]:
    sentences, verdicts = [], [result.verdict for result in study.validations.values()]
    if verdicts and all(verdict.passed for verdict in verdicts):
        which = listing(study.validations)
        sentences.append(f"Validation supports the intervals of {which}, but cannot test a total.")
    if flat := [name for name, v in study.validations.items() if not v.verdict.has_structure]:
        sentences.append(
            f"For {listing(flat)}, one sample says little about the next, so the maps cannot tell "
            "where between the samples it is high."
        )
    if study.thinly_sampled:
        sentences.append(
            f"There are so few detections of {listing(study.thinly_sampled)} that its figures rest "
            "largely on an assumed spread, and could not be validated."
        )
    sentences += phrases.extrapolated(study)
    if study.outline is None:
        sentences.append("No outline was given, so the site is the ground around the samples.")
    sentences += phrases.next_boreholes(study)
    if warnings:
        sentences.append(f"Read {the(len(warnings), 'warning')} under “Warnings and limits”.")
    return sentences


def _gaps(study: Study) -> list[str]:
    """What may be on the site, and is in no total."""
    lab, results, sentences = study.lab, study.results, []
    if len(high := results[results["exceeds"] & results["analyte"].isin(study.missing)]):
        sentences.append(f"Some exceedances could not be mapped: {doubts.samples(high)}.")
    if rest := [name for name in study.missing if name not in set(high["analyte"])]:
        sentences.append(f"No result shows that {listing(rest)} exceeds, but it is not ruled out.")
    sentences += phrases.first_sentences(doubts.of_extent(study))
    if lab.unread:
        sentences.append(f"The results of {listing(lab.unread, 4)} could not be read as numbers.")
    if study.by_name:
        sentences += _not_asked_for(study)
    elif study.criteria.unmatched:
        names = listing(study.criteria.unmatched, 4)
        sentences.append(f"There are criteria but no usable results for {names}.")
    unjudged = len(lab.analytes) - len(study.screening.with_criterion)
    if unjudged and study.criteria.levels:
        verb = "has" if unjudged == 1 else "have"
        sentences.append(f"{unjudged:,} of the {len(lab.analytes):,} analytes {verb} no criterion.")
    judged = (lab.analytes[name].account for name in study.criteria.levels)
    if rows := {line for account in judged for group in account.left_out for line in group.lines}:
        sentences.append(f"{count(len(rows), 'row')} of the file could not be used.")
    return sentences


def _not_asked_for(study: Study) -> list[str]:
    opening = "Only the analytes that were asked for were read"
    if unmatched := study.criteria.unmatched:
        return [f"{opening}, so the criteria for {listing(unmatched, 4)} were not applied."]
    given = study.settings.criteria
    own = isinstance(given, str) or (given is None and not study.settings.threshold)
    others = f"{opening}, so any other in the file may exceed its own guideline value."
    return [others] * bool(own and study.criteria.levels)


def _headlines(study: Study) -> list[tuple[str, str, str]]:
    def headline(name: str, draws: Any, unit: str) -> tuple[str, str, str]:
        median, low, high = np.quantile(draws, _LEVELS)
        return name, number(median, unit), f"90 % interval {span(low, high)}"

    if not study.judged:
        return []
    items = [headline("Above any criterion", *_quantity(study))]
    if study.criteria.classes:
        table = study.quantities.class_table()
        name, unit = ("tonnes", "t") if "tonnes" in table else ("size", study.ground.unit)
        median, low, high = table.iloc[-1][[name, f"{name}_low", f"{name}_high"]]
        title = f"Class “{table.index[-1]}”"
        items.append((title, number(median, unit), f"90 % interval {span(low, high)}"))
    if study.dig_is_blind:
        items.append(("To dig", "not yet known", "the samples do not show where"))
    elif study.dig is not None:
        left = f"leaves about {percent(study.dig.chosen['left_share'])} of the contamination"
        items.append(("To dig", phrases.dug(study), left))
        if study.dig_cost is not None:
            name, cost, note = headline("Cost of the dig", study.dig_cost, study.currency)
            if study.mixed_cost is not None and (study.mixed_cost > study.dig_cost).any():
                note = f"if well sorted; {number(float(np.median(study.mixed_cost)))} if not"
            elif not isinstance(study.prices, dict):
                note = "at one price for every tonne"
            items.append((name, cost, note))
    return items
