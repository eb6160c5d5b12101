"""Five full jobs on the page `/your_site` in Chromium, each against its command.

    python -m benchmarks.your_site FOLDER [--only NAME ...] [--pictures DIR]

FOLDER holds, at any depth: brownfield_lab.csv with brownfield_outline.csv; floor_lab.csv with
floor_outline.csv and floor_scan.csv; trial.csv; and cranhill_ags4.ags. The workbook is made from
the Meuse survey. The exit code is 1 if a downloaded summary.json differs from the command's.
"""

import argparse
import sys
import tempfile
import time
from pathlib import Path

import pandas as pd
from playwright.sync_api import sync_playwright

import krigbook as kb
from tests.dashboards.server import chromium, running
from tests.dashboards.steps import Steps, summary_in, summary_of_command, two_sheets
from tests.dashboards.test_browser import visiting

WINDOWS = ((1920, 1080), (1366, 768))


def brownfield(steps, find, scratch):
    lab, outline = find("brownfield_lab.csv"), find("brownfield_outline.csv")
    steps.press("A whole site")
    steps.drop(lab, outline)
    steps.go(3)
    steps.enter("depth", "0", "4")
    steps.enter("density", "", "1.8")
    return "report", lab, "--outline", outline, "--depth", "0,4", "--density", 1.8


def workbook(steps, find, scratch):
    table = pd.read_csv(kb.datasets.path("meuse"))
    book = two_sheets(table[["x", "y", "lead", "zinc"]], scratch / "meuse.xlsx")
    steps.drop(book)
    steps.go(2)
    steps.enter("value", "zinc")
    steps.go(3)
    steps.enter("threshold", "500")
    return "report", book, "--value", "zinc", "--threshold", 500


def ags(steps, find, scratch):
    steps.drop(file := find("cranhill_ags4.ags"))
    steps.go(2)
    steps.enter("analyte", "Lead")
    steps.go(3)
    steps.enter("threshold", "200")
    return "report", file, "--analyte", "Lead", "--threshold", 200


def release(steps, find, scratch):
    lab, outline, scan = (find(f"floor_{part}.csv") for part in ("lab", "outline", "scan"))
    steps.press("A release")
    steps.drop(lab, outline, scan)
    return "release", lab, "--outline", outline, "--scan", scan


def trial(steps, find, scratch):
    steps.press("An inspection trial")
    steps.drop(file := find("trial.csv"))
    steps.go(3)
    steps.enter("threshold-signal", "20")
    return "pod", file, "--threshold", 20


JOBS = {job.__name__: job for job in (brownfield, workbook, ags, release, trial)}


def photograph(steps, stem):
    for width, height in WINDOWS:
        steps.page.set_viewport_size({"width": width, "height": height})
        for step in range(1, 6):
            steps.go(step)
            steps.page.screenshot(path=f"{stem}-{step}-{width}.png")


def main():
    parser = argparse.ArgumentParser(description=__doc__.partition("\n")[0])
    parser.add_argument("folder", type=Path)
    parser.add_argument("--only", nargs="+", choices=JOBS, default=list(JOBS))
    parser.add_argument("--pictures", type=Path, help="a folder for a picture of each step")
    given, differing = parser.parse_args(), []

    def find(name):
        return next(given.folder.rglob(name), None) or parser.error(f"FOLDER has no {name}.")

    with running() as (url, server), sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=chromium())
        for name in given.only:
            with tempfile.TemporaryDirectory() as made, visiting(browser, url + "your_site") as tab:
                tab.page.set_default_timeout(900_000)
                steps, scratch = Steps(tab.page), Path(made)
                arguments = JOBS[name](steps, find, scratch)
                start = time.monotonic()
                steps.make()
                seconds = time.monotonic() - start
                page = summary_in(steps.download("report.zip", scratch))
                if given.pictures:
                    photograph(steps, given.pictures / name)
                command = summary_of_command(*arguments, out=scratch / "command")
                keys = [key for key in page | command if page.get(key) != command.get(key)]
                differing += keys
                outcome = f"DIFFERS in {', '.join(keys)}" if keys else "equal to the command's"
                warnings = tab.page.locator("#warnings .warning").count()
                print(f"{name}: {seconds:.0f} s, {outcome}; {warnings} warning(s) on the page and")
                print(f"  {len(command['warnings'])} in the summary. {steps.text('.verdict b')}")
        server.terminate()
        server.wait()
    sys.exit(bool(differing))


if __name__ == "__main__":
    main()
