"""Draws each figure's first frame again, for print: python -m tests.course.explorables.stills"""

import tempfile
from pathlib import Path

import krigbook as kb
from krigbook.course import explorables
from krigbook.course.explorables.catalogue import FIGURES
from tests.course.browser import opened

# A still has no page to take its colours and its font from, and no handle to focus.
STILL = """root => {
    const svg = root.querySelector("svg").cloneNode(true);
    for (const halo of svg.querySelectorAll("[data-halo]")) halo.remove();
    for (const element of [svg, ...svg.querySelectorAll("*")])
        for (const name of element.getAttributeNames())
            if (/^(style|role|tabindex|aria-|data-)/.test(name)) element.removeAttribute(name);
    svg.setAttribute("color", "#222222");
    svg.setAttribute("font-family", "DejaVu Sans, sans-serif");
    svg.prepend(document.createElementNS(svg.namespaceURI, "desc"));
    svg.firstChild.textContent = root.querySelector("p").innerText;
    const text = new XMLSerializer().serializeToString(svg);
    return text.replace(/krigbook-figure-\\d+/g, "panel") + "\\n";
}"""


def gallery(folder, names=FIGURES):
    """Write a page that shows these figures."""
    figures = "".join(kb.course.explore(name)._repr_html_() for name in names)
    path = folder / "figures.html"
    path.write_text(f'<!doctype html><meta charset="utf-8">{figures}', encoding="utf-8")
    return path


if __name__ == "__main__":
    stills = Path(explorables.__file__).parent / "stills"
    with tempfile.TemporaryDirectory() as scratch, opened(gallery(Path(scratch))) as (page, _):
        for name in FIGURES:
            svg = page.locator(f"[data-explorable={name}]").evaluate(STILL)
            (stills / f"{name}.svg").write_text(svg, encoding="utf-8")
