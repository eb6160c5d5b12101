"""`python -m tests.dashboards.pictures` renews the index's pictures and the manual's."""

import io
from pathlib import Path

from PIL import Image
from playwright.sync_api import Page, sync_playwright

from krigbook.server import apps
from tests.dashboards.server import chromium, running

MANUAL = Path(__file__).parents[2] / "docs" / "images" / "prior-sensitivity.png"
CHARTS = {
    "prior_sensitivity": slice(3),
    "bayes_theorem": slice(2),
    "kriging": slice(3),
    "mcmc": slice(4),
    "non_detects": slice(3),
    "pod": slice(2),
}
"""The charts of each page that its picture takes in."""


def save(picture: Image.Image, name: str) -> None:
    picture.thumbnail((800, 800), Image.Resampling.LANCZOS)
    picture.convert("RGB").save(apps.folder() / "pictures" / f"{name}.webp", quality=82)


def photograph(page: Page, name: str) -> None:
    page.locator(".answer").wait_for()
    if name == "prior_sensitivity":
        page.get_by_text("The data do not contradict").wait_for()
    page.wait_for_function("Bokeh.documents[0].is_idle")
    whole = Image.open(io.BytesIO(page.screenshot()))
    if name == "prior_sensitivity":
        whole.save(MANUAL, optimize=True)
    boxes = [chart.bounding_box() for chart in page.locator(".bk-Figure").all()[CHARTS[name]]]
    left, top = (min(box[side] for box in boxes) for side in "xy")
    right, bottom = (max(b[a] + b[s] for b in boxes) for a, s in (("x", "width"), ("y", "height")))
    save(whole.crop((left, top, right, bottom)), name)


if __name__ == "__main__":
    with running() as (url, _), sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=chromium())
        for app in CHARTS:
            with browser.new_page(viewport={"width": 1366, "height": 768}) as tab:
                tab.set_default_timeout(180_000)
                tab.goto(url + app)
                photograph(tab, app)
