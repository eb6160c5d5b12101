"""Chromium for the tests of the course's pages, with no network and a list of what went wrong."""

import importlib.util
import os
from contextlib import contextmanager

import pytest

from tests.dashboards.server import chromium


@contextmanager
def opened(path, **options):
    """The page of a local file, and its troubles: errors, and requests for anything but files."""
    if not chromium() or importlib.util.find_spec("playwright") is None:
        stop = pytest.fail if os.environ.get("KRIGBOOK_REQUIRE_BROWSER") == "1" else pytest.skip
        stop("this test needs playwright, and Chromium on the PATH")
    from playwright.sync_api import sync_playwright

    with sync_playwright() as driver:
        browser = driver.chromium.launch(executable_path=chromium())
        page, troubles = browser.new_page(offline=True, **options), []
        page.set_default_timeout(120_000)
        page.on("pageerror", lambda error: troubles.append(str(error)))
        page.on("console", lambda line: line.type == "error" and troubles.append(line.text))
        own = ("file:", "data:")
        page.on("request", lambda sent: sent.url.startswith(own) or troubles.append(sent.url))
        page.goto(path.as_uri())
        yield page, troubles
        browser.close()
