"""Figures of several variables at once: regressions and principal components."""

from __future__ import annotations

import holoviews as hv
import numpy as np
from numpy.typing import ArrayLike
from scipy.optimize import isotonic_regression

from krigbook.core.arguments import as_column
from krigbook.core.errors import InputError, listing
from krigbook.plots import style
from krigbook.plots.style import styled
from krigbook.stats.principal_components import PrincipalComponents
from krigbook.stats.regression import Regression
from krigbook.stats.samples import Floats, require_probability

__all__ = ["component_scores", "correlation_circle", "regression_line", "regression_residuals"]

# The height of a line of text, in the correlation circle's units.
_LINE = 0.13


def regression_line(fit: Regression, level: float = 0.9, *, label: str = "value") -> hv.Overlay:
    """Draw a fit to one column, with a band for the line and a wider one for a new measurement.

    Where the errors had unequal variances, a new one's is unknown and the wider band is left out.
    """
    require_probability(level, "level")
    if fit.design.shape[1] != 2:
        raise InputError("A line shows a fit to one column. For more, use regression_residuals.")
    x = fit.design[:, 1]
    at = np.linspace(x.min(), x.max(), 100)
    line = fit.predict(at, relative_variance=0)
    bands = {"the line": (line, 0.7)}
    if fit.equal_variances:
        bands = {"a new value": (fit.predict(at), 0.25)} | bands
    layers = []
    for name, (law, alpha) in bands.items():
        band = hv.Area(
            (at, *law.interval(level)), "x", ["y", "upper"], label=f"{100 * level:g} % for {name}"
        )
        layers.append(styled(band, color=style.SKY, alpha=alpha, line_color=None))
    layers.append(styled(hv.Curve((at, line.median())), color=style.BLUE))
    layers.append(styled(hv.Scatter((x, fit.values)), color=style.DATA, size=5))
    return styled(
        hv.Overlay(layers),
        xlabel=str(fit.coefficients.index[1]),
        ylabel=label,
        legend="top_left" if fit.coefficients.iloc[1] > 0 else "top_right",
    )


def regression_residuals(fit: Regression, *, label: str = "value") -> hv.Overlay:
    """Draw the studentised residuals against the fitted values. A good fit leaves no pattern."""
    points = hv.Scatter((fit.fitted, fit.influence()["studentised"]), "fitted", "residual")
    guides = [
        styled(hv.HLine(y), color=style.GREY, line_width=1, line_dash="dashed" if y else "solid")
        for y in (-2, 0, 2)
    ]
    reach = 1.1 * max(2.5, *np.abs(points["residual"][np.isfinite(points["residual"])]))
    return styled(
        hv.Overlay([styled(points, color=style.DATA, size=5), *guides]),
        xlabel=f"fitted {label}",
        ylabel="studentised residual",
        ylim=(-reach, reach),
    )


def correlation_circle(
    components: PrincipalComponents, axes: tuple[str, str] = ("PC1", "PC2")
) -> hv.Overlay:
    """Draw each variable at its correlations with two components.

    Spokes that reach the circle are well shown. Of those, close ones are correlated, opposite ones
    anticorrelated, and perpendicular ones uncorrelated.
    """
    labels = _axis_labels(components, axes)
    tips = components.correlations[list(axes)].to_numpy()
    angle = np.linspace(0, 2 * np.pi, 181)
    layers = [
        styled(hv.Path([(np.cos(angle), np.sin(angle))]), color=style.GREY, line_width=1),
        styled(hv.Path([[(0, 0), tuple(tip)] for tip in tips]), color=style.BLUE, line_width=1.5),
        styled(hv.Points(tips), color=style.BLUE, size=5),
    ]
    names = components.loadings.index.astype(str).to_numpy()
    for side, sign, align in ((tips[:, 0] >= 0, 1, "left"), (tips[:, 0] < 0, -1, "right")):
        if side.any():
            places = (tips[side, 0] + 0.07 * sign, _spread_out(tips[side, 1]), names[side])
            text = hv.Labels(places, ["x", "y"], "variable")
            anchor = {"text_align": align, "horizontalalignment": align}
            layers.append(styled(text, text_font_size=9, text_color=style.BLACK, **anchor))
    reach = (-1.6, 1.6)
    return styled(hv.Overlay(layers), xlim=reach, ylim=reach, frame=style.SQUARE, **labels)


def component_scores(
    components: PrincipalComponents,
    axes: tuple[str, str] = ("PC1", "PC2"),
    *,
    colour: ArrayLike | None = None,
    label: str = "value",
) -> hv.Points:
    """Draw each row of the table on two components, coloured by one number per row if given."""
    labels = _axis_labels(components, axes)
    scores = components.scores[list(axes)]
    if colour is None:
        points = styled(hv.Points(scores, list(axes)), color=style.BLUE)
    else:
        scores = scores.assign(colour=as_column(colour, "colour", len(scores)))
        points = styled(
            hv.Points(scores, list(axes), "colour"),
            color="colour",
            cmap=style.VALUE_CMAP,
            colorbar=True,
            clabel=label,
        )
    return styled(points, size=6, frame=style.SQUARE, **labels)


def _axis_labels(components: PrincipalComponents, axes: tuple[str, str]) -> dict[str, str]:
    shares = components.explained
    if len(set(axes)) != 2 or not set(axes) <= set(shares.index):
        raise InputError(f"axes must name two components among {listing(shares.index)}.")
    x, y = (f"{name} ({100 * shares[name]:.0f} % of the variance)" for name in axes)
    return {"xlabel": x, "ylabel": y}


def _spread_out(heights: Floats) -> Floats:
    """The nearest heights that keep labels in order and a line apart."""
    order = np.argsort(heights)
    steps = _LINE * np.arange(heights.size)
    spread = np.empty(heights.size)
    spread[order] = isotonic_regression(heights[order] - steps).x + steps
    return spread
