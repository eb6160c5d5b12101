"""Would the inspection find the flaw? A POD curve from few runs of a stand-in simulator."""

from __future__ import annotations

from dataclasses import dataclass
from functools import lru_cache
from typing import Any, ClassVar

import numpy as np
import param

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
from krigbook.core.errors import holding_warnings, warn
from krigbook.plots import style
from krigbook.plots.live import Chart, log_ticks, number
from krigbook.pod import standin
from krigbook.pod.surrogate import crossing

UNIT = "mm"
"""The stand-in's sizes run from 0 to 1, and the page reads them in this unit."""

SIZES = np.linspace(0.1, 0.9, 41)
NUISANCE = standin.nuisance(300)
MODEL = kb.BayesianKriging(
    "matern52", trend=[0], transform=kb.SinhLog(standin.ALPHA), prior=kb.Prior(nugget_ratio=0)
)
_SIGNALS = (10, 1500)


@lru_cache(maxsize=16)
def _fit(runs: int, seed: int) -> kb.Fit:
    with holding_warnings():  # The fit keeps them, as `notes`.
        return MODEL.fit(standin.runs(runs, seed=seed))


@lru_cache(maxsize=64)
def _curve(runs: int, seed: int, threshold: float) -> tuple[Any, list[str]]:
    fit = _fit(runs, seed)
    with holding_warnings() as notes:
        return kb.pod.from_fit(fit, SIZES, threshold, nuisance=NUISANCE), [*fit.notes, *notes]


@dataclass(frozen=True)
class Curves:
    """The POD at each of `SIZES`, by name: "truth", "mean" and "safe"."""

    runs: kb.Survey
    threshold: float
    safety: float
    pods: dict[str, np.ndarray]

    def size_at(self, pod: float, name: str) -> float:
        return crossing(SIZES, self.pods[name], pod)


class Inspection(State):
    threshold = param.Number(standin.THRESHOLD)
    safety = param.Number(0.95)
    runs = param.Integer(30)
    seed = param.Integer(0)

    def compute(self) -> Curves:
        curve, notes = _curve(self.runs, self.seed, self.threshold)
        for note in notes:
            warn(note)
        pods = {
            "truth": standin.true_pod(SIZES, NUISANCE, self.threshold),
            "mean": curve.mean,
            "safe": curve.at_safety(self.safety),
        }
        return Curves(curve.fit.survey, self.threshold, self.safety, pods)


class Dashboard(Page[Inspection]):
    title = "Probability of detection"
    hint = "raise the safety level and watch a90 grow. Then buy it back with more runs."
    ahead: ClassVar = {"threshold": range(100, 401, 20), "runs": (15, 20, 30, 50, 80, 120)}

    def __init__(self) -> None:
        super().__init__(Inspection())

    def controls(self) -> list[Any]:
        state, levels = self.state, (0.5, 0.6, 0.7, 0.8, 0.9, 0.95, 0.99, 0.999)
        return [
            heading("The inspection"),
            Ladder(state, "threshold", "Threshold", self.ahead["threshold"], in_unit("mV")),
            heading("The study"),
            Ladder(state, "safety", "Safety level", levels, lambda level: f"{100 * level:g} %"),
            Ladder(state, "runs", "Runs of the simulator", self.ahead["runs"]),
            button("Draw other runs", lambda: state.param.update(seed=state.seed + 1)),
            html(
                "<small>The simulator is a made-up stand-in, so its true POD is known. Its signal "
                f"depends on the flaw's size, from 0 to 1 {UNIT}, and on eight other inputs. The "
                "curve at a safety level counts a flaw only if kriging is that sure of its "
                "detection. a90 is the size that is found nine times in ten.</small>"
            ),
        ]

    def figures(self) -> list[Any]:
        size = f"flaw size ({UNIT})"
        tips = ("flaw size", f"@x{{0.000}} {UNIT}"), ("signal", "@signal{0} mV")
        self._runs = Chart("runs", "The runs", size, "signal (mV)")
        self._runs.add("scatter", "detected", "detected", color=style.BLUE, size=9).hover(*tips)
        self._runs.add(
            "scatter", "missed", "missed", fill_color="white", line_color=style.DATA, size=9
        ).hover(*tips)
        self._runs.add(
            "line",
            "threshold",
            "threshold",
            color=style.THRESHOLD,
            line_dash="dashed",
            line_width=2,
        )
        ticks = {np.log(tick): number(tick) for tick in log_ticks(*_SIGNALS, 8)}
        self._runs.legend().axis("x", -0.02, 1.02).axis(
            "y", np.log(_SIGNALS[0]), np.log(_SIGNALS[1]), ticks
        )
        self._pod = Chart("pod", "The detection curves", size, "probability of detection (%)")
        self._pod.add("line", "level", color=style.GREY, line_dash="dotted")
        looks = {
            "truth": ("truth", style.TRUTH, "solid"),
            "mean": ("mean POD", style.BLUE, "solid"),
            "safe": ("at the safety level", style.ORANGE, "dashed"),
        }
        for name, (label, colour, dash) in looks.items():
            self._pod.add(
                "line", "curves", label, y=name, color=colour, line_dash=dash, line_width=2.5
            )
            self._pod.add("scatter", "a90", x=name, y=0.9, color=colour, size=9)
        self._pod.legend("bottom_right").axis("x", SIZES[0], SIZES[-1])
        self._pod.axis("y", -0.02, 1.02, {k / 100: f"{k}" for k in (0, 25, 50, 75, 90, 100)})
        self._pod.draw("level", x=SIZES[[0, -1]], y=[0.9, 0.9])
        self._summary, self._table = (
            verdict_place(),
            html(name="sizes", lines=4, max_width=900),
        )
        return [self._summary, row(self._runs, self._pod), self._table]

    def draw(self, curves: Curves) -> None:
        sizes, signals = curves.runs.coords[:, 0], curves.runs.values
        for name, side in (
            ("detected", signals > curves.threshold),
            ("missed", signals <= curves.threshold),
        ):
            self._runs.draw(name, x=sizes[side], y=np.log(signals[side]), signal=signals[side])
        self._runs.draw("threshold", x=[-1, 2], y=np.log([curves.threshold] * 2))
        self._pod.draw("curves", x=SIZES, **curves.pods)
        a90 = {name: curves.size_at(0.9, name) for name in curves.pods}
        self._pod.draw("a90", **{name: [size] for name, size in a90.items()})
        safe = f"at {100 * curves.safety:g} % safety"
        rows = [
            [label, *(_size(curves.size_at(pod, name)) for pod in (0.5, 0.9))]
            for name, label in (("truth", "truth"), ("mean", "mean POD"), ("safe", safe))
        ]
        self._table.object = table(["curve", "a50", "a90"], rows, safe)
        claim, tone = _judged(a90["safe"], a90["truth"])
        self._summary.object = verdict(
            f"With {len(sizes)} runs, a90 {safe} is {_size(a90['safe'])}.",
            f"The true a90 is {_size(a90['truth'])}, so {claim}.",
            tone,
        )


def _judged(claimed: float, true: float) -> tuple[str, Tone]:
    if np.isnan([claimed, true]).any():
        return "there is no claim to judge", "warn"
    if claimed < true:
        return "this claim is too small, which is unsafe", "bad"
    return "this claim is on the safe side", "good"


def _size(size: float) -> str:
    return "beyond the sizes shown" if np.isnan(size) else f"{size:.3f} {UNIT}"


if __name__.startswith("bokeh_app"):
    Dashboard().serve()
