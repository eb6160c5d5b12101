"""Figures of spatial structure: variograms and their models, clouds, maps, slices, declustering."""

from __future__ import annotations

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import holoviews as hv
import numpy as np

from krigbook.core.arguments import Array
from krigbook.core.errors import InputError
from krigbook.plots import style
from krigbook.plots.style import panels, styled
from krigbook.variogram import (
    Cloud,
    EmpiricalVariogram,
    FittedCoregionalisation,
    FittedVariogram,
    VariogramModel,
)

if TYPE_CHECKING:
    import pandas as pd
    import xarray as xr

__all__ = [
    "coregionalisation_curves",
    "declustering_curve",
    "stationarity_curves",
    "variogram_cloud",
    "variogram_curves",
    "variogram_map",
]

_MARKERS = ("circle", "square", "triangle", "diamond", "inverted_triangle")


def variogram_curves(variograms: Any, model: Any = None, *, title: str = "") -> hv.Overlay:
    """Empirical variograms as dots, larger where a bin has more pairs, and models as lines.

    `variograms` is one, a list of directions, a dict by label, or a fitted model, which brings its
    own. `model` is one `VariogramModel`, drawn along each direction, or a dict of them by label.
    """
    if isinstance(variograms, FittedVariogram):
        variograms, model = variograms.empirical, variograms if model is None else model
    labelled = _labelled(variograms)
    models = model if isinstance(model, Mapping) else {} if model is None else {"model": model}
    if not all(isinstance(each, VariogramModel) for each in models.values()):
        raise InputError("`model` must come from kb.variogram.fit, or be a dict of such models.")
    first, several = labelled[0][1], len(labelled) > 1
    h = np.linspace(0, max(v.edges[-1] for _, v in labelled), 201)
    h[0] = 1e-9 * h[-1]
    most = max(v.pairs.max() for _, v in labelled)
    bands, lines, dots, heights = [], [], [], [np.zeros(1)]
    for k, (label, variogram) in enumerate(labelled):
        colour = _cycle(style.PALETTE, k) if several else style.DATA
        filled = variogram.pairs > 0
        distance, gamma = variogram.distance[filled], variogram.gamma[filled]
        heights.append(gamma)
        if variogram.lower is not None and variogram.upper is not None:
            ends = (distance, variogram.lower[filled], variogram.upper[filled])
            band = hv.Area(ends, "distance", ["gamma", "upper"], label="values shuffled")
            bands.append(styled(band, color=style.LIGHT_GREY, line_color=None))
            heights.append(ends[2])
        own = variogram.direction is not None and several and len(models) == 1
        if own:
            curve = _model_curve(next(iter(models.values())), h, variogram)
            lines.append(styled(curve, color=colour, line_width=1.5))
        elif several:
            curve = hv.Curve((distance, gamma), "distance", "gamma")
            lines.append(styled(curve, color=colour, line_width=1, alpha=0.6))
        name = label or ("survey" if models or bands else "")
        marks = _dots(distance, gamma, variogram.pairs[filled], most, name)
        dots.append(styled(marks, color=colour, marker=_cycle(_MARKERS, k)))
    for k, (label, each) in enumerate(({} if own else models).items()):
        colour = (
            style.BLACK
            if several and k == 0
            else _cycle(style.PALETTE, k + len(labelled) * several)
        )
        curve = _model_curve(each, h, first).relabel(str(label))
        lines.append(styled(curve, color=colour, line_width=1.8))
    values = np.concatenate(heights + [line["gamma"] for line in lines])
    same = len({v.name for _, v in labelled}) == 1
    return styled(
        hv.Overlay([*bands, *lines, *dots]),
        xlabel=_with_unit("distance", first.variable.survey.about.coord_unit),
        ylabel=_gamma_label(first) if same else "semivariance",
        xlim=(0, h[-1]),
        ylim=_limits(values),
        title=title or (f"Variogram of {first.name}" if same else ""),
        legend="right" if len(labelled) + len(models) > 3 else _free_corner(values),
    )


def variogram_cloud(cloud: Cloud, *, highlight: int | None = None, title: str = "") -> hv.Overlay:
    """One dot per pair. The pairs of the sample in row `highlight` stand out."""
    if not isinstance(cloud, Cloud):
        raise InputError("`cloud` must be what kb.variogram.cloud(survey) returns.")
    variable, table = cloud.variable, cloud.to_frame()
    if highlight is not None and highlight not in range(len(variable.values)):
        raise InputError(f"`highlight` must be a row from 0 to {len(variable.values) - 1}.")
    marked = cloud.involving(-1 if highlight is None else highlight)
    columns = ("distance", ["gamma", "first", "second"])
    others = hv.Scatter(table[~marked], *columns, label="other pairs" if marked.any() else "")
    alpha = float(np.clip(25 / np.sqrt(len(table)), 0.1, 0.8))
    layers = [styled(others, color=style.BLUE, size=3.5, alpha=alpha, line_color=None)]
    if marked.any():
        chosen = hv.Scatter(table[marked], *columns, label=f"pairs with row {highlight}")
        layers.append(styled(chosen, color=style.RED, size=4.5))
    return styled(
        hv.Overlay([styled(layer, tools=["hover"]) for layer in layers]),
        xlabel=_with_unit("distance", variable.survey.about.coord_unit),
        ylabel=_with_unit("half squared difference", _squared(variable.unit)),
        xlim=(0, 1.02 * cloud.distance.max() or 1.0),
        title=title or f"Variogram cloud of {variable.name}",
        legend="right",
    )


def variogram_map(surface: xr.Dataset, *, min_pairs: int = 1, title: str = "") -> hv.Image:
    """The result of `kb.variogram.surface`. Cells with under `min_pairs` pairs stay blank."""
    if not {"gamma", "pairs"} <= set(getattr(surface, "data_vars", ())):
        raise InputError("`surface` must be what kb.variogram.surface(survey) returns.")
    gamma = surface["gamma"].where(surface["pairs"] >= min_pairs).values
    if np.isnan(gamma).all():
        raise InputError(f"No cell has {min_pairs} pairs. Lower `min_pairs`, or use fewer `lags`.")
    lags, words = surface["dx"].values, surface.attrs
    edge = lags[-1] + (lags[1] - lags[0]) / 2
    return styled(
        hv.Image(gamma[::-1], ["dx", "dy"], "gamma", bounds=(-edge, -edge, edge, edge)),
        cmap=style.VALUE_CMAP,
        clim=(0, float(np.nanmax(gamma)) or 1.0),
        colorbar=True,
        clabel=_with_unit("semivariance", _squared(words["unit"])),
        xlabel=_with_unit("lag to the east", words["coord_unit"]),
        ylabel=_with_unit("lag to the north", words["coord_unit"]),
        frame=style.SQUARE,
        xticks=5,
        yticks=5,
        tools=["hover"],
        title=title or f"Variogram map of {words['name']}",
    )


def stationarity_curves(table: pd.DataFrame) -> hv.Layout:
    """For each direction of `kb.variogram.stationarity`, the slices' means beside their sds.

    The dashed line is the level that a stationary field would scatter around.
    """
    if "covariates" not in getattr(table, "attrs", {}):
        raise InputError("`table` must be what kb.variogram.stationarity(survey) returns.")
    words, figures = table.attrs, []
    low, high = table["mean"].min(), table["mean"].max()
    margin = 0.1 * (high - low) or 1.0
    limits = {"mean": (low - margin, high + margin), "sd": (0, 1.1 * table["sd"].max() or 1.0)}
    for along, slices in table.groupby("along", sort=False):
        unit = "" if along in words["covariates"] else words["coord_unit"]
        place = f"position along {along}" if str(along).startswith("azimuth") else str(along)
        for moment in ("mean", "sd"):
            known = slices.dropna(subset=moment)
            level = hv.HLine(np.average(known[moment], weights=known["samples"]))
            marks = hv.Scatter(known, "position", [moment, "samples"])
            figure = (
                styled(level, color=style.GREY, line_dash="dashed", line_width=1)
                * styled(hv.Curve(known, "position", moment), color=style.BLUE, line_width=1.2)
                * styled(marks, color=style.BLUE, size=6, tools=["hover"])
            )
            figures.append(
                styled(
                    figure,
                    xlabel=_with_unit(place, unit),
                    ylabel=_with_unit(moment, words["unit"]),
                    ylim=limits[moment],
                    xticks=4,
                    frame=(300, 150),
                    title=f"{'Mean' if moment == 'mean' else 'Spread'} of {words['name']}",
                )
            )
    return panels(figures)


def coregionalisation_curves(model: FittedCoregionalisation) -> hv.Layout:
    """Each direct and cross variogram of a fitted coregionalisation, with the model's curve."""
    if not isinstance(model, FittedCoregionalisation):
        raise InputError("`model` must be what kb.variogram.fit_coregionalisation returns.")
    figures: list[Any] = []
    for curve in sorted(model.curves, key=lambda curve: curve.second - curve.first):
        one, two = model.variables[curve.first], model.variables[curve.second]
        h = np.linspace(1e-9, 1.04, 201) * curve.distance.max()
        line = hv.Curve((h, model.expected(curve, h)), "distance", "gamma", label="model")
        dots = _dots(curve.distance, curve.estimate, curve.pairs, curve.pairs.max(), "survey")
        values = np.concatenate([[0], curve.estimate, line["gamma"]])
        quantity = "semivariance" if curve.all_lags is None else "covariance"
        figures.append(
            styled(
                styled(line, color=style.BLUE) * styled(dots, color=style.DATA),
                xlabel=_with_unit("distance", one.survey.about.coord_unit),
                ylabel=_with_unit(
                    "cross " * (one is not two) + quantity, _product(one.unit, two.unit)
                ),
                xlim=(0, h[-1]),
                ylim=_limits(values),
                frame=(230, 180),
                xticks=4,
                title=one.name if one is two else f"{one.name} × {two.name}",
                legend=False if figures else "bottom_right",
            )
        )
    return panels(figures, columns=3)


def declustering_curve(scan: pd.DataFrame, *, title: str = "") -> hv.Overlay:
    """The declustered mean against the cell size, from `kb.sampling.decluster_scan`."""
    if "plain_mean" not in getattr(scan, "attrs", {}):
        raise InputError("`scan` must be what kb.sampling.decluster_scan(survey) returns.")
    words = scan.attrs
    ends = ([0, scan["cell_size"].max()], [words["plain_mean"]] * 2)
    plain = hv.Curve(ends, "cell_size", "mean", label="plain mean")
    curve = hv.Curve(scan, "cell_size", "mean", label="declustered mean")
    return styled(
        styled(plain, color=style.ORANGE, line_dash="dashed") * styled(curve, color=style.BLUE),
        xlabel=_with_unit("cell size", words["coord_unit"]),
        ylabel=f"mean {words['label']}",
        padding=(0, 0.1),
        title=title,
        legend="right",
    )


def _labelled(variograms: Any) -> list[tuple[str, EmpiricalVariogram]]:
    if isinstance(variograms, Mapping):
        labels, found = [str(label) for label in variograms], list(variograms.values())
    else:
        labels, found = (
            [],
            list(variograms) if isinstance(variograms, list | tuple) else [variograms],
        )
    if not found or not all(isinstance(each, EmpiricalVariogram) for each in found):
        raise InputError(
            "`variograms` must come from kb.variogram.empirical, directional, cross or fit."
        )
    if not labels:
        labels = [str(each.direction or "all directions" * (len(found) > 1)) for each in found]
        if len(set(labels)) < len(labels):
            labels = [f"{k + 1}: {each.name}" for k, each in enumerate(found)]
    return list(zip(labels, found, strict=True))


def _model_curve(model: VariogramModel, h: Array, variogram: EmpiricalVariogram) -> hv.Curve:
    direction = variogram.direction
    gamma = model(h) if direction is None else model(h, direction.azimuth, direction.dip)
    # The dots include the known measurement error, which a fitted nugget leaves out.
    return hv.Curve((h, gamma + getattr(model, "error_variance", 0.0)), "distance", "gamma")


def _dots(distance: Array, gamma: Array, pairs: Array, most: int, label: str) -> hv.Scatter:
    dots = hv.Scatter((distance, gamma, pairs), "distance", ["gamma", "pairs"], label=label)
    return styled(dots, size=3 + 5 * (hv.dim("pairs") / most) ** 0.5, tools=["hover"])


def _limits(values: Array) -> tuple[float, float]:
    low, high = 1.1 * float(values.min()), 1.1 * float(values.max())
    return (low, high) if low < high else (0.0, 1.0)


def _free_corner(values: Array) -> str:
    """A variogram rises away from zero, which leaves room near zero at long distances."""
    return "bottom_right" if values.sum() >= 0 else "top_right"


def _cycle(choices: tuple[str, ...], index: int) -> str:
    return choices[index % len(choices)]


def _gamma_label(variogram: EmpiricalVariogram) -> str:
    if variogram.other is None:
        return _with_unit("semivariance", _squared(variogram.variable.unit))
    return _with_unit("cross semivariance", _product(variogram.variable.unit, variogram.other.unit))


def _squared(unit: str) -> str:
    return unit and (f"{unit}²" if unit.isalpha() else f"({unit})²")


def _product(first: str, second: str) -> str:
    return _squared(first) if first == second else " · ".join(filter(None, [first, second]))


def _with_unit(name: str, unit: str) -> str:
    if unit.startswith("("):
        return f"{name}, {unit}"
    return f"{name} ({unit})" if unit else name
