"""A folder from the first release gains the new chapters, and loses nothing."""

import shutil

import nbformat
import pytest
from nbformat.v4 import new_code_cell, new_markdown_cell, new_notebook, new_output

from benchmarks import released_course
from krigbook.course import materials, outline
from krigbook.course.book import plain
from tests.course.folders import contents_of, first_release, run


@pytest.fixture
def old(tmp_path):
    return first_release(tmp_path / "course")


def test_what_is_new_is_added_and_named_and_no_byte_is_changed(old, capsys):
    before = contents_of(old)
    assert run(old, "--copy-only") == 0
    after, today = contents_of(old), contents_of(materials.original())
    assert after == today | before | {"contents_2.ipynb": today["contents.ipynb"]}
    assert any(name.startswith("diagrams/") for name in after)
    said = capsys.readouterr().out
    assert "New in your folder: chapters 1b, 2b, 16, 17, 18, 19 and 20; appendices A, B" in said
    assert "contents_2.ipynb lists the whole course" in said


def test_a_second_run_adds_nothing_even_after_the_new_contents_have_been_edited(old, capsys):
    run(old, "--copy-only")
    contents = nbformat.read(old / "contents_2.ipynb", as_version=4)
    contents.cells.append(new_markdown_cell("I am at chapter 3."))
    nbformat.write(contents, old / "contents_2.ipynb")
    capsys.readouterr()
    assert materials.copy_to(old).added == []
    assert materials.contents_in(old) == "contents_2.ipynb"


def test_the_next_upgrade_takes_the_next_name(old):
    shutil.copy(old / "contents.ipynb", old / "contents_2.ipynb")
    assert "contents_3.ipynb" in materials.copy_to(old).added
    assert materials.contents_in(old) == "contents_3.ipynb"


def test_a_first_copy_announces_no_news(tmp_path, capsys):
    assert run(tmp_path, "--copy-only") == 0
    assert "New in" not in capsys.readouterr().out
    assert materials.contents_in(tmp_path) == "contents.ipynb"


def test_the_parts_are_read_from_the_old_table_and_then_from_the_new_contents(old):
    assert [(title, len(names)) for title, names in outline.parts(old)] == [("All of it", 16)]
    materials.copy_to(old)
    assert outline.parts(old) == outline.parts(materials.original())


def test_the_front_page_of_the_book_is_the_newest_contents(old):
    newer = new_notebook(cells=[new_markdown_cell("# Newer\n[top](contents.ipynb)")])
    nbformat.write(newer, old / "contents_2.ipynb")
    pages = plain.build(old)
    assert b'Newer</h1>\n<p><a href="index.html">top</a>' in pages["index.html"]
    assert not [name for name in pages if name.startswith("contents")]


def test_the_run_of_a_released_course_reports_errors_and_answers_that_are_not_right():
    def checked(name, reply):
        printed = [new_output("stream", text=f"Exercise {name}: {reply}\n")] if reply else []
        return new_code_cell(f'kb.course.check("{name}", x)', outputs=printed)

    raised = new_code_cell("x", outputs=[new_output("error", ename="NameError", evalue="x")])
    cells = [checked("04.1", "right. Good."), checked("04.2", "not yet."), checked("04.3", "")]
    notebook = new_notebook(cells=[*cells, raised])
    assert released_course.faults(notebook, solved=False) == ["cell 3: NameError: x"]
    assert released_course.faults(notebook, solved=True) == [
        "cell 1: exercise 04.2: not yet.",
        "cell 2: exercise 04.3: no reply",
        "cell 3: NameError: x",
    ]
