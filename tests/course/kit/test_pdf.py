"""The course as one PDF: what it holds, where its contents lead, and its formulas."""

import io
import json
import re
import unicodedata

import nbformat
import pytest
import typst
from pypdf import PdfReader

import krigbook as kb
from krigbook.course import kit, materials, prose
from krigbook.course.kit import elements, formulas, pdf


@pytest.fixture(scope="module")
def reader(files):
    return PdfReader(io.BytesIO(files["course.pdf"]))


@pytest.fixture(scope="module")
def pages(reader):
    return [" ".join(page.extract_text().split()) for page in reader.pages]


def signs(text):
    """The letters and digits of a formula, whatever their font and their order."""
    plain = unicodedata.normalize("NFKD", text)
    return sorted(sign for sign in plain if unicodedata.category(sign) in ("Ll", "Lu", "Nd"))


def test_the_contents_give_the_page_of_each_chapter_and_appendix(pages):
    for title in ("4. Kriging & more", "5. Variants", "A. Proofs", "B. Unlisted"):
        number = int(re.search(rf"{re.escape(title)}[ .]*(\d+)", pages[1])[1])
        assert title in pages[number - 1] and pages[number - 1].endswith(str(number))
        assert title not in pages[number - 2] or number == 3


def test_it_holds_the_words_the_tables_the_diagrams_and_a_still_of_each_figure_to_drag(pages):
    text = " ".join(pages)
    for words in ('#panic("code") and $HOME', "0.125 0.875", "in a diagram", "draw_shade(20)"):
        assert words in text
    assert "history 80" in text and "a mean of 99.2 Bq/g" in text and "figure to drag" in text
    for words in ("draw_shade(10)", "color: red", "has not been drawn", "secret", "Private"):
        assert words not in text


def test_it_holds_every_picture_and_a_link_leads_to_its_section(reader, pages):
    assert sum(len(page.images) for page in reader.pages) == 6
    (link,) = (note.get_object() for note in reader.pages[2]["/Annots"])
    target = reader.named_destinations[link["/Dest"]]
    assert "It is short" in pages[reader.get_destination_page_number(target)]


def test_the_same_notebooks_give_the_same_bytes(files, source):
    assert kit.build(source) == files


def test_a_damaged_picture_is_an_error_that_says_where_to_look(source):
    (source / "diagrams" / "boxes.svg").write_text("<svg", encoding="utf-8")
    with pytest.raises(kb.InputError, match=r"cannot be set as a PDF.*damaged picture"):
        pdf.build(source)


@pytest.mark.parametrize(
    "tex, source",
    [
        (r"\frac{a}{b}", "frac(a ,b )"),
        (r"\hat z_i^2", "attach(hat(z ),b:i ,t:2)"),
        (r"\overbrace{x}", "limits(overbrace(x ))"),
        (r"\sqrt[3]{x}", "root(3,x )"),
        (r"\left|x\right|", r"lr(\u{7c}x \u{7c})"),
        (r'\text{"#}', r'"\u{22}\u{23}"'),
    ],
)
def test_a_formula_keeps_its_structure_and_none_of_its_signs_is_code(tex, source):
    found = formulas.in_typst(elements.parse(prose.to_html(f"${tex}$")).find(".//math"))
    assert found == source


def test_every_formula_of_the_course_is_set_with_all_of_its_signs():
    found = {}
    for path in materials.original().rglob("*.ipynb"):
        for cell in nbformat.read(path, as_version=4).cells:
            if cell.cell_type == "markdown" and "$" in cell.source:
                for math in elements.parse(prose.to_html(cell.source)).iter("math"):
                    found[formulas.in_typst(math)] = "".join(math.itertext())
    assert len(found) > 100
    template = (
        "#set page(width: auto, height: auto)\n"
        '#for source in json(bytes(sys.inputs.all)) { page(eval(source, mode: "math")) }'
    )
    inputs = {"all": json.dumps(list(found))}
    made = typst.compile(template.encode(), sys_inputs=inputs, ignore_system_fonts=True)
    printed = [page.extract_text() for page in PdfReader(io.BytesIO(made)).pages]
    assert list(map(signs, printed)) == list(map(signs, found.values()))
