"""A HoloViews figure as panels that are ready for the page and for the PDF."""

from __future__ import annotations

import json
import textwrap
from typing import Any

import holoviews as hv
from bokeh.core.json_encoder import serialize_json
from bokeh.core.serialization import Serializer
from bokeh.document import Document
from bokeh.models import Axis, BasicTicker, Plot
from bokeh.models.annotations import ColorBar, Legend
from bokeh.models.renderers import GlyphRenderer
from bokeh.resources import Resources

from krigbook.plots import style
from krigbook.report.blocks import Panel, Runtime, Shown, Sketch

# Pixels for a letter, with room for capitals.
_TITLE_LETTER, _LABEL_LETTER = 7.8, 6.8


def runtime() -> Runtime:
    """What a page needs of Bokeh, besides its plots."""
    scripts = Resources(mode="inline", components=["bokeh"], log_level="warn").js_raw
    return Runtime(scripts, json.dumps({**Document().to_json(deferred=False), "roots": None}))


def draw_part(part: Shown | Sketch, parts: int, printed: bool) -> list[Panel]:
    """`draw` a part of a figure. If it is a sketch, its call is made first."""
    return draw(part.value, parts, printed)


def draw(figure: Any, parts: int, printed: bool) -> list[Panel]:
    """The panels of one of the `parts` of a figure, with pictures of them if it is `printed`.

    A layout's panels are placed by the page, which wraps them to the screen or the paper.
    """
    pieces = figure.values() if isinstance(figure, hv.Layout | hv.NdLayout) else [figure]
    with style.for_bokeh_alone():
        plots = [_draw(piece, len(pieces) * parts) for piece in pieces]
    # Without a Bokeh document around it, a plot is not searched for its models again and again.
    models = [serialize_json(Serializer(deferred=False).encode(plot)) for plot in plots]
    if not printed:
        return [Panel(model, None) for model in models]
    from krigbook.report.pdf import charts

    return list(map(Panel, models, map(charts.picture, plots)))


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
    plot.title.text = _wrapped(plot.title.text, (plot.frame_width + 40 * is_map) / _TITLE_LETTER)
    for part in (*plot.left, *plot.right, *plot.below):
        room = (plot.frame_width if part in plot.below else plot.frame_height) / _LABEL_LETTER
        if isinstance(part, ColorBar):
            part.update(title=_wrapped(part.title, room), scale_alpha=_opacity(plot, part))
            part.update(title_text_font_style="normal", padding=6, title_standoff=4)
        elif isinstance(part, Axis):
            part.update(axis_label_text_font_style="normal", axis_label_text_font_size="10pt")
            part.update(axis_label=_wrapped(part.axis_label, room), minor_tick_line_color=None)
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


def _opacity(plot: Any, bar: Any) -> float:
    """That of the marks that a colour bar explains, so that their colours can be matched to it."""
    for glyph in (marks.glyph for marks in plot.renderers if isinstance(marks, GlyphRenderer)):
        fill = getattr(getattr(glyph, "fill_color", None), "transform", None)
        if getattr(glyph, "color_mapper", fill) is bar.color_mapper:
            alpha = glyph.global_alpha if fill is None else glyph.fill_alpha
            return alpha if isinstance(alpha, float) else 1.0
    return 1.0


def _wrapped(text: Any, letters: float) -> Any:
    """A title or label in as many lines as it needs, since Bokeh would cut it off."""
    if not isinstance(text, str):
        return text
    width = max(int(letters), 12)
    start, comma, end = text.rpartition(", ")
    if comma and len(text) > width >= max(len(start) + 1, len(end)):
        return f"{start},\n{end}"
    return "\n".join(textwrap.fill(line, width) for line in text.splitlines())
