"""The full book, built once by the command and read as a visitor would."""

import os
import re
import subprocess
import sys
import tempfile
import zipfile
from collections.abc import Mapping
from pathlib import Path

import pytest
from nbformat.v4 import new_code_cell

import krigbook as kb
from krigbook.course import materials, outline
from krigbook.course.book import full, public
from krigbook.course.explorables.catalogue import FIGURES
from tests import public_names
from tests.course.browser import opened
from tests.course.folders import broken, first_release, parsed, write

ROOT = Path(__file__).parents[2]


def built(out, library, hash_seed):
    """Run the command on the krigbook in `library`. A warning, as of a broken link, is a fault."""
    environment = os.environ | {"PYTHONPATH": str(library), "PYTHONHASHSEED": hash_seed}
    command = [sys.executable, "-m", "krigbook", "course", "--html", out.name]
    done = subprocess.run(command, cwd=out.parent, env=environment, capture_output=True, text=True)
    assert (done.returncode, done.stderr) == (0, "")
    return {p.relative_to(out).as_posix(): p.read_bytes() for p in out.rglob("*") if p.is_file()}


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return tmp_path_factory.mktemp("book") / "a book"


@pytest.fixture(scope="module")
def files(folder):
    return built(folder, ROOT, "1")


@pytest.fixture(scope="module")
def pages(files):
    return parsed(files)


@pytest.fixture(scope="module")
def browser(folder, files):
    with opened(folder / "index.html") as (page, troubles):
        yield page, troubles


@pytest.fixture
def visit(browser, folder):
    """Open a page of the book from its folder. The test fails on any error or outside request."""
    page, troubles = browser
    page.set_viewport_size({"width": 1400, "height": 900})
    troubles.clear()
    yield lambda name: (page.goto((folder / name).as_uri()), page)[1]
    assert troubles == []


def notebooks():
    names = materials.files_in(materials.original())
    return [name for name in names if name.endswith(".ipynb") and name != materials.CONTENTS]


def test_every_notebook_keeps_its_address_and_the_sidebar_lists_course_and_manual(files, pages):
    assert {name.replace(".ipynb", ".html") for name in notebooks()} <= pages.keys()
    menu = re.search(r'<nav class="bd-docs-nav menu".*?</nav>', files["index.html"].decode(), re.S)
    listed = re.findall(r'href="([^"]+)"', menu[0])
    course = [name for part in outline.parts(materials.original()) for name in part.names]
    assert listed[1 : len(course) + 1] == [name.replace(".ipynb", ".html") for name in course]
    manual = {f"manual/{page.stem}.html" for page in materials.manual().glob("[a-z]*.md")}
    assert manual | {"reference/kb.html", "slides/index.html", "course.pdf"} <= set(listed)
    assert "slides/04_kriging.html" in [a.get("href") for a in pages["04_kriging.html"].named("a")]


def test_no_link_or_anchor_is_broken_and_nothing_is_loaded_from_elsewhere(files, pages):
    assert broken(files, pages) == []
    assert [name for name, page in pages.items() if len(set(page.ids)) < len(page.ids)] == []


def test_figures_are_described_and_have_two_pixels_to_one_of_the_page(files, pages):
    chapters = (page for name, page in pages.items() if re.match(r"\d\d", name))
    figures = [img for page in chapters for img in page.named("img") if "width" in img]
    figures = [img for img in figures if img["src"].startswith("figures/")]
    assert len(figures) > 100
    for figure in figures:
        assert len(figure["alt"].split()) > 8, figure
        assert not figure["alt"].startswith(("Figure, with", "A figure in the section")), figure
        assert int.from_bytes(files[figure["src"]][16:20]) // 2 == int(figure["width"]), figure


def test_the_reference_has_an_entry_for_every_public_name(pages):
    names = {name.path: name for name in public.library().descendants()}
    wanted = {name for name in public_names.current() if not name.startswith("krigbook ")}
    for owner, _, member in (path.rpartition(".") for path in wanted - names.keys()):
        # Only what a class inherits from Python's own tuples and mappings may be left out.
        home = next(base for base in names[owner].thing.__mro__ if member in vars(base))
        assert home in (tuple, Mapping), (owner, member)
    for name in (names[path].same_as or names[path] for path in wanted & names.keys()):
        assert name.path in pages[name.address].ids


def test_names_kept_for_saved_notebooks_come_last_under_that_heading(pages):
    ids = pages["reference/report.html"].ids
    kept = ids.index("kept-for-saved-notebooks")
    assert ids.index("kb.report.from_fit") < kept < ids.index("kb.report.block_table")


def test_a_chapter_links_its_terms_its_functions_and_its_module(files, pages):
    hrefs = [a.get("href", "") for a in pages["04_kriging.html"].named("a")]
    assert hrefs.count("manual/glossary.html#term-nugget") == 1
    assert "reference/kb.html#kb.Kriging" in hrefs
    source = "reference/source/kriging/textbook/kriging_equations.html"
    assert source in hrefs and b"ordinary_kriging" in files[source]


def test_it_holds_no_path_of_this_computer(files, folder):
    paths = {
        str(path).encode() for path in (ROOT, folder.parent, sys.prefix, tempfile.gettempdir())
    }
    paths = {path + os.sep.encode() for path in paths}
    assert [name for name, content in files.items() if any(p in content for p in paths)] == []


def test_an_installed_wheel_builds_the_same_book_byte_for_byte(files, tmp_path):
    build = [sys.executable, "-m", "hatchling", "build", "-t", "wheel", "-d", tmp_path]
    subprocess.run(build, cwd=ROOT, check=True, capture_output=True)
    with zipfile.ZipFile(next(tmp_path.glob("*.whl"))) as wheel:
        wheel.extractall(tmp_path / "site")
    again = built(tmp_path / "other", tmp_path / "site", "2")
    assert [name for name in files | again if files.get(name) != again.get(name)] == []


def test_a_learners_own_folder_makes_a_book_with_no_broken_link(tmp_path):
    ran = tmp_path / "ran"
    own = {
        "search": ["```{note}\nmy words\n```", "[a](<my work/é %231.ipynb#What's-that?>)"],
        "my work/é #1": ["# <b>A</b> & `B` < $x^2$", "### What's that?", "[gone](gone.ipynb)"],
        "never_run": [new_code_cell(f"open({str(ran)!r}, 'w')")],
    }
    with pytest.warns(kb.KrigbookWarning, match="refers to gone.ipynb"):
        files = full.build(write(first_release(tmp_path / "course"), own))
    pages = parsed(files)
    assert broken(files, pages) == []
    assert not ran.exists()
    assert "search-results" in pages["search.html"].ids
    assert b"<code>my words" in files["notebooks/search.html"].replace(b"<span></span>", b"")
    assert b"B &lt; x2</a>" in files["index.html"]


def test_every_figure_to_drag_responds(visit, files):
    dragged = set()
    for name in (n for n in files if "slides/" not in n and b'data-explorable="' in files[n]):
        page = visit(name)
        for figure in page.locator("[data-explorable]").all():
            handle, before = figure.locator("[data-handle]").first, figure.inner_text()
            handle.evaluate("it => it.scrollIntoView({block: 'center', behavior: 'instant'})")
            box = handle.bounding_box()
            x, y = box["x"] + box["width"] / 2, box["y"] + box["height"] / 2
            page.mouse.move(x, y)
            page.mouse.down()
            page.mouse.move(x + 45, y - 30)
            page.mouse.up()
            changed = "([figure, before]) => figure.innerText !== before"
            page.wait_for_function(changed, arg=[figure.element_handle(), before])
            dragged |= {figure.get_attribute("data-explorable")} if name[0].isdigit() else set()
    assert dragged == set(FIGURES)


def test_search_finds_nugget_in_the_glossary_the_course_and_the_manual(visit):
    page = visit("manual/api.html")
    page.locator(".search-button__button:visible").first.click()
    page.locator("#pst-search-dialog input").fill("nugget")
    page.keyboard.press("Enter")
    page.wait_for_function(
        r"/^\d+ results$/.test(document.querySelector('.search-summary')?.innerText)"
    )
    results = page.locator("ul.search > li")
    found = results.locator("a").evaluate_all("links => links.map(a => a.getAttribute('href'))")
    assert found[0] == "manual/glossary.html#term-nugget"
    assert {"03_variograms.html", "manual/models.html"} <= {to.split("#")[0] for to in found[:15]}
    assert "nugget" in results.nth(1).locator("p mark").first.inner_text().lower()
    results.first.locator("a").click()
    assert "nugget" in page.locator(":target").inner_text()


def test_plotting_code_is_folded_and_formulas_are_typeset(visit):
    page = visit("04_kriging.html")
    folded = page.locator("details.folded").first
    assert not folded.locator("pre").is_visible()
    folded.locator("summary").click()
    assert folded.locator("pre").is_visible()
    assert page.locator("math[display=block]").first.bounding_box()["height"] > 10


def test_each_kind_of_page_opens_without_error_and_fits_a_phone(visit, pages):
    appendix = next(name for name in sorted(pages) if name.startswith("appendices/"))
    kinds = ["index", "06_bayesian_kriging", "solutions/04_kriging", "search", "manual/commands"]
    kinds += ["manual/glossary", "reference/index", "reference/pod"]
    for name in [appendix, *(f"{kind}.html" for kind in kinds)]:
        page = visit(name)
        page.set_viewport_size({"width": 380, "height": 700})
        assert page.evaluate("document.documentElement.scrollWidth") <= 380, name
    page.locator(".primary-toggle").click()
    page.locator("dialog .menu a.volume").first.click()
    page.wait_for_url("**/a%20book/index.html")
