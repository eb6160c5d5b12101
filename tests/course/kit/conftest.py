"""A course of two chapters and two appendices. The second chapter is as first released."""

import base64
import io

import nbformat
import pytest
from nbformat.v4 import new_code_cell, new_markdown_cell, new_notebook, new_output
from PIL import Image

import krigbook as kb
from krigbook.course import kit

OPENING = """# 4. Kriging <b>& more</b>

A trench was dug. **What is in the ground?** The answer is lead.

After this chapter you will be able to

- krige a trench.

## Weights

![Two boxes.](diagrams/boxes.svg)

See [the appendix](appendices/a_proofs.ipynb#A-proof), #panic("code") and `$HOME`.

$$s^2 = \\sigma^2 - \\frac{w^\\top k}{\\sqrt{n}}$$
"""
DIAGRAM = """<svg xmlns="http://www.w3.org/2000/svg" width="200" height="40">
<title>Boxes &amp; arrows</title><text y="20" font-family="DejaVu Sans">in a diagram</text></svg>"""
TABLE = """<div><style>td { color: red }</style><table class="dataframe">
<tr><th colspan="2">both<tr><td>0.125<td>0.875</table></div>"""


def cell(source, data, **metadata):
    return new_code_cell(source, outputs=[new_output("display_data", data)], metadata=metadata)


def figure(shade, **metadata):
    file = io.BytesIO()
    Image.new("L", (400, 300), shade).save(file, "png")
    picture = {"image/png": base64.b64encode(file.getvalue()).decode()}
    return cell(f"draw_shade({shade})", picture, **metadata)


def write_course(folder):
    explorable = {"text/html": kb.course.explore("drums")._repr_html_()}
    notebooks = {
        "contents.ipynb": [
            "## Maps\n[4](04_kriging.ipynb) [5](05_variants.ipynb)",
            "## Appendices\n[A](appendices/a_proofs.ipynb)",
        ],
        "04_kriging.ipynb": [
            OPENING,
            figure(10, slide="Near samples weigh more", alt="A dark box.", tags=["hide-input"]),
            "The dark box is the point.",
            figure(20, alt="An aside."),
            cell('kb.course.explore("drums")', explorable, tags=["hide-input"]),
            cell("table", {"text/html": TABLE}),
            "## Summary\n\n- Neighbours are alike.\n\n## Exercises",
        ],
        "05_variants.ipynb": [
            *("# 5. Variants\n\nPlots are dug.\n\n## Blocks", figure(30), figure(40)),
            *("## Errors\n\n![Gone.](gone.png)", figure(50), "## Exercises", figure(60)),
        ],
        "appendices/a_proofs.ipynb": ["# A. Proofs\n\n## A proof\n\nIt is short."],
        "appendices/b_unlisted.ipynb": ["# B. Unlisted"],
        "solutions/04_kriging.ipynb": ["# Solutions\n\nThe secret."],
        "my notes.ipynb": ["# Notes\n\nPrivate."],
    }
    for name, cells in notebooks.items():
        (folder / name).parent.mkdir(exist_ok=True)
        cells = [new_markdown_cell(each) if isinstance(each, str) else each for each in cells]
        nbformat.write(new_notebook(cells=cells), folder / name)
    (folder / "diagrams").mkdir()
    (folder / "diagrams" / "boxes.svg").write_text(DIAGRAM, encoding="utf-8")
    return folder


@pytest.fixture
def source(tmp_path):
    return write_course(tmp_path)


@pytest.fixture(scope="session")
def files(tmp_path_factory):
    return kit.build(write_course(tmp_path_factory.mktemp("course")))
