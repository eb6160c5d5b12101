"""`krigbook course`, as a learner and a trainer use it."""

import base64
import io
import json
import os
import re
import shutil
import socket
import subprocess
import sys
import time
from urllib.parse import urlsplit

import pytest
from nbformat.v4 import new_code_cell, new_markdown_cell, new_output
from PIL import Image

import krigbook as kb
from krigbook.course import edition, kit, materials, prose
from krigbook.course.book import plain
from tests.course.folders import Tags, broken, first_release, parsed, run, write
from tests.dashboards.server import fetch


@pytest.fixture(autouse=True)
def without_the_extra(monkeypatch):
    """These tests are of the plain book. test_book.py has the full one."""
    monkeypatch.setattr(edition, "find_spec", lambda name: None)


@pytest.fixture
def small_course(tmp_path):
    shown = [
        new_output("stream", text="cadmium <0.4\n"),
        new_output("display_data", {"image/png": "AAAA", "text/plain": 'a "figure"'}),
    ]
    notebooks = {
        "contents": [new_markdown_cell("# All\n[one](01_a.ipynb)")],
        "01_a": [new_markdown_cell("# 1. A\n$x^2$"), new_code_cell("1 < 2", outputs=shown)],
        "02_b": [new_markdown_cell("# 2. B")],
        "solutions/01_a": [new_markdown_cell("# Solutions")],
        ".ipynb_checkpoints/01_a": [],
    }
    return write(tmp_path / "small", notebooks)


def test_a_second_run_keeps_the_learners_work_and_restores_what_is_missing(tmp_path, capsys):
    assert run(tmp_path, "--copy-only") == 0
    assert materials.files_in(tmp_path) == materials.files_in(materials.original())
    mine, lost = tmp_path / "00_start_here.ipynb", tmp_path / "contents.ipynb"
    mine.write_text("my work")
    lost.unlink()
    capsys.readouterr()
    assert run(tmp_path, "--copy-only") == 0
    assert mine.read_text() == "my work"
    assert lost.read_bytes() == (materials.original() / "contents.ipynb").read_bytes()
    said = capsys.readouterr().out
    assert "1 file added" in said
    assert "Kept your version of 00_start_here.ipynb." in said


def test_a_file_in_place_of_the_folder_is_refused(tmp_path, capsys):
    (tmp_path / "notes").write_text("mine")
    assert run(tmp_path / "notes", "--copy-only") == 2
    assert "Name a folder" in capsys.readouterr().err
    assert run("--html", tmp_path / "notes") == 2
    assert "--html" in capsys.readouterr().err


def test_an_installed_package_finds_the_notebooks_inside_itself(small_course, monkeypatch):
    package = small_course.parent / "krigbook"
    shutil.copytree(small_course, package / "notebooks")
    monkeypatch.setattr(materials, "__file__", str(package / "course" / "materials.py"))
    assert materials.original() == package.resolve() / "notebooks"


def test_a_page_has_its_maths_figures_and_neighbours(small_course):
    pages = {name: content.decode() for name, content in plain.build(small_course).items()}
    assert set(pages) == {"book.css", "index.html", "01_a.html", "02_b.html", "solutions/01_a.html"}
    first = pages["01_a.html"]
    assert "<msup><mi>x</mi><mn>2</mn></msup>" in first
    assert "cadmium &lt;0.4" in first
    assert '<img src="data:image/png;base64,AAAA" alt="a &quot;figure&quot;">' in first
    assert 'rel="next" href="02_b.html"' in first
    assert 'rel="prev"' not in first
    assert 'rel="prev" href="../01_a.html"' in pages["solutions/01_a.html"]


def test_a_formula_that_cannot_be_typeset_is_reported_and_shown():
    with pytest.warns(kb.KrigbookWarning, match="nosuch"):
        assert r"<code>\nosuch x</code>" in prose.to_html(r"$\nosuch x$")


def test_a_book_replaces_itself_but_no_file_of_the_users(small_course, tmp_path, capsys):
    out = tmp_path / "book"
    assert [run(small_course, "--html", out) for _ in range(2)] == [0, 0]
    (out / "index.html").write_text("mine")
    assert run(small_course, "--html", out) == 2
    assert (out / "index.html").read_text() == "mine"
    (small_course / "02_b.ipynb").write_text("{")
    assert run(small_course, "--html", tmp_path / "other") == 2
    assert "02_b.ipynb cannot be read" in capsys.readouterr().err
    assert not (tmp_path / "other").exists()


def test_without_the_extra_the_command_says_how_to_get_the_full_book(small_course, capsys):
    assert run(small_course, "--html", small_course / "book") == 0
    assert "krigbook[book]" in capsys.readouterr().out


def test_the_kit_is_linked_and_a_book_is_written_even_if_it_fails(tmp_path, monkeypatch):
    source = write(tmp_path, {"contents": ["# All"], "01_a": ["# 1. A"]})
    files = edition.build(source)
    assert files["course.pdf"].startswith(b"%PDF") and b'href="course.pdf"' in files["index.html"]
    assert b'href="slides/01_a.html"' in files["01_a.html"]

    def fails(source):
        raise kb.InputError("A picture is damaged.")

    monkeypatch.setattr(kit, "build", fails)
    with pytest.warns(kb.KrigbookWarning, match="no slides and no PDF. A picture is damaged"):
        files = edition.build(source)
    assert "01_a.html" in files and broken(files, parsed(files)) == []


def test_a_figure_has_its_description_and_its_width_and_its_code_is_folded(tmp_path):
    picture = io.BytesIO()
    Image.new("RGB", (200, 100)).save(picture, "png")
    data = {"image/png": base64.b64encode(picture.getvalue()).decode()}
    sharp = new_output("display_data", data, metadata={"image/png": {"width": 100}})
    old = new_output("display_data", data | {"text/plain": "Figure, with means: x 3"})
    cells = [
        "# A\n## The trench",
        new_code_cell("draw()", outputs=[sharp], metadata={"alt": "x < y", "tags": ["hide-input"]}),
        new_code_cell("draw()", outputs=[old]),
    ]
    page = Tags(plain.build(write(tmp_path, {"contents": cells}))["index.html"])
    assert [(img["alt"], img["width"], img["height"]) for img in page.named("img")] == [
        ("x < y", "100", "50"),
        ("A figure in the section “The trench”.", "200", "100"),
    ]
    assert len(page.named("details")) == 1


def test_pictures_come_from_the_folder_or_the_cell_and_from_nowhere_else(tmp_path):
    for path in (tmp_path / "private.svg", tmp_path / "course" / "diagrams" / "a.svg"):
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_text("<svg/>")
    cells = [
        '![a diagram](../diagrams/a.svg) <img src="../diagrams/a.svg" alt="again">',
        new_markdown_cell(
            "![pasted](attachment:b.png)", attachments={"b.png": {"image/png": "AA"}}
        ),
        "![my garden](../../private.svg) ![a logo](https://example.org/logo.png)",
    ]
    with pytest.warns(kb.KrigbookWarning, match="private.svg and https://example.org/logo.png"):
        files = plain.build(write(tmp_path / "course", {"contents": [], "appendices/a_x": cells}))
    shown = {img["alt"]: img["src"] for img in Tags(files["appendices/a_x.html"]).named("img")}
    drawing = "data:image/svg+xml;base64,PHN2Zy8+"
    assert shown == {"a diagram": drawing, "again": drawing, "pasted": "data:image/png;base64,AA"}
    assert b"my garden a logo" in files["appendices/a_x.html"]


def test_a_link_that_leads_nowhere_is_reported_and_is_no_link(tmp_path):
    text = "# A\n## Two words\n[a](#Two-words) [b](#two-words) [c](#Nothing) [d](lost.ipynb)"
    with pytest.warns(kb.KrigbookWarning, match="#Nothing and lost.ipynb"):
        page = plain.build(write(tmp_path, {"contents": [text]}))["index.html"].decode()
    there = '<a href="index.html#Two-words">'
    assert f'{there}a</a> {there}b</a> <a href="index.html">c</a> d</p>' in page


@pytest.mark.slow
def test_the_whole_plain_book_is_linked_and_loads_nothing_from_outside():
    files = plain.build(materials.original())
    pages = parsed(files)
    assert broken(files, pages) == []
    assert not [name for name in pages if re.search(rb'src="(?!data:)', files[name])]
    assert any(name.startswith("appendices/") for name in pages)
    assert b'rel="next" href="01b_' in files["01_bayes_theorem.html"]
    assert b"data-explorable" in files["04_kriging.html"]
    assert b"data:image/svg+xml" in files["00_start_here.html"]


@pytest.mark.slow
def test_jupyterlab_opens_on_todays_contents_with_this_python_as_its_kernel(tmp_path):
    first_release(tmp_path / "krigbook-course")
    rival = tmp_path / "jupyter" / "kernels" / "python3" / "kernel.json"
    rival.parent.mkdir(parents=True)
    rival.write_text(json.dumps({"argv": ["other"], "display_name": "Other", "language": "python"}))
    with socket.create_server(("127.0.0.1", 0)) as free:
        port = free.getsockname()[1]
    places = ("JUPYTER_PATH", "JUPYTER_DATA_DIR", "JUPYTER_CONFIG_DIR")
    server = subprocess.Popen(
        [sys.executable, "-m", "krigbook", "course", "--no-browser", "--port", str(port)],
        cwd=tmp_path,
        env=os.environ | dict.fromkeys(places, str(tmp_path / "jupyter")),
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        text=True,
    )
    try:
        found = (re.search(r"http://127\S+token=\w+", line) for line in server.stdout)
        address = urlsplit(next(match[0] for match in found if match))
        assert address.path == "/lab/tree/contents_2.ipynb"
        # The address is printed just before the server listens.
        for _ in range(600):
            with socket.socket() as probe:
                if probe.connect_ex(("127.0.0.1", address.port)) == 0:
                    break
            time.sleep(0.1)

        def ask(path):
            url = address._replace(path=path).geturl()
            with fetch(url, timeout=120) as reply:
                return json.load(reply)

        contents = ask("/api/contents/contents_2.ipynb")
        assert contents["type"] == "notebook" and "(01b_" in json.dumps(contents["content"])
        kernel = ask("/api/kernelspecs")["kernelspecs"]["python3"]["spec"]
        assert kernel["argv"][0] == sys.executable
    finally:
        server.terminate()
        server.communicate(timeout=60)
