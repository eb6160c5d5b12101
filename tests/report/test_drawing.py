"""Figures for the page and the paper, drawn here or by the second process."""

import base64
import io
import json
import re
import subprocess
import sys
from functools import partial
from xml.etree import ElementTree

import holoviews as hv
import numpy as np
import pytest
from bokeh import models
from PIL import Image

import krigbook as kb
from krigbook.plots.style import styled
from krigbook.report import drawing, page, panels
from krigbook.report.blocks import Figure, Section, Shown
from krigbook.report.pdf import charts
from krigbook.report.script import Script
from krigbook.report.site.thinning import Sums
from tests.report import sites

SVG = "{http://www.w3.org/2000/svg}"
SURVEY = kb.Survey([[0, 0], [10, 0], [0, 10], [7, 7]], [1, 2, 3, 9])
LINE = hv.Curve([(0, 0), (4, 4)])


def picture(figure):
    [panel] = panels.draw(figure, 1, printed=True)
    return panel.picture


def sketched(survey=SURVEY):
    script = Script()
    script.refer(survey, "survey")
    inner = script.draw("plots.sample_map", survey, title="Lead")
    return Figure(script.draw("plots.furnished", inner, unit="m"), "")


@pytest.mark.parametrize(
    "layer",
    [
        *(hv.Curve([1, 2]), hv.Scatter([1, 2]), hv.Area([1, 2]), hv.Path([[(0, 1), (2, 3)]])),
        *(hv.Histogram(([0, 1, 2], [1, 2])), hv.Spread([(0, 1, 1), (2, 1, 1)])),
        *(hv.Rectangles([(0, 0, 1, 1)]), hv.Segments([(0, 0, 1, 1)]), hv.ErrorBars([(1, 1, 1)])),
        hv.Polygons([{"x": [0, 3, 0], "y": [0, 0, 3], "holes": [[[(1, 1), (1.5, 1), (1, 1.5)]]]}]),
        *(hv.HLine(1), hv.VLine(1), hv.VLines([1, 2]), hv.HSpan(1, 2), hv.VSpan(1, 2)),
        *(hv.Text(1, 1, "a"), hv.Labels([(1, 1, "a")])),
    ],
    ids=lambda layer: type(layer).__name__,
)
def test_each_kind_of_layer_reaches_the_paper_in_its_colour(layer):
    colour = "text_color" if isinstance(layer, hv.Text | hv.Labels) else "color"
    assert b"#123456" in picture(LINE * styled(layer, **{colour: "#123456"})).svg


def test_a_maps_cells_keep_their_colours_and_places():
    cells = hv.Image(np.array([[1, 10], [100, np.nan]]), bounds=(0, 0, 2, 2))
    figure = styled(cells, cmap=["red", "lime", "blue"], logz=True, clim=(1, 100))
    [image] = ElementTree.fromstring(picture(figure).svg).iter(f"{SVG}image")
    encoded = image.get("{http://www.w3.org/1999/xlink}href").partition(",")[2]
    pixels = np.asarray(Image.open(io.BytesIO(base64.b64decode(encoded))))
    downwards = float(image.get("transform").split()[3]) > 0
    corners = pixels[:: 1 if downwards else -1][[0, 0, -1, -1], [0, -1, 0, -1]].tolist()
    assert corners[:3] == [[255, 0, 0, 255], [0, 255, 0, 255], [0, 0, 255, 255]]
    assert corners[3][3] == 0


def test_a_colour_bar_is_as_pale_as_the_map_that_lets_a_plan_through():
    cells = styled(hv.Image(np.eye(2)), colorbar=True, alpha=0.7)
    [panel] = panels.draw(cells, 1, printed=False)
    assert '"scale_alpha":0.7' in panel.model


def test_a_layer_that_the_paper_cannot_show_is_named():
    plot = hv.render(styled(LINE, frame=(200, 200)), backend="bokeh")
    plot.add_layout(models.Slope(gradient=1, y_intercept=0))
    with pytest.warns(kb.KrigbookWarning, match=r"lacks a layer \(Slope\)"):
        assert b"Not drawn" in charts.picture(plot).svg


def test_a_long_title_is_wrapped_and_not_cut():
    title = "Probability of exceeding 0.5 mg/kg of benzo(a)pyrene in the made ground"
    [panel] = panels.draw(styled(LINE, title=title, frame=(200, 100)), 1, printed=True)
    lines = json.loads(panel.model)["attributes"]["title"]["attributes"]["text"].splitlines()
    assert " ".join(lines) == title and max(map(len, lines)) <= 200 / 7.5
    assert set(lines) <= {x.text for x in ElementTree.fromstring(panel.picture.svg).iter()}


def test_a_figure_that_stands_twice_is_drawn_once_under_two_names(monkeypatch):
    calls, draw = [], panels.draw
    monkeypatch.setattr(panels, "draw", lambda *given: calls.append(given) or draw(*given))
    figure = Figure(Shown(LINE, ""), "")
    text = page.render("", "", [Section("A", [figure]), Section("B", [figure])]).decode()
    first, second = json.loads(re.search(r'id="plots">(.*)</script>', text)[1])["roots"]
    names = [set(re.findall(r'"id": "([^"]+)"', json.dumps(plot))) for plot in (first, second)]
    assert len(calls) == 1 and len(names[0]) > 10 and names[0].isdisjoint(names[1])


def test_the_sums_of_an_assessment_give_the_same_figures():
    fit = kb.Kriging(range=5, variance=1, nugget=0.1).fit(SURVEY)
    site = kb.decisions.assess(fit, kb.Grid.covering(SURVEY, 40), threshold=4, n=100)
    zones = {"west": [(0, 0), (5, 0), (5, 10), (0, 10)]}
    by_zone = partial(kb.plots.zone_intervals, zones=zones)
    for plot in kb.plots.decision_histogram, kb.plots.area_curve, by_zone:
        for ours, theirs in zip(plot(Sums(site, zones)), plot(site), strict=True):
            assert (ours.label, ours.array().tolist()) == (theirs.label, theirs.array().tolist())


@pytest.mark.slow
def test_the_second_process_draws_the_same_and_its_end_loses_nothing():
    process = drawing._Process(printed=True)
    try:
        far, (first, faulty, late) = (
            drawing.Drawings(True, process),
            map(sketched, [SURVEY, 0, SURVEY]),
        )
        [there] = far.panels(first)
        assert "value" not in vars(first.shown)
        with pytest.raises(kb.InputError, match="Survey"):
            far.panels(faulty)
        process._child.kill()
        [here] = far.panels(late)
    finally:
        process.close()
    assert there.picture == here.picture
    assert page._renamed(there.model, "") == page._renamed(here.model, "")


@pytest.mark.slow
def test_the_command_leaves_holoviews_to_the_second_process(tmp_path):
    file = sites.saved(sites.samples(15)[["x", "lead"]], tmp_path / "soil.csv")
    flags = sites.flags(**sites.SMALL, **sites.PLAIN, method="reml", y="none", out=tmp_path / "out")
    script = (
        "import atexit, sys, krigbook.cli, krigbook.report.drawing as d; d.cores = lambda: 2;"
        "atexit.register(lambda: print({'holoviews', 'bokeh', 'pint'} & {*sys.modules}));"
        "krigbook.cli.main()"
    )
    command = [sys.executable, "-c", script, "report", file, *flags, "--no-pdf"]
    done = subprocess.run(command, capture_output=True, text=True, check=True)
    assert done.stdout.split()[-1] == "set()"
    assert (tmp_path / "out/report.html").read_text(encoding="utf-8").count('<div id="plot-') >= 7
