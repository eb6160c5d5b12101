"""Choosing the data: an example, or a file of the user's with its columns."""

from __future__ import annotations

import base64
import re
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial
from html import escape
from typing import Any

import panel as pn
import param

import krigbook as kb
from dashboard_parts import address
from dashboard_parts.controls import FULL, LIST
from dashboard_parts.own_site.questions import CONTROLS
from dashboard_parts.page import Page, heading, html
from dashboard_parts.sites import EXAMPLES, FEWEST_SAMPLES, MOST_SAMPLES, Site, example
from dashboard_parts.task_queue import TaskQueue
from krigbook.core.advice import recording
from krigbook.core.errors import listing
from krigbook.io.formats.source import check_size

MOST_BYTES = 5_000_000
_COLUMNS = {
    "value": "Value",
    "x": "Easting (x)",
    "y": "Northing (y)",
    "limit": "Column of limits for ND",
}
_TYPED = {
    "limit": "Limit of results written ND",
    "missing": "Code for a missing value",
    "sheet": "Sheet",
    "analyte": "Analyte, if each has its rows",
}
_OF_ONE_ANALYTE = ("limit", "missing")
_PLAN = "Map in plan"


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


@contextmanager
def _naming_controls() -> Iterator[None]:
    """Reword a refusal, so that it names a control wherever it named a keyword of Python."""
    with recording() as named:
        try:
            yield
        except kb.InputError as error:
            message = str(error)
            for name, setting, spelt in named:
                if (name, setting) == ("z", "none"):
                    words = f"“{_PLAN}” under “Data”"
                else:
                    own = (
                        (_COLUMNS | _TYPED).get(name) if setting != "none" or name in _TYPED else ""
                    )
                    label = own or (CONTROLS[name].label if name in CONTROLS else name)
                    if isinstance(setting, dict):
                        setting = ", ".join(f"{key} = {cell}" for key, cell in setting.items())
                    words = f"“{label}”" if setting is None else f"“{label}: {setting}”"
                    words += " under “Data”" if own else " on the page “Your site”"
                message = message.replace(spelt, words)
            raise kb.InputError(message) from None


class DataChooser:
    """Calls `chosen(site)` for each survey that can be used, and has the page show any refusal."""

    def __init__(self, page: Page, chosen: Callable[[Site], None]) -> None:
        self._page, self._chosen = page, chosen
        self._tasks = TaskQueue(page.post, page.tell)
        self._file: tuple[str, bytes] | None = None
        self._own: Site | None = None
        self._shown: Site = page.state.site
        self._described: Site | None = None
        self._typed_for: dict[str, str] = {}
        self._quiet = self._is_refused = False
        self.expected: dict[str, str] = {}
        """The columns to choose in the next file, where it has them: those of a link."""
        self._list = pn.widgets.Select(label="Survey", css_classes=["survey"], **LIST)
        self._list.param.watch(self._listed, "value")
        self._columns = {
            name: pn.widgets.Select(label=label, css_classes=[f"column-{name}"], **LIST)
            for name, label in _COLUMNS.items()
        }
        self._typed = {
            name: pn.widgets.TextInput(label=label, css_classes=[f"typed-{name}"], **FULL)
            for name, label in _TYPED.items()
        }
        self._plan = pn.widgets.Checkbox(label=_PLAN, **FULL)
        controls = [*self._columns.items(), *self._typed.items(), ("z", self._plan)]
        for role, control in controls:
            control.param.watch(partial(self._edited, role), "value")
        self._emptied = html(name="emptied")
        self._options = pn.Column(
            self._emptied,
            *(control for _, control in controls),
            visible=False,
            sizing_mode="stretch_width",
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
        if site is not self._shown:
            self.dismiss()
            self._shown, self._options.visible = site, site is self._described
        self._own = self._own if site.example else site
        options = {label: name for name, label in EXAMPLES.items()}
        if self._own is not None:
            options[f"Yours: {self._own.survey.about.source or 'survey'}"] = ""
        # Sending the list again would undo a choice that is on its way from the browser.
        if (options, site.example) != (self._list.options, self._list.value):
            self._quiet = True
            self._list.param.update(options=options, value=site.example)
            self._quiet = False
        survey, hidden = site.survey, int((~site.survey.measured).sum())
        words = f"{survey.about.label}: {len(survey)} samples"
        words += f", {hidden} of them only bounded. " if hidden else ". "
        self._about.object = f"<small>{escape(words + survey.about.credit)}</small>"

    def dismiss(self) -> None:
        """Give up a file that was refused, with the controls that describe it."""
        if self._is_refused:
            self._is_refused = self._options.visible = False
            self._page.insist("")

    def _listed(self, event: Any) -> None:
        if not self._quiet:
            self._tasks.cancel()
            self._chosen(example(event.new) if event.new or self._own is None else self._own)

    def _picked(self, name: str, size: int, data: bytes) -> None:
        try:
            check_size(name, max(size, len(data)), MOST_BYTES)
        except kb.InputError as error:
            self._page.complain(str(error))
            return
        self._file, self._quiet = (name, data), True
        for role, box in self._typed.items():
            box.value = self.expected.get(role, "")
        self._plan.value = self.expected.get("z") == "none"
        self._typed_for, self._emptied.object, self._quiet = self.expected, "", False
        self._offer_columns()

    def _texts(self) -> dict[str, str]:
        texts = {role: (box.value or "").strip() for role, box in self._typed.items()}
        return {role: text for role, text in texts.items() if text}

    def _offer_columns(self) -> None:
        assert self._file is not None
        (name, data), sheet = asked = self._file, self._texts().get("sheet")

        def headers() -> list[str]:
            with _naming_controls():
                return kb.io.read_table(data, name=name, sheet=sheet).headers

        def offer(found: list[str]) -> None:
            self._quiet = True
            options = {"(from the headers)": ""} | {header: header for header in found if header}
            for role, control in self._columns.items():
                wanted = _header(self.expected.get(role, ""), found)
                control.param.update(options=options, value=wanted)
            if self._columns["limit"].value:  # A link's limit is a column or a number.
                self._typed["limit"].value = ""
            self._options.visible, self._quiet = True, False

        def offered(found: list[str], _: list[str]) -> None:
            if asked == (self._file, self._texts().get("sheet")):  # Else a later choice follows.
                offer(found)
                self._read()

        def refused(message: str) -> None:
            offer([])
            self._refuse(message)

        self._tasks.submit(headers, offered, refused)

    def _edited(self, role: str, event: Any) -> None:
        if self._quiet:
            return
        self._emptied.object = ""
        if role in _OF_ONE_ANALYTE:
            self._typed_for = {}
        elif role in ("sheet", "analyte", "value") and event.old:
            self._empty()
        self._offer_columns() if role == "sheet" else self._read()

    def _empty(self) -> bool:
        """Empty what was typed for another analyte, and say whether there was any."""
        boxes = [self._typed[role] for role in _OF_ONE_ANALYTE if self._typed[role].value]
        self._quiet = True
        for box in boxes:
            box.value = ""
        self._quiet = False
        if boxes:
            labels = listing(f"“{box.label}”" for box in boxes)
            self._emptied.object = f"<b>Emptied, since the analyte has changed: {labels}.</b>"
        return bool(boxes)

    def _refuse(self, message: str) -> None:
        """It stays in sight, since the controls now describe what the page does not show."""
        self._is_refused = True
        self._page.complain("")
        self._page.insist(f"{message} The page still shows {self._shown.survey.about.label}.")

    def _read(self) -> None:
        assert self._file is not None
        name, data = self._file
        options = {role: control.value for role, control in self._columns.items() if control.value}
        typed = self._texts()
        if "limit" in options and "limit" in typed:
            self._tasks.cancel()
            self._refuse("The limit is given as a column and as a number. Empty one of the two.")
            return
        options |= typed | ({"z": "none"} if self._plan.value else {})

        def read() -> Site:
            with _naming_controls():
                return Site.read(data, name=name, **options)

        def use(site: Site, _: list[str]) -> None:
            if address.is_other_analyte(site, self._typed_for) and self._empty():
                self._read()
                return
            self._described, self._typed_for = site, address.analyte_of(site)
            try:
                self._chosen(site)
            except kb.InputError as error:
                self._refuse(str(error))

        self._described = None
        self._tasks.submit(read, use, self._refuse)
