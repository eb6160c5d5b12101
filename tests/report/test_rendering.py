import ast

import nbformat
import pytest
from markdown_it import MarkdownIt

import krigbook as kb
from krigbook.report import notebook
from krigbook.report.blocks import Listing, Paragraph, Section
from krigbook.report.script import Script

TEXTS = [
    "<img src=x onerror=alert(1)> &amp; </script>",
    "\"); import os; print('hi') # \\",
    "![a](b) *c* _d_ `e` ~~f~~ $x$ \\(y\\) https://example.org",
    "1. first",
    "- {0} {{ 7*7 }} =1+1 | #",
]


@pytest.mark.parametrize("text", [*TEXTS, "two\nlines", "'", '"'])
def test_text_enters_code_only_as_a_literal(text):
    assert ast.literal_eval(Script().source({text: [text, (1.5,)]})) == {text: [text, (1.5,)]}


@pytest.mark.parametrize("text", TEXTS)
def test_text_stays_text_in_markdown(text):
    [inline] = MarkdownIt().enable("strikethrough").parse(notebook.escape(text))[1:-1]
    tokens = [t for t in inline.children if t.content not in ("<span>", "</span>")]
    assert {token.type for token in tokens} == {"text"}
    assert "".join(token.content for token in tokens) == text


def test_the_notebook_is_valid_and_a_listing_cannot_close_its_fence():
    section = Section("S", [Paragraph("p"), Listing("```\n<b>")])
    book = nbformat.reads(notebook.render("T", "s", [section]).decode(), as_version=4)
    nbformat.validate(book)
    assert MarkdownIt().parse(book.cells[-1].source)[-1].content == "```\n<b>\n"


def test_a_script_refuses_a_value_whose_origin_it_does_not_know():
    with pytest.raises(TypeError, match="no name for this Survey"):
        Script().let("grid", kb.Grid.covering, kb.datasets.meuse())
