"""The contents and the trainers' page agree with the chapters, and both with the dashboards."""

import itertools
import re
from functools import cache
from pathlib import Path
from typing import NamedTuple

import nbformat
import pytest

from krigbook.course import apps, materials
from krigbook.course.explorables.catalogue import FIGURES

TRAINERS = (Path(__file__).parents[2] / "docs" / "trainers.md").read_text(encoding="utf-8")
IN_WORDS = {"an hour": 60, "an hour and a quarter": 75}
CHAPTERS = {
    number: path.name
    for path in sorted(materials.original().glob("*.ipynb"))
    if (number := materials.number_of(path.name))
}
TIMETABLES = ("Half a day", "Two days", "Four days")


class Slot(NamedTuple):
    start: int
    end: int
    words: str

    @property
    def chapter(self):
        found = re.match(r"(\d+b?)\. ", self.words)
        return found[1] if found else None


@cache
def text(name, kind="markdown"):
    cells = nbformat.read(materials.original() / name, as_version=4).cells
    return "\n\n".join(cell.source for cell in cells if cell.cell_type == kind)


def chapter(number):
    return text(CHAPTERS[number])


def minutes(number):
    announced = re.search(r"Allow (.+?)[.,:]", " ".join(chapter(number).split()))[1]
    return IN_WORDS.get(announced) or int(announced.removesuffix(" minutes"))


def tables(heading):
    """The cells of each table under a heading of the trainers' page."""
    section = TRAINERS.partition(f"\n## {heading}\n")[2].partition("\n## ")[0]
    return [
        [[cell.strip(" `") for cell in line.split("|")[1:-1]] for line in block.splitlines()[2:]]
        for block in map(str.strip, section.split("\n\n"))
        if block.startswith("|")
    ]


def rows(heading):
    (table,) = tables(heading)
    return table


def days(heading):
    def clock(time):
        return 60 * int(time[:2]) + int(time[3:])

    return [
        [Slot(*map(clock, times.split(" to ")), words) for times, words in table]
        for table in tables(heading)
    ]


def in_italics(words):
    return re.findall(r"(?<!\*)\*([^*]+)\*(?!\*)", " ".join(words.split()))


def test_the_contents_list_every_chapter_with_its_own_time():
    listed = re.findall(r"^\| \[(\d+b?)\. .*\| (\d+) \|", text(materials.CONTENTS), re.MULTILINE)
    assert sorted(listed) == sorted((number, str(minutes(number))) for number in CHAPTERS)


@pytest.mark.parametrize("heading", TIMETABLES)
def test_a_lesson_has_its_chapters_title_and_time_or_names_the_sections_that_it_keeps(heading):
    lessons = [slot for day in days(heading) for slot in day if slot.chapter]
    for slot in lessons:
        title, _, part = slot.words.partition(", only ")
        assert chapter(slot.chapter).startswith(f"# {title}\n")
        if part:
            assert slot.end - slot.start < minutes(slot.chapter)
            assert in_italics(part)
            assert [s for s in in_italics(part) if f"## {s}\n" not in chapter(slot.chapter)] == []
        else:
            assert slot.end - slot.start == minutes(slot.chapter), slot
    assert {"5", "19"} <= {slot.chapter for slot in lessons}, "block support and the capstone"


@pytest.mark.parametrize("heading", TIMETABLES)
def test_a_day_has_no_gap_and_never_two_hours_without_a_break(heading):
    for day in days(heading):
        assert all(one.end == following.start for one, following in itertools.pairwise(day))
        for resting, slots in itertools.groupby(day, lambda slot: slot.words in ("Break", "Lunch")):
            length = sum(slot.end - slot.start for slot in slots)
            assert length >= 10 if resting else length < 120, day
        assert day[-1].end - day[0].start <= (270 if heading == "Half a day" else 480)


def test_four_days_teach_every_chapter_whole_and_after_those_that_it_needs():
    assert len(days("Four days")) == 4
    lessons = [slot for day in days("Four days") for slot in day if slot.chapter]
    order = [slot.chapter for slot in lessons]
    assert sorted(order) == sorted(CHAPTERS) and not any(", only " in s.words for s in lessons)
    for place, number in enumerate(order):
        needs = re.search(r"(?s)You\sneed(?! not)(.*?)Allow", chapter(number))[1]
        linked = map(materials.number_of, re.findall(r"\]\((\d[^)#]+)", needs))
        assert set(linked) <= set(order[:place]), number


def test_every_figure_to_drag_is_listed_with_the_chapter_that_shows_it():
    shown = {
        (name, number)
        for number, notebook in CHAPTERS.items()
        for name in re.findall(r'kb\.course\.explore\("(\w+)"\)', text(notebook, "code"))
    }
    assert {(name, number) for name, number, _ in rows("Figures to drag")} == shown
    assert {name for name, _ in shown} == set(FIGURES)


def test_every_dashboard_has_its_lessons():
    assert {name for name, *_ in rows("Dashboards")} == set(apps.APPS)


@pytest.mark.parametrize(
    "name, chapters, move",
    # That page takes the learner's own file, and belongs to no one lesson.
    [row for row in rows("Dashboards") if row[0] != "your_site"],
    ids=lambda cell: cell[:17],
)
def test_a_lesson_opens_its_dashboard_and_names_only_controls_that_exist(name, chapters, move):
    source = (apps.folder() / f"{name}.py").read_text(encoding="utf-8")
    lessons = [
        chapter(number).partition("## Try it with sliders")[2].partition("\n## ")[0]
        for number in chapters.split(", ")
    ]
    assert all(f'kb.course.dashboard("{name}")' in lesson for lesson in lessons)
    for words in [move, *lessons]:
        controls = in_italics(words)
        assert controls, "name the controls, in italics"
        assert [c for c in controls if not re.search(rf'"{re.escape(c)}( \(.*\))?"', source)] == []
