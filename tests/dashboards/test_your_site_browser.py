"""The page `/your_site` in Chromium. `benchmarks/your_site.py` has the same jobs at full size."""

# ruff: noqa: F811  (`browser` is a fixture.)

import contextlib
import os
import sys
import time

import numpy as np
import pandas as pd
import psutil
import pytest

import krigbook as kb
from krigbook.core.advice import without_advice
from krigbook.server import apps
from tests.dashboards.server import running
from tests.dashboards.steps import Steps, summary_in, summary_of_command, two_sheets
from tests.dashboards.test_browser import browser, visiting  # noqa: F401

pytestmark = pytest.mark.slow
Job = apps.part("own_site.controls").Job
QUICK = {"cells": "100", "draws": "100"}
QUICKLY = [f"--{name}={text}" for name, text in QUICK.items()]
SURVEY = pd.read_csv(kb.datasets.path("meuse"))[["x", "y", "lead", "zinc"]][::7]
DROPPING = """(place, text) => {
  const dataTransfer = new DataTransfer()
  dataTransfer.items.add(new File([text], "mine.csv"))
  place.dispatchEvent(new DragEvent("drop", {dataTransfer, bubbles: true}))
}"""
NOTING_READS = """() => {
  window.read = []
  File.prototype.slice = function (...ends) {
    read.push(this.name)
    return Blob.prototype.slice.call(this, ...ends)
  }
}"""
HOLDING = """() => {
  const {send} = WebSocket.prototype, held = []
  WebSocket.prototype.send = function (part) { held.push([this, part]) }
  window.release = () => {
    WebSocket.prototype.send = send
    for (const [socket, part] of held) socket.send(part)
  }
}"""
LOCKING = """() => {
  const {readAsDataURL} = FileReader.prototype
  FileReader.prototype.readAsDataURL = function () {
    FileReader.prototype.readAsDataURL = readAsDataURL
    this.onerror()
  }
}"""
IS_ASKED_TO_STAY = '!dispatchEvent(new Event("beforeunload", {cancelable: true}))'
LAB = "x,y,lead,zinc\n0,0,12,ND\n9,1,30,4\n2,8,ND,5\n"


@pytest.fixture(scope="module")
def server(browser, tmp_path_factory):
    scratch = tmp_path_factory.mktemp("server")
    with contextlib.ExitStack() as stack:
        with pytest.MonkeyPatch.context() as patch:
            patch.setenv("TMPDIR", str(scratch))
            url, process = stack.enter_context(running())
        yield url, process, scratch
        assert "Traceback" not in process.log()


@pytest.fixture(scope="module")
def tab(browser, server):
    """One tab for all the tests, in which none may log an error or make an outside request."""
    with visiting(browser, server[0] + "your_site") as opened:
        opened.page.on("dialog", lambda dialog: dialog.accept())
        yield opened


@pytest.fixture
def steps(tab, monkeypatch):
    monkeypatch.setattr("krigbook.report.page.render", lambda *_: b"")  # of the command alone
    steps = Steps(tab.page)
    if tab.page.locator("#clear").is_enabled():
        steps.press("Start again")
    steps.press("One analyte")
    return steps


def file(name, text):
    return {"name": name, "mimeType": "text/plain", "buffer": text.encode()}


def until(condition):
    deadline = time.monotonic() + 180
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.1)


@contextlib.contextmanager
def slowly(steps):
    """The server hears nothing of the block until it has ended."""
    steps.page.evaluate(HOLDING)
    try:
        yield
    finally:
        steps.page.evaluate("release()")
    steps.settle()


def made(steps, folder, **entries):
    """The summary of the downloaded report, each of whose warnings is on the page."""
    steps.go(3)
    for key, text in entries.items():
        steps.enter(key, text)
    steps.make()
    summary = summary_in(steps.download("report.zip", folder))
    shown = " ".join(steps.text("#warnings").split())
    for warning in summary["warnings"]:
        assert without_advice(warning).split(". ")[0] in shown
    assert "--" not in steps.text("main") and steps.page.locator("#answer img").count()
    return summary


def test_a_workbook_of_two_sheets_gives_the_commands_report(steps, tmp_path):
    one_lost = SURVEY.assign(zinc=SURVEY["zinc"].drop(7))
    steps.drop(book := two_sheets(one_lost, tmp_path / "lab.xlsx"))
    steps.press("Next")
    steps.press("Column of results")
    assert steps.page.locator("#box-value:focus").count()
    steps.enter("value", "zinc")
    assert steps.page.locator("#picture circle").count() == len(SURVEY) - 1
    summary = made(steps, tmp_path, threshold="500", **QUICK)
    flags = ["--value", "zinc", "--threshold", 500, *QUICKLY]
    assert summary == summary_of_command("report", book, *flags, out=tmp_path / "flags")
    assert summary["warnings"]
    assert steps.download("report.pdf", tmp_path).read_bytes().startswith(b"%PDF")

    steps.go(3)
    steps.enter("threshold", "400")
    steps.go(5)
    assert "answer was removed" in steps.text("main") and not steps.page.locator("#take").count()


def test_an_ags_file_with_its_outline_gives_the_commands_whole_site(steps, tmp_path):
    rows = [("GROUP", "LOCA"), ("HEADING", "LOCA_ID", "LOCA_NATE", "LOCA_NATN")]
    rows += [("UNIT", "", "m", "m"), *(("DATA", f"B{i}", *row[:2]) for i, row in SURVEY.iterrows())]
    rows += [(), ("GROUP", "ERES")]
    rows += [("HEADING", "LOCA_ID", "SAMP_TOP", "ERES_NAME", "ERES_RTXT", "ERES_RUNI")]
    rows += [("UNIT", "", "m", "", "", "")]
    rows += [("DATA", f"B{i}", 0.5, "Lead", lead, "mg/kg") for i, lead in SURVEY["lead"].items()]
    lab, outline = tmp_path / "site.ags", kb.datasets.path("meuse_outline")
    lab.write_text("".join(",".join(f'"{cell}"' for cell in row) + "\n" for row in rows))
    steps.press("A whole site")
    steps.drop(lab, outline)
    steps.go(3)
    assert "no criteria" in steps.text(".problem")
    (criteria := tmp_path / "levels.csv").write_text("analyte,value,unit\nLead,200,mg/kg\n")
    steps.drop(criteria, key="criteria")
    summary = made(steps, tmp_path, **QUICK)
    flags = ["--criteria", criteria, "--outline", outline, *QUICKLY]
    assert summary == summary_of_command("report", lab, *flags, out=tmp_path / "flags")


def test_the_settings_of_a_release_repeat_it_in_the_command(steps, tmp_path):
    rng = np.random.default_rng(0)
    places = [(x, y, 0.4 * rng.lognormal(0, 0.3)) for x in range(1, 8, 2) for y in range(1, 8, 2)]
    rows = "".join(f"{x},{y},Cs-137,{value:.3f},Bq/g,1\n" for x, y, value in places)
    (lab := tmp_path / "lab.csv").write_text(f"x,y,Nuclide,Result,Unit,DCGL\n{rows}")
    (outline := tmp_path / "outline.csv").write_text("x,y\n0,0\n8,0\n8,8\n0,8\n")
    steps.press("A release")
    steps.drop(lab, outline)
    summary = made(steps, tmp_path, alpha="0.1", **QUICK)
    settings = steps.download("settings.toml", tmp_path)
    assert summary == summary_of_command("release", "--settings", settings, out=tmp_path / "saved")
    assert summary["alpha"] == 0.1


def test_a_trial_gives_the_commands_report_from_flags_and_from_its_settings(steps, tmp_path):
    files, _ = apps.part("own_site.examples").example(Job.TRIAL)
    (trial := tmp_path / "trial.csv").write_bytes(*files.values())
    steps.press("An inspection trial")
    steps.drop(trial)
    steps.go(3)
    steps.enter("false_calls", "2", "150")
    summary = made(steps, tmp_path, **{"threshold-signal": "25"})
    flags = ["--threshold", 25, "--false-calls", "2/150"]
    assert summary == summary_of_command("pod", trial, *flags, out=tmp_path / "flags")
    assert f"{summary['a90_95_calibrated']:.4g} mm" in steps.text(".verdict")
    settings = steps.download("settings.toml", tmp_path)
    assert summary == summary_of_command("pod", "--settings", settings, out=tmp_path / "saved")


def test_every_control_takes_an_entry_with_no_error_and_no_outside_request(steps):
    steps.drop(file("lab.csv", "x,y,analyte,result\n0,0,Pb,1\n9,1,Pb,3\n2,8,Pb,2\n"))
    controls, walked = apps.part("own_site.questions").CONTROLS, {"file"}
    for job in Job:
        steps.go(1)
        steps.press(job.label)
        for step in (2, 3, 4):
            steps.go(step)
            steps.page.locator("details").evaluate_all("all => all.forEach(one => one.open = true)")
            for key, control in controls.items():
                if key in walked or control.step != step or job not in control.jobs:
                    continue
                boxes = steps.page.locator(f"#control-{key} .box")
                if control.form == "file":
                    steps.drop(file(f"{key}.csv", "x,y\n0,0\n9,0\n9,9\n"), key=key)
                elif key == "sheet" or not boxes.count():
                    continue
                elif control.form in ("switch", "ticks"):
                    boxes.last.click()
                elif boxes.first.evaluate("box => box.options?.length"):
                    boxes.first.select_option(index=1)
                else:
                    boxes.first.fill(control.choices[0] if control.choices else "1")
                    boxes.first.press("Enter")
                walked.add(key)
            steps.settle()
        steps.go(5)
        listed = set(steps.page.locator("#summary dt").all_inner_texts())
        assert {controls[key].label for key in walked if job in controls[key].jobs} <= listed
    assert controls.keys() - walked == {"sheet"}  # Only a workbook has it.
    steps.press("Start again")
    steps.press("Try an example")
    steps.press("Remove simulated_trial.csv")
    assert steps.page.locator("#next").is_disabled()


def test_a_large_file_arrives_whole_and_a_larger_one_is_not_sent(steps, server, tmp_path):
    content = np.random.default_rng(0).bytes(2_000_001)
    (logo := tmp_path / "logo.png").write_bytes(content)
    with (large := tmp_path / "large.csv").open("wb") as opened:
        opened.truncate(25_000_001)
    steps.page.evaluate(NOTING_READS)
    steps.drop(large, logo)
    assert "large.csv is larger than the limit of 25 MB" in steps.text("#notices")
    assert steps.page.evaluate("read") == ["logo.png"] * 3
    assert [path.read_bytes() for path in server[2].rglob("logo.png")] == [content]


def test_a_file_that_was_not_taken_is_pointed_out_until_it_is(steps):
    steps.drop(file("lab.csv", LAB))
    steps.page.evaluate(LOCKING)
    steps.drop(file("outline.csv", LAB), file("lab.csv", ""), file("zones.csv", LAB))
    steps.go(5)
    assert "zones.csv" in steps.text("#summary")
    assert "could not read outline.csv" in steps.text("#losses")
    assert "earlier file of that name was kept" in steps.text("#losses")
    steps.go(1)
    steps.drop(file("outline.csv", LAB))
    assert "outline.csv" not in steps.text("#losses")
    steps.press("Dismiss")
    assert not steps.text("#notices")


def test_a_double_click_removes_one_file(steps):
    steps.drop(file("a.csv", LAB), file("b.csv", LAB))
    steps.press("Remove a.csv")
    steps.page.mouse.down(click_count=2)
    steps.page.mouse.up(click_count=2)
    steps.settle()
    assert steps.page.locator("td b").all_inner_texts() == ["b.csv"]


def test_on_a_slow_line_the_boxes_and_the_server_agree(steps):
    page = steps.page
    steps.drop(file("lab.csv", LAB))
    steps.go(2)
    steps.enter("value", "lead")
    steps.enter("limit", "5")
    with slowly(steps):
        page.locator("#box-value").select_option("zinc")
        page.locator("#box-limit").focus()
    assert page.locator("#box-limit").input_value() == ""

    steps.go(3)
    with slowly(steps):
        page.locator("#next").click()
        page.locator("#box-threshold").press_sequentially("15")
    page.keyboard.type("00")
    steps.go(5)
    assert "1500" in steps.text("#summary")

    steps.go(1)
    with slowly(steps):
        page.locator(".drop input").set_input_files(file("late.csv", LAB))
        page.locator("#clear").click()
        page.locator("#unanswered").wait_for()
    assert not page.locator("table.files, #unanswered:visible").count()


def test_another_visitor_sees_nothing_and_leaves_nothing(browser, server, steps):
    url, _, scratch = server
    steps.page.locator(".drop").evaluate(DROPPING, SURVEY.to_csv())
    steps.page.get_by_label("What mine.csv holds").wait_for()
    with visiting(browser, url + "your_site") as other:
        theirs = Steps(other.page)
        assert not other.page.evaluate(IS_ASKED_TO_STAY)
        theirs.drop(file("theirs.csv", SURVEY.to_csv()))
        assert other.page.evaluate(IS_ASKED_TO_STAY)
        assert "mine" not in other.page.locator("main").inner_text()
        assert any(scratch.rglob("theirs.csv"))
    until(lambda: {n for *_, names in os.walk(scratch) for n in names} == {"mine.csv", "lock"})


@pytest.mark.skipif(sys.platform == "win32", reason="It has no signal that asks for a stop.")
def test_a_run_can_be_cancelled_and_ends_with_the_server(server, steps):
    """This stops the server, so it comes last."""
    _, process, scratch = server

    def start():
        steps.press("Make the report")
        until(psutil.Process(process.pid).children)
        return psutil.Process(process.pid).children()[0]

    steps.press("A whole site")
    steps.press("Try an example")
    steps.go(5)
    first = start()
    steps.press("Cancel")
    assert not first.is_running() and len(list(scratch.rglob("simulated_lab.csv"))) == 1
    second = start()
    process.terminate()
    assert process.wait(180) == 0
    assert not second.is_running() and list(scratch.iterdir()) == []
    steps.page.get_by_text("The server has stopped answering").wait_for()
