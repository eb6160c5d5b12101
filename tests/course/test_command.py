"""`krigbook course`, as a learner and a trainer use it."""

import json
import os
import re
import shutil
import socket
import subprocess
import sys
import time
from urllib.parse import unquote, urlsplit

import nbformat
import pytest
from nbformat.v4 import new_code_cell, new_markdown_cell, new_notebook, new_output

import krigbook as kb
from krigbook.cli import main
from krigbook.course import book, materials, prose
from krigbook.course.book import plain
from tests.dashboards.server import fetch


def run(*arguments):
    with pytest.raises(SystemExit) as stop:
        main(["course", *map(str, arguments)])
    return stop.value.code


@pytest.fixture(autouse=True)
def without_the_extra(monkeypatch):
    """These tests are of the plain book. test_book.py has the full one."""
    monkeypatch.setattr(book, "find_spec", lambda name: None)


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
    for name, cells in notebooks.items():
        path = tmp_path / "small" / f"{name}.ipynb"
        path.parent.mkdir(exist_ok=True)
        nbformat.write(new_notebook(cells=cells), path)
    return tmp_path / "small"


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


@pytest.mark.slow
def test_the_whole_book_is_linked_and_loads_nothing_from_outside(tmp_path):
    assert run("--html", tmp_path) == 0
    for page in tmp_path.rglob("*.html"):
        content = page.read_text(encoding="utf-8")
        assert not re.search(r'<script|src="(?!data:)', content)
        for link in map(urlsplit, re.findall(r'href="([^"]+)"', content)):
            if link.path and not link.scheme:
                assert (page.parent / unquote(link.path)).is_file(), (page.name, link.path)


@pytest.mark.slow
def test_jupyterlab_opens_on_the_contents_with_this_python_as_its_kernel(tmp_path):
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
        assert address.path == "/lab/tree/contents.ipynb"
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

        assert ask("/api/contents/contents.ipynb")["type"] == "notebook"
        kernel = ask("/api/kernelspecs")["kernelspecs"]["python3"]["spec"]
        assert kernel["argv"][0] == sys.executable
    finally:
        server.terminate()
        server.communicate(timeout=60)
