"""A dashboard server and a browser, for the tests and the benchmark."""

import contextlib
import os
import re
import shutil
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from urllib.request import ProxyHandler, build_opener

fetch = build_opener(ProxyHandler({})).open
"""Open an address on this machine, whatever proxy is set."""


def chromium():
    """The browser's program: KRIGBOOK_CHROMIUM, or one on the path; None if there is none."""
    names = [
        os.environ.get("KRIGBOOK_CHROMIUM", ""),
        "chromium",
        "chromium-browser",
        "google-chrome",
    ]
    return next(filter(None, map(shutil.which, names)), None)


@contextlib.contextmanager
def running(*arguments, module=("krigbook", "dashboard", "--no-browser", "--port", "0")):
    """The address that the command prints, and its process, whose `log()` is its output so far."""
    with tempfile.TemporaryDirectory() as folder:
        log = Path(folder) / "log"
        with log.open("w") as output:
            command = [sys.executable, "-m", *module, *map(str, arguments)]
            process = subprocess.Popen(command, stdout=output, stderr=subprocess.STDOUT)
        process.log = log.read_text
        try:
            deadline = time.monotonic() + 180
            while not (found := re.search(r"http://(localhost|127.0.0.1):\d+/", log.read_text())):
                assert process.poll() is None and time.monotonic() < deadline, log.read_text()
                time.sleep(0.05)
            yield found[0], process
        finally:
            process.kill()
            process.wait()
