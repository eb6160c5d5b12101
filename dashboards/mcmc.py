"""When can a chain be trusted? Metropolis-Hastings on a posterior that is known exactly."""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import lru_cache
from typing import Any, ClassVar

import numpy as np
import panel as pn
import param

import krigbook as kb
from dashboard_parts.controls import Ladder, button
from dashboard_parts.page import Page, State, heading, html, row, table, verdict, verdict_place
from krigbook.mcmc.chains import MAX_R_HAT, MIN_ESS
from krigbook.plots import style
from krigbook.plots.live import Chart

VALUES = np.log(kb.datasets.meuse("zinc").values[::20])
EXACT = kb.stats.NormalMeanVariance().update(VALUES)
CENTRE = {"mean": EXACT.mean, "log_sd": math.log(EXACT.scale) / 2}
_WORDS = {"mean": "mean", "log_sd": "log of the sd"}
_REACH = {"mean": 3.2, "log_sd": 2.2}
_CORNERS = ((-1, 1), (1, 1), (1, -0.3), (-1, -0.3))
_MOST_POINTS, _PATH = 600, 150
STEPS = (0.01, 0.02, 0.05, 0.1, 0.2, 0.3, 0.4, 0.5, 0.7, 1, 1.5, 2, 3, 5, 10)
_BEAT = 0.2
"""Seconds between the steps of a chain that is played."""


def log_posterior(state: Any) -> Any:
    """Of the mean and the log sd of normal values, under priors that are flat on both."""
    squares = EXACT.df * EXACT.scale + len(VALUES) * (state["mean"] - EXACT.mean) ** 2
    return -len(VALUES) * state["log_sd"] - squares / 2 * np.exp(-2 * state["log_sd"])


@dataclass(frozen=True)
class Run:
    """`paths` has each parameter's start, warm-up and draws, as (chains, steps)."""

    chains: kb.mcmc.Chains
    paths: dict[str, np.ndarray]

    @property
    def accepted(self) -> float:
        return float(np.mean(list(self.chains.acceptance.values())))

    @property
    def advice(self) -> str:
        """What to change, if the chains fail."""
        if self.chains.converged:
            return ""
        if self.accepted > 0.6:
            return ": the steps are too small"
        return ": the steps are too large" if self.accepted < 0.15 else ": run them longer"


@lru_cache(maxsize=64)
def _run(step: float, distance: float, length: int, seed: int) -> Run:
    starts = [
        {name: CENTRE[name] + distance * side for name, side in zip(CENTRE, corner, strict=True)}
        for corner in _CORNERS
    ]
    warmup = length // 5
    chains = kb.mcmc.metropolis_hastings(
        log_posterior,
        starts,
        step=step,
        adapt=False,
        warmup=warmup,
        draws=length - warmup,
        seed=seed,
    )
    assert chains.convergence  # Worked out here, off the event loop.
    paths = {
        name: np.hstack([[[start[name]] for start in starts], chains.warmup[name], chains[name]])
        for name in CENTRE
    }
    return Run(chains, paths)


class Sampler(State):
    """Four chains of `length` steps, of which the first fifth are discarded."""

    step = param.Number(0.05)
    start = param.Number(2.0, doc="How far from the centre the chains start.")
    length = param.Integer(2000)
    seed = param.Integer(0)

    def compute(self) -> Run:
        return _run(self.step, self.start, self.length, self.seed)


class Dashboard(Page[Sampler]):
    title = "MCMC"
    hint = (
        "raise the step size until the chains can be trusted, then too far. Press Play to see why."
    )
    ahead: ClassVar = {
        "step": STEPS,
        "start": (0, 0.5, 1, 1.5, 2),
        "length": (50, 100, 200, 500, 1000, 2000, 5000),
    }

    def __init__(self) -> None:
        self._run: Run | None = None
        self._at: int | None = None  # The step that has been played to; None shows them all.
        self._playing: object | None = None
        super().__init__(Sampler())

    def controls(self) -> list[Any]:
        state, beside = self.state, {"margin": 3}
        self._play = button("Play", self._play_or_pause, **beside)
        self._moves = html(name="moves", lines=2)
        return [
            heading("The sampler"),
            Ladder(state, "step", "Step size", STEPS),
            Ladder(
                state, "start", "Start", self.ahead["start"], lambda d: f"{d:g} from the centre"
            ),
            Ladder(state, "length", "Length", self.ahead["length"], "{:,} steps".format),
            button("Run other chains", lambda: state.param.update(seed=state.seed + 1)),
            heading("Watch them walk"),
            pn.Row(
                self._play,
                button("Step", self._step, **beside),
                button("Show all", self._show_all, **beside),
                sizing_mode="stretch_width",
                margin=(0, 9),
            ),
            self._moves,
            heading("The checks"),
            html(
                "<small><b>R-hat</b> is near 1 when the chains agree. <b>ESS</b> is the number of "
                "independent draws that they are worth.</small>"
            ),
            heading("The posterior"),
            html(
                f"<small>That of the mean and sd of log zinc in {len(VALUES)} Meuse samples. It "
                "has a formula, so the chains can be checked. Four chains run, one in each colour, "
                "and the first fifth of each is discarded.</small>"
            ),
        ]

    def figures(self) -> list[Any]:
        ends = {name: (CENTRE[name] - r, CENTRE[name] + r) for name, r in _REACH.items()}
        ends["log_sd"] = (CENTRE["log_sd"] - 1.2, ends["log_sd"][1])
        self._path = Chart("path", "The first steps", *_WORDS.values())
        self._path.axis("x", *ends["mean"]).axis("y", *ends["log_sd"])
        x, y = (np.linspace(*ends[name], 150) for name in CENTRE)
        logs = log_posterior({"mean": x, "log_sd": y[:, None]})
        density = np.exp(logs - logs.max())
        ordered = np.sort(density.ravel())
        levels = ordered[np.searchsorted(ordered.cumsum() / ordered.sum(), [0.01, 0.1, 0.5])]
        self._path.figure.contour(
            x, y, density, [*levels, 2], fill_color=["#ececec", "#d4d4d4", "#b0b0b0"]
        )
        self._traces = {
            name: Chart(name, f"Trace of the {words}", "step (discarded ones shaded)", words)
            for name, words in _WORDS.items()
        }
        for name, chart in self._traces.items():
            low, high = ends[name]
            chart.axis("y", low, high)
            chart.add("varea", "warmup", x="x", y1=low, y2=high, color=style.LIGHT_GREY, alpha=0.6)
        for chain, colour in enumerate(style.PALETTE[: len(_CORNERS)]):
            self._path.add(
                "line", "steps", x=f"mean{chain}", y=f"log_sd{chain}", color=colour, line_width=1.3
            )
            self._path.add(
                "scatter",
                "starts",
                x=f"mean{chain}",
                y=f"log_sd{chain}",
                color=colour,
                marker="square",
                size=9,
            )
            here: dict[str, Any] = {
                "x": f"mean{chain}",
                "y": f"log_sd{chain}",
                "size": 13,
                "line_color": "white",
            }
            self._path.add("scatter", "now", fill_color=colour, **here)
            for chart in self._traces.values():
                chart.add("line", "draws", y=f"chain{chain}", color=colour, line_width=1.3)

        self._edges = np.linspace(*ends["mean"], 65)
        exact = EXACT.parameter("mean").pdf(x)
        self._distribution = Chart("distribution", "The kept draws of the mean", "mean", None)
        bars = {"left": "left", "right": "right", "top": "top", "bottom": 0}
        self._distribution.add(
            "quad", "bars", "draws", fill_color=style.SKY, line_color="white", **bars
        )
        self._distribution.add("line", "exact", "exact", color=style.TRUTH, line_width=2).legend()
        self._distribution.axis("x", *ends["mean"]).axis("y", 0, 1.5 * exact.max()).draw(
            "exact", x=x, y=exact
        )
        self._summary, self._table = (
            verdict_place(),
            html(name="diagnostics", lines=3),
        )
        return [
            self._summary,
            row(self._path, self._distribution, grow=1.4),
            row(*self._traces.values()),
            self._table,
        ]

    def draw(self, run: Run) -> None:
        self._run, chains = run, run.chains
        self._draw_walk()
        means, edges = chains.pooled("mean"), self._edges
        heights = np.histogram(means, edges)[0] / len(means) / np.diff(edges)
        self._distribution.draw("bars", left=edges[:-1], right=edges[1:], top=heights)

        trust = "These chains can be trusted" if chains.converged else "Do not trust these chains"
        self._summary.object = verdict(
            f"{trust}{run.advice}.",
            f"They need R-hat ≤ {MAX_R_HAT} and ESS ≥ {MIN_ESS}. "
            f"Of the proposed steps, {100 * run.accepted:.0f} % were accepted.",
            "good" if chains.converged else "bad",
        )
        levels, interval = [0.05, 0.95], "{:.2f} to {:.2f}".format
        exact = {"mean": EXACT.parameter("mean").ppf(levels)}
        exact["log_sd"] = np.log(EXACT.parameter("variance").ppf(levels)) / 2
        rows = [
            [
                _WORDS[name],
                f"{r_hat:.3f}",
                f"{ess:,.0f}",
                interval(*np.quantile(chains[name], levels)),
                interval(*exact[name]),
            ]
            for name, (r_hat, ess) in chains.convergence.items()
        ]
        self._table.object = table(
            ["", "R-hat", "ESS", "90 % interval of the draws", "exact 90 % interval"], rows
        )

    @property
    def _last(self) -> int:
        """The last step that can be played."""
        return 0 if self._run is None else min(_PATH, self._run.paths["mean"].shape[1] - 1)

    def _draw_walk(self) -> None:
        run = self._run
        if run is None:
            return
        steps = run.paths["mean"].shape[1] - 1
        at = self._last if self._at is None else min(self._at, self._last)
        paths = {f"{k}{chain}": p for k, each in run.paths.items() for chain, p in enumerate(each)}
        for name, part in (("starts", np.s_[:1]), ("steps", np.s_[: at + 1]), ("now", [at])):
            self._path.draw(name, **{column: path[part] for column, path in paths.items()})
        shown, end = np.arange(0, steps + 1, -(-steps // _MOST_POINTS)), steps
        if self._at is None:
            self._path.words(f"The first {at} steps, over the exact posterior")
            self._moves.object = "<small>A chain that refuses a step stays where it is.</small>"
        else:
            shown, end = np.arange(at + 1), self._last
            moved = int((run.paths["mean"][:, at] != run.paths["mean"][:, at - 1]).sum())
            self._path.words(f"Step {at}, over the exact posterior")
            self._moves.object = f"Step {at}: {moved} moved, and {len(_CORNERS) - moved} refused."
        for name, chart in self._traces.items():
            chart.axis("x", 0, end).draw("warmup", x=[0, steps - run.chains.n_draws])
            chart.draw(
                "draws", x=shown, **{f"chain{c}": p[shown] for c, p in enumerate(run.paths[name])}
            )

    def _advance(self) -> None:
        """One step on; from the last, or from the whole picture, to the first."""
        self._at = 1 if self._at is None or self._at >= self._last else self._at + 1
        self._draw_walk()

    def _pause(self) -> None:
        self._playing, self._play.label = None, "Play"

    def _play_or_pause(self) -> None:
        if self._playing:
            self._pause()
            return
        turn = self._playing = object()
        self._play.label = "Pause"

        def beat() -> None:
            if self._playing is turn:
                self._advance()
                if self._at == self._last:
                    self._pause()
                self.post(beat, _BEAT)

        self.post(beat)

    def _step(self) -> None:
        self._pause()
        self.post(self._advance)

    def _show_all(self) -> None:
        self._pause()
        self._at = None
        self.post(self._draw_walk)

    def reset(self) -> None:
        self._show_all()
        super().reset()


if __name__.startswith("bokeh_app"):
    Dashboard().serve()
