"""A dashboard in a real JupyterLab, which runs under a base URL and a name, as on a hub."""

import contextlib
import json
import os
import re
import subprocess
import sys
import time
from urllib.error import HTTPError

import nbformat
import pytest

from krigbook.server.embedding import Embedded
from tests.dashboards.server import fetch
from tests.dashboards.test_browser import LONGEST, browser  # noqa: F401

pytestmark = pytest.mark.slow
BASE, TOKEN = "/user/learner/", "for-this-test"
# Chromium takes any such name for this computer, and the page does not know that.
HUB = "hub.localhost"


@contextlib.contextmanager
def jupyter(folder):
    """The port of a JupyterLab on the loopback address, which keeps all its files in `folder`."""
    places = ("JUPYTER_CONFIG_DIR", "JUPYTER_DATA_DIR", "JUPYTER_RUNTIME_DIR", "IPYTHONDIR")
    options = {
        "ServerApp.ip": "127.0.0.1",
        "ServerApp.port": 0,
        "ServerApp.base_url": BASE,
        "ServerApp.root_dir": folder,
        "ServerApp.local_hostnames": HUB,
        "ServerApp.allow_root": True,
        "IdentityProvider.token": TOKEN,
        "LabApp.expose_app_in_browser": True,
        "LabApp.news_url": "",
        "LabApp.extension_manager": "readonly",
        "LabApp.check_for_updates_class": "jupyterlab.NeverCheckForUpdate",
    }
    command = [sys.executable, "-m", "jupyterlab", "--no-browser"]
    command += [f"--{name}={value}" for name, value in options.items()]
    with (folder / "log").open("w") as log:
        environment = os.environ | dict.fromkeys(places, str(folder))
        process = subprocess.Popen(command, env=environment, stdout=log, stderr=log)
    try:
        deadline = time.monotonic() + 180
        while not (found := re.search(r"127\.0\.0\.1:([1-9]\d+)/", (folder / "log").read_text())):
            assert process.poll() is None and time.monotonic() < deadline
            time.sleep(0.1)
        yield found[1]
    finally:
        process.terminate()
        process.wait()


def test_on_a_hub_the_page_comes_through_jupyters_own_address(browser, tmp_path):  # noqa: F811
    lines = [f"kb.course.dashboard({name!r})" for name in ("bayes_theorem", "your_site")]
    cells = [nbformat.v4.new_code_cell(f"import krigbook as kb\n{line}") for line in lines]
    kernel = {"name": "python3", "display_name": "Python 3", "language": "python"}
    notebook = nbformat.v4.new_notebook(cells=cells, metadata={"kernelspec": kernel})
    nbformat.write(notebook, tmp_path / "lesson.ipynb")
    with jupyter(tmp_path) as port, browser.new_page() as page:
        page.set_viewport_size({"width": 1366, "height": 1600})
        page.set_default_timeout(LONGEST)
        asked, home = [], f"{HUB}:{port}{BASE}"
        page.on("request", lambda request: asked.append(request.url))
        page.on("websocket", lambda socket: asked.append(socket.url))
        page.goto(f"http://{home}lab/tree/lesson.ipynb?token={TOKEN}")
        page.wait_for_function(
            "window.jupyterapp?.shell.currentWidget?.sessionContext?.session?.kernel?.status"
            " == 'idle'",
            polling=200,
        )
        page.evaluate("void jupyterapp.commands.execute('notebook:run-all-cells')")
        frame, second = (page.frame_locator("iframe[title=dashboard]").nth(n) for n in (0, 1))
        frame.locator(".size .noUi-handle").press("Home")
        frame.get_by_text("The posterior mean is 80.0").wait_for()
        second.get_by_text("Try an example").click()
        second.get_by_text("meuse_outline.csv").wait_for()

        own = (f"http://{home}", f"ws://{home}", "data:", "blob:")
        assert [url for url in asked if not url.startswith(own)] == []
        link = page.get_by_text("Open in a tab of its own").first.get_attribute("href")
        inner = re.fullmatch(rf"http://{home}proxy/(\d+)/[0-9a-f]{{32}}/bayes_theorem", link)[1]
        assert f"ws{link.removeprefix('http')}/ws" in asked
        # Another user of the hub's computer can reach the port, but does not know the path.
        with pytest.raises(HTTPError, match="404"):
            fetch(f"http://127.0.0.1:{inner}/bayes_theorem")


@pytest.mark.parametrize(
    ("name", "status", "words"),
    [
        (HUB, 404, "Install jupyter-server-proxy"),
        (HUB, 500, "Run the cell again"),
        ("localhost", 404, "the page itself"),
    ],
)
def test_without_a_proxy_the_frame_goes_straight_or_says_why_not(browser, name, status, words):  # noqa: F811
    direct = "http://localhost:50001/secret/pod"
    config = f'<script id="jupyter-config-data" type="json">{json.dumps({"baseUrl": "/"})}</script>'
    pages = {direct: "the page itself"}
    pages[lab := f"http://{name}:50000/lab"] = config + Embedded(direct, 400)._repr_html_()

    def answer(route):
        body = pages.get(route.request.url, "")
        route.fulfill(status=200 if body else status, body=body, content_type="text/html")

    with browser.new_page() as page:
        page.route("**/*", answer)
        page.goto(lab)
        shown = page.frame_locator("iframe").get_by_text(words)
        shown.wait_for(timeout=LONGEST)
        assert shown.is_visible()
