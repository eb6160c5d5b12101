"""A deck holds its chapter's question, figures and summary, and turns from the keyboard."""

import io

import pytest
from pypdf import PdfReader

from krigbook.course import materials
from krigbook.course.kit import elements, questions, slides
from tests.course.browser import opened

# The slides whose words or figure run into the bar at the bottom, or off the top or the side.
OVERFLOWING = """() => [...document.querySelectorAll(".slide")].filter((slide) => {
    slide.classList.add("shown");
    const frame = slide.getBoundingClientRect();
    const parts = [...slide.querySelectorAll(":scope > :not(aside), [data-explorable] > *")];
    const words = document.createRange();
    return parts.some((part) => {
        if (part.matches("p")) words.selectNodeContents(part);
        const box = (part.matches("p") ? words : part).getBoundingClientRect();
        return box.top < frame.top || box.right > frame.right || box.bottom > frame.bottom - 40;
    });
}).map((slide) => slide.innerText.slice(0, 60))"""


def headlines(deck):
    sections = elements.parse(deck.decode()).iter("section")
    return [next(e.text for e in section if e.tag in ("h1", "h2")) for section in sections]


@pytest.fixture(scope="module")
def browsing(files, tmp_path_factory):
    path = tmp_path_factory.mktemp("slides") / "deck.html"
    path.write_bytes(files["slides/04_kriging.html"])
    with opened(path, viewport={"width": 1280, "height": 720}) as (page, troubles):
        yield page, path
    assert troubles == []


@pytest.fixture
def page(browsing):
    page, path = browsing
    page.goto("about:blank")
    page.goto(path.as_uri())
    return page


def test_only_chapters_have_slides(files):
    decks = ["04_kriging.html", "05_variants.html"]
    assert sorted(files) == ["course.pdf", *(f"slides/{name}" for name in [*decks, "index.html"])]
    listed = elements.parse(files["slides/index.html"].decode()).iterfind(".//li/a")
    assert [link.get("href") for link in listed] == decks


def test_a_deck_follows_its_chapter_and_shows_the_figures_that_make_a_claim(files):
    deck = files["slides/04_kriging.html"]
    assert headlines(deck) == [
        *("4. Kriging & more", "Take a guess", "Boxes & arrows", "Near samples weigh more"),
        "The posterior leans towards the more precise source",
        *(f"Question {number} of 3 for the room" for number in (1, 2, 3)),
        "Summary",
    ]
    assert b'alt="A dark box."' in deck and b"An aside" not in deck
    assert b"What is in the ground?" in deck and b"The answer is lead" not in deck


def test_a_chapter_of_the_first_release_shows_the_first_figure_of_each_section(files):
    assert headlines(files["slides/05_variants.html"])[:5] == [
        *("5. Variants", "Take a guess", "Blocks", "Errors"),
        "Question 1 of 3 for the room",
    ]


def test_the_keys_turn_the_slides_and_an_answer_waits_for_the_next_step(page):
    def after(*keys):
        for key in keys:
            page.keyboard.press(key)
        return " ".join(page.inner_text("main").split())

    ask, answer = (" ".join(words.split()) for words in questions.by_chapter()["4"][0])
    assert "krige a trench" in after("ArrowLeft")
    assert "dark box is the point" not in after("Space", "PageDown", "ArrowRight")
    assert "dark box is the point" in after("n")
    asked = after("ArrowRight", "ArrowRight")
    assert ask in asked and answer not in asked
    assert answer in after("ArrowRight") and page.url.endswith("#6")
    page.reload()
    assert ask in after()
    assert "Neighbours are alike" in after("End", "ArrowRight")


def test_a_figure_on_a_slide_is_dragged_and_then_gives_the_keys_back(page):
    page.goto(page.url.partition("#")[0] + "#5")
    page.get_by_role("slider", name="reading").hover()
    page.mouse.down()
    page.mouse.move(700, 300)
    page.mouse.up()
    assert "99.2" not in page.inner_text("[data-explorable] p")
    page.keyboard.press("ArrowRight")
    assert page.url.endswith("#6")


def test_a_deck_prints_one_slide_to_a_page_with_its_answers(page):
    printed = PdfReader(io.BytesIO(page.pdf(prefer_css_page_size=True))).pages
    assert len(printed) == 9
    assert "Nothing." in printed[5].extract_text()


def test_every_slide_of_the_course_fits_and_every_deck_is_whole(page, tmp_path):
    decks = slides.build(materials.original())
    del decks["slides/index.html"]
    assert len(decks) == len(questions.by_chapter())
    for name, deck in decks.items():
        path = tmp_path / name.removeprefix("slides/")
        path.write_bytes(deck)
        page.goto(path.as_uri())
        assert page.evaluate(OVERFLOWING) == [], name
        kinds = page.evaluate("[...document.querySelectorAll('.slide')].map(s => s.classList[1])")
        assert kinds[:2] == ["cover", "story"] and kinds[-1] == "summary", name
        assert kinds.count("exhibit") >= 3 and kinds.count("question") >= 2, name
        assert b"?</strong></p>" in deck, name
