"""What does "below the limit" do to a mean and a map? A simulated site, whose truth is known."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from functools import cache, lru_cache, partial
from typing import Any, ClassVar

import numpy as np
import panel as pn
import param

import krigbook as kb
from dashboard_parts.controls import FULL, Ladder, button
from dashboard_parts.page import Page, State, heading, html, row, table, verdict, verdict_place
from krigbook.core.errors import holding_warnings, warn
from krigbook.plots import style
from krigbook.plots.live import Chart, Map, number

UNIT = "mg/kg"
SAMPLES = 70
SHARES = (0.0, 0.1, 0.2, 0.3, 0.4, 0.5, 0.6, 0.7, 0.8)
GRID = kb.Grid([np.arange(1.5, 100, 3)] * 2)

_ORDINARY, _BAYESIAN = kb.Kriging(transform="log"), kb.BayesianKriging(transform="log")
METHODS: dict[str, Callable[[kb.Survey], kb.Fit]] = {
    "drop them": lambda survey: _BAYESIAN.fit(survey.drop_censored()),
    "use half the limit": lambda survey: _BAYESIAN.fit(survey.substitute(0.5)),
    "use the limit": lambda survey: _BAYESIAN.fit(survey.substitute(1)),
    "SAEM": _ORDINARY.fit,
    "data augmentation": _BAYESIAN.fit,
}
ESTIMATORS: dict[str, Callable[[kb.Survey], Any]] = {
    "drop them": kb.censored.measured_only,
    "use half the limit": partial(kb.censored.substitution, fraction=0.5),
    "use the limit": partial(kb.censored.substitution, fraction=1.0),
    "Kaplan-Meier": kb.censored.kaplan_meier,
    "ROS": kb.censored.ros,
    "likelihood": kb.censored.mle,
}
SITES = 40
"""How many sites the means are compared on."""

_SPREADS = (0.3, 1.6)
_MOST_ERROR = 60
_RADIOS = "input { width: 1em; height: 1em; font-size: 1em; margin-right: 0.4em !important; }"


def spread(seed: int) -> float:
    """A site's sd of the logarithms. Successive seeds cover `_SPREADS` evenly.

    It must vary: near 1.1, the values under the median happen to average half of it, and half the
    limit looks perfect.
    """
    low, high = _SPREADS
    return low * (high / low) ** ((0.36 + seed * (5**0.5 - 1) / 2) % 1)


def _field(places: Any, seed: int) -> np.ndarray:
    variance = spread(seed) ** 2
    return kb.simulate_field(
        places, range=30, variance=variance, nugget=variance / 25, transform="log", seed=seed
    )


def _limit(survey: kb.Survey, share: float) -> float:
    return float(np.sort(survey.values)[round(share * len(survey))])


@dataclass(frozen=True, eq=False)
class Truth:
    """A value in each cell of `GRID`, and a `survey` of some cells with nothing hidden."""

    cells: np.ndarray
    sampled: np.ndarray
    survey: kb.Survey

    def limit(self, share: float) -> float:
        """The limit that hides this share of the samples."""
        return _limit(self.survey, share)


def _sampled(seed: int) -> np.ndarray:
    return np.random.default_rng(seed).choice(len(GRID), SAMPLES, replace=False)


@lru_cache(maxsize=16)
def truth(seed: int) -> Truth:
    cells, rows = _field(GRID, seed), _sampled(seed)
    return Truth(cells, rows, kb.Survey(GRID.points[rows], cells[rows], unit=UNIT, coord_unit="m"))


@cache
def surveys() -> list[kb.Survey]:
    """Those of the `SITES` other sites, which need no map."""
    places = {seed: GRID.points[_sampled(seed)] for seed in range(1000, 1000 + SITES)}
    return [kb.Survey(points, _field(points, seed)) for seed, points in places.items()]


def errors(survey: kb.Survey, share: float) -> dict[str, float]:
    """Each estimator's mean, in percent above the mean of the samples with nothing hidden."""
    hidden, whole = survey.censor(_limit(survey, share)), survey.values.mean()
    with holding_warnings():  # They warn of heavy censoring, which is what the chart shows.
        return {name: 100 * (find(hidden).mean / whole - 1) for name, find in ESTIMATORS.items()}


@cache
def errors_over_sites(share: float) -> dict[str, np.ndarray]:
    each = [errors(survey, share) for survey in surveys()]
    return {name: np.array([found[name] for found in each]) for name in ESTIMATORS}


@dataclass(frozen=True, eq=False)
class Mapped:
    """A method's 5, 50 and 95 % `quantiles` in each cell, and the `errors` of the means."""

    truth: Truth
    seed: int
    share: float
    method: str
    survey: kb.Survey
    quantiles: np.ndarray
    errors: dict[str, float]
    elsewhere: dict[str, np.ndarray]
    notes: tuple[str, ...]

    @property
    def _unsampled(self) -> tuple[np.ndarray, ...]:
        return tuple(np.delete([*self.quantiles, self.truth.cells], self.truth.sampled, axis=1))

    @property
    def coverage(self) -> float:
        """The share of the unsampled cells whose true value is in their 90 % interval."""
        low, _, high, true = self._unsampled
        return float(np.mean((low <= true) & (true <= high)))

    @property
    def bias(self) -> float:
        """The geometric mean of median / truth over the unsampled cells."""
        _, median, _, true = self._unsampled
        return float(np.exp(np.log(median / true).mean()))


@lru_cache(maxsize=256)
def _mapped(seed: int, share: float, method: str) -> Mapped:
    site = truth(seed)
    survey = site.survey.censor(site.limit(share))
    with holding_warnings() as notes:
        quantiles = METHODS[method](survey).map(GRID)["quantiles"].transpose("quantile", "x", "y")
    means = errors(site.survey, share), errors_over_sites(share)
    return Mapped(
        site, seed, share, method, survey, quantiles.values.reshape(3, -1), *means, tuple(notes)
    )


class Laboratory(State):
    """A laboratory whose limit hides a `share` of the samples of simulated site number `seed`."""

    share: Any = param.Selector(default=0.5, objects=list(SHARES))
    method: Any = param.Selector(default="use the limit", objects=list(METHODS))
    seed = param.Integer(0)

    def compute(self) -> Mapped:
        mapped = _mapped(self.seed, self.share, self.method)
        for note in mapped.notes:
            warn(note)
        return mapped


class Dashboard(Page[Laboratory]):
    title = "Non-detects"
    hint = "hide 70 % of the samples, and watch the errors turn red. Then choose data augmentation."
    ahead: ClassVar = {"share": SHARES}

    def __init__(self) -> None:
        super().__init__(Laboratory())
        self.state.param.watch(lambda _: self.fade_if_stale(), "method")

    def awaited(self) -> str:
        return f"Computing “{self.state.method}” …"

    def controls(self) -> list[Any]:
        state = self.state
        return [
            heading("The laboratory"),
            Ladder(
                state, "share", "The limit hides", SHARES, lambda s: f"{100 * s:.0f} % of samples"
            ),
            heading("What the map does with them"),
            pn.widgets.RadioBoxGroup.from_param(
                state.param.method, label="", stylesheets=[_RADIOS], **FULL
            ),
            html(
                "<small>The last two draw the hidden values from below the limit, guided by their "
                "neighbours. SAEM does so to fit ordinary kriging. The others are Bayesian.</small>"
            ),
            heading("The site"),
            html(
                f"<small>Simulated and lognormal, with {SAMPLES} samples; a triangle is a "
                "non-detect.</small>"
            ),
            button("Simulate another site", lambda: state.param.update(seed=state.seed + 1)),
            heading("The mean"),
            html(
                "<small><b>Kaplan-Meier</b> assumes no distribution. <b>ROS</b> extends a line "
                "through the ranked results to those below the limit. <b>Likelihood</b> fits a "
                "lognormal distribution.</small>"
            ),
        ]

    def figures(self) -> list[Any]:
        self._maps = {
            "truth": Map("truth", title=f"The truth ({UNIT})"),
            "median": Map("median", title=f"The median map ({UNIT})"),
            "error": Map("error", style.DIFFERENCE_CMAP, "Map ÷ truth (red: too high)"),
        }
        title = f"The mean, without coordinates, on {SITES} sites"
        chart = self._means = Chart("means", title, "error against nothing hidden (%)", "")
        chart.add("line", "none", color=style.TRUTH).draw("none", x=[0, 0], y=[-9, 1])
        chart.add("scatter", "sites", "a site", color=style.BLUE, alpha=0.45, size=7)
        chart.hover(("error", "@error{+0.0} %"))
        look = {"marker": "diamond", "fill_color": style.ORANGE, "line_color": style.BLACK}
        chart.add("scatter", "here", "this site", size=15, **look).hover(
            ("error", "@error{+0.0} %")
        )
        chart.legend("bottom_right").axis("x", -_MOST_ERROR / 2 - 2, _MOST_ERROR + 2)
        chart.axis("y", 0.5 - len(ESTIMATORS), 0.5, {-k: name for k, name in enumerate(ESTIMATORS)})
        self._summary = verdict_place()
        self._table = html(name="means", styles={"flex": "0.62 1 0px"}, align="center")
        return [self._summary, row(*self._maps.values(), grow=1.1), row(chart, self._table)]

    def draw(self, mapped: Mapped) -> None:
        cells, median = mapped.truth.cells, mapped.quantiles[1]
        reach = float(np.exp(2 * np.log(cells).std()))
        middle = float(np.median(cells))
        for name, values, centre in (
            ("truth", cells, middle),
            ("median", median, middle),
            ("error", median / cells, 1),
        ):
            self._maps[name].scale(centre / reach, centre * reach, log=True)
            self._maps[name].site(GRID, mapped.survey, "m")
            self._maps[name].show(values)
        self._draw_means(mapped)
        fair = 1 / 1.1 < mapped.bias < 1.1 and mapped.coverage > 0.85
        self._summary.object = verdict(
            f"With “{mapped.method}”, the map is typically {mapped.bias:.2f} times the truth.",
            f"Its 90 % intervals hold {100 * mapped.coverage:.0f} % of the unsampled cells. A "
            f"limit of {number(mapped.truth.limit(mapped.share))} {UNIT} hides "
            f"{mapped.survey.censored.sum()} of the {SAMPLES} samples.",
            "good" if fair else "bad",
        )

    def _draw_means(self, mapped: Mapped) -> None:
        lanes, found = -np.arange(len(ESTIMATORS)), np.array(list(mapped.elsewhere.values()))
        for name, values, y in (
            ("sites", found.ravel(), (lanes[:, None] + np.linspace(-0.25, 0.25, SITES)).ravel()),
            ("here", np.array(list(mapped.errors.values())), lanes),
        ):
            self._means.draw(name, x=values.clip(-_MOST_ERROR / 2, _MOST_ERROR), y=y, error=values)
        usual, worst = np.abs(found).mean(axis=1), np.abs(found).max(axis=1)
        rows = [
            [name, f"{mean:.1f} %", f"{most:.0f} %"]
            for name, mean, most in zip(ESTIMATORS, usual, worst, strict=True)
        ]
        best = rows[usual.argmin()][0] if mapped.share else ""
        self._table.object = table(["error", "average", "worst"], rows, best) + (
            "<small>The sites range from even to very skewed. A dot beyond the axis is drawn at "
            "its end. With a single limit, Kaplan-Meier is much like using it.</small>"
        )


if __name__.startswith("bokeh_app"):
    Dashboard().serve()
