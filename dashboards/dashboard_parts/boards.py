"""The figures and the table of the prior sensitivity dashboard."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Protocol

import numpy as np
from scipy.stats import binom

from dashboard_parts.fitted_survey import LEVELS, Outcome
from dashboard_parts.page import table
from dashboard_parts.trial import Findings, Trial
from krigbook.kriging import prior_verdict as rule
from krigbook.plots import style
from krigbook.plots.live import Chart, Map, number

Five = Mapping[str, Outcome]
"""The outcomes of the five priors; empty until they have been computed."""

BASELINE = style.ORANGE
_WAITING = "Computing …"
"""A title until the real one comes. Bokeh would leave no room for one that starts empty."""

_SIDES = {"likely below": "#e3e7ea", "likely above": "#7b4173"}
_CHANGES = {"now below": style.BLUE, "the same": "#e3e7ea", "now above": style.RED}
_COLUMNS = {
    "side": (
        f"≤ {100 * rule.MOST_FLIPPED:.0f} %",
        "the share that changes side; less is allowed if little is above",
    ),
    "map": (f"≤ {rule.MOST_SHIFT} sd", "the typical move of the median"),
    "bars": (f"× or ÷ {rule.MOST_WIDENING}", "the change in the error bars' width"),
    "above": (f"± {100 * rule.MOST_SHARE:.0f}", "the expected share above the threshold"),
    "Q²": ("best 1", "the share of the variance explained"),
    "PVA": ("best 0", "stated variances against real errors"),
    "PIA": ("best 0", "stated quartiles against real errors"),
    "MSEα": ("best 0", "the curve's distance from the diagonal"),
    "inside": ("best 90 %", "samples within their 90 % interval"),
}
MEANINGS = (
    "<small>The first four columns compare a prior with the baseline, and decide the verdict. "
    "For the others, each sample is left out in turn and predicted.<ul>"
    + "".join(f"<li><b>{name}</b>: {meaning}</li>" for name, (_, meaning) in _COLUMNS.items())
    + "</ul></small>"
)
FIVE_MEANINGS = (
    "<small>“Right” priors are centred on the whole survey, and “wrong” ones far above it. Each "
    "map shows the ground that changes side from the baseline.</small>"
)


class Board(Protocol):
    """Charts that are shown together."""

    @property
    def charts(self) -> Mapping[str, Chart]: ...

    def draw(self, findings: Findings, five: Five) -> None: ...


def _with_unit(words: str, unit: str) -> str:
    return f"{words} ({unit})" if unit else words


def _place(charts: Mapping[str, Map], findings: Findings) -> None:
    site, survey = findings.trial.site, findings.fitted.survey
    names = site.names(len(survey))
    for chart in charts.values():
        chart.site(site.grid, survey, survey.about.coord_unit, names)


def _show_change(chart: Map, name: str, outcome: Outcome, findings: Findings) -> None:
    moves = findings.above(outcome).astype(int) - findings.above(findings.baseline)
    chart.words(f"{name}: {rule.percent((moves != 0).mean())}")
    before, after = (o.exceedance(findings.trial.threshold) for o in (findings.baseline, outcome))
    chart.show(moves + 1, 100 * (after - before))


def _change_map(name: str, classes: Mapping[str, str] = _CHANGES) -> Map:
    return Map(name, classes, _WAITING, ("chance of exceeding", "@value{+0} points"))


class Decision:
    """The ground more likely than not above the threshold under each prior, and what differs."""

    def __init__(self) -> None:
        tip = ("chance of exceeding", "@value{0} %")
        self.charts = {name: Map(name, _SIDES, _WAITING, tip) for name in ("baseline", "yours")}
        self.charts["flipped"] = _change_map("flipped")

    def draw(self, findings: Findings, five: Five) -> None:
        _place(self.charts, findings)
        for name, title, outcome in (
            ("baseline", f"{findings.baseline_name.capitalize()} prior", findings.baseline),
            ("yours", "Your prior", findings.yours),
        ):
            above, chart = findings.above(outcome), self.charts[name]
            chart.words(f"{title}: {rule.percent(above.mean())} above")
            chart.show(above, 100 * outcome.exceedance(findings.trial.threshold))
        _show_change(self.charts["flipped"], "Changes side", findings.yours, findings)


class Maps:
    """The mean, sd and exceedance under the user's prior, and the change from the baseline."""

    def __init__(self) -> None:
        self.charts = {
            "mean": Map("mean", style.VALUE_CMAP, _WAITING),
            "sd": Map("sd", style.SPREAD_CMAP, _WAITING),
            "exceedance": Map("exceedance", style.PROBABILITY_CMAP, _WAITING).scale(0, 1),
            "change": Map("change", style.DIFFERENCE_CMAP, "Change of the mean (sd)"),
        }
        self.charts["change"].scale(-0.5, 0.5)

    def draw(self, findings: Findings, five: Five) -> None:
        _place(self.charts, findings)
        scales, about = findings.trial.scales, findings.trial.site.survey.about
        self.charts["mean"].scale(*scales.colours["mean"], log=scales.log)
        self.charts["mean"].words(_with_unit(f"Mean {about.name}", about.unit))
        self.charts["sd"].scale(*scales.colours["sd"], log=True)
        self.charts["sd"].words(_with_unit("Sd", about.unit))
        threshold = scales.words("threshold")(findings.trial.threshold)
        self.charts["exceedance"].words(f"Chance over {threshold}")
        for name, chart in self.charts.items():
            chart.show(findings.maps[name])


class FiveMaps:
    """The ground that changes side under each of the five priors."""

    def __init__(self) -> None:
        brief = dict(zip(("below", "same", "above"), _CHANGES.values(), strict=True))
        self.charts = {f"five{i}": _change_map(f"five{i}", brief) for i in range(5)}

    def draw(self, findings: Findings, five: Five) -> None:
        _place(self.charts, findings)
        if not five:
            for chart in self.charts.values():
                chart.words(_WAITING)
                chart.show(np.full(len(findings.trial.site.grid), np.nan))
        for chart, (name, outcome) in zip(self.charts.values(), five.items(), strict=False):
            _show_change(chart, name.capitalize(), outcome, findings)


class Coverage:
    """The α-CI plot, with the band in which chance would leave a right model."""

    def __init__(self) -> None:
        chart = Chart(
            "coverage", "Do the error bars hold?", "level of the interval, α (%)", "inside (%)"
        )
        chart.add("varea", "chance", x="x", y1="low", y2="high", color=style.LIGHT_GREY, alpha=0.7)
        chart.add("line", "chance", y="x", color=style.GREY)
        chart.stays_inside = True
        chart.add("line", "shares", y="baseline", color=BASELINE, line_width=2.5)
        chart.add("line", "shares", y="yours", color=style.POSTERIOR, line_width=2.5)
        look = {"text_font_size": "15px", "text_color": "#444444", "anchor": "center"}
        chart.add("text", "notes", x="x", y="y", text="text", **look)
        chart.draw("notes", x=[22, 74], y=[88, 10], text=["too wide", "too narrow"])
        self.charts = {"coverage": chart.axis("x", 0, 100).axis("y", 0, 100)}

    def draw(self, findings: Findings, five: Five) -> None:
        chart, count = self.charts["coverage"], findings.trial.samples
        low, high = (100 * binom.ppf(level, count, LEVELS) / count for level in (0.025, 0.975))
        chart.draw("chance", x=100 * LEVELS, low=low, high=high)
        shares = {"yours": findings.yours.coverage, "baseline": findings.baseline.coverage}
        chart.draw("shares", x=100 * LEVELS, **{k: 100 * v for k, v in shares.items()})


class Density:
    """One parameter's prior over its posteriors. Heights are shares of the tallest curve."""

    def __init__(self) -> None:
        chart = self.chart = Chart("belief", _WAITING, y=None)
        chart.stays_inside = True
        chart.add("varea", "densities", x="x", y1=0, y2="yours", color=style.POSTERIOR, alpha=0.2)
        for column, label, colour, dash in (
            ("prior", "your prior", style.BLACK, "dashed"),
            ("yours", "your posterior", style.POSTERIOR, "solid"),
            ("baseline", "the baseline's", BASELINE, "solid"),
        ):
            look = {"color": colour, "line_dash": dash, "line_width": 2.5}
            chart.add("line", "densities", label, y=column, **look)
        chart.legend("right").axis("y", 0, 1.06)
        self._laid_out: tuple[object, str] | None = None

    def draw(self, findings: Findings, name: str) -> None:
        scales = findings.trial.scales
        x, prior = scales.axes[name], findings.prior[name]
        if self._laid_out != (scales, name):
            self._laid_out = (scales, name)
            self.chart.axis("x", x[0], x[-1], scales.ticks(name))
            self.chart.words(self._title(findings.trial, name))
        curves = {"yours": findings.yours.posterior[name]}
        curves["baseline"] = findings.baseline.posterior[name]
        curves |= {} if prior is None else {"prior": prior}
        top = max(curve.max() for curve in curves.values()) or 1.0
        heights = {"prior": np.full(len(x), 0.1)} | {k: v / top for k, v in curves.items()}
        self.chart.draw("densities", x=x, **heights)

    @staticmethod
    def _title(trial: Trial, name: str) -> str:
        about = trial.site.survey.about
        return {
            "typical": _with_unit("Typical value", about.unit),
            "spread": _with_unit("Spread", "a factor" if trial.scales.log else about.unit),
            "range": _with_unit("Range", about.coord_unit),
            "nugget": "Nugget (% of the sill)",
        }[name]


def criteria(findings: Findings, five: Five) -> str:
    """Each prior's distance from the baseline, and its leave-one-out criteria."""
    outcomes = {"yours": findings.yours, findings.baseline_name: findings.baseline}
    rows = []
    for name, outcome in (outcomes | {k: v for k, v in five.items() if k not in outcomes}).items():
        row = outcome.against(findings.baseline, findings.trial.threshold)
        rows.append(
            [
                name,
                rule.percent(row["flipped"]),
                f"{row['shift']:.2f}",
                f"{round(100 * (row['width'] - 1)):+d} %".replace("+0 ", "0 "),
                f"{100 * row['share_above']:.0f} %",
                *(
                    f"{row[k]:.2f}" if abs(row[k]) < 100 else number(row[k])
                    for k in ("q2", "pva", "pia")
                ),
                f"{row['mse_alpha']:.4f}",
                f"{100 * row['coverage_90']:.0f} %",
            ]
        )
    header = ["prior", *(f"{name}\n{aim}" for name, (aim, _) in _COLUMNS.items())]
    return table(header, rows, "yours")
