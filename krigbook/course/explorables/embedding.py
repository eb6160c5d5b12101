"""A figure to drag as one piece of HTML, with its script and its data inside."""

from __future__ import annotations

import html
import json
from dataclasses import dataclass
from importlib import resources

from krigbook.core.errors import InputError, listing
from krigbook.course.explorables.catalogue import FIGURES

_FILES = resources.files("krigbook.course.explorables")
_TOOLKIT = ("maths", "drawing", "controls")
_COLOURS = ("BLUE", "ORANGE", "GREEN", "RED", "SKY", "GREY")

# The script replaces the note, which is all that is left where scripts are not allowed.
# The attribute `data-lm-suppress-shortcuts` keeps JupyterLab from taking the arrow keys.
_ELEMENT = """\
<div data-explorable="{name}" role="figure" aria-label="{title}. {invitation}" \
class="tex2jax_ignore mathjax_ignore" data-lm-suppress-shortcuts="true" \
style="max-width:760px;font-family:system-ui,sans-serif;font-size:15px">
<p><b>A figure to drag: {title}.</b> It has not been drawn yet. In JupyterLab, run the first cell \
of the notebook and then this one. In a browser, allow JavaScript.</p>
<script>
(() => {{
"use strict";
{script}
for (const root of document.querySelectorAll('[data-explorable="{name}"]')) {{
if (!root.explorable) mount(root, figure({inputs}));
}}
}})();
</script>
</div>"""


@dataclass(frozen=True, repr=False)
class Explorable:
    """A figure to drag, which a notebook shows as HTML."""

    name: str

    def __repr__(self) -> str:
        entry = FIGURES[self.name]
        return f"A figure to drag: {entry.title}. {entry.invitation}"

    def _repr_html_(self) -> str:
        from krigbook.plots import style

        entry = FIGURES[self.name]
        palette = [f'const {colour} = "{getattr(style, colour)}";' for colour in _COLOURS]
        sources = [*(f"toolkit/{part}.js" for part in _TOOLKIT), f"figures/{self.name}.js"]
        return _ELEMENT.format(
            name=self.name,
            title=html.escape(entry.title),
            invitation=html.escape(entry.invitation),
            script="\n".join([*palette, *map(_script, sources)]),
            inputs=json.dumps(entry.inputs(), separators=(",", ":")),
        )


def explore(name: str) -> Explorable:
    """One of the course's figures to drag, shown when it ends a cell of a notebook.

    It runs in the browser, so it also works in the HTML book. Drag its handles with a mouse or a
    finger, or reach them with Tab and move them with the arrow keys.

    >>> explore("limit").name
    'limit'
    """
    if not isinstance(name, str) or name not in FIGURES:
        raise InputError(
            f"There is no figure to drag called {name!r}. "
            f"Choose from {listing(map(repr, FIGURES), most=len(FIGURES))}."
        )
    return Explorable(name)


def still(name: str) -> str:
    """A figure's first frame as SVG, with its sentence in the element `desc`."""
    return (_FILES / "stills" / f"{name}.svg").read_text(encoding="utf-8")


def _script(path: str) -> str:
    """A source file without its comments and indentation, since every output stores a copy."""
    lines = map(str.strip, _FILES.joinpath(path).read_text(encoding="utf-8").splitlines())
    return "\n".join(line for line in lines if line and not line.startswith("//"))
