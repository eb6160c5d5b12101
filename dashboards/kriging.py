"""What is here, where I did not measure? A covariance model, its maps, and one point's weights."""

from __future__ import annotations

from dataclasses import dataclass
from functools import lru_cache
from html import escape
from typing import Any

import numpy as np
import param

import krigbook as kb
from dashboard_parts.beliefs import Scales
from dashboard_parts.controls import Ladder, choice, nearest
from dashboard_parts.fitted_survey import scales_for
from dashboard_parts.page import Page, State, heading, html, row, verdict, verdict_place
from dashboard_parts.sites import Site, example
from krigbook.core.errors import warn
from krigbook.kriging.plugin import PluginFit
from krigbook.plots import style
from krigbook.plots.live import Chart, Map, log_ticks, number

KERNELS = {
    "exponential": "exponential",
    "spherical": "spherical",
    "Matérn 3/2": "matern32",
    "Matérn 5/2": "matern52",
    "Gaussian": "gaussian",
}
_PIXELS_AT_ONE = 42


@dataclass(frozen=True)
class Kriged:
    """The fit over the site (`cells`), and at the `point` with its `weights`."""

    fit: PluginFit
    variogram: Any
    cells: kb.Prediction
    point: tuple[float, float]
    there: kb.Prediction
    weights: np.ndarray

    @property
    def line(self) -> kb.variogram.VariogramModel:
        given = self.fit.model
        structure = (given.kernel, given.variance, given.range)
        return kb.variogram.VariogramModel([structure], given.nugget or 0.0)

    @property
    def misfit(self) -> float:
        """The mean gap between the line and the dots, as a share of the dots' mean."""
        dots = self.variogram
        return float(
            np.nanmean(np.abs(self.line(dots.distance) - dots.gamma)) / np.nanmean(dots.gamma)
        )


class Model(State):
    """Kriging with a given covariance. `sill` is a multiple of the survey's own variance."""

    site: Any = param.ClassSelector(class_=Site, instantiate=False)
    kernel: Any = param.Selector(default="exponential", objects=KERNELS)
    trend: Any = param.Selector(default="constant", objects=["constant", "linear", "quadratic"])
    range = param.Number(300.0)
    sill = param.Number(1.2)
    nugget = param.Number(0.05, bounds=(0, 0.95), doc="Its share of the sill.")
    point = param.XYCoordinates()

    @classmethod
    def on(cls, site: Site) -> Model:
        """With a range to suit the site, and the point at the cell nearest to its middle."""
        cells, model = site.grid.points, cls(site=site)
        middle = cells[np.linalg.norm(cells - cells.mean(axis=0), axis=1).argmin()]
        reach = nearest(model.scales.steps["range"], model.scales.extent / 30)
        model.param.update(point=tuple(middle.tolist()), range=reach)
        return model

    @property
    def scales(self) -> Scales:
        return scales_for(self.site, self.site.transform)

    def compute(self) -> Kriged:
        sill = self.sill * self.scales.sd**2
        model = kb.Kriging(
            self.kernel,
            trend=self.trend,
            range=self.range,
            variance=sill * (1 - self.nugget),
            nugget=sill * self.nugget,
            transform=self.scales.setting,
        )
        fit, variogram, cells = _mapped(self.site, model)
        for note in (*self.site.notes, *fit.notes):
            warn(note)
        if not self.site.survey.measured.all():
            warn("The variogram's dots take each non-detect as half its limit. The maps do not.")
        there = [self.point]
        return Kriged(fit, variogram, cells, self.point, fit.predict(there), fit.weights(there)[0])


@lru_cache(maxsize=4)
def _mapped(site: Site, model: kb.Kriging) -> tuple[PluginFit, Any, kb.Prediction]:
    """Kept, so that a click costs only its own point."""
    survey = site.survey
    shown = kb.Survey(survey.coords, np.where(survey.censored, 0.5, 1) * survey.values)
    variogram = kb.variogram.empirical(shown, transform=model.transform, trend=model.trend)
    fit = model.fit(survey)
    return fit, variogram, fit.predict(site.grid)


class Dashboard(Page[Model]):
    title = "Kriging"
    hint = (
        "raise the range until the line fits the dots. Then click by a sample and raise the nugget."
    )

    def __init__(self, site: Site | None = None) -> None:
        super().__init__(Model.on(site or example("zinc")))

    def controls(self) -> list[Any]:
        state, scales = self.state, self.state.scales
        survey = state.site.survey
        scale = "The model is of the logarithms." if scales.log else ""
        return [
            heading("The model"),
            choice(state, "kernel", "Kernel"),
            Ladder(state, "range", "Range", scales.steps["range"], scales.words("range")),
            Ladder(
                state,
                "sill",
                "Sill",
                [k / 10 for k in range(2, 31)],
                lambda k: number(k * scales.sd**2),
            ),
            Ladder(
                state,
                "nugget",
                "Nugget",
                [k / 20 for k in range(20)],
                lambda s: f"{100 * s:.0f} % of the sill",
            ),
            choice(state, "trend", "Trend"),
            html(
                "<small>The <b>range</b> sets how far places stay alike, and the <b>kernel</b> how "
                "that fades. The <b>sill</b> is the whole variance. The <b>nugget</b> is the part "
                "of it found between samples side by side.</small>"
            ),
            heading("The data"),
            html(
                f"<small>{escape(survey.about.label)}: {len(survey)} samples. {scale} "
                f"{escape(survey.about.credit)}</small>"
            ),
        ]

    def figures(self) -> list[Any]:
        site, scales = self.state.site, self.state.scales
        about, colours = site.survey.about, scales.colours
        unit = f" ({about.unit})" if about.unit else ""
        self._maps = {
            "mean": Map("mean", title=f"Mean {about.label}").scale(
                *colours["mean"], log=scales.log
            ),
            "sd": Map("sd", style.SPREAD_CMAP, f"Standard deviation{unit}").scale(
                *colours["sd"], log=True
            ),
            "weights": Map("weights", None, "Weights at the cross"),
        }
        discs: dict[str, Any] = {"size": "size", "alpha": 0.65, "line_color": None}
        for sign, colour in (("positive", style.BLUE), ("negative", style.RED)):
            self._maps["weights"].add("scatter", sign, fill_color=colour, **discs)
            self._maps["weights"].hover(("weight", "@weight{0.000}"), side="below")
            self._maps["weights"].add("scatter", "key", sign, color=colour, size=8)
        self._maps["weights"].legend("below").draw("key", x=[np.nan], y=[np.nan])
        for chart in self._maps.values():
            chart.site(site.grid, site.survey, about.coord_unit)
            for colour, width in (("white", 5), (style.BLACK, 2)):
                chart.add("scatter", "point", marker="x", size=13, color=colour, line_width=width)
            chart.on_click(lambda x, y: setattr(self.state, "point", (x, y)))
        self._maps["weights"].show(np.zeros(len(site.grid)))

        distance = f"distance ({about.coord_unit})" if about.coord_unit else "distance"
        self._variogram = Chart("variogram", "Variogram", distance, "semivariance")
        self._variogram.add("scatter", "dots", "survey", color=style.DATA, size=9)
        self._variogram.add("line", "model", "your model", color=style.BLUE, line_width=2.5).legend(
            "bottom_right"
        )
        self._distribution = Chart(
            "distribution", "A new measurement at the cross", about.label, None
        )
        self._distribution.add(
            "varea", "inside", "90 % interval", x="x", y1=0, y2="y", color=style.SKY, alpha=0.4
        )
        self._distribution.add("line", "density", color=style.BLUE, line_width=2.5).legend(
            "top_right"
        )
        self._scores = scales.mean + 4 * scales.sd * np.linspace(-1, 1, 400)
        ends = scales.transform.inverse(self._scores[[0, -1]])
        ticks = (
            {np.log(t): number(t, 9) for t in log_ticks(ends[0], ends[1], 8)}
            if scales.log
            else None
        )
        self._distribution.axis("x", self._scores[0], self._scores[-1], ticks).axis("y", 0, 1.06)
        self._summary = verdict_place()
        return [
            self._summary,
            row(*self._maps.values(), grow=1.4),
            row(self._variogram, self._distribution),
        ]

    def draw(self, kriged: Kriged) -> None:
        survey, scales, weights = kriged.fit.survey, self.state.scales, kriged.weights
        self._maps["mean"].show(kriged.cells.mean)
        self._maps["sd"].show(kriged.cells.sd)
        for chart in self._maps.values():
            chart.mark("point", np.array(kriged.point))
        for name, rows in (("positive", weights > 0), ("negative", weights < 0)):
            size = _PIXELS_AT_ONE * np.sqrt(np.minimum(np.abs(weights[rows]), 4))
            self._maps["weights"].mark(name, survey.coords[rows], size=size, weight=weights[rows])

        dots = kriged.variogram
        lags = np.linspace(1e-6, 1, 120) * dots.edges[-1]
        self._variogram.words(f"Variogram: the line misses the dots by {100 * kriged.misfit:.0f} %")
        self._variogram.axis("x", 0, lags[-1]).axis("y", 0, 2 * scales.sd**2)
        self._variogram.draw("dots", x=dots.distance, y=dots.gamma)
        self._variogram.draw("model", x=lags, y=kriged.line(lags))

        low, median, high = kriged.there.quantile([0.05, 0.5, 0.95])[:, 0]
        values = np.union1d(scales.transform.inverse(self._scores), [low, median, high])
        values = values[np.isfinite(scores := scales.transform.forward(values))]
        scores = scores[np.isfinite(scores)]
        density = kriged.there.pdf(values) / np.exp(scales.transform.log_slope(values))
        density, inside = density / (density.max() or 1), (low <= values) & (values <= high)
        self._distribution.draw("density", x=scores, y=density)
        self._distribution.draw("inside", x=scores[inside], y=density[inside])
        # Values such as water levels may differ only in their later digits.
        digits = 3 + int(np.log10(max(np.abs(survey.values).max() / np.ptp(survey.values), 1)))
        mean, start, end = (number(value, digits) for value in (kriged.there.mean[0], low, high))
        mean = f"{mean} {survey.about.unit}".strip()
        self._summary.object = verdict(
            f"At the cross, the mean is {mean}, with a 90 % interval from {start} to {end}.",
            f"The weights add up to {weights.sum():.2f}: the largest is {weights.max():.2f} and "
            f"the smallest {weights.min():.2f}. Click a map to move the cross.",
        )


if __name__.startswith("bokeh_app"):
    Dashboard().serve()
