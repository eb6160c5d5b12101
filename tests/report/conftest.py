import importlib.util
import json
import os
import shutil
import warnings

import pytest

import krigbook as kb
from krigbook.cli import main


@pytest.fixture
def command(capsys):
    """Run `krigbook ...` in this process; gives the exit code, the output and the errors."""

    def run(*arguments):
        with pytest.raises(SystemExit) as stopped:
            main([str(argument) for argument in arguments])
        return stopped.value.code, *capsys.readouterr()

    return run


@pytest.fixture
def run_notebook(monkeypatch):
    """Run the code of a report's notebook from its folder; gives the names it defines."""

    def run(folder):
        monkeypatch.chdir(folder)
        monkeypatch.setattr(kb.course, "setup", lambda: None)  # it would restyle later tests
        names = {}
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", kb.KrigbookWarning)
            for cell in json.loads((folder / "report.ipynb").read_bytes())["cells"]:
                if cell["cell_type"] == "code":
                    exec("".join(cell["source"]), names)
        return names

    return run


@pytest.fixture
def open_page():
    """Open a page in Chromium once its figures are drawn; gives it and a list of its troubles."""
    names = ["chromium", "chromium-browser", "google-chrome"]
    chromium = next(filter(None, map(shutil.which, names)), None)
    if chromium is None or importlib.util.find_spec("playwright") is None:
        stop = pytest.fail if os.environ.get("KRIGBOOK_REQUIRE_BROWSER") == "1" else pytest.skip
        stop("this test needs playwright, and Chromium on the PATH")
    from playwright.sync_api import sync_playwright

    with sync_playwright() as driver:
        browser = driver.chromium.launch(executable_path=chromium)

        def show(path):
            page, troubles = browser.new_page(offline=True), []
            page.on("pageerror", lambda error: troubles.append(str(error)))
            page.on("dialog", lambda dialog: (troubles.append(dialog.message), dialog.dismiss()))
            page.on("console", lambda line: line.type == "error" and troubles.append(line.text))
            own = (path.as_uri(), "data:", "blob:")
            page.on("request", lambda sent: sent.url.startswith(own) or troubles.append(sent.url))
            page.goto(path.as_uri(), timeout=120_000)
            page.wait_for_function("window.Bokeh?.documents[0]?.is_idle", timeout=120_000)
            return page, troubles

        yield show
        browser.close()
