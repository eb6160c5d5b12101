"""The page `/your_site` without a browser: its controls, its folder and its runs."""

import html
import io
import os
import queue
import re
import signal
import stat
import subprocess
import sys
import tempfile
import threading
import time
import tomllib

import psutil
import pytest
import typer

import krigbook as kb
from krigbook.cli import app
from krigbook.core.advice import option
from krigbook.report.settings import WholeSettings, as_toml, read_settings
from krigbook.server import apps

controls, folder, markup, messages, questions, runs, visits = (
    apps.part(f"own_site.{name}")
    for name in ("controls", "folder", "markup", "messages", "questions", "runs", "visit")
)
Job, Step = controls.Job, controls.Step
LAB = b"x,y,lead (mg/kg)\n0,0,12\n9,1,30\n2,8,<5\n7,7,44\n4,3,21\n"


@pytest.fixture
def scratch(tmp_path, monkeypatch):
    """The server's folder of temporary files."""
    (place := tmp_path / "server").mkdir()
    monkeypatch.setattr(tempfile, "tempdir", str(place))
    return place


class Visitor(visits.Visit):
    """A visit on the test's own thread."""

    def __init__(self):
        self.posted = queue.Queue()
        super().__init__(self.posted.put, lambda: None)

    def until(self, condition):
        while not condition():
            self.posted.get(timeout=180)()

    def drop(self, **files):
        names = [name.replace("_", ".") for name in files]
        for name, content in zip(names, files.values(), strict=True):
            self.add(name, content)
        self.place(names)
        self.until(lambda: not self.is_reading)
        return self

    def type(self, key, *boxes):
        self.enter(key, boxes)
        self.until(lambda: not self.is_reading)

    def markup(self, step):
        self.step = Step(step)
        return markup.render(self)

    def words(self, step):
        return html.unescape(re.sub(r"<[^>]+>", "", self.markup(step)))

    def asked(self):
        return re.findall(r'class="control \w+ asked[^"]*" data-key="([^"]+)', self.markup(2))


@pytest.fixture
def visitors(scratch):
    made = []
    yield lambda: made.append(Visitor()) or made[-1]
    for visitor in made:
        visitor.clear()


@pytest.fixture
def visitor(visitors):
    return visitors()


@pytest.mark.parametrize("command", ["report", "release", "pod"])
def test_every_option_of_a_command_has_a_control(command):
    flags = {one.name for one in typer.main.get_command(app).commands[command].params}
    jobs = [job for job in Job if job.command == command]
    names = {control.name for job in jobs for control in questions.controls_of(job)}
    assert names == flags - {"out", "settings", "scheduler", "example"}


QUESTIONS = {
    "limit": (LAB.replace(b"<5", b"ND"), "5"),
    "missing": (LAB + b"5,5,lost\n", "lost"),
    "value": (b"x,y,lead,zinc\n0,0,1,5\n9,1,3,6\n2,8,2,9\n", "zinc"),
    "analyte": (b"x,y,analyte,result\n0,0,Pb,1\n0,0,Zn,5\n9,1,Pb,3\n9,1,Zn,6\n", "Zn"),
}


@pytest.mark.parametrize("key", QUESTIONS)
def test_a_readers_question_marks_its_control_and_the_answer_settles_it(visitor, key):
    content, answer = QUESTIONS[key]
    visitor.drop(lab_csv=content)
    assert key in visitor.asked() and visitor.held_at is Step.READING
    assert questions.CONTROLS[key].label in visitor.words(5) and "--" not in visitor.words(5)
    visitor.start()
    assert visitor.run is None
    visitor.type(key, answer)
    assert visitor.held_at is None


TWO = b"x,y,lead (mg/kg),benzene (ug/kg)\n0,0,ND,ND\n9,1,30,4\n2,8,15,9\n"
TYPED = {"limit": "5", "missing": "-9", "threshold": "200"}
OTHER_RESULTS = {
    "analyte": lambda visitor: visitor.type("value", "benzene"),
    "file": lambda visitor: visitor.drop(new_csv=TWO).use("new.csv", "file"),
    "content": lambda visitor: visitor.drop(lab_csv=TWO.replace(b"mg/kg", b"ug/kg")),
    "removal": lambda visitor: visitor.remove("lab.csv"),
}


@pytest.mark.parametrize("from_settings", [False, True])
@pytest.mark.parametrize("change", OTHER_RESULTS)
def test_numbers_do_not_pass_to_other_results(visitor, change, from_settings):
    visitor.drop(lab_csv=TWO)
    for key, text in (TYPED | {"value": "lead", "client": "Acme"}).items():
        visitor.type(key, text)
    if from_settings:
        visitor.drop(settings_toml=visitor.filled.toml())
    assert TYPED.keys() <= visitor.filled.values.keys() and "emptied" not in visitor.words(3)
    OTHER_RESULTS[change](visitor)
    assert not TYPED.keys() & visitor.filled.values.keys() and visitor.entries["client"]
    assert ("value" in visitor.entries) is (change != "removal")
    assert "“Threshold”" in visitor.words(1) and "were emptied, because" in visitor.words(1)


def test_an_emptied_entry_is_pointed_out_until_it_is_filled_in_or_dismissed(visitor):
    visitor.drop(lab_csv=TWO)
    for key, text in TYPED.items():
        visitor.type(key, text)
    visitor.drop(lab_csv=TWO + b"5,5,1,1\n").type("limit", "4")
    assert "“Threshold”" in visitor.words(5) and "“Limit" not in visitor.words(5)
    visitor.dismiss()
    assert "emptied" not in visitor.words(5)


def test_a_threshold_survives_the_naming_of_its_unit_but_not_a_change_of_it(visitor):
    visitor.drop(lab_csv=LAB.replace(b" (mg/kg)", b"")).type("threshold", "20")
    visitor.type("unit", "mg/kg")
    assert visitor.filled.values["threshold"] == [20]
    visitor.type("unit", "ug/kg")
    assert "threshold" not in visitor.filled.values and visitor.filled.values["unit"] == "ug/kg"
    assert "the unit has changed" in visitor.words(2)


def test_a_threshold_does_not_pass_to_an_analyte_that_only_the_reader_names(visitor):
    rows = "0,0,A,Pb,1\n9,1,A,Pb,3\n0,0,B,Zn,5\n9,1,B,Zn,6\n"
    visitor.drop(lab_csv=f"x,y,batch,analyte,result\n{rows}".encode()).type("where", "batch", "A")
    visitor.type("threshold", "2")
    assert visitor.held_at is None
    visitor.type("where", "batch", "B")
    assert "threshold" not in visitor.filled.values and "analyte has changed" in visitor.words(2)


@pytest.mark.parametrize("job", [Job.WHOLE, Job.RELEASE])
def test_one_limit_for_two_units_holds_the_report_back(visitor, job):
    visitor.choose(job)
    visitor.drop(lab_csv=TWO).type("limit", "5")
    assert visitor.held_at is Step.READING and visitor.asked() == ["limit"]
    assert "their units differ" in visitor.words(2)


def test_a_unit_that_the_file_lacks_is_asked_for_but_not_required(visitor):
    assert visitor.drop(lab_csv=LAB).asked() == ["coord_unit"] and visitor.held_at is None
    visitor.type("coord_unit", "m")
    assert visitor.asked() == [] and "x (m)" in visitor.words(2)


def test_the_sheets_are_offered_though_the_workbook_cannot_be_read_yet(visitor):
    import pandas as pd

    from krigbook.io.sheets import workbook

    table = pd.DataFrame({"x": [0, 9, 2], "y": [0, 1, 8], "lead": [1.5, 3.5, 2.5]})
    visitor.drop(lab_xlsx=workbook({"2023": ("", table), "2024": ("", table * 2)}))
    assert visitor.asked() == ["sheet"] and '<option value="2024"' in visitor.markup(2)
    visitor.type("sheet", "2024")
    assert [row[-1] for row in visitor.preview.rows.rows] == ["3", "7", "5"]


def test_a_cell_that_reads_like_a_flag_asks_nothing_and_stays_text(visitor):
    visitor.drop(lab_csv=LAB + b"5,5,--crs &amp;\n")
    assert visitor.asked() == ["missing"]
    assert '"--crs &amp;"' in visitor.words(2)


def test_an_option_is_worded_as_its_control_with_its_setting(tmp_path):
    with messages.as_for_a_command() as named:
        text = f"{tmp_path / 'a.csv'}: give {option('z', 'Depth (m)')} or {option('depth', '0,4')}."
    pieces = list(messages.Message.of(text, named, tmp_path).pieces(Job.ANALYTE))
    assert pieces == [
        "a.csv: give ",
        ("Third coordinate: Depth (m)", questions.CONTROLS["z"]),
        " or ",
        ("Depth of the site: 0 to 4", None),
        ".",
    ]


@pytest.mark.parametrize("text", ["1,500", "1 500", "1_500", "nan", "inf", "20 mg/kg"])
def test_a_doubtful_number_holds_the_report_back(visitor, text):
    visitor.drop(lab_csv=LAB).type("threshold", text)
    assert visitor.held_at is Step.QUESTION and "is not a number" in visitor.words(5)


@pytest.mark.parametrize(
    ("key", "boxes", "words"),
    [
        ("depth", ["4", "0"], "the top and then the base"),
        ("depth", ["", "4"], "both boxes"),
        ("density", ["", "1.8", "clay", "2"], "both boxes"),
        ("density", ["clay", "1.8", "clay", "2"], "each stratum once"),
        ("density", ["", "1800"], "tonnes per cubic metre"),
    ],
)
def test_an_entry_that_cannot_be_used_is_refused_at_its_control(visitor, key, boxes, words):
    visitor.choose(Job.WHOLE)
    visitor.enter(key, boxes)
    assert words in visitor.filled.faults[key]


def test_two_ways_to_give_the_criteria_are_not_chosen_between(visitor):
    visitor.choose(Job.WHOLE)
    visitor.drop(lab_csv=LAB, criteria_csv=b"analyte,value,unit\nlead,0.0025,%\n")
    assert visitor.preview.analytes.rows == [["lead", "mg/kg", "5", "1", "44", "25", "2"]]
    visitor.type("criteria-typed", "lead", "100")
    assert "is given too" in visitor.filled.faults["criteria-typed"]


def test_a_whole_site_stays_one_for_the_command_when_nothing_else_says_so(visitor):
    visitor.choose(Job.WHOLE)
    settings = tomllib.loads(visitor.drop(lab_csv=LAB).filled.toml().decode())
    assert WholeSettings.of({k: v for k, v in settings.items() if k != "format"}).covers_whole_site


def test_of_two_tables_neither_is_taken_for_the_results_and_both_are_pointed_out(visitor):
    visitor.drop(a_csv=LAB, b_csv=LAB)
    assert visitor.held_at is Step.FILES
    visitor.use("b.csv", "file")
    assert "Not used: a.csv" in visitor.words(5)


@pytest.mark.parametrize(
    ("files", "uses"),
    [
        (["locations and results.csv"], {"file": 0}),
        (["with coordinates.ags"], {"file": 0}),
        (["background results.csv", "locations.csv"], {"background": 0, "locations": 1}),
        (["lab.csv", "old criteria.csv", "new criteria.csv"], {"file": 0}),
    ],
)
def test_a_files_use_is_guessed_only_where_its_name_leaves_no_doubt(files, uses):
    guessed = apps.part("own_site.roles").guessed(Job.RELEASE, {}, files)
    assert guessed == {key: [files[at]] for key, at in uses.items()}


def test_the_parts_of_a_shapefile_are_one_file(visitor, tmp_path):
    import pyogrio.raw
    import shapely

    edge = shapely.to_wkb([shapely.box(-1, -1, 8, 9)])
    with pytest.warns(UserWarning, match="crs"):
        pyogrio.raw.write(tmp_path / "outline.shp", edge, [], [], geometry_type="Polygon")
    parts = {p.name.replace(".", "_"): p.read_bytes() for p in tmp_path.glob("outline.*")}
    visitor.drop(lab_csv=LAB, outline_shp=parts.pop("outline_shp"))
    assert "outline.shx" in visitor.filled.faults["outline"]
    visitor.drop(**parts)
    assert visitor.folder.whole_files == ["lab.csv", "outline.shp"]
    assert "90 square units, with 4 of 5 samples inside" in visitor.words(3)
    visitor.remove("outline.shp")
    assert os.listdir(visitor.folder.path("lab.csv").parent) == ["lab.csv"]


@pytest.mark.parametrize("job", Job)
def test_each_example_is_ready_to_run_and_leaves_nothing_to_real_data(visitor, job):
    visitor.choose(job)
    visitor.try_example()
    visitor.until(lambda: not visitor.is_reading)
    assert (visitor.job, visitor.held_at, visitor.unused) == (job, None, [])
    visitor.drop(lab_csv=LAB)
    assert visitor.entries == {"file": ["lab.csv"]} and list(visitor.folder.sizes) == ["lab.csv"]


@pytest.mark.parametrize("job", Job)
def test_settings_that_are_dropped_again_give_the_same_settings(visitors, job):
    first, second = visitors(), visitors()
    first.choose(job)
    first.try_example()
    first.enter("where", ["year", "2024"])
    first.enter("pdf", ["no"])
    for name in first.folder.sizes:
        second.add(name, first.folder.path(name).read_bytes())
    second.add("zones.csv", LAB)
    second.add("settings.toml", first.filled.toml())
    second.place([*second.folder.sizes, "settings.toml"])
    assert second.filled == first.filled and second.unused == ["zones.csv"]


@pytest.mark.parametrize("more", [{"threshold": 20}, {"criteria": {"lead": 20}, "depth": "0,2"}])
def test_a_reports_own_copy_of_its_settings_can_be_dropped(visitor, tmp_path, more):
    layout = {"columns": {"value": "lead (mg/kg)"}}
    kept = WholeSettings.of({"file": "lab.csv", "layout": layout, **more}).values()
    visitor.drop(lab_csv=LAB, settings_toml=as_toml(kept | {"file": "lab.csv"}))
    (path := visitor.folder.path("lab.csv").with_name("again.toml")).write_bytes(
        visitor.filled.toml()
    )
    again = WholeSettings.of(read_settings(path) | {"file": "lab.csv", "leave": None})
    assert visitor.held_at is None and again.values() == kept


@pytest.mark.parametrize(
    "name", ["../up.csv", "/up.csv", "..\\up.csv", "C:up.csv", "~", "..", ".settings.toml", "a\0"]
)
def test_a_name_that_is_a_path_is_refused_before_anything_is_written(visitor, scratch, name):
    with pytest.raises(kb.InputError, match="cannot be used as the name"):
        visitor.add(name, LAB)
    assert list(scratch.iterdir()) == []


@pytest.fixture
def opened(monkeypatch):
    """The files that are opened meanwhile."""
    paths, real = [], io.open
    for name in ("io.open", "builtins.open"):
        monkeypatch.setattr(name, lambda file, *a, **k: paths.append(file) or real(file, *a, **k))
    return paths


@pytest.mark.parametrize("name", ["file", "outline", "locations", "criteria", "layout", "logo"])
@pytest.mark.parametrize("ending", [".csv", ".toml", ""])
def test_neither_settings_nor_entries_reach_a_file_outside(visitor, opened, tmp_path, name, ending):
    (outside := tmp_path / f"private{ending}").write_bytes(LAB)
    opened.clear()
    settings = {"file": "lab.csv", "depth": "0,2", "criteria": {"lead": 20}}
    visitor.drop(lab_csv=LAB, settings_toml=as_toml(settings | {name: str(outside)}))
    assert visitor.filled.faults and str(tmp_path) not in repr(visitor.filled.values)
    for control in (one for one in questions.controls_of(Job.WHOLE) if one.name == name):
        if control.form is not controls.Form.PAIRS:
            for path in (str(outside), f"../../../{outside.name}"):
                visitor.type(control.key, path)
                assert control.key in visitor.filled.faults
    assert any("settings.toml" in str(path) for path in opened)
    assert not any("private" in str(path) for path in opened)


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ('out = "elsewhere"', 'no control that takes "elsewhere" for "out"'),
        ('scheduler = "cluster"', '"scheduler"'),
        ('command = "course"', "cannot run the command"),
        ("threshold = ", "is not TOML"),
    ],
)
def test_settings_that_the_page_cannot_follow_change_nothing(visitor, text, words):
    before = dict(visitor.drop(lab_csv=LAB).entries)
    with pytest.raises(kb.InputError, match=words):
        visitor.add("settings.toml", f'title = "New"\n{text}'.encode())
    assert visitor.entries == before and list(visitor.folder.sizes) == ["lab.csv"]


def test_the_limits_refuse_a_file_by_its_size_alone(visitor, monkeypatch):
    with pytest.raises(kb.InputError, match="limit of 25 MB"):
        visitor.folder.require_room("big.csv", 25_000_001)
    monkeypatch.setattr(folder, "MOST_IN_ALL", 2 * len(LAB))
    visitor.drop(a_csv=LAB, b_csv=LAB).drop(b_csv=LAB)
    with pytest.raises(kb.InputError, match="in all"):
        visitor.folder.require_room("c.csv", 1)


def test_all_visitors_together_have_a_limit_and_one_who_leaves_makes_room(visitors, monkeypatch):
    monkeypatch.setattr(folder, "MOST_ON_SERVER", 2 * len(LAB))
    first, second = visitors().drop(a_csv=LAB), visitors().drop(b_csv=LAB).drop(b_csv=LAB)
    with pytest.raises(kb.InputError, match=r"server has no room for c\.csv"):
        second.folder.require_room("c.csv", 1)
    first.clear()
    assert "c.csv" in second.drop(c_csv=LAB).folder.sizes


def test_each_visitor_has_a_private_folder_that_clearing_removes(visitors, scratch):
    first, second = visitors().drop(lab_csv=LAB), visitors().drop(other_csv=LAB)
    assert sys.platform == "win32" or stat.S_IMODE(first.folder.root.stat().st_mode) == 0o700
    second.type("outline", "lab.csv")
    assert "not among your files" in second.filled.faults["outline"]
    first.clear()
    assert list(scratch.iterdir()) == [second.folder.root]


# These stand in for the report, so that a run lasts just as long as the test needs.
WAITS = """
import subprocess, sys, time
helper = subprocess.Popen([sys.executable, "-c", "import time; time.sleep(600)"], stdout=2)
print(f'["Waiting", {helper.pid}, 0]', flush=True)
time.sleep(600)
"""
ANSWERS = """
import json, pathlib
pathlib.Path("report.zip").write_text("zip")
outcome = {"title": "Old answer", "subtitle": "", "blocks": [], "warnings": [], "advice": []}
pathlib.Path("outcome.json").write_text(json.dumps(outcome))
"""


def has_ended(process):
    deadline = time.monotonic() + 180
    try:
        while process.status() != psutil.STATUS_ZOMBIE and time.monotonic() < deadline:
            time.sleep(0.02)
        return process.status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True


@pytest.mark.skipif(sys.platform == "win32", reason="It has no groups of processes.")
def test_runs_wait_in_line_and_a_cancel_ends_every_process_of_one(visitors, monkeypatch):
    monkeypatch.setattr(runs, "_START", WAITS)
    monkeypatch.setattr(runs, "AT_ONCE", 1)
    first, second, third = (visitors().drop(lab_csv=LAB) for _ in range(3))
    for visitor in (first, second, third):
        visitor.start()
    first.until(lambda: first.run.progress)
    third.until(lambda: third.run.place == 2)
    assert "number 2 in line" in third.words(5) and not second.run.progress
    helper = psutil.Process(first.run.progress["Waiting"][0])
    worker = helper.parent()

    second.cancel()
    third.until(lambda: third.run.place == 1)
    first.cancel()
    assert has_ended(worker) and has_ended(helper)
    assert sorted(path.name for path in first.folder.root.rglob("*")) == [
        "files",
        "lab.csv",
        "lock",
    ]
    third.until(lambda: third.run.progress)
    third.cancel()
    assert "krigbook-run" not in [thread.name for thread in threading.enumerate()]


@pytest.mark.skipif(sys.platform == "win32", reason="It has no groups of processes.")
def test_a_run_ends_by_itself_when_its_server_has_died(tmp_path):
    environment = os.environ | {"PYTHONPATH": os.pathsep.join(map(os.path.abspath, sys.path))}
    command = [sys.executable, "-c", f"{runs._START}; import time; time.sleep(180)", Job.TRIAL]
    ended = subprocess.run(command, input="", cwd=tmp_path, env=environment, start_new_session=True)
    assert ended.returncode == -signal.SIGKILL


CHANGES = {
    "an entry": lambda visitor: visitor.enter("threshold", ["21"]),
    "an entry that is no number": lambda visitor: visitor.enter("draws", ["many"]),
    "the title": lambda visitor: visitor.enter("title", ["New"]),
    "a file of the same name": lambda visitor: visitor.add("lab.csv", LAB.replace(b"44", b"99")),
    "the kind of report": lambda visitor: visitor.choose(Job.WHOLE),
    "a file that is removed": lambda visitor: visitor.remove("lab.csv"),
}


@pytest.mark.parametrize("change", CHANGES)
def test_an_answer_goes_when_its_inputs_change(visitor, monkeypatch, change):
    monkeypatch.setattr(runs, "_START", ANSWERS)
    visitor.drop(lab_csv=LAB).type("threshold", "20")
    visitor.start()
    visitor.until(lambda: visitor.run.answer)
    visitor.type("threshold", "20.0", "")
    archive = visitor.downloads()["report.zip"]
    assert "Old answer" in visitor.words(5)
    CHANGES[change](visitor)
    assert "Old answer" not in visitor.words(5) and "answer was removed" in visitor.words(5)
    assert visitor.downloads() == {} and not archive.exists()


def test_a_process_that_dies_is_reported_without_a_path(visitor, scratch, monkeypatch):
    monkeypatch.setattr(runs, "_START", "raise SystemExit(1)")
    visitor.drop(lab_csv=LAB).start()
    visitor.until(lambda: visitor.run.problem)
    assert "stopped unexpectedly" in visitor.words(5) and str(scratch) not in visitor.words(5)


@pytest.mark.slow
def test_a_refusal_during_the_run_names_the_control_and_runs_no_dropped_code(visitor, tmp_path):
    code = f"open({str(tmp_path / 'ran')!r}, 'w')".encode()
    visitor.choose(Job.TRIAL)
    visitor.try_example()
    visitor.add("numpy.py", code, "logo")
    visitor.place(["numpy.py"], "logo")
    visitor.until(lambda: not visitor.is_reading)
    visitor.start()
    visitor.until(lambda: not visitor.run.is_working)
    assert "Cannot read the logo numpy.py: " in visitor.words(5)
    assert "JPEG file to Logo" in visitor.words(5) and not (tmp_path / "ran").exists()
