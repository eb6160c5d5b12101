"""The dashboards: first paint and slider to screen on each, and a class on prior sensitivity.

The server is `krigbook dashboard` on localhost, and the browsers are Chromium's, on the same
machine. So in the class, the server shares its cores with the drawing of all 20 pages. In a real
class each pupil's computer draws its own, so the class is run again with visitors that exchange
the same messages and draw nothing. `--visitors` runs only that, and `--alone` leaves both
classes out.
"""

import asyncio
import itertools
import sys
import time
from pathlib import Path

import numpy as np
from playwright.async_api import async_playwright

from benchmarks.measure import QUICK, show, timed
from benchmarks.visitor import Visitor
from krigbook.core import parallel
from krigbook.server import apps
from tests.dashboards.server import chromium, running

PUPILS, SECONDS, PAUSE = (2, 6, 3) if QUICK else (20, 60, 3)
MOVES = 4 if QUICK else 40
PAGE = "prior_sensitivity?samples=155"
SLIDERS = ("typical", "range", "spread", "typical_worth")
"""The address holds a guess on each. Keys and messages reach a slider that is out of sight."""

_LONGEST = 120_000

# One step of a slider by its arrow key, timed until the frame after the one that paints the answer.
_MOVE = """async ([handle, key, longest, name]) => {
  const tables = [...Bokeh.documents[0].all_models].filter(
    (model) => model.type == "ColumnDataSource" && (!name || model.name == name))
  const frame = () => new Promise(requestAnimationFrame)
  const answered = new Promise((resolve, reject) => {
    const signals = tables.map((table) => table.properties.data.change)
    const once = () => { signals.forEach((signal) => signal.disconnect(once)); resolve() }
    signals.forEach((signal) => signal.connect(once))
    setTimeout(() => reject(new Error("no chart changed")), longest)
  })
  const start = performance.now()
  handle.dispatchEvent(new KeyboardEvent("keydown", {key}))
  await answered
  await frame()
  await frame()
  return performance.now() - start
}"""


def computing() -> None:
    """Posterior, decision and validation, as one task on one core, as the server has it."""
    trial = apps.part("trial").Trial(samples=155, spread_worth=5, range_factor=3)
    trial.fitted.prepare()
    trial.fitted.baseline(None)
    rng, steps, times = np.random.default_rng(0), trial.scales.steps, []
    for _ in range(MOVES):
        trial.param.update(
            {name: rng.choice(steps[name]) for name in ("typical", "spread", "range")}
        )
        times.append(1e3 * timed(lambda: parallel.on_threads(type(trial).compute, [trial]))[0])
    label = f"a prior change, 155 samples and {len(trial.site.grid):,} cells"
    show(f"{label}: median", np.median(times), "ms", at_most=50)
    show(f"{label}: 95th percentile", np.quantile(times, 0.95), "ms")


async def opened(browser, url: str):
    """A page in a browser profile of its own, and the seconds until its first result is painted."""
    page = await browser.new_page(viewport={"width": 1366, "height": 768})
    page.set_default_timeout(_LONGEST)
    start = time.perf_counter()
    await page.goto(url, wait_until="commit")
    await page.locator(".verdict b, .summary b").wait_for()
    await page.evaluate(
        "new Promise(done => requestAnimationFrame(() => requestAnimationFrame(done)))"
    )
    return page, time.perf_counter() - start


def _turns(first: int):
    """Each slider in turn: two steps down, then two up."""
    for turn in itertools.count():
        yield SLIDERS[(first + turn) % len(SLIDERS)], -1 if turn // len(SLIDERS) % 4 < 2 else 1


async def moves(page, first: int = 0):
    """The milliseconds from slider to screen, each time that one is asked for."""
    await page.locator(".conflict").get_by_text("contradict").wait_for()
    handles = {
        name: await page.locator(f".{name} .noUi-handle").element_handle() for name in SLIDERS
    }
    yield None
    for name, step in _turns(first):
        key = "ArrowLeft" if step < 0 else "ArrowRight"
        yield await page.evaluate(_MOVE, [handles[name], key, _LONGEST, "yours.cells"])


async def every_slider(page) -> list[float]:
    """Up to four steps of each slider in sight, all one way, so that none was seen before."""
    times = []
    for handle in await page.locator(".noUi-handle:visible").element_handles():
        place, end = [float(await handle.get_attribute(f"aria-value{k}")) for k in ("now", "max")]
        key = "ArrowLeft" if place > end - place else "ArrowRight"
        for _ in range(min(1 if QUICK else 4, int(max(place, end - place)) - 1)):
            await asyncio.sleep(1)
            times.append(await page.evaluate(_MOVE, [handle, key, _LONGEST, None]))
    return times


async def pupil(mover, delay: float) -> list[float]:
    start, times = time.perf_counter() + delay, []
    for due in np.arange(0, SECONDS, PAUSE):
        await asyncio.sleep(start + due - time.perf_counter())
        if time.perf_counter() - start > 2 * SECONDS:
            break
        times.append(await anext(mover))
    return times


def server_use(pid: int) -> tuple[float, float]:
    """The server's peak memory in MB, and its seconds of CPU so far (Linux)."""
    status = Path(f"/proc/{pid}/status").read_text().splitlines()
    ticks = Path(f"/proc/{pid}/stat").read_text().rpartition(")")[2].split()[11:13]
    return next(int(s.split()[1]) for s in status if "VmHWM" in s) / 1e3, sum(map(int, ticks)) / 100


async def lesson(label: str, movers: list, pid: int) -> None:
    before, delays = server_use(pid)[1], np.random.default_rng(0).uniform(0, PAUSE, PUPILS)
    times = np.concatenate(await asyncio.gather(*map(pupil, movers, delays)))
    megabytes, after = server_use(pid)
    show(f"{label}: moves made", len(times), at_least=PUPILS * SECONDS // PAUSE)
    show(f"{label}: median", np.median(times), "ms")
    show(f"{label}: 95th percentile", np.quantile(times, 0.95), "ms", at_most=1000)
    show(f"{label}: the server's CPU per move", 1e3 * (after - before) / len(times), "ms")
    show(f"{label}: the server's peak memory", megabytes, "MB", at_most=2000)


async def browsing(url: str, pid: int) -> None:
    async with async_playwright() as playwright:
        browser = await playwright.chromium.launch(executable_path=chromium())
        for name in [name for name in apps.APPS if name != "your_site"][: 1 if QUICK else None]:
            page, seconds = await opened(browser, url + name)
            show(f"first paint, {name}", seconds, "s", at_most=5)
            times = await every_slider(page)
            show(f"slider to screen, {name}: median", np.median(times), "ms", at_most=300)
            show(f"slider to screen, {name}: slowest of {len(times)}", max(times), "ms")
            await page.close()

        page, _ = await opened(browser, url + PAGE)
        mover, times = moves(page), []
        await anext(mover)
        for _ in range(MOVES):
            await asyncio.sleep(1)
            times.append(await anext(mover))
        show("slider to screen, 155 samples: median", np.median(times), "ms", at_most=300)
        show("slider to screen, 155 samples: 95th percentile", np.quantile(times, 0.95), "ms")
        await page.close()
        if "--alone" in sys.argv:
            return

        movers = [moves((await opened(browser, url + PAGE))[0], i) for i in range(PUPILS)]
        for mover in movers:
            await anext(mover)
        await lesson(f"{PUPILS} browsers, slider to screen", movers, pid)
        await browser.close()


async def visiting(url: str, pid: int) -> None:
    async def steps(visitor: Visitor, first: int):
        for name, step in _turns(first):
            yield await visitor.move(name, step)

    visitors = [await Visitor().open(url + PAGE, "yours.cells") for _ in range(PUPILS)]
    await asyncio.sleep(3 * PAUSE)
    movers = [steps(visitor, i) for i, visitor in enumerate(visitors)]
    await lesson(f"{PUPILS} visitors, slider to answer", movers, pid)
    for visitor in visitors:
        visitor.close()


if __name__ == "__main__":
    if "--alone" not in sys.argv:
        with running() as (address, process):
            asyncio.run(visiting(address, process.pid))
    if "--visitors" in sys.argv:
        sys.exit()
    computing()
    if chromium() is None:
        raise SystemExit("The other figures need Chromium. Install it, or set KRIGBOOK_CHROMIUM.")
    with running() as (address, process):
        asyncio.run(browsing(address, process.pid))
