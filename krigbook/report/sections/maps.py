"""Maps of the value, its uncertainty and the chance of exceeding each threshold."""

from __future__ import annotations

from typing import Any

import krigbook as kb
from krigbook.report.blocks import Block, Figure, Paragraph, Section, Shown, Table
from krigbook.report.study import Study
from krigbook.report.wording import count, exact

_MOST_POINTS = 20


def maps(study: Study) -> Section:
    blocks: list[Block] = []
    if study.grid is None:
        text = "There is no map, since there is no grid on which the model can predict."
        blocks.append(Paragraph(text))
    else:
        blocks += _transects(study) if study.grid.dimensions == 1 else _plans(study)
    if study.points is not None:
        table = study.script.show(kb.report.point_table, study.points, _MOST_POINTS)
        total = len(study.points)
        which = f"first {_MOST_POINTS} of {total:,} points" if total > _MOST_POINTS else None
        unit = f", in {study.unit}" if study.unit else ""
        caption = f"Predictions at the {which or count(total, 'point')} of predictions.csv{unit}."
        blocks.append(Table(table, caption, study.digits))
    return Section("Maps" if study.grid is not None else "Predictions", blocks)


def _layer(study: Study, layer: str, **options: Any) -> Shown:
    return study.script.show(
        kb.plots.map_layer, study.shown_maps, layer, **options, **study.map_options
    )


def _plans(study: Study) -> list[Block]:
    name = study.survey.about.name
    text = (
        "The maps predict what a new sample would read. The median is as likely too high as too "
        "low; it is smoother than the truth, so areas and totals are taken from simulation instead."
    )
    if study.survey.dimensions == 3:
        text += " Each panel is one layer of the grid, with the samples nearest to it."
    median, spread = _layer(study, "median"), _layer(study, "sd")
    low, high = (_layer(study, "quantiles", quantile=q, clim=_common(study)) for q in (0.05, 0.95))
    captions = [
        f"The median of {name}. Dots are samples.",
        "The uncertainty, as a standard deviation. It is largest far from the samples"
        + (" and where values are high." if study.is_skewed else "."),
    ]
    blocks: list[Block] = [Paragraph(text)]
    if study.survey.dimensions == 3:
        blocks += [Figure(median, captions[0]), Figure(spread, captions[1])]
    else:
        interval = "At each place, a new sample has a 90 % chance of lying between these two maps."
        blocks += [Figure([median, spread], " ".join(captions)), Figure([low, high], interval)]
    return blocks + _exceedances(study)


def _common(study: Study) -> tuple[float, float]:
    """One colour scale for the two ends of the interval."""
    ends = study.shown_maps["quantiles"]
    return float(f"{float(ends.min()):.6g}"), float(f"{float(ends.max()):.6g}")


def _transects(study: Study) -> list[Block]:
    figure = study.script.show(
        kb.plots.transect, study.shown_maps, survey=study.shown, **study.threshold_option
    )
    caption = "What a new sample would read along the line: its mean, and its 90 % interval."
    return [Figure(figure, caption), *_exceedances(study)]


def _exceedances(study: Study) -> list[Block]:
    return [
        Figure(
            _layer(study, "exceedance", threshold=level),
            f"The probability that a new sample would exceed {exact(level, study.unit)}.",
        )
        for level in study.settings.threshold
    ]
