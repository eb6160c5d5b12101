"""What can be measured of a good chapter, read from the stored notebooks. nbval runs them."""

import json
import re
from functools import cache
from itertools import takewhile
from pathlib import Path
from urllib.parse import unquote, urlsplit

import nbformat
import pytest
from markdown_it import MarkdownIt

from krigbook.course import grading, materials, prose

FOLDER = materials.original()
NOTEBOOKS = [name for name in materials.files_in(FOLDER) if name.endswith(".ipynb")]
CHAPTERS = [name for name in NOTEBOOKS if re.match(r"\d\db?_", name)]
APPENDICES = [name for name in NOTEBOOKS if name.startswith("appendices/")]
SHORT_TWIN = "20"  # It plays the game of chapter 19 again, for an inspection trial.

every_notebook = pytest.mark.parametrize("name", NOTEBOOKS)
every_chapter = pytest.mark.parametrize("name", CHAPTERS)


@cache
def read(name):
    return nbformat.read(FOLDER / name, as_version=4)


def code(name):
    return [cell for cell in read(name).cells if cell.cell_type == "code"]


def text(name):
    return "\n\n".join(cell.source for cell in read(name).cells if cell.cell_type == "markdown")


def outputs(name):
    return [output for cell in code(name) for output in cell.outputs]


def figures(name):
    return [c for c in code(name) if any("image/png" in o.get("data", {}) for o in c.outputs)]


def is_dragged(cell):
    return cell.cell_type == "code" and "kb.course.explore(" in cell.source


def modules(name):
    return re.findall(r"`krigbook/([\w/]+\.py)`", text(name))


def tokens(name, kind):
    inline = (child for block in MarkdownIt().parse(text(name)) for child in block.children or ())
    return [token for token in inline if token.type == kind]


def links(name):
    return [urlsplit(token.attrs["href"]) for token in tokens(name, "link_open")]


def number(name):
    return name.partition("_")[0]


def exercises_of(name):
    """The first half of a chapter that has a second names its exercises "01a.1" and so on."""
    halved = f"{number(name)}a" in grading.chapters()
    return list(grading.of_chapter(number(name) + "a" * halved))


def replies(name):
    printed = "".join(output.get("text", "") for output in outputs(name))
    return re.findall(r"^Exercise (\S+): (right|not yet|not answered)", printed, re.MULTILINE)


@every_notebook
def test_it_was_run_once_from_top_to_bottom(name):
    nbformat.validate(read(name))
    assert read(name).metadata.kernelspec.name == "python3"
    assert [cell.execution_count for cell in code(name)] == list(range(1, len(code(name)) + 1))
    assert not [o for o in outputs(name) if o.output_type == "error" or o.get("name") == "stderr"]


@every_notebook
def test_nbval_is_told_to_skip_nothing(name):
    for cell in code(name):
        marks = " ".join([cell.source, *cell.metadata.get("tags", ())])
        assert not re.search(r"nbval[-_]|PYTEST_VALIDATE|raises-exception", marks, re.IGNORECASE)


@every_notebook
def test_nothing_belongs_to_the_computer_that_ran_it(name):
    stored = re.sub(r'"image/png": "[^"]*"', "", json.dumps(read(name)))
    paths = r"(?<![\w.:/])/(?:home|Users|root|tmp|opt|work|usr|var)/|\b[A-Z]:\\\\[A-Z]\w\w"
    assert not re.findall(rf"{paths}|site-packages| at 0x[0-9a-f]+", stored)


@every_notebook
def test_every_figure_is_a_small_picture_with_numbers_to_compare(name):
    for data in (output.get("data", {}) for output in outputs(name)):
        assert set(data) <= {"text/plain", "text/html", "text/markdown", "image/png"}
        if "image/png" in data:
            assert re.match(r"Figure, with means: .*\d", data["text/plain"], re.DOTALL)
            assert len(data["image/png"]) < 400_000


@every_notebook
def test_every_figure_is_described(name):
    for cell in figures(name):
        assert len(cell.metadata.get("alt", "").split()) >= 8, cell.source
    described = [cell for cell in read(name).cells if {"alt", "slide"} & set(cell.metadata)]
    assert described == figures(name), "a description has lost its figure"


@every_notebook
def test_a_figure_to_drag_is_folded_and_stands_between_prose(name):
    cells = read(name).cells
    for at, cell in enumerate(cells):
        if is_dragged(cell):
            assert "hide-input" in cell.metadata.get("tags", ())
            assert [cells[at - 1].cell_type, cells[at + 1].cell_type] == ["markdown"] * 2
            assert "text/html" in cell.outputs[0].data


@every_notebook
def test_a_folded_cell_shows_a_figure(name):
    for cell in code(name):
        if "hide-input" in cell.metadata.get("tags", ()):
            assert cell in figures(name) or is_dragged(cell), cell.source


@every_notebook
def test_a_distribution_is_not_called_a_law(name):
    # Code keeps the word, and italics may explain it.
    words = re.sub(r"`[^`]*`|\*law\*", "", text(name))
    captions = (cell.metadata.get(key, "") for cell in code(name) for key in ("alt", "slide"))
    assert not re.findall(r".{0,30}\blaws?\b", " ".join([words, *captions]), re.IGNORECASE)


@every_notebook
def test_the_modules_that_it_names_exist(name):
    package = Path(grading.__file__).parents[1]
    assert [path for path in modules(name) if not (package / path).is_file()] == []


@every_notebook
def test_links_lead_to_notebooks_and_headings_that_exist(name):
    for link in links(name):
        if not link.scheme:
            path = (FOLDER / name).parent / unquote(link.path or Path(name).name)
            assert path.is_file(), link.geturl()
            target = path.resolve().relative_to(FOLDER).as_posix()
            if link.fragment:
                assert f'id="{unquote(link.fragment)}"' in prose.to_html(text(target))


@every_notebook
def test_a_diagram_exists_and_is_described(name):
    for image in tokens(name, "image"):
        assert ((FOLDER / name).parent / image.attrs["src"]).is_file()
        assert len(image.content.split()) >= 8, "say what the diagram shows"


@every_notebook
def test_no_backslash_of_a_formula_has_become_a_control_character(name):
    assert not re.findall(r"[\x00-\x09\x0b-\x1f].{0,20}", text(name))


@every_notebook
def test_every_formula_can_be_typeset(name):
    page = prose.to_html(text(name))  # warns, and so fails, on a formula that cannot
    assert "$$" not in re.sub(r"<code.*?</code>", "", page, flags=re.DOTALL)


@every_chapter
def test_a_chapter_opens_and_closes_as_the_others_do(name):
    opening = read(name).cells[0].source
    assert opening.startswith(f"# {number(name).removeprefix('0')}. ")
    assert re.search(r"\*\*[^*]+\?\*\*", opening), "ask the chapter's question in bold"
    assert re.search(r"Allow\s(\d+\sminutes|an\shour)", opening)
    assert modules(name), "name the module that holds the method"
    assert "kb.course.setup()" in code(name)[0].source
    headings = re.findall(r"^## (.+)", text(name), re.MULTILINE)
    assert headings[-3:] == ["Summary", "Exercises", "Sources"]
    assert f"solutions/{name}" in [link.path for link in links(name)]
    assert name in [link.path for link in links(materials.CONTENTS)]


@pytest.mark.parametrize("name", APPENDICES)
def test_an_appendix_has_its_letter_its_sources_and_a_chapter_that_leads_to_it(name):
    assert read(name).cells[0].source.startswith(f"# {Path(name).name[0].upper()}. ")
    assert "kb.course.setup()" in code(name)[0].source
    assert re.findall(r"^## (.+)", text(name), re.MULTILINE)[-1] == "Sources"
    assert name in [link.path for chapter in CHAPTERS for link in links(chapter)]
    assert name in [link.path for link in links(materials.CONTENTS)]


@every_chapter
def test_a_chapter_is_mostly_prose_and_pictures(name):
    without_formulas = re.sub(r"\$\$.*?\$\$|\$.*?\$|\]\(.*?\)", " ", text(name), flags=re.DOTALL)
    words = [word for word in without_formulas.split() if re.search(r"\w", word)]
    fewest_words, fewest_figures = (900, 4) if number(name) == SHORT_TWIN else (1500, 6)
    assert fewest_words <= len(words) <= 3000
    assert (
        fewest_figures
        <= sum("image/png" in output.get("data", {}) for output in outputs(name))
        <= 12
    )
    assert max(len(cell.source.splitlines()) for cell in code(name)) <= 25


@every_chapter
def test_a_few_figures_carry_the_argument_under_short_headlines(name):
    headlines = [cell.metadata["slide"] for cell in figures(name) if "slide" in cell.metadata]
    assert 4 <= len(set(headlines)) == len(headlines) <= 7
    assert all(0 < len(headline) <= 70 for headline in headlines)


@every_chapter
def test_a_picture_comes_before_the_first_displayed_formula(name):
    before = takewhile(lambda cell: "$$" not in cell.source, read(name).cells)
    assert any(cell in figures(name) or is_dragged(cell) or "![" in cell.source for cell in before)


def test_every_exercise_is_worked_in_the_solutions_or_in_an_appendix():
    worked = [grading.find(e) for name in NOTEBOOKS for e, said in replies(name) if said == "right"]
    declared = (item for c in grading.chapters() for item in grading.of_chapter(c).items())
    assert [name for name, exercise in declared if not any(exercise is w for w in worked)] == []


@every_chapter
def test_each_exercise_has_a_starting_cell_and_a_right_solution(name):
    exercises = exercises_of(name)
    assert len(exercises) >= 3
    assert replies(name) == [(exercise, "not answered") for exercise in exercises]
    assert replies(f"solutions/{name}") == [(exercise, "right") for exercise in exercises]
