"""Sections as one HTML file that opens without a network and prints to A4."""

from __future__ import annotations

import base64
import re
from collections.abc import Sequence

import jinja2

from krigbook.core.progress import track
from krigbook.report import arrangement
from krigbook.report import blocks as b
from krigbook.report.control import Control
from krigbook.report.drawing import Drawings

_TEMPLATES = jinja2.Environment(
    loader=jinja2.PackageLoader("krigbook.report"),
    autoescape=True,
    undefined=jinja2.StrictUndefined,
    trim_blocks=True,
    lstrip_blocks=True,
)
_TEMPLATES.filters["prose"] = arrangement.unbroken
# Within a string of JSON a quote is escaped, so no text of the user's can match.
_MODEL_ID = re.compile(r'"id": ?"([^"]+)"')


def render(
    title: str,
    subtitle: str,
    sections: Sequence[b.Section],
    control: Control | None = None,
    drawings: Drawings | None = None,
) -> bytes:
    """The bytes of the page, with Bokeh and every figure inside it."""
    control, drawings = control or Control(), drawings or Drawings()
    shown = arrangement.numbered(sections)
    figures = [block for _, s in shown for block in s.blocks if isinstance(block, b.Figure)]
    models: list[str] = []
    places: dict[int, list[int]] = {}
    for index, figure in enumerate(track(figures, "Drawing the figures", len(figures))):
        panels = drawings.panels(figure)
        places[index] = [len(models) + n for n in range(len(panels))]
        models += [panel.model for panel in panels]
    runtime = drawings.runtime()
    html = _TEMPLATES.get_template("page.html").render(
        title=title,
        subtitle=subtitle,
        sections=shown,
        control=control,
        logo=control.logo and base64.b64encode(control.logo_png()).decode(),
        kind=lambda block: type(block).__name__,
        places=places,
        cells=arrangement.cells,
        bokeh=runtime.scripts,
        plots=_document(runtime.empty_document, models) if models else "",
    )
    return html.encode(errors="replace")


def _document(empty: str, models: list[str]) -> str:
    """The JSON of one Bokeh document of all the plots, in a form that cannot end its script."""
    roots = ",".join(_renamed(model, f"plot-{place}") for place, model in enumerate(models))
    whole = _renamed(empty, "page").replace('"roots": null', f'"roots": [{roots}]')
    return whole.replace("<", "\\u003c")


def _renamed(model: str, prefix: str) -> str:
    """Bokeh numbers the models of each process from the same start, so they need new names."""
    numbers: dict[str, int] = {}
    return _MODEL_ID.sub(
        lambda found: f'"id":"{prefix}-{numbers.setdefault(found[1], len(numbers))}"', model
    )
