"""What a visitor does on the page `/your_site`, for the tests and the benchmark."""

import contextlib
import io
import json
import zipfile

import pandas as pd

from krigbook.cli import main


class Steps:
    """Each action waits until the server has answered, and has read the files again."""

    def __init__(self, page):
        self.page = page
        self.settle()

    def settle(self):
        self.page.locator(".root[aria-busy=false] > [data-reading=false]").wait_for()

    def press(self, words):
        self.page.get_by_role("button", name=words).first.click()
        self.settle()

    def go(self, step):
        self.page.locator(f"nav [data-to='{step}']").click()
        self.settle()

    def drop(self, *files, key=None):
        where = ".drop" if key is None else f"#control-{key}"
        self.page.locator(f"{where} input[type=file]").set_input_files(list(files))
        self.settle()

    def control(self, key):
        """The control, with its group unfolded."""
        folded = self.page.locator(f"details:not([open]):has(#control-{key}) summary")
        if folded.count():
            folded.click()
        return self.page.locator(f"#control-{key}")

    def enter(self, key, *texts):
        """Choose or type each text, in the control's boxes in turn."""
        for at, text in enumerate(texts):
            box = self.control(key).locator(".box").nth(at)
            if box.evaluate("box => box.tagName") == "SELECT":
                box.select_option(text)
            else:
                box.fill(text)
                box.press("Tab")
            self.settle()

    def tick(self, key, label):
        self.control(key).get_by_label(label, exact=True).click()
        self.settle()

    def text(self, selector):
        return self.page.locator(selector).inner_text()

    def make(self):
        """Make the report, and wait for the answer."""
        self.go(5)
        assert self.page.locator("#start").is_enabled(), self.text("main")
        self.press("Make the report")
        self.page.locator("#answer, .problem").first.wait_for()
        assert self.page.locator("#answer").count(), self.text("main")

    def download(self, name, folder):
        with self.page.expect_download() as download:
            self.page.locator(f".download[data-file='{name}']").click()
        download.value.save_as(folder / name)
        self.settle()
        return folder / name


def summary_in(archive):
    with zipfile.ZipFile(archive) as opened:
        return json.loads(opened.read("report/summary.json"))


def summary_of_command(*arguments, out):
    """What `krigbook` itself writes for these arguments."""
    with contextlib.redirect_stdout(io.StringIO()) as said, contextlib.redirect_stderr(said):
        try:
            main([*map(str, arguments), "--no-pdf", "--out", str(out)])
        except SystemExit as stop:
            assert not stop.code, said.getvalue()
    return json.loads((out / "summary.json").read_text())


def two_sheets(table, path):
    """A workbook with the table's x and y on one sheet, and its results on another."""
    named = table.set_axis(pd.Index([f"S{row}" for row in table.index], name="Sample"))
    with pd.ExcelWriter(path) as book:
        named[["x", "y"]].to_excel(book, sheet_name="Positions")
        named.drop(columns=["x", "y"]).to_excel(book, sheet_name="Results")
    return path
