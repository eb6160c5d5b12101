"""Every app in Chromium, against one `krigbook dashboard` on localhost."""

import contextlib
import html
import os
import re
import subprocess
import sys
import zipfile

import numpy as np
import pytest

import krigbook as kb
from krigbook.pod import standin
from krigbook.server import apps
from tests.dashboards.server import chromium, running

pytestmark = pytest.mark.slow
LONGEST = 180_000
GUESSES = ("Typical", "Spread", "Range", "Nugget")
_NEXT_FRAME = "new Promise(done => requestAnimationFrame(() => requestAnimationFrame(done)))"
_MODEL = "Bokeh.documents[0].get_model_by_name('{}')"
_COLUMNS = ".map(column => Array.from(column, entry => entry.join?.() ?? entry)).join()"
_TABLE = f"Object.values({_MODEL}.data){_COLUMNS}"
# All that the server has drawn or said, but for its words on slow work.
_ANSWERS = (
    "[...Bokeh.documents[0].all_models].filter(m => !m.css_classes?.includes('status')).map(m => "
    f"m.selected ? Object.values(m.data){_COLUMNS} : "
    "typeof m.text == 'string' ? m.text : '').join('')"
)
_INKED = "mark => mark.getContext('2d').getImageData(0, 0, 20, 14).data.some(Boolean)"
_SAMPLE = """([name, row]) => {
  const chart = Bokeh.index.get_one(Bokeh.documents[0].get_model_by_name(name))
  const {x, y} = Bokeh.documents[0].get_model_by_name(`${name}.results`).data
  const {left, top} = chart.el.getBoundingClientRect(), {x_scale, y_scale} = chart.frame
  return [left + x_scale.compute(x[row]), top + y_scale.compute(y[row])]
}"""


@pytest.fixture(scope="module")
def browser():
    missing = None if chromium() else "no Chromium: install it, or set KRIGBOOK_CHROMIUM"
    try:
        from playwright.sync_api import expect, sync_playwright
    except ImportError:
        missing = "no playwright: pip install 'krigbook[test]'"
    if missing:
        (pytest.fail if os.environ.get("KRIGBOOK_REQUIRE_BROWSER") == "1" else pytest.skip)(missing)
    expect.set_options(timeout=LONGEST)
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=chromium())


@pytest.fixture(scope="module")
def server(browser):
    with running() as (url, process):
        yield url
        assert "Traceback" not in process.log()


class Tab:
    """A page, with what a learner does to it."""

    def __init__(self, page):
        self.page = page

    def shows(self, part, words):
        from playwright.sync_api import expect

        expect(self.page.locator(f".{part} div").first).to_contain_text(words)

    def words(self, part):
        return self.page.locator(f".{part} div").first.inner_text()

    def table(self, name):
        return self.page.evaluate(_TABLE.format(name))

    @contextlib.contextmanager
    def changing(self, *names):
        before = [self.table(name) for name in names]
        yield
        for name, old in zip(names, before, strict=True):
            self.page.wait_for_function(
                f"old => {_TABLE.format(name)} != old", arg=old, polling=100
            )

    def model(self, name, attribute):
        return self.page.evaluate(_MODEL.format(name) + attribute)

    def tone(self):
        return self.page.locator(".answer").get_attribute("class").split()[-1]

    def count(self, selector):
        return self.page.locator(f"{selector}:visible").count()

    def box(self, selector):
        return self.page.locator(f"{selector}:visible").first.bounding_box()

    def point_at_a_sample(self, chart, row, click=False):
        place = self.page.evaluate(_SAMPLE, [chart, row])
        (self.page.mouse.click if click else self.page.mouse.move)(*place)

    @contextlib.contextmanager
    def answering(self):
        """Wait until the server has answered with something new, and that is no complaint."""
        self.page.evaluate(f"() => {{ window.before = {_ANSWERS} }}")
        yield
        is_new = "(now => now != window.before && !now.includes('The faded figures'))"
        self.page.wait_for_function(f"{is_new}({_ANSWERS})", polling=300)
        assert not self.count(".problem"), self.words("message")

    def choose_each(self, select):
        """Every option of a list, and last the one that was chosen."""
        chosen, count = select.evaluate("s => [s.selectedIndex, s.length]")
        for turn in range(1, count + 1):
            with self.answering():
                select.select_option(index=(chosen + turn) % count)

    def walk(self, but=("Reset",)):
        """Work every control in sight. Each must change something."""
        for handle in self.page.locator(".noUi-handle:visible").all():
            first = float(handle.get_attribute("aria-valuenow")) == 0
            with self.answering():
                handle.press("ArrowRight" if first else "ArrowLeft")
        for select in self.page.locator("select:visible").all():
            self.choose_each(select)
        for radio in self.page.locator("input[type=radio]:visible").all()[::-1]:
            with self.answering():
                radio.check()
        labels = [each.inner_text().strip() for each in self.page.locator("button:visible").all()]
        for label in (label for label in labels if label not in but):
            with self.answering():
                self.page.get_by_role("button", name=label, exact=True).click()

    @contextlib.contextmanager
    def then_walking(self):
        """After the page's hint has been followed: reset it, and work every control."""
        opening = " ".join(self.page.locator(".answer").inner_text().split())
        self.assert_fits_the_window()
        yield
        self.press("Reset")
        self.shows("summary", opening)
        self.walk()

    def slide(self, name, key):
        self.page.locator(f".{name} .noUi-handle").press(key)

    def press(self, label):
        self.page.get_by_text(label, exact=True).locator("visible=true").first.click()

    def upload(self, name, content):
        file = {"name": name, "mimeType": "text/csv", "buffer": content}
        self.page.locator("input[type=file]").set_input_files(file)

    def download(self, label):
        with self.page.expect_download() as download:
            self.press(label)
        return download.value.path()

    def assert_fits_the_window(self):
        parts = self.page.locator(":is(.bk-Figure, table, .noUi-target, .answer):visible")
        boxes = [part.bounding_box() for part in parts.all()]
        ends = np.array(
            [[b["x"], b["y"], b["x"] + b["width"], b["y"] + b["height"]] for b in boxes]
        )
        assert len(ends) > 3 and (ends[:, 2:] <= [1367, 769]).all()
        shared = np.minimum(ends[:, None, 2:], ends[:, 2:]) - np.maximum(
            ends[:, None, :2], ends[:, :2]
        )
        assert (shared > 1).all(axis=2).sum() == len(ends), "something overlaps"


@contextlib.contextmanager
def visiting(browser, url, relay=None):
    """A tab in a profile of its own, which must log no error and ask nothing of another server.

    `relay` is given the tab's websocket, and passes its messages on.
    """
    page = browser.new_page(viewport={"width": 1366, "height": 768})
    page.set_default_timeout(LONGEST)
    errors, outside, home = [], [], re.match(r"http://[^/]+/", url)[0]
    page.on("console", lambda message: message.type == "error" and errors.append(message.text))
    page.on("pageerror", lambda error: errors.append(str(error)))
    page.on(
        "request", lambda r: r.url.startswith((home, "data:", "blob:")) or outside.append(r.url)
    )
    if relay:
        page.route_web_socket("**/ws*", relay)
    try:
        page.goto(url)
        yield Tab(page)
        assert (errors, outside) == ([], []), (errors, outside)
    finally:
        page.close()


def test_the_landing_page_has_a_picture_of_every_app(browser, server):
    with visiting(browser, server) as tab:
        assert [a.get_attribute("href") for a in tab.page.locator("a").all()] == list(apps.APPS)
        widths = tab.page.locator("a img").evaluate_all("all => all.map(i => i.naturalWidth)")
        assert len(widths) == len(apps.APPS) and min(widths) > 400


def test_prior_sensitivity_by_its_hint_and_its_link(browser, server):
    prior = kb.Prior(mean=kb.priors.ConjugateNormal(np.log(3000), 1 / 10))
    fit = kb.BayesianKriging(transform="log", prior=prior).fit(kb.datasets.meuse())
    with visiting(browser, server + "prior_sensitivity") as tab:
        tab.shows("verdict", "With 42 samples the conclusion depends on the prior")
        assert tab.tone() == "bad"
        assert [tab.count(part) for part in (".noUi-handle", ".bk-Figure", "table")] == [4, 4, 0]
        tab.assert_fits_the_window()
        tab.point_at_a_sample("yours", 0)
        for words in ("no. 4", f"{fit.survey.values[3]:.0f} mg/kg"):
            tab.page.get_by_text(words, exact=True).wait_for()
        tip, box = tab.page.get_by_text("chance of exceeding:"), tab.box(".bk-Figure")
        tip.wait_for()
        tab.page.mouse.move(box["x"] + box["width"] / 4, box["y"] + box["height"] / 4)
        tab.page.evaluate(_NEXT_FRAME)
        assert not tip.locator("visible=true").count(), "a cell off the site has no value"

        for _ in range(6):
            with tab.changing("flipped.cells", "yours.cells", "belief.densities"):
                tab.slide("typical", "ArrowLeft")
        tab.shows("verdict", "With 42 samples the conclusion hardly depends")
        assert tab.tone() == "good"
        tab.page.evaluate(_NEXT_FRAME)
        marks = tab.page.locator(".bk-Legend canvas")
        assert marks.evaluate_all(f"marks => marks.map({_INKED})") == [True] * 3
        tab.slide("typical", "End")
        tab.shows("verdict", "With 42 samples the conclusion depends")
        tab.slide("samples", "End")
        tab.shows("verdict", "With 155 samples the conclusion hardly depends")

        tab.press("Validation")
        tab.shows("criteria", "wrong, loose")
        assert (
            tab.page.locator("tr.chosen td").nth(5).inner_text() == f"{fit.leave_one_out().q2:.2f}"
        )
        tab.assert_fits_the_window()
        tab.page.set_viewport_size({"width": 1920, "height": 1080})
        size = _MODEL.format("coverage") + ".title.text_font_size"
        tab.page.wait_for_function(f"parseFloat({size}) > 21")
        tab.press("Pin as baseline")
        tab.shows("verdict", "Your prior is the baseline")
        tab.slide("typical", "Home")
        tab.slide("typical_worth", "End")
        tab.shows("conflict", "a higher typical value")
        tab.shows("pinned", "You pinned: typical 3,000 mg/kg (10 samples).")
        tab.page.wait_for_url(re.compile(r"typical_worth=100.*baseline="), wait_until="commit")
        verdict = tab.words("verdict")
        tab.page.reload()
        tab.shows("verdict", " ".join(verdict.split()))
        tab.shows("criteria", "pinned")


def test_prior_sensitivity_by_every_control(browser, server):
    with visiting(browser, server + "prior_sensitivity?data=zinc&samples=30&typical=1500") as tab:
        tab.shows("verdict", "depends on the prior. 11 % of the site changes side")
        tab.walk(but=("Reset", *GUESSES, "Decision"))
        for guess in GUESSES[::-1]:
            with tab.answering():
                tab.press(guess)
            if guess != "Typical":
                for handle in tab.page.locator(".noUi-handle:visible").all()[2:]:
                    with tab.answering():
                        handle.press("ArrowRight")
        tab.shows("held", "nugget 15 % (very firmly)")
        tab.press("Decision")
        tab.press("Data")
        for name in ("kernel", "transform"):
            tab.choose_each(tab.page.locator(f".{name} select"))
        # Words that change on a closed tab once sent the browser to a CDN for style sheets.
        tab.page.locator(".survey select").select_option(label="SIC2004 dose rate")
        tab.shows("verdict", "Your prior is the baseline")
        tab.press("Prior")
        tab.press("Reset")
        tab.shows("verdict", "With 42 samples")
        tab.slide("samples", "End")
        tab.shows("verdict", "With 155 samples")
        tab.press("Data")
        tab.shows("about", "zinc")
        tab.page.locator(".survey select").select_option(index=1)
        tab.shows("about", "only bounded")
        tab.shows("verdict", "Your prior is the baseline")


def test_an_upload_its_refusals_its_link_and_its_downloads(browser, server):
    rows = [line.split(",") for line in kb.datasets.path("meuse").read_text().splitlines()]
    columns = [rows[0].index(name) for name in ("x", "y", "cadmium", "zinc")]
    lines = [",".join(row[column] for column in columns) for row in rows[1::5]]
    content = "\n".join(["x,y,<i>Cd</i>,zinc", *lines]).encode()
    hidden = kb.read_survey(content, value="<i>Cd</i>").censored.sum()
    with visiting(browser, server + "prior_sensitivity") as tab:
        tab.shows("verdict", "With 42 samples")
        before = tab.table("yours.cells")
        tab.press("Data")
        tab.upload("huge.csv", b"1" * 30_000_000)
        tab.shows("message", "huge.csv is larger than the limit of 5 MB")
        tab.upload("scan.csv", b"%PDF-1.4")
        tab.shows("message", "scan.csv is a PDF document")
        tab.upload("<u>mine.csv", content)
        tab.shows("message", "<u>mine.csv has several columns that could be the value")
        assert tab.table("yours.cells") == before
        with tab.changing("yours.cells"):
            tab.page.locator(".column-value select").select_option(label="<i>Cd</i>")
        tab.shows("about", f"<i>Cd</i>: 31 samples, {hidden} of them only bounded")
        assert hidden and tab.page.locator("i, u").count() == 0

        with tab.changing("yours.cells"):
            tab.page.locator(".column-value select").select_option(label="zinc")
        for axis in "xy":
            tab.page.locator(f".column-{axis} select").select_option(label=axis)
        tab.page.locator(".column-limit select").select_option(label="x")
        tab.page.locator(".column-limit select").select_option(index=0)
        tab.page.locator("input[type=checkbox]").check()
        tab.page.wait_for_url(re.compile("value=zinc&x=x&y=y&z=none"), wait_until="commit")
        tab.press("Prior")
        with tab.changing("flipped.cells"):
            tab.slide("typical", "End")
        tab.shows("verdict", "With 31 samples")
        tab.page.wait_for_url(re.compile("typical_worth=10"), wait_until="commit")

        with visiting(browser, tab.page.url) as other:
            other.shows("message", "own survey of zinc, but not the survey")
            other.shows("verdict", "With 42 samples")
            other.press("Data")
            assert other.table("yours.cells") == before
            assert other.page.locator(".survey option").count() == 3
            other.upload("copy.csv", content)
            other.shows("verdict", " ".join(tab.words("verdict").split()))

        tab.press("Reset")
        tab.shows("verdict", "Your prior is the baseline")
        tab.shows("about", "zinc: 31 samples")
        tab.press("Take away")
        script = tab.download("Download the Python").read_text()
        assert "kb.read_survey('<u>mine.csv', value='zinc', x='x', y='y', z='none')" in script
        tab.press("Make the report")
        assert (
            "report/report.html" in zipfile.ZipFile(tab.download("Download the report")).namelist()
        )


def test_the_sliders_speak_of_a_new_survey_though_their_handles_stay(browser, server):
    def survey(count, scale):
        rows = [f"{7 * k % 23},{k},{scale * (1 + k % 11)}" for k in range(count)]
        return "\n".join(["x,y,lead", *rows]).encode()

    def threshold():
        return float(tab.page.locator(".threshold .bk-slider-value").text_content())

    with visiting(browser, server + "prior_sensitivity") as tab:
        tab.press("Data")
        tab.upload("first.csv", survey(20, 1))
        tab.shows("about", "lead: 20 samples")
        before = threshold()
        tab.upload("second.csv", survey(22, 100))
        tab.shows("about", "lead: 22 samples")
        tab.press("Prior")
        tab.page.get_by_text("Samples: 22 of 22").wait_for()
        assert before <= 11 and 100 <= threshold() <= 1100


def test_bayes_theorem(browser, server):
    readings = 110 + 15 * np.random.default_rng(0).standard_normal(256)
    posterior = kb.stats.NormalMean(80, 3, 15).update(readings)
    with visiting(browser, server + "bayes_theorem") as tab, tab.then_walking():
        for _ in range(3):
            tab.slide("prior_sd", "ArrowLeft")
        tab.shows("densities", "prior80.03.00")
        tab.shows("summary", "The prior outweighs the readings")
        tab.slide("size", "End")
        tab.shows("summary", f"is {posterior.mean:.1f} nSv/h. The readings overrule the prior")


def test_a_move_that_crosses_a_reset_leaves_the_control_at_the_value_in_use(browser, server):
    waiting, is_slow = [], False

    def relay(socket):
        def send(part):
            waiting.append((socket, part)) if is_slow else socket.send(part)

        socket.connect_to_server().on_message(send)

    def until_the_server_draws(guess):
        words = html.escape(f"<td>prior</td><td>{guess}.0")
        while not any(words in part for _, part in waiting if isinstance(part, str)):
            tab.page.wait_for_timeout(50)

    with visiting(browser, server + "bayes_theorem", relay) as tab:
        tab.shows("densities", "prior80.010.00")
        tab.slide("prior_mean", "End")
        tab.shows("densities", "prior140.0")
        is_slow = True
        tab.press("Reset")
        until_the_server_draws(80)
        tab.slide("prior_mean", "Home")
        until_the_server_draws(60)
        is_slow = False
        for socket, part in waiting:
            socket.send(part)
        tab.shows("densities", "prior60.0")
        tab.page.get_by_text("Best guess: 60 nSv/h").wait_for()


def test_kriging(browser, server):
    survey = kb.datasets.meuse()
    sill, state = 1.2 * np.log(survey.values).var(), apps.load("kriging").Model
    model = kb.Kriging(range=350, variance=0.95 * sill, nugget=0.05 * sill, transform="log")
    mean = model.fit(survey).predict([state.on(apps.part("sites").example("zinc")).point]).mean[0]
    with visiting(browser, server + "kriging") as tab, tab.then_walking():

        def misfit():
            return int(re.search(r"\d+", tab.model("variogram", ".title.text"))[0])

        def largest():
            return float(re.search(r"largest is (\S+)", tab.words("summary"))[1])

        opening = misfit()
        for _ in range(5):
            tab.slide("range", "ArrowRight")
        tab.shows("summary", f"the mean is {mean:.0f} mg/kg")
        assert misfit() < 0.6 * opening
        with tab.changing("weights.positive", "distribution.density"):
            tab.point_at_a_sample("mean", 105, click=True)
        near = largest()
        with tab.changing("weights.positive"):
            tab.slide("nugget", "End")
        assert near > 0.6 and largest() < near / 3


def test_mcmc(browser, server):
    exact = kb.stats.NormalMeanVariance().update(np.log(kb.datasets.meuse().values[::20]))
    run = apps.load("mcmc").Sampler(step=0.4).compute()
    with visiting(browser, server + "mcmc") as tab, tab.then_walking():
        tab.shows("summary", "Do not trust these chains: the steps are too small")
        for _ in range(4):
            tab.slide("step", "ArrowRight")
        tab.shows("summary", "These chains can be trusted")
        tab.shows("diagnostics", f"{kb.mcmc.r_hat(run.chains['mean']):.3f}")
        tab.shows("diagnostics", "{:.2f} to {:.2f}".format(*exact.parameter("mean").interval(0.9)))
        for step in (1, 2):
            tab.press("Step")
            tab.shows("moves", f"Step {step}:")
        walked = tab.model("path.steps", ".data.mean0.join()").split(",")
        assert list(map(float, walked)) == pytest.approx(run.paths["mean"][0, :3])
        tab.slide("step", "End")
        tab.shows("summary", "the steps are too large")
        tab.press("Play")
        tab.page.wait_for_function(_MODEL.format("path.steps") + ".data.mean0.length > 5")
        tab.press("Pause")
        tab.page.get_by_role("button", name="Play").wait_for()


def test_non_detects(browser, server):
    with visiting(browser, server + "non_detects") as tab, tab.then_walking():

        def too_high():
            return float(re.search(r"typically (\S+) times", tab.words("summary"))[1])

        tab.shows("summary", "hides 35 of the 70")
        assert tab.page.locator("tr.chosen td").first.inner_text() in ("ROS", "likelihood")
        opening = too_high()
        with tab.changing("error.cells", "means.sites"):
            tab.slide("share", "ArrowRight")
        tab.shows("summary", "hides 42 of the 70")
        tab.slide("share", "ArrowRight")
        tab.shows("summary", "hides 49 of the 70")
        assert too_high() > opening > 1.1 and tab.tone() == "bad"
        tab.page.get_by_label("data augmentation").check()
        tab.shows("summary", "With “data augmentation”")
        assert too_high() == pytest.approx(1, abs=0.1) and tab.tone() == "good"
        tab.page.get_by_label("use the limit").check()
        tab.shows("summary", "With “use the limit”")


def test_pod(browser, server):
    app = apps.load("pod")
    curve = kb.pod.from_fit(app.MODEL.fit(standin.runs(30)), app.SIZES, 200, nuisance=app.NUISANCE)
    with visiting(browser, server + "pod") as tab, tab.then_walking():

        def a90():
            return float(re.search(r"is (\S+) mm", tab.words("summary"))[1])

        opening = a90()
        tab.slide("safety", "ArrowRight")
        tab.shows("summary", f"a90 at 99 % safety is {curve.size_at(0.9, 0.99):.3f} mm")
        careful = a90()
        tab.slide("runs", "End")
        tab.shows("summary", "With 120 runs")
        assert careful > opening + 0.02 and a90() == pytest.approx(opening, abs=0.005)
        assert tab.tone() == "good"


_EARLY_RESULT = """
import time
from pathlib import Path

import panel as pn
import param

from krigbook.plots.live import Chart
from krigbook.server import apps

frame, here = apps.part("page"), Path(__file__).parent


class Level(frame.State):
    height = param.Integer(1)

    def compute(self):
        while not (here / "fetched").exists():
            time.sleep(0.01)
        return self.height


class Early(frame.Page):
    title = hint = "Early"

    def controls(self):
        return [frame.button("Raise", lambda: setattr(self.state, "height", 2))]

    def figures(self):
        self.chart = Chart("level")
        return [frame.row(self.chart)]

    def draw(self, height):
        if not self.chart.tables:
            self.chart.add("line", "line")
        self.chart.draw("line", x=[0], y=[height])

    def post(self, action, delay=0):
        super().post(action, delay)
        if not delay:
            self._loop.call_soon_threadsafe(self._loop.call_later, 0.5, (here / "posted").touch)


page = Early(Level())
page.refresh()  # As a page does that is opened by a link.
page.serve()
"""


def test_a_result_that_comes_while_the_browser_builds_the_page_is_not_lost(browser, tmp_path):
    (tmp_path / "early.py").write_text(_EARLY_RESULT)
    options = ("--address", "127.0.0.1", "--port", "0")
    waiting, is_building = [], True

    def relay(socket):
        server = socket.connect_to_server()

        def send(part):
            if is_building and (waiting or "PATCH-DOC" in part):
                waiting.append((server, part))
            else:
                server.send(part)

        socket.on_message(send)

    with (
        running(tmp_path / "early.py", *options, module=("panel", "serve")) as (url, _),
        visiting(browser, url + "early", relay) as tab,
    ):
        tab.page.get_by_role("button", name="Raise").wait_for()
        (tmp_path / "fetched").touch()
        while not (tmp_path / "posted").exists():
            tab.page.wait_for_timeout(50)
        is_building = False
        for server, part in waiting:
            server.send(part)
        height = _MODEL.format("level.line") + "?.data.y[0]"
        tab.page.wait_for_function(f"{height} == 1")
        tab.press("Raise")
        tab.page.wait_for_function(f"{height} == 2")


def test_a_notebook_shows_a_working_dashboard(browser):
    shown = "kb.course.dashboard('bayes_theorem')._repr_html_()"
    cell = f"import krigbook as kb; print({shown}, flush=True); input()"
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
    with subprocess.Popen([sys.executable, "-c", cell], **pipes) as kernel:
        try:
            output = kernel.stdout.readline()
            with visiting(browser, re.search(r"http://localhost:\d+/", output)[0]) as tab:
                tab.page.set_content(output)
                frame = tab.page.frame_locator("iframe")
                frame.locator(".size .noUi-handle").press("Home")
                frame.get_by_text("The posterior mean is 80.0").wait_for()
        finally:
            kernel.kill()


def test_a_narrow_page_keeps_its_numbers_whole_and_says_when_its_server_stops(browser):
    with running() as (url, process), browser.new_page() as page:
        page.set_viewport_size({"width": 1216, "height": 770})  # as in JupyterLab on a laptop
        page.set_default_timeout(LONGEST)
        page.goto(url + "prior_sensitivity?samples=30&view=validation")
        page.locator(".criteria td:text('wrong, loose')").wait_for()
        heights = [row.bounding_box()["height"] for row in page.locator(".criteria tr").all()[1:]]
        assert max(heights) < 25
        notice = page.get_by_text("The server has stopped answering")
        assert not notice.count()
        process.kill()
        notice.wait_for()
