"""Figures of a study: how a criterion is spread over the replicates of each case."""

from __future__ import annotations

from collections.abc import Iterable
from itertools import cycle
from typing import Any

import holoviews as hv
import numpy as np
import pandas as pd

from krigbook.core.arguments import Array
from krigbook.core.errors import InputError, listing
from krigbook.plots import style
from krigbook.plots.style import panels, styled
from krigbook.studies.published import NAMES, Replication

__all__ = ["study_boxes", "study_panels"]

_LABELS = NAMES | {
    "crps": "CRPS",
    "log_score": "log score",
    "coverage_90": "share inside the 90 % interval",
    "samples": "number of samples",
}
_IDEAL = {"pva": 0.0, "pia": 0.0, "mse_alpha": 0.0, "coverage_90": 0.9}
_COLOURS = {"ordinary": style.PLUG_IN, "Bayesian": style.BAYESIAN}


def study_boxes(
    table: pd.DataFrame,
    criterion: str = "pva",
    *,
    x: str = "samples",
    by: str = "method",
    published: Replication | None = None,
    title: str = "",
) -> hv.Overlay:
    """Box plots of one column of a study's table, for each value of `x`, coloured by `by`.

    A box spans the quartiles, with a bar at the median, and its whiskers reach from the 5th to the
    95th percentile. A dashed line marks the ideal value, where there is one. `published`, from
    `kb.studies.beside_published`, adds the published figures as diamonds.
    """
    _require_columns(table, criterion, x, by)
    cases, groups = table[x].unique().tolist(), table[by].unique().tolist()
    width, layers, places = 0.8 / len(groups), [], {}
    if criterion in _IDEAL:
        ideal = hv.Curve(([-0.6, len(cases) - 0.4], [_IDEAL[criterion]] * 2))
        layers.append(styled(ideal, color=style.GREY, line_dash="dashed", line_width=1))
    for rank, (group, colour) in enumerate(zip(groups, _colours(groups), strict=True)):
        values = table[table[by] == group].groupby(x, sort=False)[criterion]
        summary = values.quantile(np.array([0.05, 0.25, 0.5, 0.75, 0.95])).unstack()
        middles = (
            np.array([cases.index(case) for case in summary.index]) + (rank + 0.5) * width - 0.4
        )
        places.update({(case, group): at for case, at in zip(summary.index, middles, strict=True)})
        layers += _boxes(middles, 0.42 * width, summary.to_numpy(), str(group), colour)
    if published is not None and (marks := _marks(published, criterion, x, by, places)):
        diamonds = hv.Scatter(marks, label="published")
        layers.append(styled(diamonds, color=style.BLACK, marker="diamond", size=5))
    return styled(
        hv.Overlay(layers),
        frame=style.NORMAL,
        xticks=[(at, str(case)) for at, case in enumerate(cases)],
        xlim=(-0.6, len(cases) - 0.4),
        padding=(0, 0.06),
        xlabel=_LABELS.get(x, x),
        ylabel=_LABELS.get(criterion, criterion),
        title=title,
        legend="right",
    )


def study_panels(
    table: pd.DataFrame, criteria: Iterable[str] = tuple(NAMES), **options: Any
) -> hv.Layout:
    """`study_boxes` for several criteria, two to a row: by default the paper's four."""
    names = [criteria] if isinstance(criteria, str) else list(criteria)
    if not names:
        raise InputError("`criteria` is empty. Name at least one, such as ['pva'].")
    keyed = min(1, len(names) - 1)
    return panels(
        styled(
            study_boxes(table, name, **options),
            frame=style.SMALL,
            legend="right" if index == keyed else False,
        )
        for index, name in enumerate(names)
    )


def _colours(groups: list[Any]) -> list[str]:
    taken = {_COLOURS[group] for group in groups if group in _COLOURS}
    spare = cycle(colour for colour in style.PALETTE if colour not in taken)
    return [_COLOURS.get(group) or next(spare) for group in groups]


def _boxes(middles: Array, half: float, summary: Array, name: str, colour: str) -> list[Any]:
    least, low, median, high, most = summary.T
    left, right, gap = middles - half, middles + half, np.full(len(middles), np.nan)

    def line(x: list[Array], y: list[Array], label: str = "") -> hv.Curve:
        # One broken line, which both back ends can show in a legend.
        path = np.column_stack([*x, gap]).ravel(), np.column_stack([*y, gap]).ravel()
        return hv.Curve(path, label=label)

    boxes = hv.Rectangles((left, low, right, high))
    whiskers = line([middles, middles, gap, middles, middles], [least, low, gap, high, most])
    return [
        styled(boxes, color=colour, alpha=0.35, line_color=colour),
        styled(whiskers, color=colour, line_width=1.2),
        styled(line([left, right], [median, median], name), color=colour, line_width=2.5),
    ]


def _marks(
    published: Any, criterion: str, x: str, by: str, places: dict[Any, float]
) -> list[tuple[float, float]]:
    if not isinstance(published, Replication) or not {x, by} <= set(published.table):
        raise InputError("`published` must be kb.studies.beside_published(table), of this table.")
    rows = published.table[published.table["criterion"] == criterion]
    return [
        (places[case, group], figure)
        for case, group, figure in zip(rows[x], rows[by], rows["published"], strict=True)
        if (case, group) in places
    ]


def _require_columns(table: Any, criterion: str, x: str, by: str) -> None:
    if not isinstance(table, pd.DataFrame) or table.empty:
        raise InputError("Give the table of a study, such as kb.studies.field_study(), with rows.")
    for name in (criterion, x, by):
        if name not in table:
            raise InputError(f"The table has no column {name!r}. It has {listing(table, most=12)}.")
    if not pd.api.types.is_numeric_dtype(table[criterion]):
        raise InputError(f"The column {criterion!r} does not hold numbers. Choose a criterion.")
    if missing := int((~np.isfinite(table[criterion])).sum()):
        raise InputError(
            f"{criterion!r} is missing or infinite in {missing} of {len(table)} rows. "
            "Leave them out of the table first, or choose another criterion."
        )
