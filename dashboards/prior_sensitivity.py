"""Does my prior matter? Drag it, and watch the ground change side of the threshold."""

from __future__ import annotations

import io
from html import escape
from typing import Any

import panel as pn

import krigbook as kb
from dashboard_parts import address, boards, takeaway
from dashboard_parts.beliefs import Belief
from dashboard_parts.controls import BUTTONS, FULL, LIST, Ladder, button, choice, switch
from dashboard_parts.fitted_survey import FittedSurvey
from dashboard_parts.page import Page, heading, html, pane, row, verdict, verdict_place
from dashboard_parts.sites import FEWEST_SAMPLES, Site
from dashboard_parts.task_queue import BACKGROUND, EXPORTS, TaskQueue
from dashboard_parts.trial import FIRMNESS, Findings, Trial
from dashboard_parts.upload import DataChooser

_REST = 0.3
"""Seconds that the sliders must rest before the slower checks start."""

_WORTHS = (0, 1, 2, 3, 5, 10, 20, 50, 100)
_NUGGET_WORTHS = {0: "no prior", 2: "slightly", 5: "fairly", 12: "firmly", 30: "very firmly"}


_GUESSES = {"Typical": "typical", "Spread": "spread", "Range": "range", "Nugget": "nugget"}
_MEANINGS = {
    "typical": "The <b>typical value</b> is the level of the map far from any sample.",
    "spread": "The <b>spread</b> is how far the ground strays from its typical value.",
    "range": "The <b>range</b> is the distance over which places stay alike.",
    "nugget": "The <b>nugget</b> is the scatter between two samples taken side by side.",
}
_VIEWS = {"Decision": "decision", "Maps": "maps", "Validation": "validation", "Five priors": "five"}
_BOARDS: dict[str, type[boards.Board]] = {
    "decision": boards.Decision,
    "maps": boards.Maps,
    "validation": boards.Coverage,
    "five": boards.FiveMaps,
}
_WITH_FIVE = ("validation", "five")


def _worth(count: float) -> str:
    return f"{count:g} sample{'s' * (count != 1)}" if count else "no prior"


def _factor(factor: float) -> str:
    return f"a factor {factor:g}" if factor else "no prior"


class Dashboard(Page[Trial]):
    title = "Prior sensitivity"
    hint = "drag the typical value and watch the ground change side. Then vary the samples."

    def __init__(self, site: Site | None = None) -> None:
        trial = Trial()
        if site is not None:
            trial.use(site)
        self._findings: Findings | None = None
        self._five: tuple[FittedSurvey | None, boards.Five] = (None, {})
        self._boards: dict[str, boards.Board] = {}
        self._clash = (False, "")
        super().__init__(trial)
        self._checks = TaskQueue(self.post, pool=BACKGROUND)
        self._exports = TaskQueue(self.post, self.tell, EXPORTS)
        trial.param.watch(lambda *_: self._offer_steps(), ["site", "transform"])
        trial.param.watch(lambda *_: self._outdate(), [k for k in trial.settings() if k != "view"])
        trial.param.watch(lambda event: setattr(self._views, "value", event.new), "view")
        self._waiting = {
            k: v[-1].decode(errors="replace") for k, v in pn.state.session_args.items()
        }
        self._follow_address()
        self._open(trial.view)

    def controls(self) -> list[Any]:
        trial = self.state
        self._chooser = DataChooser(self, self._use)
        self._transform = pn.widgets.Select(
            label="Transform",
            options=dict(trial.param.transform.names),
            css_classes=["transform"],
            **LIST,
        )
        self._transform.param.watch(self._use_transform, "value")
        model = pn.Row(
            self._transform, choice(trial, "kernel", "Kernel"), sizing_mode="stretch_width"
        )
        tabs: dict[str, Any] = {
            "Prior": self._prior(),
            "Data": [*self._chooser.survey, model, *self._chooser.upload],
            "Take away": self._takeaway(),
        }
        self._offer_steps()
        columns = [(k, pn.Column(*v, sizing_mode="stretch_width")) for k, v in tabs.items()]
        return [pn.Tabs(*columns, sizing_mode="stretch_width")]

    def _prior(self) -> list[Any]:
        trial = self.state
        ladders = self._ladders = {
            "samples": Ladder(trial, "samples", "Samples"),
            "threshold": Ladder(trial, "threshold", "Threshold"),
            "typical": Ladder(trial, "typical", "Typical value", moved=trial.guess),
            "spread": Ladder(trial, "spread", "Spread", moved=trial.guess),
            "range": Ladder(trial, "range", "Range", moved=trial.guess),
        }
        shares = [k / 20 for k in range(19)]
        ladders["nugget"] = Ladder(
            trial, "nugget", "Nugget", shares, lambda s: f"{100 * s:.0f} % of the sill", trial.guess
        )
        firmness = {
            "typical": ("… worth", _WORTHS, _worth),
            "spread": ("… worth", _WORTHS, _worth),
            "range": ("… to within", (0, 10, 5, 3, 2, 1.5), _factor),
            "nugget": ("… held", _NUGGET_WORTHS, lambda w: _NUGGET_WORTHS.get(w, f"{w:g}")),
        }
        self._firmness_words = {name: words for name, (*_, words) in firmness.items()}
        self._guess = switch(_GUESSES, "guesses")
        self._guess.param.watch(lambda _: self._show_guess(), "value")
        self._pairs = {
            name: pn.Column(
                ladders[name],
                Ladder(trial, FIRMNESS[name][0], *ladder),
                visible=name == self._guess.value,
                sizing_mode="stretch_width",
            )
            for name, ladder in firmness.items()
        }
        self._held, self._pinned = html(name="held"), html(name="pinned")
        return [
            heading("The survey"),
            ladders["samples"],
            ladders["threshold"],
            heading("What you believe, and how firmly"),
            self._guess,
            *self._pairs.values(),
            self._held,
            heading("What it is compared with"),
            self._pinned,
            pn.Row(
                button("Pin as baseline", trial.pin, margin=(3, 3, 3, 12)),
                button("Unpin", lambda: trial.param.update(baseline=None), margin=(3, 12, 3, 3)),
                sizing_mode="stretch_width",
            ),
        ]

    def _takeaway(self) -> list[Any]:
        script = pn.widgets.FileDownload(
            label="Download the Python",
            filename="prior.py",
            callback=lambda: io.BytesIO(takeaway.python(self.state).encode()),
            stylesheets=[BUTTONS],
            **FULL,
        )
        self._report = pn.widgets.FileDownload(
            label="Download the report",
            filename="report.zip",
            color="primary",
            visible=False,
            **FULL,
        )
        self._link = html(name="link")
        return [
            heading("Share"),
            self._link,
            heading("Repeat"),
            html("<small>A script that fits this prior to these samples.</small>"),
            script,
            heading("Report"),
            html("<small>The full site report under this prior, with its notebook.</small>"),
            button("Make the report", self._make_report),
            self._report,
        ]

    def figures(self) -> list[Any]:
        self._verdict = verdict_place("verdict", lines=2)
        self._views = switch(_VIEWS, "views")
        self._views.param.watch(lambda event: setattr(self.state, "view", event.new), "value")
        self._density = boards.Density()
        self._conflict = html(name="conflict", styles={"flex": "0.75 1 0px"}, align="center")
        self._table = html(name="criteria")
        beside = pn.Column(
            self._table, html(boards.MEANINGS), styles={"flex": "2.4 1 0px", "overflow-y": "auto"}
        )
        self._rows = {view: row(grow=2.8) for view in _BOARDS}
        self._rows["validation"].append(beside)
        self._five_words = html(boards.FIVE_MEANINGS, styles={"flex": "none"})
        return [
            self._verdict,
            self._views,
            *self._rows.values(),
            self._five_words,
            row(self._density.chart, self._conflict),
        ]

    def _open(self, view: str) -> boards.Board:
        """Show one view. Its charts are made when first asked for, so the page loads quickly."""
        if view not in self._boards:
            self._boards[view] = _BOARDS[view]()
            self._rows[view][:] = [
                *map(pane, self._boards[view].charts.values()),
                *self._rows[view],
            ]
        for name, charts in self._rows.items():
            charts.visible = name == view
        self._five_words.visible = view == "five"
        return self._boards[view]

    def draw(self, findings: Findings) -> None:
        self._findings = findings
        self._verdict.object = verdict(*findings.verdict)
        trial = findings.trial
        held = self._describe(trial.belief, trial)
        held = f"You hold: {held}." if held else "You hold no guess yet."
        pinned = "The baseline is the vague prior, until you pin your own."
        if trial.baseline is not None:
            pinned = f"You pinned: {self._describe(trial.baseline, trial)}."
        self._held.object, self._pinned.object = (
            f"<small>{escape(words)}</small>" for words in (held, pinned)
        )
        self._clash = (False, "Checking the prior against the data …")
        self._draw_view()
        self._show_guess()
        self.post(lambda: self._check(findings), _REST)

    def _describe(self, belief: Belief, trial: Trial) -> str:
        """Every guess that is held, since only one is in sight."""
        held = []
        for name, (firmness, _) in FIRMNESS.items():
            if amount := getattr(belief, firmness):
                guess = getattr(belief, name)
                words = (
                    f"{100 * guess:.0f} %" if name == "nugget" else trial.scales.words(name)(guess)
                )
                held.append(f"{name} {words} ({self._firmness_words[name](amount)})")
        return "; ".join(held)

    def _draw_view(self) -> None:
        findings = self._findings
        assert findings is not None
        five = self._five[1] if self._five[0] is findings.fitted else {}
        self._open(findings.trial.view).draw(findings, five)
        if findings.trial.view == "validation":
            self._table.object = boards.criteria(findings, five)

    def _show_guess(self) -> None:
        for name, pair in self._pairs.items():
            pair.visible = name == self._guess.value
        if self._findings is not None:
            self._density.draw(self._findings, self._guess.value)
            found, words = self._clash
            look = "color: #b34700; font-weight: 600" if found else ""
            self._conflict.object = (
                f"<p>{_MEANINGS[self._guess.value]}</p><p><span style='{look}'>{escape(words)}"
                f"</span> {escape(self._findings.method)}</p>"
            )

    def _check(self, findings: Findings) -> None:
        """Once the sliders rest: the address, the conflict check, and the five priors if shown."""
        if findings is not self._findings or self.tasks.busy:
            return
        self._share(findings.trial)
        fitted = findings.fitted

        def checked(conflict: tuple[bool, str], _: list[str]) -> None:
            if findings is not self._findings:
                return
            self._clash = conflict
            self._show_guess()
            if findings.trial.view in _WITH_FIVE and self._five[0] is not fitted:
                self._checks.submit(fitted.five, compared, self.complain)
            else:
                prepare()

        def compared(five: boards.Five, _: list[str]) -> None:
            self._five = (fitted, five)
            self._draw_view()
            prepare()

        def prepare() -> None:
            self._checks.submit(fitted.prepare, lambda *_: None, self.complain)

        self._checks.submit(findings.conflict, checked, lambda words: checked((False, words), []))

    def reset(self) -> None:
        """Start again, on the user's own survey if the page is on one."""
        self._guess.value = "typical"
        self._chooser.dismiss()
        if self._waiting:
            self._waiting, self._chooser.expected = {}, {}
            self._share(self.state)
        if self.state.site.example:
            super().reset()
        else:
            fresh = Trial()
            fresh.use(self.state.site)
            self.complain("")
            self.state.param.update(**fresh.settings())

    def _offer_steps(self) -> None:
        trial = self.state
        total = len(trial.site.survey)
        counts = [n for n in (FEWEST_SAMPLES, 15, 20, 30, 50, 80, 120, 200, 300) if n < 0.9 * total]
        with pn.io.hold():  # The browser lays out the whole page again for each message.
            self._ladders["samples"].offer([*counts, total], lambda n: f"{n} of {total}")
            for name, steps in trial.scales.steps.items():
                self._ladders[name].offer(steps, trial.scales.words(name))
            self._transform.value = trial.transform
            self._chooser.show(trial.site)

    def _use(self, site: Site) -> None:
        self.state.use(site)
        if not site.example:
            self._follow_address()

    def _use_transform(self, event: Any) -> None:
        if event.new != self.state.transform:
            try:
                self.state.use_transform(event.new)
            except kb.InputError as error:
                self._transform.value = self.state.transform
                self.complain(str(error))

    def _follow_address(self) -> None:
        """Settings for a survey that is not here yet wait until it is uploaded."""
        arguments = self._waiting
        if not address.waits(self.state.site, arguments):
            self._waiting = {}
        self._chooser.expected = address.columns(self._waiting)
        try:
            if arguments:
                address.follow(self.state, arguments)
        except kb.InputError as error:
            self.complain(str(error))

    def _share(self, trial: Trial) -> None:
        query = address.query(trial)
        if pn.state.location is not None and not self._waiting:
            pn.state.location.search = query
        own = "" if trial.site.example else " It holds none of your data: send the file with it."
        also = "" if self._waiting else ", like the address in your browser,"
        self._link.object = (
            f"<small><a href='{escape(query)}' target='_blank'>This link</a>{also} opens these "
            f"settings.{own}</small>"
        )

    def _outdate(self) -> None:
        self._checks.cancel()
        self._exports.cancel()
        if self._report.visible:
            self._report.param.update(file=None, visible=False)

    def _make_report(self) -> None:
        trial = self.state.copy()

        def made(archive: bytes, _: list[str]) -> None:
            self._report.param.update(file=io.BytesIO(archive), visible=True)

        self.tell("Making the report")
        self._exports.submit(lambda: takeaway.report(trial), made, self.complain)


if __name__.startswith("bokeh_app"):
    Dashboard().serve()
