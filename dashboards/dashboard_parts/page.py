"""The frame of every dashboard: a state, controls beside figures, a hint and a reset."""

from __future__ import annotations

import asyncio
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from functools import partial
from html import escape
from typing import Any, ClassVar, Generic, Literal, Self, TypeVar

import panel as pn
import param
from bokeh.models import CustomJS, GlobalInlineStyleSheet
from panel.io.state import set_curdoc

from dashboard_parts.controls import button
from dashboard_parts.referee import referee
from dashboard_parts.task_queue import BACKGROUND, PATIENCE, TaskQueue
from krigbook.plots import style
from krigbook.plots.live import Chart

Tone = Literal["good", "warn", "bad", "plain"]

_SENDING = 0.15
"""Seconds in which a result goes to the browser, and other work would hold it up."""

# Every size follows this one, which grows from a laptop's window to a projector's.
_TEXT = "clamp(14px, min(1.1vw, 1.96vh), 24px)"
_ROOT = f":root {{ font-size: {_TEXT}; --bokeh-font-size: {_TEXT}; }}"
_LOOK = {
    "font-size": _TEXT,
    "--bokeh-font-size": _TEXT,
    "--bokeh-base-font": "system-ui, sans-serif",
    "--design-primary-color": style.BLUE,
    "min-height": "660px",
    "min-width": "1100px",
}
_STATUS = {"width": "11em", "flex": "none", "max-height": "2.7em", "overflow": "hidden"}
_CSS = f"""
:host {{ font: {_TEXT}/1.35 system-ui, sans-serif; color: #222; overflow-wrap: anywhere; }}
h1 {{ font-size: 1.3em; margin: 0; white-space: nowrap; }}
h2 {{ font-size: 0.85em; margin: 0; color: #444; text-transform: uppercase; }}
p {{ margin: 0 0 0.4em; }}
a {{ color: {style.BLUE}; }}
small {{ font-size: 0.9em; color: #444; display: block; }}
table {{ border-collapse: collapse; width: 100%; font-size: 1em; overflow-wrap: normal; }}
th, td {{ padding: 1px 0.4em; text-align: right; font-variant-numeric: tabular-nums; }}
td, th small {{ white-space: nowrap; }}
ul {{ margin: 0.3em 0; padding: 0; list-style: none; columns: 2; }}
li {{ break-inside: avoid; margin-bottom: 0.2em; }}
th {{ border-bottom: 1px solid #999; font-weight: 600; vertical-align: bottom; }}
th small {{ font-weight: 400; font-size: 0.85em; }}
td:first-child, th:first-child {{ text-align: left; }}
tr.chosen td {{ font-weight: 700; background: #e8f2f8; }}
.problem, .note {{ padding: 4px 10px; max-height: 30vh; overflow-y: auto; font-size: 0.9em; }}
.problem {{ background: #fdeee4; border-left: 4px solid {style.RED}; }}
.note {{ background: #fdf6e3; border-left: 4px solid {style.ORANGE}; max-height: 14vh; }}
.answer {{ box-sizing: border-box; height: 100%; padding: 0.3em 0.8em; border-radius: 4px;
  border-left: 0.5em solid {style.BLUE}; background: #e8f2f8; overflow-y: auto;
  align-content: center; }}
.answer b {{ font-size: 1.2em; display: block; }}
.answer.good {{ border-color: {style.GREEN}; background: #e0f4ed; }}
.answer.warn {{ border-color: {style.ORANGE}; background: #fdf3d9; }}
.answer.bad {{ border-color: {style.RED}; background: #fce6d8; }}
.answer.good b::before {{ content: "✓ "; }}
.answer.bad b::before {{ content: "✗ "; }}
"""
# The white rim hides the half pixel of its top canvas that Bokeh never clears.
_CHART = """
:host > * { min-width: 0; min-height: 0; }
:host::after { content: ""; position: absolute; inset: 0; border: 1px solid white;
  pointer-events: none; }
"""
# Bokeh measures a chart's text rightly only in pixels, so these are scaled to the page's own.
_SCALE_CHARTS = """
const page = Bokeh.documents[0], drawn = new Map()
function scale() {
  const factor = parseFloat(getComputedStyle(document.documentElement).fontSize) / 15
  for (const model of page.all_models) {
    for (const name of ["text", "label_text", "axis_label_text", "major_label_text"]) {
      const property = `${name}_font_size`, key = `${model.id} ${name}`
      if (typeof model[property] != "string") continue
      if (!drawn.has(key)) drawn.set(key, parseFloat(model[property]))
      model.setv({[property]: `${Math.round(factor * drawn.get(key))}px`}, {sync: false})
    }
  }
}
scale()
window.addEventListener("resize", scale)
page.on_change((event) => {
  if ((event.events ?? [event]).some((each) => each.attr == "children")) setTimeout(scale)
})
"""
# A slider's End key goes to the end that it was made with, though it may since have grown. So go
# to the last step but one, and press the arrow, which tells the server.
_END_KEY = """
window.addEventListener("keydown", (event) => {
  const handle = event.composedPath()[0], slider = handle.closest?.(".noUi-target")?.noUiSlider
  if (event.key != "End" || !slider) return
  event.preventDefault()
  event.stopPropagation()
  slider.set(slider.options.range.max - slider.options.step, false)
  handle.dispatchEvent(new KeyboardEvent("keydown", {key: "ArrowRight"}))
}, true)
"""
_WHEN_LOST = f"""
const notice = document.body.appendChild(document.createElement("div"))
notice.role = "alert"
notice.textContent = "The server has stopped answering. Start the dashboard again to carry on."
notice.style = `position: fixed; inset: 0 0 auto; z-index: 99; padding: 14px; color: white;
  background: {style.RED}; font: 600 16px system-ui, sans-serif`
"""


class State(param.Parameterized):
    """All that a page's figures depend on. `compute` gives their numbers, and touches no page."""

    def compute(self) -> Any:
        raise NotImplementedError

    def settings(self) -> dict[str, Any]:
        return {name: value for name, value in self.param.values().items() if name != "name"}

    def copy(self, **changes: Any) -> Self:
        """The state as it is now, for another thread to work from."""
        return type(self)(**self.settings() | changes)


S = TypeVar("S", bound=State)


def html(markup: str = "", name: str = "", lines: float = 0, **layout: Any) -> pn.pane.HTML:
    """A piece of the page. Whatever comes from a user must have gone through `escape`.

    It keeps room for so many `lines`, so that words that come later push no figure about.
    Hide it with `visible`, and never take it off the page: if it is given new words while it is
    off, Panel points every style sheet at its CDN.
    """
    options = {"sizing_mode": "stretch_width", "margin": (3, 12)} | layout
    if lines:
        options["styles"] = {"height": f"{1.5 * lines}em", "flex": "none"}
    classes = [name] if name else []
    return pn.pane.HTML(
        markup, stylesheets=[_CSS], disable_math=True, css_classes=classes, **options
    )


def verdict(headline: str, detail: str, tone: Tone = "plain") -> str:
    """A page's answer, in the colour of its `tone`. Both parts are plain text."""
    headline, detail = (escape(words).replace(" %", "\u00a0%") for words in (headline, detail))
    return f"<div class='answer {tone}' role='status'><b>{headline}</b> {detail}</div>"


def verdict_place(name: str = "summary", lines: int = 1) -> pn.pane.HTML:
    """Room for a `verdict` with so many `lines` of detail."""
    return html(name=name, lines=1.6 + 0.9 * lines, margin=(8, 12, 4, 12))


def heading(words: str) -> pn.pane.HTML:
    return html(f"<h2>{escape(words)}</h2>", margin=(10, 12, 0, 12))


def table(header: Sequence[str], rows: Sequence[Sequence[str]], chosen: str = "") -> str:
    """Text as a table. A header's second line is small; the row named `chosen` stands out."""
    titles = (escape(words).partition("\n") for words in header)
    lines = ["<tr>", *(f"<th>{top}<small>{rest}</small></th>" for top, _, rest in titles), "</tr>"]
    for row in rows:
        cells = "".join(f"<td>{escape(cell)}</td>" for cell in row)
        lines.append(f"<tr class='{'chosen' * (row[0] == chosen)}'>{cells}</tr>")
    return f"<table>{''.join(lines)}</table>"


def row(*parts: Any, grow: float = 1) -> pn.Row:
    """Charts side by side in equal widths. Rows share the page's height in the ratio `grow`."""
    panes = [pane(part) if isinstance(part, Chart) else part for part in parts]
    styles = {"flex": f"{grow} 1 0px", "min-height": "0"}
    return pn.Row(*panes, sizing_mode="stretch_both", styles=styles, margin=(0, 6))


def pane(chart: Chart) -> pn.pane.Bokeh:
    # Without containment a canvas holds its row open, and never gives room back.
    chart.figure.styles = {"flex": "1 1 0px", "contain": "size", "min-width": "0"}
    chart.figure.stylesheets = [_CHART, GlobalInlineStyleSheet(css=_ROOT)]
    return pn.pane.Bokeh(chart.figure)


class Page(pn.viewable.Viewer, Generic[S]):
    """A subclass lays out `controls` and `figures`, and puts each result in them with `draw`.

    When the state changes, a copy of it is computed off the event loop. If the library refuses it,
    the page shows the message and goes back to the last state that was drawn. If it is slow, the
    verdict, which is the first of the `figures`, is withdrawn and the others fade.
    """

    title: ClassVar[str]
    hint: ClassVar[str]
    ahead: ClassVar[Mapping[str, Sequence[Any]]] = {}
    """The steps of slow sliders. The next steps of the one last moved are computed in advance,
    which helps a state that keeps its results."""

    def __init__(self, state: S) -> None:
        super().__init__()
        self.state = state
        self._opening, self._good = state.settings(), state.settings()
        self._document = pn.state.curdoc
        self._loop: asyncio.AbstractEventLoop | None = None
        self._working = 0
        self._is_drawn = self._is_faded = False
        self._problem = self._lasting = ""
        self._notes: list[str] = []
        self._status = html(name="status", sizing_mode=None, align="center", styles=_STATUS)
        self._message = html(name="message", margin=0, styles={"flex": "none"})
        self.tasks = TaskQueue(self.post, self.tell)
        self._spare, self._moved = TaskQueue(self.post, pool=BACKGROUND), next(iter(self.ahead), "")
        controls, self._figures = self.controls(), self.figures()
        self._view = self._frame(controls, self._figures)
        state.param.watch(self._changed, list(self._opening))
        pn.state.onload(self.refresh)
        if self._document is not None:
            self._document.js_on_event("connection_lost", CustomJS(code=_WHEN_LOST))
            scripts = (CustomJS(code=code) for code in (_SCALE_CHARTS, _END_KEY))
            self._document.js_on_event("document_ready", *scripts)

    def controls(self) -> list[Any]:
        raise NotImplementedError

    def figures(self) -> list[Any]:
        raise NotImplementedError

    def draw(self, result: Any) -> None:
        raise NotImplementedError

    def awaited(self) -> str:
        """What stands in the verdict's place while the figures are of earlier settings."""
        return "Computing …"

    def __panel__(self) -> pn.Column:
        return self._view

    def serve(self) -> None:
        """Be the page of `panel serve`."""
        self.servable(title=f"{self.title} · krigbook")

    def post(self, action: Callable[[], None], delay: float = 0) -> None:
        """From any thread, have the page's own thread act, and send all its changes as one."""
        if self._loop is None or self._loop.is_closed():
            self._schedule(action, delay)
        else:  # Bokeh can lose a callback that another thread adds while it sends held changes.
            self._loop.call_soon_threadsafe(self._schedule, action, delay)

    def _schedule(self, action: Callable[[], None], delay: float) -> None:
        document = self._document
        if document is None or document.session_context is None:
            return  # The browser has gone.

        def act() -> None:
            with set_curdoc(document):
                if pn.state.loaded:
                    with pn.io.hold(document):
                        action()
                else:
                    # Panel drops what is held until the browser says that it is ready, though the
                    # browser may have fetched the page already and would then never see it.
                    pn.state.onload(partial(self._schedule, action, 0))

        if delay:
            document.add_timeout_callback(act, int(1000 * delay))
        else:
            document.add_next_tick_callback(act)

    def refresh(self) -> None:
        """Compute the state as it is now, and draw it."""
        state = self.state.copy()
        with suppress(RuntimeError):  # A page built outside a server has no loop.
            self._loop = asyncio.get_running_loop()

        def done(result: Any, warnings: list[str]) -> None:
            self._good, self._notes = state.settings(), warnings
            self.draw(result)
            self._is_drawn = True
            if self._is_faded:
                self.fade_if_stale()
            self._show_messages()
            if self._moved:
                self.post(self._look_ahead, _SENDING)

        def still_working(turn: int = self._working + 1) -> None:
            if turn == self._working and self.tasks.busy:
                self.fade_if_stale()
                if not self._status.object:
                    self.tell("Working")

        self._working += 1
        self._spare.cancel()
        self.tasks.submit(state.compute, done, self._refuse)
        self.post(still_working, PATIENCE)

    def _look_ahead(self) -> None:
        steps, value = list(self.ahead[self._moved]), getattr(self.state, self._moved)
        if self.tasks.busy or value not in steps:
            return
        near = steps[max(steps.index(value) - 1, 0) : steps.index(value) + 2]
        states = [self.state.copy(**{self._moved: step}) for step in near[::-1] if step != value]
        # A step that cannot be computed is reported when it is chosen.
        self._spare.submit(lambda: [s.compute() for s in states], lambda *_: None, lambda _: None)

    def fade_if_stale(self) -> None:
        """Fade the figures, and withdraw their verdict, while they are of other settings."""
        answer, *figures = self._figures
        self._is_faded = self._is_drawn and self._good != self.state.settings()
        for figure in figures:
            figure.styles = figure.styles | {"opacity": "0.3" if self._is_faded else "1"}
        if self._is_faded:
            detail = "The faded figures are those of the earlier settings."
            answer.object = verdict(self.awaited(), detail)

    def reset(self) -> None:
        self.complain("")
        self.state.param.update(**self._opening)

    def tell(self, words: str) -> None:
        """Say what slow work is doing."""
        self._status.object = f"<small role='status'>{escape(words)} …</small>" if words else ""

    def complain(self, problem: str) -> None:
        """Show a problem until the next change."""
        self._problem = problem
        self._show_messages()

    def insist(self, problem: str) -> None:
        """Show a problem that no slider can mend, until it is replaced or withdrawn with ""."""
        self._lasting = problem
        self._show_messages()

    def _changed(self, *events: Any) -> None:
        self._moved = next((e.name for e in events if e.name in self.ahead), self._moved)
        if self._problem:
            self.complain("")
        self.refresh()

    def _refuse(self, message: str) -> None:
        if self.state.settings() != self._good:
            self.state.param.update(**self._good)
        self.complain(message)

    def _show_messages(self) -> None:
        problems = "<br>".join(map(escape, filter(None, (self._problem, self._lasting))))
        parts = [f"<div class='problem' role='alert'>{problems}</div>"] if problems else []
        if self._notes:
            parts.append(f"<div class='note'>{'<br>'.join(map(escape, self._notes))}</div>")
        self._message.object = "".join(parts)

    def _frame(self, controls: list[Any], figures: list[Any]) -> pn.Column:
        name = html(
            f"<h1><a href='./' style='text-decoration: none'>krigbook</a> · {self.title}</h1>",
            sizing_mode=None,
            align="center",
        )
        hint = html(f"<b>Try:</b> {escape(self.hint)}", "hint", align="center")
        reset = button("Reset", self.reset, sizing_mode=None, width=90, align="center")
        top = pn.Row(
            name,
            hint,
            self._status,
            reset,
            sizing_mode="stretch_width",
            min_height=48,
            styles={"border-bottom": f"2px solid {style.BLUE}"},
        )
        # Messages go under the controls, so that no figure ever moves or changes its size.
        scrolling = {"overflow-y": "auto", "min-height": "0", "padding-top": "4px"}
        side = pn.Column(
            pn.Column(*controls, sizing_mode="stretch_both", styles=scrolling),
            self._message,
            width=300,
            sizing_mode="stretch_height",
            styles={"background": "#f2f4f6", "flex": "none", "min-width": "21em"},
        )
        main = pn.Column(*figures, sizing_mode="stretch_both", styles={"min-width": "0"})
        body = pn.Row(side, main, sizing_mode="stretch_both", styles={"min-height": "0"})
        return pn.Column(top, body, referee(), sizing_mode="stretch_both", styles=_LOOK)
