"""A HoloViews figure as a small PNG, drawn by matplotlib."""

from __future__ import annotations

import io
from typing import Any, NamedTuple

import holoviews as hv
import matplotlib as mpl
import numpy as np
from holoviews.plotting.mpl.element import ColorbarPlot
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from PIL import Image

from krigbook.plots import style

__all__ = ["png"]

_MARGIN_INCHES = 0.08
_LOOK: Any = {
    "font.size": 10,
    "axes.titlesize": 10.5,
    "axes.labelsize": 10,
    "xtick.labelsize": 9,
    "ytick.labelsize": 9,
    "legend.fontsize": 9,
    "axes.formatter.useoffset": False,
    "axes.formatter.limits": (-5, 8),
    "text.parse_math": False,
}


class _Panel(NamedTuple):
    image: Image.Image
    left: int  # pixels from the image's edge to the axes
    top: int


def png(figure: Any, scale: int = 1) -> bytes:
    """Draw an element, overlay or layout, and return the bytes of a PNG file.

    Each panel has the size given by ``styled(..., frame=)``. The panels of a layout are drawn
    one by one and tiled with their axes aligned, so that labels never run into each other.
    With ``scale=2`` the same picture has twice the pixels each way, for a sharp screen or paper.

    >>> png(hv.Curve([1, 3, 2]))[1:4]
    b'PNG'
    """
    if isinstance(figure, (hv.Layout, hv.NdLayout)):
        columns, parts = figure.shape[1], list(figure.values())
    else:
        columns, parts = 1, [figure]
    default = style.NORMAL if columns == 1 else style.SMALL
    sheet = _tile([_draw(part, default, scale) for part in parts], columns)
    file = io.BytesIO()
    _with_palette(sheet).save(file, "png", optimize=scale == 1)
    return file.getvalue()


def _frame(figure: Any, default: tuple[int, int]) -> tuple[int, int]:
    """The size asked for on the figure, or else on the first of its layers that has one."""
    for part in figure.traverse():
        options = style.options_of(part)
        if options.get("frame_width") and options.get("frame_height"):
            return options["frame_width"], options["frame_height"]
    return default


def _draw(figure: Any, default: tuple[int, int], scale: int) -> _Panel:
    if isinstance(figure, hv.Empty):
        return _Panel(Image.new("RGB", (1, 1), "white"), 0, 0)
    width, height = _frame(figure, default)
    figure = style.styled(figure)
    if "aspect" not in style.options_of(figure, backend="matplotlib"):
        figure = figure.opts(aspect=width / height, backend="matplotlib")
    inches = (width / style.PIXELS_PER_INCH, height / style.PIXELS_PER_INCH)
    dpi = style.PIXELS_PER_INCH * scale
    with mpl.rc_context(_LOOK):
        canvas = Figure(figsize=inches, dpi=dpi)
        FigureCanvasAgg(canvas)
        axes = canvas.add_axes((0, 0, 1, 1))
        hv.Store.renderers["matplotlib"].get_plot(figure, fig=canvas, axis=axes)
        # HoloViews would keep every axes with a colour bar for ever.
        ColorbarPlot._colorbars.pop(id(axes), None)
        box = canvas.get_tightbbox().padded(_MARGIN_INCHES)
        inside = axes.get_window_extent()
        left, top = inside.x0 - box.x0 * dpi, box.y1 * dpi - inside.y1
        file = io.BytesIO()
        canvas.savefig(file, format="tiff", dpi=dpi, bbox_inches=box, facecolor="white")
    return _Panel(Image.open(file).convert("RGB"), round(left), round(top))


def _tile(panels: list[_Panel], columns: int) -> Image.Image:
    rows = [panels[start : start + columns] for start in range(0, len(panels), columns)]
    xs, width = [], 0
    for column in (panels[start::columns] for start in range(columns)):
        xs.append(width + max(panel.left for panel in column))
        width = xs[-1] + max(panel.image.width - panel.left for panel in column)
    ys, height = [], 0
    for row in rows:
        ys.append(height + max(panel.top for panel in row))
        height = ys[-1] + max(panel.image.height - panel.top for panel in row)
    sheet = Image.new("RGB", (width, height), "white")
    for y, row in zip(ys, rows, strict=True):
        for x, panel in zip(xs, row, strict=False):
            sheet.paste(panel.image, (x - panel.left, y - panel.top))
    return sheet


def _with_palette(sheet: Image.Image) -> Image.Image:
    """The picture in 256 colours, which makes its file a third of the size.

    Each colour votes by the square root of its area. By area alone thin lines would lose their
    colours, and with equal votes a colour scale would break into bands.
    """
    pixels = np.asarray(sheet.convert("RGBA")).view(np.uint32).ravel()
    colours, area = np.unique(pixels, return_counts=True)
    place = np.searchsorted(colours, pixels)
    votes = np.ceil(np.sqrt(area)).astype(int)
    ballot = np.repeat(colours, votes).view(np.uint8).reshape(1, -1, 4)
    chosen = Image.fromarray(ballot[..., :3]).quantize(255, Image.Quantize.MEDIANCUT)
    index = np.asarray(chosen)[0, np.cumsum(votes) - 1]
    index[colours == 0xFFFFFFFF] = 255  # the page stays exactly white
    reduced = Image.fromarray(index[place].reshape(sheet.height, sheet.width))
    reduced.putpalette([*(chosen.getpalette() or []), *[0] * 765][:765] + [255] * 3)
    return reduced
