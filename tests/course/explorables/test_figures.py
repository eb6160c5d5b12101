"""In Chromium, the figures to drag say what the library says, and follow every kind of pointer."""

import json
import re

import pytest

import krigbook as kb
from krigbook.course.explorables.catalogue import FIGURES
from krigbook.course.explorables.embedding import still
from tests.course.browser import opened
from tests.course.explorables.library import CASES
from tests.course.explorables.stills import STILL, gallery

RESET = "root => root.querySelector('button:last-child').click()"
READ = "root => JSON.stringify(root.explorable.read())"
STATE = "root => root.explorable.read().state"
SHOWN = (
    "root => [...root.querySelectorAll('[data-number]')].map(b => [b.dataset.number, b.innerText])"
)
CENTRES = """root => {
    root.scrollIntoView({ block: "center" });
    return [...root.querySelectorAll("[data-handle]")].map((handle) => {
        const { e, f } = handle.getScreenCTM();
        return [e, f];
    });
}"""


@pytest.fixture(scope="module")
def browsing(tmp_path_factory):
    path = gallery(tmp_path_factory.mktemp("figures"), [*FIGURES, "drums"])
    with opened(path, has_touch=True, viewport={"width": 800, "height": 640}) as found:
        yield found


@pytest.fixture
def figure(browsing):
    page, troubles = browsing

    def find(name, copy=0):
        root = page.query_selector_all(f"[data-explorable={name}]")[copy]
        root.evaluate(RESET)
        return root

    yield find
    assert troubles == []


def drag(page, start, by):
    page.mouse.move(*start)
    page.mouse.down()
    page.mouse.move(start[0] + by[0], start[1] + by[1])
    page.mouse.up()


def reads_as(text, value):
    """Whether the words in a sentence are that value, to their last digit."""
    text = text.replace("\xa0", " ").replace(",", "").replace("−", "-")
    if text in ("under 1 %", "over 99 %"):
        return value < 0.005 if text.startswith("under") else value >= 0.995
    digits = text.removesuffix(" %")
    value *= 1 if digits == text else 100
    return abs(float(digits) - value) <= 0.55 * 10 ** -len(digits.partition(".")[2])


@pytest.mark.parametrize("name", FIGURES)
def test_a_figure_gives_the_numbers_of_the_library(figure, name):
    expected_in, states = CASES[name]
    for change in states:
        root = figure(name)
        root.evaluate("(root, change) => root.explorable.set(change)", change)
        found = json.loads(root.evaluate(READ))
        expected = expected_in(found["state"], found["numbers"])
        for key, value in expected.items():
            # The data are rounded before they go into the page.
            assert found["numbers"][key] == pytest.approx(value, rel=2e-3, abs=1e-4), (change, key)
        shown = root.evaluate(SHOWN)
        assert shown and [(k, text) for k, text in shown if not reads_as(text, expected[k])] == []


def test_the_figures_open_on_the_numbers_that_the_chapters_quote(figure):
    zinc = kb.datasets.meuse("zinc")
    model = kb.Kriging("matern32", range=500, variance=0.8, nugget=0.1, transform="log")
    garden = model.fit(zinc).predict([[180_600, 331_100]])
    assert reads_as(dict(figure("transform").evaluate(SHOWN))["mean"], garden.mean[0])
    assert "was 16 %, and is now 47 %" in figure("drums").inner_text().replace("\xa0", " ")
    assert "mean is 418 mg/kg" in figure("bootstrap").inner_text()


@pytest.mark.parametrize("name", FIGURES)
def test_a_figure_follows_the_mouse_and_the_keys(browsing, figure, name):
    page, root = browsing[0], figure(name)
    start = root.evaluate(STATE)
    # Beyond the fifth, the handles are more of the same.
    for index, centre in enumerate(root.evaluate(CENTRES)[:5]):
        words = root.inner_text()
        drag(page, centre, (24, 24))
        moved = root.evaluate(CENTRES)[index]
        assert max(moved[0] - centre[0], moved[1] - centre[1]) > 10, index
        assert root.inner_text() != words
        dragged = root.evaluate(STATE)
        page.keyboard.press("ArrowLeft")
        assert root.evaluate(STATE) != dragged, index
        root.evaluate(RESET)
        assert root.evaluate(STATE) == start
    box = root.query_selector("svg").bounding_box()
    drag(page, (box["x"] + 0.6 * box["width"], box["y"] + 0.4 * box["height"]), (-40, -40))
    assert root.evaluate(STATE) != start


@pytest.mark.parametrize("name", FIGURES)
def test_a_handle_thrown_off_the_picture_stays_within_reach(browsing, figure, name):
    page, root = browsing[0], figure(name)
    for index in range(min(5, len(root.evaluate(CENTRES)))):
        for corner in [(0, 0), (799, 639)]:
            x, y = root.evaluate(CENTRES)[index]
            drag(page, (x, y), (corner[0] - x, corner[1] - y))
            box = root.query_selector("svg").bounding_box()
            for x, y in root.evaluate(CENTRES):
                assert 0 < x - box["x"] < box["width"] and 0 < y - box["y"] < box["height"]
            assert not re.search("NaN|Infinity|undefined", root.inner_html())


def test_a_finger_drags_a_handle_up_the_page_without_scrolling_it(browsing, figure):
    page, root = browsing[0], figure("pod")
    x, y = root.evaluate(CENTRES)[1]
    scrolled, screen = page.evaluate("scrollY"), page.context.new_cdp_session(page)
    for kind, rise in [("touchStart", 0), ("touchMove", 20), ("touchMove", 50), ("touchEnd", None)]:
        points = [] if rise is None else [{"x": x, "y": y - rise}]
        screen.send("Input.dispatchTouchEvent", {"type": kind, "touchPoints": points})
    page.wait_for_function("root => root.explorable.read().state.threshold > 400", arg=root)
    assert page.evaluate("scrollY") == scrolled


def test_a_button_changes_the_figure_and_shows_that_it_is_chosen(figure):
    root = figure("density")
    root.query_selector("text='µSv/h'").click()
    assert root.query_selector("[aria-pressed=true]").inner_text() == "µSv/h"
    assert "19.9 per µSv/h" in root.inner_text()


def test_two_copies_on_a_page_keep_apart(browsing, figure):
    page, first, second = browsing[0], figure("drums"), figure("drums", copy=1)
    before = first.inner_text()
    drag(page, second.evaluate(CENTRES)[0], (40, 0))
    assert first.inner_text() == before != second.inner_text()
    ids = page.evaluate("[...document.querySelectorAll('[id]')].map(element => element.id)")
    assert len(set(ids)) == len(ids) > 0


@pytest.mark.parametrize("name", FIGURES)
def test_a_still_is_the_first_frame_of_its_figure(figure, name):
    """After a change to a figure, run `python -m tests.course.explorables.stills`."""

    def outline(svg):
        # Another browser may place a mark a tenth of a pixel away.
        return re.findall(r"<(\w+)[^>]*>([^<]*)", svg)

    assert outline(figure(name).evaluate(STILL)) == outline(still(name))
