"""Colours and sizes, and `styled`, which dresses a figure for Bokeh and matplotlib at once.

The colours are Okabe and Ito's, which readers with the common colour-vision deficiencies can
tell apart. Styling a figure loads the back ends, so `holoviews.extension` is not needed.
"""

from __future__ import annotations

import importlib
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from functools import cache
from typing import Any

import holoviews as hv
import numpy as np
from holoviews.core.data import disable_pipeline

from krigbook.core.errors import InputError
from krigbook.plots.finishing import finish_bokeh, finish_matplotlib

__all__ = ["panels", "styled"]

BLUE = "#0072b2"
ORANGE = "#e69f00"
GREEN = "#009e73"
RED = "#d55e00"
PURPLE = "#cc79a7"
SKY = "#56b4e9"
YELLOW = "#f0e442"
BLACK = "#222222"
GREY = "#8c8c8c"
LIGHT_GREY = "#d9d9d9"
PALETTE = (BLUE, ORANGE, GREEN, RED, PURPLE, SKY, BLACK, GREY)

# One colour for one thing, in every figure.
DATA = TRUTH = BLACK
PRIOR = GREY
LIKELIHOOD = PLUG_IN = ORANGE
POSTERIOR = BAYESIAN = BLUE
NON_DETECT = THRESHOLD = RED

VALUE_CMAP = "viridis"
SPREAD_CMAP = "magma_r"
PROBABILITY_CMAP = "YlOrBr"
DIFFERENCE_CMAP = "RdBu_r"

# Width and height of the area inside the axes, in pixels. Two SMALL or SQUARE fit side by side.
NORMAL = (460, 270)
WIDE = (680, 230)
SMALL = (310, 220)
SQUARE = (290, 290)
PIXELS_PER_INCH = 90

MARKERS = {
    "circle": "o",
    "square": "s",
    "triangle": "^",
    "inverted_triangle": "v",
    "diamond": "D",
    "cross": "+",
    "x": "x",
    "star": "*",
}
_LEGENDS: dict[str | bool, dict[str, Any]] = {
    "top_left": {"loc": "upper left"},
    "top_right": {"loc": "upper right"},
    "bottom_left": {"loc": "lower left"},
    "bottom_right": {"loc": "lower right"},
    "right": {"loc": "upper left", "bbox_to_anchor": (1.02, 1)},
    "bottom": {"loc": "upper center", "bbox_to_anchor": (0.5, 0), "borderaxespad": 3.6, "ncols": 4},
    False: {},
}
_FILLED = (
    *(hv.Area, hv.Spread, hv.Histogram, hv.Bars, hv.Distribution),
    *(hv.Polygons, hv.Rectangles, hv.VSpan, hv.HSpan),
)
_NO_MATH = {"text.parse_math": False}
_POINTS_PER_PIXEL = 72 / PIXELS_PER_INCH
_wanted: ContextVar[tuple[str, ...]] = ContextVar("back_ends", default=("bokeh", "matplotlib"))


@contextmanager
def for_bokeh_alone() -> Iterator[None]:
    """Within this block, figures are styled for a web page only, which is quicker.

    Nor does HoloViews record how each was derived, which only linked selections need.
    """
    token = _wanted.set(("bokeh",))
    try:
        with disable_pipeline():
            yield
    finally:
        _wanted.reset(token)


def back_ends() -> tuple[str, ...]:
    """The names of the back ends to style for, each of them loaded."""
    return tuple(map(_loaded, _wanted.get()))


def styled(figure: Any, **options: Any) -> Any:
    """Return a copy of an element or overlay, with the options set for both back ends.

    Options take their Bokeh names and are translated for matplotlib.

    - Marks, on an element: ``color``, ``alpha``, ``line_color``, ``line_width``, ``line_dash``
      (``"dashed"``, ``"dotted"``), ``size`` in pixels, ``marker``, ``cmap``, ``clim``, ``logz``,
      ``colorbar``, ``clabel``, ``text_font_size`` in points, ``text_color``.
    - The frame, on an element or overlay: ``title``, ``xlabel``, ``ylabel``, ``xlim``, ``ylim``,
      ``logx``, ``logy``, ``xticks``; ``frame=(width, height)`` in pixels; ``legend``, a corner
      such as ``"top_left"``, ``"right"`` or ``"bottom"`` for outside the axes, or ``False``.
    - Any other HoloViews option, such as ``tools=["hover"]``, goes to the back ends that know it.

    Titles and labels are shown as they are written: ``$``, ``{}`` and ``<b>`` mean nothing.

    >>> curve = styled(hv.Curve([1, 3, 2]), color=RED, line_dash="dashed")
    >>> curve.opts.get(backend="matplotlib").kwargs["linestyle"]
    'dashed'
    """
    if isinstance(figure, (hv.Overlay, hv.NdOverlay)):
        # `overlay * element` forgets the overlay's options, but inherits those of its layers.
        shared = {name: value for name, value in options.items() if name != "hooks"}
        if shared:
            copy = figure.map(lambda layer: _apply(layer, shared, strict=False), hv.Element)
            return _apply(copy, options, strict=True, in_place=True)
    elif not isinstance(figure, hv.Element):
        raise InputError(
            f"styled takes a HoloViews element or overlay, not a {type(figure).__name__}. "
            "Style each panel first, then join them with panels()."
        )
    return _apply(figure, options, strict=True)


def options_of(figure: Any, group: str = "plot", backend: str = "bokeh") -> dict[str, Any]:
    """The options that were set on the figure itself."""
    return hv.Store.lookup_options(backend, figure, group, defaults=False).kwargs


def reframed(overlay: hv.Overlay, layers: list[Any], **options: Any) -> hv.Overlay:
    """The `layers` in the frame of a styled overlay, with `options` as in `styled` changed."""
    figure = hv.Overlay(layers)
    for backend in back_ends():
        # `overlay * element` leaves the options on the first layer alone.
        kept = options_of(overlay.get(0), backend=backend) | options_of(overlay, backend=backend)
        known = _known_options(figure, backend)
        figure = figure.opts(backend=backend, **{k: v for k, v in kept.items() if k in known})
    return _apply(figure, options, strict=True, in_place=True)


def panels(figures: Iterable[Any], columns: int = 2) -> hv.Layout:
    """Set figures side by side, `columns` to a row, each with its own axes."""
    layout = hv.Layout(list(figures)).cols(columns)
    spacing = {"sublabel_format": "", "hspace": 0.55, "vspace": 0.35, "fig_rcparams": _NO_MATH}
    for backend in back_ends():
        layout.opts(shared_axes=False, backend=backend, **({} if backend == "bokeh" else spacing))
    return layout


def is_skewed(values: Any) -> bool:
    """Whether a few large positive values would squeeze the rest into one end of a linear scale.

    >>> is_skewed([1, 2, 3, 40]), is_skewed([1, 20, 30, 40]), is_skewed([0, 2, 3, 40])
    (True, False, False)
    """
    low, middle, high = np.quantile(values, [0, 0.5, 1])
    return bool(low > 0 and high > 8 * low and high - middle > 3 * (middle - low))


def _apply(figure: Any, options: dict[str, Any], *, strict: bool, in_place: bool = False) -> Any:
    """Set the options that each back end knows; if strict, refuse those that neither does."""
    known = {backend: _known_options(figure, backend) for backend in back_ends()}
    chosen: dict[str, dict[str, Any]] = {"bokeh": {}, "matplotlib": {"fig_rcparams": _NO_MATH}}
    for name, value in options.items():
        used = False
        for backend in known:
            for key, setting in _TRANSLATORS[backend](name, value, figure).items():
                if key in known[backend]:
                    chosen[backend][key] = setting
                    used = True
        if strict and not used and len(known) == len(_TRANSLATORS):
            raise InputError(
                f"{name!r} is not an option of {type(figure).__name__}. Check its spelling, and "
                "set colours, lines and markers on each element rather than on an overlay."
            )
    for backend in known:
        settings = chosen[backend]
        earlier = hv.Store.lookup_options(backend, figure, "plot").kwargs.get("hooks", [])
        hooks = [*earlier, *settings.get("hooks", []), _HOOKS[backend]]
        settings["hooks"] = list(dict.fromkeys(hooks))
        # Bokeh comes first, and its copy is ours to change.
        figure = figure.opts(backend=backend, clone=backend == "bokeh" and not in_place, **settings)
    return figure


def _known_options(figure: Any, backend: str) -> set[str]:
    groups = hv.Store.options(backend)[type(figure).__name__].groups
    return {name for group in groups.values() for name in group.allowed_keywords.values}


def _for_bokeh(name: str, value: Any, figure: Any) -> dict[str, Any]:
    if name == "frame":
        return {"frame_width": int(value[0]), "frame_height": int(value[1])}
    if name == "legend":
        return _legend(value)
    if name == "title":
        return {"title": _literal_title(value)}
    if name == "text_font_size":
        return {name: f"{value}pt"}
    if name == "color" and isinstance(figure, hv.ErrorBars):
        return {"line_color": value}
    return {name: value}


def _for_matplotlib(name: str, value: Any, figure: Any) -> dict[str, Any]:
    points = isinstance(figure, (hv.Scatter, hv.Points))
    filled = isinstance(figure, _FILLED)
    match name:
        case "frame":
            inches = tuple(side / PIXELS_PER_INCH for side in value)
            return {"aspect": value[0] / value[1], "fig_inches": inches}
        case "legend":
            shown = _legend(value)
            # Not `legend_cols`, which HoloViews would remember for every later figure.
            own = {"legend_position": "inner", "legend_opts": {"fontsize": 9, **_LEGENDS[value]}}
            return shown | own
        case "title":
            return {"title": _literal_title(value)}
        case "color" | "fill_color" if filled and not _is_mapped(value, figure):
            # A default `color` would override `facecolor`.
            return {"facecolor": "none" if value is None else value, "color": None}
        case "color" | "line_color" if isinstance(figure, hv.ErrorBars):
            return {"edgecolor": value}
        case "fill_color":
            return {"color": "none" if value is None else value}
        case "line_color" if points:
            return {"edgecolors": "none" if value is None else value}
        case "line_color" if filled:
            return {"edgecolor": "none" if value is None else value}
        case "line_color" | "text_color":
            return {"color": value}
        case "fill_alpha" | "line_alpha":
            return {"alpha": value}
        case "line_width":
            return {"linewidth": value * _POINTS_PER_PIXEL}
        case "line_dash":
            return {"linestyle": value}
        case "size" if points:
            pixels = hv.dim(value) if isinstance(value, str) else value
            return {"s": (pixels * _POINTS_PER_PIXEL) ** 2}
        case "text_font_size":
            return {"size": value}
        case "marker":
            return {"marker": MARKERS.get(value, value)}
        case _:
            return {name: value}


def _is_mapped(colour: Any, figure: Any) -> bool:
    return isinstance(colour, hv.dim) or (isinstance(colour, str) and colour in figure.dimensions())


def _legend(place: Any) -> dict[str, Any]:
    if place is False:
        return {"show_legend": False}
    if place not in _LEGENDS:
        raise InputError(f"legend={place!r}: choose among {list(_LEGENDS)}.")
    return {"show_legend": True, "legend_position": place}


def _literal_title(title: str) -> str:
    """HoloViews passes titles through `str.format`."""
    return title.replace("{", "{{").replace("}", "}}")


@cache
def _loaded(backend: str) -> str:
    """Register a back end. Bokeh is the current one, unless the user has chosen already."""
    current = hv.Store.current_backend if hv.Store.renderers else "bokeh"
    importlib.import_module(f"holoviews.plotting.{'bokeh' if backend == 'bokeh' else 'mpl'}")
    hv.Store.set_current_backend(current)
    return backend


_TRANSLATORS = {"bokeh": _for_bokeh, "matplotlib": _for_matplotlib}
_HOOKS = {"bokeh": finish_bokeh, "matplotlib": finish_matplotlib}
_loaded("bokeh")
