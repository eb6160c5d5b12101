"""How figures, numbers and warnings appear in a notebook."""

from __future__ import annotations

import base64
import io
import warnings
from typing import Any

from krigbook.core.errors import KrigbookWarning

_DIGITS = 3
# Pictures hold this many pixels to one of the page, each way, to stay sharp on a fine screen.
_SHARPNESS = 2


def setup(interactive: bool = False) -> None:
    """Prepare a notebook of the course.

    Figures become pictures, each with a line of text by which the tests notice a change.
    With ``interactive=True`` they are Bokeh figures instead, with zoom and hover. Floats show
    three digits, and a `KrigbookWarning` shows as one plain line.
    """
    import numpy as np
    import pandas as pd
    from IPython.core.getipython import get_ipython

    np.set_printoptions(precision=_DIGITS, suppress=True, legacy="1.25")
    pd.set_option("display.float_format", short_number)
    pd.set_option("display.max_columns", None)
    pd.set_option("display.max_colwidth", 120)
    _show_warnings_plainly()
    _set_figure_defaults()
    shell: Any = get_ipython()
    if shell is not None:
        plain = shell.display_formatter.formatters["text/plain"]
        for kind in (float, np.float64, np.float32):
            plain.for_type(kind, lambda number, page, _: page.text(short_number(number)))
        _choose_figures(shell, interactive)


def short_number(number: float) -> str:
    """Three significant digits, but never fewer than the whole part.

    >>> [short_number(x) for x in (0.012345, 12.345, 181072.4, 2.0, -0.0)]
    ['0.0123', '12.3', '181072', '2', '0']
    """
    if 10 ** (_DIGITS - 1) <= abs(number) < 1e9:
        return f"{number:.0f}"
    return f"{number + 0.0:.{_DIGITS}g}"


class _PlainWarnings:
    """Stands in for `warnings.showwarning`, and passes on what is not krigbook's."""

    def __init__(self, others: Any) -> None:
        self.others = others

    def __call__(self, message: Any, category: type[Warning], *where: Any, **more: Any) -> None:
        if issubclass(category, KrigbookWarning):
            print(f"Warning: {message}")  # noqa: T201
        else:
            self.others(message, category, *where, **more)


def _show_warnings_plainly() -> None:
    # "always", or a cell would show its warning on the first run only.
    warnings.simplefilter("always", KrigbookWarning)
    if not isinstance(warnings.showwarning, _PlainWarnings):
        warnings.showwarning = _PlainWarnings(warnings.showwarning)


def _set_figure_defaults() -> None:
    """Give the palette, and the usual size, to elements that nobody has styled."""
    import holoviews as hv

    from krigbook.plots import style

    for backend in style.back_ends():
        options = hv.Store.options(backend)
        colours = hv.Cycle(list(style.PALETTE))
        for kind in ("Curve", "Scatter", "Points", "Area", "Spread", "Histogram", "Bars"):
            fill = "facecolor" if (backend, kind) == ("matplotlib", "Histogram") else "color"
            options[kind] = hv.Options("style", **{fill: colours})
        for kind in ("Image", "QuadMesh", "HeatMap"):
            options[kind] = hv.Options("style", cmap=style.VALUE_CMAP)
    for kind in ("Curve", "Scatter", "Area", "Spread", "Histogram", "Bars", "Overlay"):
        hv.Store.options("bokeh")[kind] = hv.Options("plot", width=560, height=340)


def _choose_figures(shell: Any, interactive: bool) -> None:
    import holoviews as hv

    bundles = shell.display_formatter.mimebundle_formatter
    if interactive:
        bundles.pop(hv.core.Dimensioned, None)
        hv.extension("bokeh", inline=True, logo=False)
    else:
        bundles.for_type(hv.core.Dimensioned, _picture)


def _picture(figure: Any) -> tuple[dict[str, str], dict[str, Any]]:
    """The figure as an output's data, and as its metadata the width at which to show it."""
    from PIL import Image

    from krigbook.course.fingerprint import fingerprint
    from krigbook.plots.picture import png

    picture = png(figure, scale=_SHARPNESS)
    data = {"image/png": base64.b64encode(picture).decode(), "text/plain": fingerprint(figure)}
    # With no height, a picture keeps its shape when a narrow window shrinks it.
    return data, {"image/png": {"width": Image.open(io.BytesIO(picture)).width // _SHARPNESS}}
