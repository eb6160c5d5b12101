"""How does a measurement change what I believe? A normal mean, with a known measurement sd."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np
import param
from scipy import stats

import krigbook as kb
from dashboard_parts.controls import Ladder, button, in_unit
from dashboard_parts.page import (
    Page,
    State,
    Tone,
    heading,
    html,
    row,
    table,
    verdict,
    verdict_place,
)
from krigbook.plots import style
from krigbook.plots.live import Chart

UNIT = "nSv/h"
SIZES = (0, 1, 2, 4, 8, 16, 32, 64, 128, 256)
_AXIS = np.linspace(30, 170, 701)


@dataclass(frozen=True)
class Update:
    """The beliefs before and after the `values`. Without values there is no `likelihood`."""

    values: np.ndarray
    truth: float
    prior: kb.stats.NormalMean
    posterior: kb.stats.NormalMean
    likelihood: Any


class Experiment(State):
    """Simulated readings of a dose rate. A larger sample keeps the readings of a smaller one."""

    prior_mean = param.Number(80)
    prior_sd = param.Number(10)
    truth = param.Number(110)
    measurement_sd = param.Number(15)
    size = param.Integer(4, bounds=(0, SIZES[-1]))
    seed = param.Integer(0)

    def compute(self) -> Update:
        noise = np.random.default_rng(self.seed).standard_normal(self.size)
        values = self.truth + self.measurement_sd * noise
        prior = kb.stats.NormalMean(self.prior_mean, self.prior_sd, self.measurement_sd)
        likelihood = None
        if self.size:
            likelihood = stats.norm(values.mean(), self.measurement_sd / np.sqrt(self.size))
        return Update(values, self.truth, prior, prior.update(values), likelihood)


class Dashboard(Page[Experiment]):
    title = "Bayes' theorem"
    hint = "narrow the prior to 3 nSv/h, then raise the sample size until the readings overrule it."

    def __init__(self) -> None:
        super().__init__(Experiment())

    def controls(self) -> list[Any]:
        state, rate, levels = self.state, in_unit(UNIT), range(60, 141, 2)
        return [
            heading("Your prior on the true dose rate"),
            Ladder(state, "prior_mean", "Best guess", levels, rate),
            Ladder(
                state,
                "prior_sd",
                "Give or take (sd)",
                (1, 2, 3, 5, 7, 10, 15, 20, 30, 50, 100),
                rate,
            ),
            heading("Simulated readings"),
            Ladder(state, "size", "Sample size", SIZES),
            Ladder(state, "truth", "True dose rate", levels, rate),
            Ladder(state, "measurement_sd", "Sd of one reading", (2, 5, 10, 15, 20, 30), rate),
            button("Draw other readings", lambda: state.param.update(seed=state.seed + 1)),
        ]

    def figures(self) -> list[Any]:
        self._belief = Chart("belief", "What is the true dose rate?", f"dose rate ({UNIT})", None)
        self._next = Chart("next", "What will the next reading be?", f"reading ({UNIT})", None)
        for chart in (self._belief, self._next):
            chart.add(
                "varea", "densities", x="x", y1=0, y2="after", color=style.POSTERIOR, alpha=0.2
            )
            chart.axis("x", _AXIS[0], _AXIS[-1]).axis("y", -0.06, 1.06)
        self._belief.add(
            "line", "densities", "prior", y="before", color=style.PRIOR, line_width=2.5
        )
        dashed = {"line_width": 2.5, "line_dash": "dashed"}
        self._belief.add(
            "line", "densities", "likelihood (scaled)", y="data", color=style.LIKELIHOOD, **dashed
        )
        self._belief.add(
            "line", "densities", "posterior", y="after", color=style.POSTERIOR, line_width=2.5
        )
        self._belief.add(
            "line", "truth", "truth", color=style.TRUTH, line_dash="dotted", line_width=2
        ).legend()
        self._next.add(
            "line", "densities", "predictive, before", y="before", color=style.PRIOR, line_width=2.5
        )
        self._next.add(
            "line",
            "densities",
            "predictive, after",
            y="after",
            color=style.POSTERIOR,
            line_width=2.5,
        )
        self._next.add(
            "scatter", "readings", "readings", color=style.DATA, size=9, alpha=0.6
        ).hover(("reading", f"@x{{0.0}} {UNIT}")).legend()
        self._summary, self._table = (
            verdict_place(),
            html(name="densities", lines=5, max_width=900),
        )
        return [self._summary, row(self._belief), row(self._next), self._table]

    def draw(self, update: Update) -> None:
        before, after = update.prior, update.posterior
        distributions = {
            "before": before.parameter(),
            "after": after.parameter(),
            "data": update.likelihood,
        }
        self._belief.draw("densities", x=_AXIS, **_heights(distributions))
        self._belief.draw("truth", x=[update.truth] * 2, y=[0, 1.06])
        ahead = {"before": before.predictive(), "after": after.predictive()}
        self._next.draw("densities", x=_AXIS, **_heights(ahead))
        self._next.draw("readings", x=update.values, y=np.full(len(update.values), -0.03))
        share = (after.sd / before.sd) ** 2
        balance, tone = _balance(share)
        self._summary.object = verdict(
            f"The posterior mean is {after.mean:.1f} {UNIT}. {balance}",
            f"It takes {100 * share:.0f} % of its weight from the prior, and "
            f"{100 * (1 - share):.0f} % from the readings.",
            tone,
        )
        shown = {
            "prior": distributions["before"],
            "likelihood": distributions["data"],
            "posterior": distributions["after"],
        }
        rows = [
            [name, *(["–"] * 3 if distribution is None else _described(distribution))]
            for name, distribution in (shown | {"next reading": ahead["after"]}).items()
        ]
        self._table.object = table([UNIT, "mean", "sd", "90 % interval"], rows, "posterior")


def _balance(share: float) -> tuple[str, Tone]:
    """Words for the prior's `share` of the weight."""
    if share > 0.5:
        return "The prior outweighs the readings.", "warn"
    if share > 0.1:
        return "Both the prior and the readings count.", "plain"
    return "The readings overrule the prior.", "good"


def _heights(distributions: dict[str, Any]) -> dict[str, np.ndarray]:
    """Densities as shares of the tallest."""
    top = max(
        distribution.pdf(distribution.mean())
        for distribution in distributions.values()
        if distribution is not None
    )
    return {
        k: np.nan * _AXIS if distribution is None else distribution.pdf(_AXIS) / top
        for k, distribution in distributions.items()
    }


def _described(distribution: Any) -> list[str]:
    return [
        f"{distribution.mean():.1f}",
        f"{distribution.std():.2f}",
        "{:.1f} to {:.1f}".format(*distribution.interval(0.9)),
    ]


if __name__.startswith("bokeh_app"):
    Dashboard().serve()
