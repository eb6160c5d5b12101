"""Sections as one HTML file that opens without a network and prints to A4."""

from __future__ import annotations

import numbers
import re
from collections.abc import Sequence
from typing import Any

import holoviews as hv
import jinja2
import pandas as pd
from bokeh.document import Document
from bokeh.embed import components
from bokeh.models import Axis, BasicTicker, Plot
from bokeh.models.annotations import ColorBar, Legend
from bokeh.models.renderers import GlyphRenderer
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
    panels = ((id(figure), _panels(figure)) for figure in drawn)
    plots = {key: [_draw(part, len(parts)) for part in parts] for key, parts in panels}
    script, divs = _embed([plot for group in plots.values() for plot in group])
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


def _embed(plots: list[Plot]) -> tuple[str, Sequence[str]]:
    """The script that draws the plots, and a div for each."""
    if not plots:
        return "", []
    document = Document()
    with document.models.freeze():  # Otherwise each plot has all the earlier ones searched again.
        for plot in plots:
            document.add_root(plot)
    return components(plots)


def _draw(panel: Any, among: int) -> Plot:
    """One of `among` panels of a figure, sized so that they stand side by side."""
    plot = hv.render(panel, backend="bokeh")
    if plot.frame_width is None:
        plot.update(frame_width=style.NORMAL[0], frame_height=style.NORMAL[1])
    is_map = plot.match_aspect
    if among > 1 and not is_map:
        _narrow(plot, *((215, 160) if among > 4 else (350, 290)))
    plot.update(width=None, height=None, sizing_mode=None, min_border_right=14)
    plot.update(toolbar_location="above", toolbar_inner=True)
    plot.toolbar.update(logo=None, autohide=True, active_scroll=None, active_drag=None)
    for marks in plot.renderers:  # Nothing on the page can be selected or muted.
        if isinstance(marks, GlyphRenderer):
            marks.update(selection_glyph=None, nonselection_glyph=None, muted_glyph=None)
    plot.title.update(text_font_size="10.5pt", text_color=style.BLACK)
    for part in (*plot.left, *plot.right, *plot.below):
        if isinstance(part, ColorBar):
            part.update(title_text_font_style="normal", padding=6, title_standoff=4)
        elif isinstance(part, Axis):
            part.update(axis_label_text_font_style="normal", axis_label_text_font_size="10pt")
            part.minor_tick_line_color = None
            if is_map and part in plot.left:
                part.major_label_orientation = "parallel"
                part.ticker = BasicTicker(desired_num_ticks=max(plot.frame_height // 100, 2))
    return plot


def _narrow(plot: Any, width: int, height: int) -> None:
    """Shrink a plot, and move a legend from beside it to under it."""
    plot.update(
        frame_width=min(plot.frame_width, width), frame_height=min(plot.frame_height, height)
    )
    outside = [part for part in (*plot.right, *plot.below) if isinstance(part, Legend)]
    plot.right = [part for part in plot.right if part not in outside]
    plot.below = [*(part for part in plot.below if part not in outside), *outside]
    for legend in outside:
        legend.update(orientation="horizontal", location="center", border_line_color=None)
        legend.update(ncols=2 if len(legend.items) > 3 else "auto", spacing=6, margin=0)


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
