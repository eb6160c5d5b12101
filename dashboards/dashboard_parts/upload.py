"""Choosing the data: an example, or a file of the user's with its columns."""

from __future__ import annotations

import base64
import re
from collections.abc import Callable
from html import escape
from typing import Any

import panel as pn
import param

import krigbook as kb
from dashboard_parts.controls import FULL, LIST
from dashboard_parts.page import Page, heading, html
from dashboard_parts.sites import EXAMPLES, FEWEST_SAMPLES, MOST_SAMPLES, Site, example
from dashboard_parts.task_queue import TaskQueue
from krigbook.io.formats.source import check_size

MOST_BYTES = 5_000_000
_COLUMNS = {
    "value": "Value",
    "x": "Easting (x)",
    "y": "Northing (y)",
    "limit": "Limit of results written ND",
}


class FilePicker(pn.custom.JSComponent):
    """A file input that sends only the size of a file that is too large.

    Panel's own would send the file, and the server would answer by closing the connection.
    """

    most = param.Integer(MOST_BYTES)

    _esm = """
    export function render({model}) {
      const input = document.createElement("input")
      input.type = "file"
      input.setAttribute("aria-label", "Your survey")
      input.style.width = "100%"
      input.onclick = () => { input.value = "" }
      input.onchange = () => {
        const file = input.files[0]
        if (!file) return
        const send = (data) => model.send_msg({name: file.name, size: file.size, data})
        if (file.size > model.most) return send("")
        const reader = new FileReader()
        reader.onload = () => send(reader.result.split("base64,")[1] ?? "")
        reader.readAsDataURL(file)
      }
      return input
    }
    """

    def __init__(self, picked: Callable[[str, int, bytes], None], **options: Any) -> None:
        super().__init__(**options)
        self._picked = picked

    def _handle_msg(self, data: Any) -> None:
        self._picked(data["name"], data["size"], base64.b64decode(data["data"]))


def _header(wanted: str, headers: list[str]) -> str:
    """The one header that is `wanted`, or else that begins so, as "zinc (mg/kg)" does; or ""."""
    same = [header for header in headers if header == wanted] or [
        header for header in headers if re.match(rf"{re.escape(wanted)}\W", header, re.IGNORECASE)
    ]
    return same[0] if wanted and len(same) == 1 else ""


class DataChooser:
    """Calls `chosen(site)` for each survey that can be used, and has the page show any refusal."""

    def __init__(self, page: Page, chosen: Callable[[Site], None]) -> None:
        self._page, self._chosen = page, chosen
        self._tasks = TaskQueue(page.post, page.tell)
        self._file: tuple[str, bytes] | None = None
        self._own: Site | None = None
        self._quiet = False
        self.expected: dict[str, str] = {}
        """The columns to choose in the next file, where it has them: those of a link."""
        self._list = pn.widgets.Select(label="Survey", css_classes=["survey"], **LIST)
        self._list.param.watch(self._listed, "value")
        self._columns = {
            name: pn.widgets.Select(label=label, css_classes=[f"column-{name}"], **LIST)
            for name, label in _COLUMNS.items()
        }
        self._plan = pn.widgets.Checkbox(label="Map in plan (z='none')", **FULL)
        for control in (*self._columns.values(), self._plan):
            control.param.watch(lambda _: None if self._quiet else self._read(), "value")
        self._options = pn.Column(
            *self._columns.values(), self._plan, visible=False, sizing_mode="stretch_width"
        )
        self._about = html(name="about")
        limits = (
            f"<small>CSV, Excel, ods or GeoJSON, up to {MOST_BYTES / 1e6:.0f} MB, with "
            f"{FEWEST_SAMPLES} to {MOST_SAMPLES} samples. Write a non-detect as &lt;0.4.</small>"
        )
        picker = FilePicker(self._picked, height=26, **FULL)
        self.survey = [self._list, self._about]
        self.upload = [heading("Your own file"), picker, html(limits), self._options]

    def show(self, site: Site) -> None:
        """Say which survey the page is on."""
        self._own = self._own if site.example else site
        options = {label: name for name, label in EXAMPLES.items()}
        if self._own is not None:
            options[f"Yours: {self._own.survey.about.source or 'survey'}"] = ""
        self._quiet = True
        self._list.param.update(options=options, value=site.example)
        self._quiet = False
        survey, hidden = site.survey, int((~site.survey.measured).sum())
        words = f"{survey.about.label}: {len(survey)} samples"
        words += f", {hidden} of them only bounded. " if hidden else ". "
        self._about.object = f"<small>{escape(words + survey.about.credit)}</small>"

    def _listed(self, event: Any) -> None:
        if not self._quiet:
            self._tasks.cancel()
            self._chosen(example(event.new) if event.new or self._own is None else self._own)

    def _picked(self, name: str, size: int, data: bytes) -> None:
        def headers() -> list[str]:
            check_size(name, max(size, len(data)), MOST_BYTES)
            return [column.header for column in kb.io.read_table(data, name=name).columns]

        def offer(found: list[str], _: list[str]) -> None:
            self._file, self._quiet = (name, data), True
            for role, control in self._columns.items():
                options = {"(from the headers)": ""} | {
                    header: header for header in found if header
                }
                wanted = _header(self.expected.get(role, ""), found)
                control.param.update(options=options, value=wanted)
            self._plan.value = self.expected.get("z") == "none"
            self._options.visible, self._quiet = True, False
            self._read()

        self._tasks.submit(headers, offer, self._page.complain)

    def _read(self) -> None:
        assert self._file is not None
        name, data = self._file
        options = {role: control.value for role, control in self._columns.items() if control.value}
        options |= {"z": "none"} if self._plan.value else {}

        def refused(message: str) -> None:
            self._page.complain(f"{message} Here, columns are chosen under “Data”.")

        self._tasks.submit(
            lambda: Site.read(data, name=name, **options),
            lambda site, _: self._chosen(site),
            refused,
        )
