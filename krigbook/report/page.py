"""Sections as one HTML file that opens without a network and prints to A4."""

from __future__ import annotations

import numbers
import re
from collections.abc import Sequence
from typing import Any

import holoviews as hv
import jinja2
import pandas as pd
from bokeh.embed import components
from bokeh.models import BasicTickFormatter, Plot
from bokeh.resources import Resources

from krigbook.core.progress import track
from krigbook.plots import style
from krigbook.report import blocks as b
from krigbook.report import wording

_TEMPLATES = jinja2.Environment(
    loader=jinja2.PackageLoader("krigbook.report"),
    autoescape=True,
    undefined=jinja2.StrictUndefined,
    trim_blocks=True,
    lstrip_blocks=True,
)
# A line never breaks between a number and its per cent sign.
_TEMPLATES.filters["prose"] = lambda text: re.sub(r"(?<=\d) %", "\u00a0%", text)


def render(title: str, subtitle: str, sections: Sequence[b.Section]) -> bytes:
    """The bytes of the page, with Bokeh and every figure inside it."""
    shown = [section for section in sections if not section.notebook_only]
    figures = [block for s in shown for block in s.blocks if isinstance(block, b.Figure)]
    drawn = track(figures, "Drawing the page", len(figures))
    plots = {id(figure): [_draw(part) for part in _panels(figure)] for figure in drawn}
    flat = [plot for group in plots.values() for plot in group]
    script, divs = components(flat) if flat else ("", [])
    remaining = iter(divs)
    html = _TEMPLATES.get_template("page.html").render(
        title=title,
        subtitle=subtitle,
        sections=shown,
        kind=lambda block: type(block).__name__,
        panels=lambda figure: [next(remaining) for _ in plots[id(figure)]],
        cells=_cells,
        bokeh=Resources(mode="inline", components=["bokeh"], log_level="warn").js_raw,
        script=script,
    )
    return html.encode(errors="replace")


def _panels(figure: b.Figure) -> list[Any]:
    """A layout's panels are placed by the page, which wraps them to the screen or the paper."""
    return [
        panel
        for value, _ in figure.parts
        for panel in (value.values() if isinstance(value, hv.Layout | hv.NdLayout) else [value])
    ]


def _draw(panel: Any) -> Plot:
    plot = hv.render(panel, backend="bokeh")
    if plot.frame_width is None:
        plot.update(frame_width=style.NORMAL[0], frame_height=style.NORMAL[1])
    plot.update(width=None, height=None, toolbar_location="above", toolbar_inner=True)
    plot.toolbar.update(logo=None, autohide=True, active_scroll=None, active_drag=None)
    plot.title.update(text_font_size="10pt", text_color=style.BLACK)
    for legend in plot.legend:
        legend.update(label_text_font_size="8.5pt", spacing=0, padding=4, margin=6)
    for axis in plot.axis:
        axis.update(axis_label_text_font_style="normal", axis_label_text_font_size="9.5pt")
        if isinstance(axis.formatter, BasicTickFormatter):
            axis.formatter.update(power_limit_high=8, power_limit_low=-5)
    return plot


def _cells(table: b.Table) -> dict[str, Any]:
    """A table's headings and rows as (text, whether it is a number)."""
    frame: pd.DataFrame = table.shown.value
    columns = [frame.index, *(frame.iloc[:, i] for i in range(frame.shape[1]))]
    names = [frame.index.name or "", *frame.columns]
    right = [False, *(_is_numeric(column) for column in columns[1:])]
    rows = zip(*([_text(v, table.digits) for v in column] for column in columns), strict=True)
    return {
        "head": list(zip(map(str, names), right, strict=True)),
        "rows": [list(zip(row, right, strict=True)) for row in rows],
    }


def _is_numeric(column: pd.Series) -> bool:
    """Numbers, or short text that starts as one, such as "<0.4" or "31 %"."""
    texts = [_text(value).removeprefix("under ").removeprefix("over ") for value in column]
    return all(text[:1] in "0123456789<>−–+-" and len(text) < 32 for text in texts)


def _text(value: Any, digits: int = 3) -> str:
    if isinstance(value, numbers.Integral) and not isinstance(value, bool):
        return f"{int(value):,}"
    if isinstance(value, numbers.Real):
        return wording.number(float(value), digits=digits)
    return wording.MISSING if value is None else str(value)
