"""Figures for the dashboards, which are drawn once and then only given new numbers.

They are Bokeh's own, in the colours of `style`: rebuilding a HoloViews figure takes longer than a
slider may wait. They fill the space that they are given, and their scales move only when told to.
"""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np
from bokeh import events, models
from bokeh.models.annotations import ColorBar, Legend, LegendItem
from bokeh.models.renderers import GlyphRenderer
from bokeh.plotting import figure
from matplotlib import colormaps, colors, ticker

from krigbook.core.arguments import Array
from krigbook.core.grid import Grid
from krigbook.core.survey import Survey
from krigbook.plots import style
from krigbook.plots.plan import outline_rings, written_results

__all__ = ["Chart", "Map", "log_ticks", "number"]

_TEXT = "#222222"
_SMALL, _TITLE = "14px", "16px"
_MARKS: dict[str, Any] = {
    "line": models.Line,
    "scatter": models.Scatter,
    "varea": models.VArea,
    "quad": models.Quad,
    "text": models.Text,
    "image": models.Image,
}


def number(value: float, digits: int = 3) -> str:
    """A number as a page shows it.

    >>> [number(x) for x in (0.012345, 1234.5, 2.0, float("nan"))]
    ['0.0123', '1,230', '2', '–']
    """
    if not np.isfinite(value):
        return "–"
    rounded = float(f"{value:.{digits}g}")
    return f"{rounded + 0.0:,.{max(digits, 7)}g}"


def log_ticks(low: float, high: float, most: int = 6) -> list[float]:
    """Round numbers that spread evenly over a logarithmic axis.

    >>> log_ticks(80, 2500)
    [100.0, 200.0, 500.0, 1000.0, 2000.0]
    """
    if high < 5 * low:
        even = ticker.MaxNLocator(most - 1, steps=[1, 2, 5, 10]).tick_values(low, high)
        return [float(tick) for tick in even if low <= tick <= high]
    powers = range(int(np.floor(np.log10(low))), int(np.ceil(np.log10(high))) + 1)
    for steps in ((1, 2, 5), (1, 3), (1,)):
        candidates = (float(f"{step}e{power}") for power in powers for step in steps)
        if len(ticks := [tick for tick in candidates if low <= tick <= high]) <= most:
            break
    return ticks[:: -(-len(ticks) // most)]


def _plain(text: str) -> str:
    """Bokeh would take some marks for the start of a formula; a word joiner breaks them."""
    for mark in ("$$", "\\[", "\\("):
        text = text.replace(mark, f"{mark[0]}\u2060{mark[1]}")
    return text


class Chart:
    """Marks that read their columns from named tables, which `draw` fills.

    In a browser, the table "curves" of the chart "range" is the model named "range.curves".

    >>> chart = Chart("demo", "A line").add("line", "curve", color=style.BLUE)
    >>> chart.draw("curve", x=[0, 1], y=[2, 3])
    >>> chart.tables["curve"].data["y"].tolist()
    [2.0, 3.0]
    """

    stays_inside = False
    """Set it before adding marks that never leave the axes. They then go on Bokeh's top canvas,
    which is not clipped, and is repainted without the axes in a fraction of the time."""

    figure: Any

    def __init__(
        self, name: str, title: str = "", x: str | None = "", y: str | None = "", **options: Any
    ) -> None:
        """`x` and `y` label the axes; None leaves one out."""
        ranges: dict[str, Any] = {f"{a}_range": models.Range1d(start=0, end=1) for a in "xy"}
        self.figure = figure(
            name=name,
            title=_plain(title),
            tools="",
            toolbar_location=None,
            sizing_mode="stretch_both",
            x_axis_type=None if x is None else "linear",
            y_axis_type=None if y is None else "linear",
            frame_align=False,
            outline_line_color=style.LIGHT_GREY,
            min_border=8,
            min_border_right=16,
            **(ranges | options),
        )
        self.name, self.tables = name, dict[str, Any]()
        self._labelled: list[Any] = []
        self.figure.title.update(text_font_size=_TITLE, text_color=_TEXT, standoff=4)
        self.figure.grid.grid_line_color = "#eeeeee"
        for axes, label in ((self.figure.xaxis, x), (self.figure.yaxis, y)):
            for axis in axes:
                axis.update(axis_label=_plain(label or ""), axis_label_text_font_style="normal")
                axis.update(axis_label_text_font_size=_SMALL, axis_label_standoff=2)
                axis.update(axis_label_text_color=_TEXT, major_label_text_color=_TEXT)
                axis.major_label_text_font_size = _SMALL
                axis.update(minor_tick_line_color=None, major_tick_in=0, major_tick_out=4)
                axis.formatter.update(power_limit_high=8, power_limit_low=-6)

    def add(self, mark: str, table: str, label: str = "", **look: Any) -> Chart:
        """Add a Bokeh mark, such as "line", that reads `x` and `y` unless `look` names others."""
        if table not in self.tables:
            self.tables[table] = models.ColumnDataSource(name=f"{self.name}.{table}")
        kind, source = _MARKS[mark], self.tables[table]
        for name in {"color", "alpha"} & look.keys():
            both = dict.fromkeys(
                {f"fill_{name}", f"line_{name}"} & set(kind.properties()), look.pop(name)
            )
            look = both | look
        if mark in ("line", "scatter"):
            look = {"x": "x", "y": "y"} | look
        places = ("x", "y", "y1", "y2", "top", "left", "right", "size", "text", "image")
        for column in (look[key] for key in places if isinstance(look.get(key), str)):
            if column not in source.data:
                source.data[column] = []
        # Not `figure.line` and its like, whose glyphs for selections double a page's loading time.
        self.last = GlyphRenderer(
            data_source=source,
            glyph=kind(**look),
            level="overlay" if self.stays_inside else "glyph",
            selection_glyph=None,
            nonselection_glyph=None,
            muted_glyph=None,
        )
        self.figure.renderers.append(self.last)
        if label:
            self._labelled.append(LegendItem(label={"value": label}, renderers=[self.last]))
        return self

    def legend(self, place: str = "top_left") -> Chart:
        """Put the labelled marks' legend in a corner, "right" of the chart or in a row "below"."""
        legend: Any = Legend(items=self._labelled)
        legend.update(label_text_font_size=_SMALL, padding=3, margin=4, spacing=0, glyph_height=14)
        legend.label_text_color = _TEXT
        if self.stays_inside:  # New numbers blank a legend's marks until its own canvas is painted.
            legend.level = "overlay"
        legend.update(label_height=16, border_line_color=None, background_fill_alpha=0.8)
        if place == "below":
            legend.update(orientation="horizontal", location="center", spacing=12)
            self.figure.add_layout(legend, "below")
        elif place == "right":
            legend.location = "center"
            self.figure.add_layout(legend, "right")
        else:
            legend.location = place
            self.figure.add_layout(legend)
        return self

    def hover(self, *tips: tuple[str, str], side: Any = "horizontal") -> Chart:
        """Show these columns when the pointer is over the mark that was added last."""
        tool = models.HoverTool(renderers=[self.last], tooltips=list(tips), attachment=side)
        self.figure.add_tools(tool)
        return self

    def draw(self, table: str, **columns: Any) -> None:
        """Replace a table's columns. Nothing is sent to the browser if they are the same."""
        new = {name: _column(values) for name, values in columns.items()}
        old = self.tables[table].data
        if old.keys() != new.keys() or not all(_same(old[name], new[name]) for name in new):
            self.tables[table].data = new

    def words(self, title: str | None = None, x: str | None = None, y: str | None = None) -> None:
        """Change the title or the axes' labels."""
        if title is not None:
            self.figure.title.text = _plain(title)
        for axes, label in ((self.figure.xaxis, x), (self.figure.yaxis, y)):
            if label is not None:
                axes.axis_label = _plain(label)

    def axis(self, name: str, low: float, high: float, ticks: Mapping | None = None) -> Chart:
        """Set the ends of the "x" or "y" axis, and perhaps its ticks' places and words."""
        getattr(self.figure, f"{name}_range").update(start=float(low), end=float(high))
        if ticks is not None:
            for axis in getattr(self.figure, f"{name}axis"):
                _set_ticks(axis, ticks)
        return self


class Map(Chart):
    """Values on a 2-D grid, with equal axes, a colour bar, a scale bar and the samples."""

    stays_inside = True

    def __init__(
        self,
        name: str,
        cmap: str | Mapping[str, str] | None = style.VALUE_CMAP,
        title: str = "",
        tip: tuple[str, str] = ("here", "@value"),
    ) -> None:
        """`cmap` names a colour map, or gives the colours of classes 0, 1, ... by their words.

        With none, the site is plain grey. `tip` is what the pointer shows of a cell.
        """
        ranges = {f"{a}_range": models.DataRange1d(range_padding=0.04) for a in "xy"}
        super().__init__(name, title, None, None, match_aspect=True, **ranges)
        palette = ["#ececec"]
        if isinstance(cmap, Mapping):
            palette = list(cmap.values())
        elif cmap is not None:
            palette = [colors.to_hex(c) for c in colormaps[cmap](np.linspace(0, 1, 64))]
        self._colours = models.LinearColorMapper(palette=palette, low=0, high=1, nan_color="white")
        self._log = False
        self._places: tuple[Grid, Survey | None] | None = None
        self.add("image", "cells", image="image", x=0, y=0, dw=1, dh=1, color_mapper=self._colours)
        self._image = self.last
        if cmap is not None:
            self.hover(tip, side="below")
            on_site = models.CustomJS(code="export default (_, tool, {value}) => !isNaN(value)")
            self.figure.tools[-1].filters = {"@value": on_site}
            self._bar = ColorBar(color_mapper=self._colours, ticker=models.FixedTicker())
            self._bar.update(orientation="horizontal", height=9, padding=3, margin=0)
            self._bar.update(major_tick_line_color=_TEXT, major_tick_in=0, major_tick_out=3)
            self._bar.update(label_standoff=2, major_label_text_font_size=_SMALL)
            self._bar.major_label_text_color = _TEXT
            self.figure.add_layout(self._bar, "below")
        if isinstance(cmap, Mapping):
            self._colours.update(low=-0.5, high=len(cmap) - 0.5)
            self._bar.update(height=14, major_tick_line_color=None)
            _set_ticks(self._bar, dict(enumerate(cmap)))
        self.figure.update(min_border_left=12, min_border_right=12)
        self.add("line", "edge", color="#666666").draw("edge", x=[0, np.nan, 1], y=[0, np.nan, 1])
        self.figure.x_range.renderers = self.figure.y_range.renderers = [self.last]
        # Each sample is a speck of one broken line, which Bokeh paints far faster than markers.
        for colour, width in (("white", 6.5), (style.DATA, 4.5)):
            self.add("line", "samples", color=colour, line_width=width, line_cap="round")
        self.add("scatter", "results", size=12, color=None)  # Unseen, for the pointer to find.
        self.hover(("sample", "@sample"), ("result", "@result"), side="above")
        words = {"text_font_size": _SMALL, "text_color": _TEXT, "anchor": "center_right"}
        self.add("text", "length", x="x", y="y", text="text", x_offset=-5, **words)

    def scale(self, low: float, high: float, *, log: bool = False) -> Map:
        """Fix the ends of the colour scale. Values beyond them take the end's colour."""
        self._log, place = log, np.log if log else float
        self._colours.update(low=float(place(low)), high=float(place(high)))
        even = ticker.MaxNLocator(4, steps=[1, 2, 2.5, 5, 10]).tick_values(low, high)
        ticks = log_ticks(low, high, 5) if log else [t for t in even if low <= t <= high]
        _set_ticks(self._bar, {place(tick): number(tick, 9) for tick in ticks})
        return self

    def site(
        self,
        grid: Grid,
        survey: Survey | None = None,
        unit: str = "",
        names: Sequence[str] | None = None,
    ) -> None:
        """Set the cells and the samples. `unit` is that of the coordinates.

        The pointer shows each sample's result, with its label unless `names` are given.
        """
        if self._places is not None and self._places[0] is grid and self._places[1] is survey:
            return
        self._places = (grid, survey)
        # Measured from the corner, since single precision cannot hold map coordinates.
        self.origin = np.array([axis[0] for axis in grid.axes]) - np.divide(grid.cell_size, 2)
        width, height = np.multiply(grid.shape, grid.cell_size)
        self._image.glyph.update(dw=float(width), dh=float(height))
        length, y = max(log_ticks(width / 25, width / 2.5)), -0.04 * height
        self.draw("length", x=[width - length], y=[y], text=[f"{number(length)} {unit}".strip()])
        # One line draws the scale bar and the outline. Its lone corners are not seen, but they
        # keep every cell within the axes.
        strokes = [[(0, y)], [(width, height)], [(width - length, y), (width, y)]]
        rings = [*(self.origin + stroke for stroke in strokes), *outline_rings(grid.outline)]
        self.mark("edge", np.vstack([np.vstack([ring, [np.nan] * 2]) for ring in rings]))
        places = np.empty((0, 2)) if survey is None else survey.coords
        hidden = np.zeros(0, bool) if survey is None else survey.censored
        speck = np.outer([0, 1e-5 * width, np.nan], [1, 1])
        self.mark("samples", places[~hidden, None] + speck)
        results: list[str] = [] if survey is None else written_results(survey).tolist()
        suffix = "" if survey is None else f" {survey.about.unit}".rstrip()
        names = names or ([] if survey is None else sample_names(survey))
        self.mark("results", places, sample=list(names), result=[f"{r}{suffix}" for r in results])
        if hidden.any() and "non_detects" not in self.tables:
            look: dict[str, Any] = {"marker": "inverted_triangle", "fill_color": "white", "size": 9}
            self.add("scatter", "non_detects", line_color=style.NON_DETECT, **look)
        if "non_detects" in self.tables:
            self.mark("non_detects", places[hidden])

    def mark(self, table: str, points: Array, **columns: Any) -> None:
        """`draw`, for points (n, 2) in the survey's coordinates."""
        x, y = (np.reshape(points, (-1, 2)) - self.origin).T
        self.draw(table, x=x, y=y, **columns)

    def show(self, values: Array, told: Array | None = None) -> None:
        """Colour the cells, given one value for each of the grid's `points`.

        The pointer shows those values, or else the ones `told`.
        """
        cells = self._cells(values)
        coloured = np.log(np.maximum(cells, 1e-38)) if self._log else cells
        self.draw("cells", image=[coloured], value=[cells if told is None else self._cells(told)])

    def _cells(self, values: Array) -> Array:
        assert self._places is not None
        grid = self._places[0]
        cells = np.full(grid.shape, np.nan, np.float32)
        cells[grid.mask] = np.clip(np.asarray(values, float), -1e38, 1e38)
        return np.ascontiguousarray(cells.T)

    def on_click(self, respond: Callable[[float, float], None]) -> None:
        """Call `respond(x, y)`, in the survey's coordinates, when the map is clicked."""

        def clicked(event: Any) -> None:
            respond(float(event.x + self.origin[0]), float(event.y + self.origin[1]))

        self.figure.on_event(events.Tap, clicked)


def sample_names(survey: Survey) -> list[str]:
    """What to call each sample: its label, or else its line in the file, or else its number."""
    if survey.labels is not None:
        return [str(label) for label in survey.labels]
    if survey.lines is not None:
        return [f"line {line}" for line in survey.lines]
    return [f"no. {row}" for row in range(1, len(survey) + 1)]


def _set_ticks(scale: Any, ticks: Mapping) -> None:
    labels = {float(place): _plain(words) for place, words in ticks.items()}
    if not isinstance(scale.ticker, models.FixedTicker):
        scale.ticker = models.FixedTicker()
    scale.ticker.ticks = list(labels)
    scale.major_label_overrides = {int(k) if k.is_integer() else k: v for k, v in labels.items()}


def _column(values: Any) -> Any:
    if isinstance(values, list) and values and isinstance(values[0], str | np.ndarray):
        return values
    return np.asarray(values, dtype=float)


def _same(old: Any, new: Any) -> bool:
    if len(old) != len(new):
        return False
    if isinstance(new, np.ndarray):
        return np.array_equal(old, new, equal_nan=True)
    pairs = zip(old, new, strict=True)
    return all(a == b if isinstance(b, str) else _same(a, b) for a, b in pairs)
