"""`setup` changes a whole process, so it is tried in a kernel of its own."""

import base64
import io

import nbclient
import nbformat
import pytest
from PIL import Image

CELLS = {
    "setup": "import holoviews as hv, numpy as np, krigbook as kb; kb.course.setup()",
    "figure": "hv.Curve([1, 2, 6])",
    "numbers": "np.float64(1 / 3), 2000 / 3, np.int64(4), np.array([1 / 3])",
    "warning": "from krigbook.core.errors import warn\nfor _ in 'ab': warn('Few samples.')",
    "switch": "kb.course.setup(interactive=True)",
    "interactive": "hv.Curve([1, 2, 6])",
    "switch back": "kb.course.setup()",
    "picture again": "hv.Curve([1, 2, 6])",
}


@pytest.mark.slow
def test_a_notebook_shows_pictures_short_numbers_and_plain_warnings():
    cells = [nbformat.v4.new_code_cell(source) for source in CELLS.values()]
    notebook = nbformat.v4.new_notebook(cells=cells)
    nbclient.NotebookClient(notebook, coalesce_streams=True).execute()
    shown = {name: cell.outputs for name, cell in zip(CELLS, notebook.cells, strict=True)}

    assert shown["setup"] == []
    picture = shown["figure"][0].data
    assert picture["text/plain"] == "Figure, with means: Curve(x 1.00, y 3.00)"
    image = Image.open(io.BytesIO(base64.b64decode(picture["image/png"])))
    assert image.format == "PNG" and image.width > 1000
    assert shown["figure"][0].metadata["image/png"] == {"width": image.width // 2}
    assert len(picture["image/png"]) < 40_000
    assert shown["numbers"][0].data["text/plain"] == "(0.333, 667, 4, array([0.333]))"
    assert [output.text for output in shown["warning"]] == ["Warning: Few samples.\n" * 2]
    assert "Bokeh" in shown["interactive"][-1].data["text/html"]
    assert shown["picture again"][0].data == picture
