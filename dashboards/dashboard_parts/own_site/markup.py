"""A visit as HTML. The templates escape all text."""

from __future__ import annotations

from dataclasses import dataclass
from pathlib import Path

import jinja2

from dashboard_parts.own_site import examples, folder, roles, sketch
from dashboard_parts.own_site.controls import Control, Form, Job, Offer, Step
from dashboard_parts.own_site.messages import Message
from dashboard_parts.own_site.preview import Preview
from dashboard_parts.own_site.questions import CONTROLS, controls_of
from dashboard_parts.own_site.visit import Visit
from krigbook.report.arrangement import unbroken

TEMPLATES = Path(__file__).with_name("templates")

_PAGES = jinja2.Environment(
    loader=jinja2.FileSystemLoader(TEMPLATES),
    autoescape=True,
    undefined=jinja2.StrictUndefined,
    trim_blocks=True,
    lstrip_blocks=True,
)
_PAGES.filters["prose"] = unbroken
_PAGES.globals |= {"Job": Job, "Step": Step, "Message": Message, "controls": CONTROLS}
_PAGES.globals |= {"sketch": sketch, "limits": folder, "roles": roles, "examples": examples.NAMES}


@dataclass(frozen=True)
class Shown:
    """A control as it stands. It `is_asked` if a message names it."""

    control: Control
    boxes: list[str]
    choices: list[str]
    blank: str
    fault: str
    is_asked: bool

    @property
    def is_set(self) -> bool:
        if self.control.form is Form.SWITCH:
            return self.control.setting(self.boxes) is not None
        return any(self.boxes)

    @property
    def rows(self) -> list[list[str]]:
        """The boxes in rows, with an empty row at the end where there can be more."""
        width = 2 if self.control.form in (Form.PAIRS, Form.TWO) else 1
        padded = self.boxes + [""] * width
        rows = [padded[at : at + width] for at in range(0, len(self.boxes), width)]
        if self.control.form not in (Form.PAIRS, Form.ROWS):
            return rows[:1] or [[""] * width]
        while rows and not any(rows[-1]):
            rows.pop()
        return [*rows, [""] * width]

    @property
    def summary(self) -> str:
        between = " to " if self.control.name == "depth" else ": "
        rows = [[box] for box in self.boxes] if self.control.form is Form.TICKS else self.rows
        return "\n".join(between.join(filter(None, row)) for row in rows if any(row))


def render(visit: Visit) -> str:
    seen, run = visit.preview or Preview(), visit.run
    messages = [seen.problem, *seen.warnings, run and run.problem]
    messages += run.answer.warnings if run and run.answer else []
    asked = {key for message in messages if message for key in message.asks(visit.job)}
    every = [_shown(control, visit, seen, asked) for control in controls_of(visit.job)]
    groups: dict[str, list[Shown]] = {"": []}
    for one in every:
        if one.control.step is visit.step and _is_of_use(one, visit, seen):
            groups.setdefault(one.control.group, []).append(one)
    page = _PAGES.get_template("page.html")
    return page.render(visit=visit, job=visit.job, seen=seen, run=run, groups=groups, every=every)


def _shown(control: Control, visit: Visit, seen: Preview, asked: set[str]) -> Shown:
    boxes, offers = visit.entries.get(control.key, []), seen.choices.offers
    choices = [*(offers.get(control.offer, ()) if control.offer else ()), *control.choices]
    if control.form is Form.FILE:
        choices = visit.folder.whole_files
    if control.form in (Form.FILE, Form.LIST, Form.TICKS):  # What is set is never out of sight.
        choices = list(dict.fromkeys([*choices, *filter(None, boxes)]))
    found = seen.found.get(control.name) if control.step is Step.READING else None
    blank = f"found: {found}" if found and not any(boxes) else control.blank
    if seen.problem and control.key in seen.problem.asks(visit.job) and control.offer:
        blank = control.blank and "not chosen"
    fault = visit.filled.faults.get(control.key, "")
    return Shown(control, boxes, choices, blank, fault, control.key in asked)


def _is_of_use(one: Shown, visit: Visit, seen: Preview) -> bool:
    if one.is_set or one.is_asked:
        return True
    if one.control.key == "analyte":
        return seen.choices.has_rows_of_analytes
    if one.control.offer is Offer.SCAN_COLUMNS:
        return "scan" in visit.filled.values
    return bool(one.choices) or one.control.offer is not Offer.SHEETS
