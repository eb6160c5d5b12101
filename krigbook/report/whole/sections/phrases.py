"""Sentences that the first page shares with the later sections."""

from __future__ import annotations

from collections.abc import Iterable

import numpy as np

from krigbook.core.arguments import Array
from krigbook.report.whole.study import Study
from krigbook.report.wording import count, exact, number, percent, span


def extent(study: Study) -> str:
    """The size of the site, to follow the word "the"."""
    size, depth = number(study.ground.size, study.ground.unit), study.settings.depth
    if depth is None:
        return f"{size} of the site"
    if depth[0] == 0:
        return f"{size} down to {exact(depth[1], 'm')}"
    return f"{size} from {exact(depth[0])} to {exact(depth[1], 'm')} deep"


def dug(study: Study) -> str:
    """What the plan takes out, in tonnes if there are any."""
    assert study.dig is not None
    chosen = study.dig.chosen
    if "tonnes" in chosen:
        return number(chosen["tonnes"], "t")
    return number(chosen["volume" if study.in_depth else "area"], study.ground.unit)


def dig(study: Study) -> str:
    assert study.dig is not None
    blocks, chosen, unit = study.dig.blocks, study.dig.chosen, study.ground.unit
    if blocks.empty:
        return "No block is worth digging on these samples."
    side = number(study.dig.side, study.ground.coord_unit or "m")
    extent = f"{count(len(blocks), 'block')} of {side}"
    text = f"The plan takes out {dug(study)} from {extent}"
    if study.in_depth:
        text += f", at most {number(blocks['depth'].max(), 'm')} deep"
        cover = f". That includes {number(chosen['cover'], unit)} of"
        if top := (study.settings.depth or [0])[0]:
            text += f"{cover} cover, of which the top {exact(top, 'm')} was not assessed"
        elif chosen["cover"] > 0:
            text += f"{cover} probably clean cover"
    return (
        f"{text}. The plan is expected to leave {percent(chosen['left_share'])} of the "
        f"contaminated ground behind: {span(chosen['left_low'], chosen['left_high'], unit)}."
    )


def blind_dig(study: Study) -> str:
    assert study.dig is not None
    share = percent(study.ground.sizes @ study.dig.dug / study.ground.size)
    return (
        "The samples do not show where the contaminated ground is. To remove "
        f"{percent(1 - study.dig.chosen['left_share'])} of it, a plan would have to take out "
        f"{dug(study)}, which is {share} of the site. Sample more before digging, starting around "
        "any samples that exceed."
    )


def dig_caption(study: Study) -> str:
    depth = ", each with its depth in metres" * study.in_depth
    return f"The blocks to dig{depth}. Red diamonds are places where a sample exceeds."


def money(study: Study, draws: Array) -> str:
    """The median of a cost, with its interval."""
    median, low, high = np.quantile(draws, [0.5, 0.05, 0.95])
    text = number(median, study.currency)
    return text if number(low) == number(high) else f"{text} ({span(low, high)})"


def unclassed(study: Study) -> list[str]:
    """What a plan digs, and its classes leave out."""
    if not (top := (study.settings.depth or [0])[0]):
        return []
    priced = f" The plan's cost counts it as “{study.criteria.lowest_class}”."
    return [f"The top {exact(top, 'm')} is in no class.{priced * isinstance(study.prices, dict)}"]


def cost(study: Study) -> list[str]:
    if study.dig_cost is None:
        return []
    amount = money(study, study.dig_cost)
    if not isinstance(study.prices, dict):
        return [f"At the price given for every tonne dug, the plan costs about {amount}."]
    lowest, second = study.criteria.lowest_class, next(iter(study.criteria.classes))
    free = f", with nothing for “{lowest}”" * (lowest not in study.prices)
    sentences = [f"At the prices given{free}, the plan costs about {amount}."]
    if study.mixed_cost is not None and (study.mixed_cost > study.dig_cost).any():
        sentences.append(
            f"If the “{lowest}” part cannot be kept apart and goes as “{second}”, it costs about "
            f"{money(study, study.mixed_cost)}."
        )
    return sentences


def cost_of_site(study: Study) -> list[str]:
    if study.quantities.cost is None:
        return []
    amount = money(study, study.quantities.cost)
    if isinstance(study.prices, dict) and study.criteria.lowest_class in study.prices:
        return [f"Removing all the ground, clean or not, would cost about {amount}."]
    return [
        f"Removing exactly the ground that is priced would cost about {amount}. That is no "
        "budget: a real dig takes more, and costs more."
    ]


def extrapolated(study: Study) -> list[str]:
    share = study.ground.sizes[study.site.extrapolated].sum() / study.ground.size
    if not share or not study.judged:
        return []
    above = study.quantities.table("extrapolated").loc[("extrapolated", "any"), "size"]
    holds = f"about {number(above, study.ground.unit)}" if above else "next to none"
    return [
        f"The figures are extrapolated in {percent(share)} of the ground, which lies below the "
        f"deepest samples nearby or in a stratum without samples, and holds {holds} of the "
        "estimate."
    ]


def next_boreholes(study: Study) -> list[str]:
    if study.boreholes is None or study.boreholes.empty:
        return []
    last, noun = study.boreholes.iloc[-1], "more borehole" if study.in_depth else "more sample"
    text = (
        f"With {count(len(study.boreholes), noun)} at the best places, the interval of the "
        f"contaminated ground is expected to narrow by {percent(last['narrowing'])}"
    )
    if "cost_narrowing" in last:
        text += f", and that of its cost by {percent(last['cost_narrowing'])}"
    return [f"{text}."]


def first_sentences(warnings: Iterable[str]) -> list[str]:
    """Each warning without what it goes on to explain."""
    return [f"{warning.rsplit('. Th', 1)[0]}." for warning in warnings]
