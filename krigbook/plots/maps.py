"""Maps of the samples, and of the layers that `fit.map()` computes."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import holoviews as hv
import numpy as np

from krigbook.core.arguments import Array, as_count, as_floats, as_number
from krigbook.core.errors import InputError, listing
from krigbook.core.survey import Description, Survey, require_survey
from krigbook.plots import plan, style
from krigbook.plots.style import panels, styled

if TYPE_CHECKING:
    import xarray as xr

__all__ = ["cell_map", "map_layer", "sample_map", "transect"]

Limits = tuple[float, float]

_MOST_SLICES = 6


def sample_map(
    survey: Survey,
    *,
    outline: Any = None,
    log: bool | None = None,
    clim: Limits | None = None,
    title: str = "",
    size: int = 380,
) -> hv.Overlay:
    """The samples in plan, coloured by value, with a hollow triangle for each non-detect.

    `log` asks for a logarithmic colour scale, which by default skewed positive values get.
    `clim` fixes the scale's ends; the default is then logarithmic if they are positive and over
    20-fold apart. `size` is the map's longer side in pixels. A 3-D survey is seen from above, its
    highest values on top. A 1-D survey is drawn as value against position.

    >>> from krigbook.datasets import meuse
    >>> [(layer.label, len(layer)) for layer in sample_map(meuse("cadmium"))]
    [('below limit', 21), ('measured', 134)]
    """
    _require_mappable(require_survey(survey).dimensions)
    about = survey.about
    if survey.dimensions == 1:
        log = _use_log(survey.values, log, clim)
        return _along_line(_line_samples(survey), about, about.label, log, clim, title)
    shown = survey.values[survey.measured] if survey.measured.any() else survey.values
    marks = plan.sample_layers(
        survey,
        survey.coords[:, :2],
        size=float(np.clip(0.27 * as_count(size, "size") / np.sqrt(len(survey)), 2, 11)),
        color="value",
        line_color=style.BLACK,
        **_colour_scale(shown, about.label, style.VALUE_CMAP, log, clim),
    )
    rings = plan.outline_rings(outline)
    content = np.vstack([survey.coords[:, :2], *rings])
    return plan.framed([*plan.outline_layer(rings), *marks], content, about, title, size)


def map_layer(
    maps: xr.Dataset,
    layer: str = "mean",
    *,
    quantile: float | None = None,
    threshold: float | None = None,
    survey: Survey | None = None,
    **options: Any,
) -> Any:
    """One layer of `fit.map()`: "mean", "sd", "median", "quantiles" or "exceedance".

    `quantile` and `threshold` choose among those that were mapped, where there are several.
    With `survey`, its samples are drawn on top and its units label the axes. Other keywords are
    those of `cell_map`: `outline`, `log`, `clim`, `z`, `title`, `size`.
    """
    about = _description(maps, survey)
    unit = f" ({about.unit})" if about.unit else ""
    look: dict[str, Any]
    if layer in ("median", "quantile", "quantiles"):
        wanted = 0.5 if layer == "median" else quantile
        array, level = _pick(maps, "quantiles", "quantile", wanted)
        word = "median" if level == 0.5 else f"{100 * level:g} % quantile"
        look = {"title": f"{word.capitalize()} of {about.name}", "label": word + unit}
    elif layer == "exceedance":
        array, level = _pick(maps, "exceedance", "threshold", threshold)
        title = f"Probability of exceeding {level:g} {about.unit}".strip()
        look = {"title": title, "label": "probability", "cmap": style.PROBABILITY_CMAP}
        look |= {"clim": (0, 1), "log": False}
    elif layer == "sd":
        array = _variable(maps, layer)
        look = {"title": "Standard deviation", "label": "sd" + unit, "cmap": style.SPREAD_CMAP}
    elif layer == "mean":
        array = _variable(maps, layer)
        look = {"title": f"Predicted {about.name}", "label": "mean" + unit}
    else:
        raise InputError(
            f"There is no layer {layer!r}. Choose among mean, sd, median, quantiles and "
            "exceedance, or draw any other array with cell_map."
        )
    return cell_map(array.assign_attrs(maps.attrs), survey=survey, **(look | options))


def cell_map(
    array: xr.DataArray,
    *,
    label: str | None = None,
    survey: Survey | None = None,
    outline: Any = None,
    cmap: Any = style.VALUE_CMAP,
    log: bool | None = None,
    clim: Limits | None = None,
    z: Any = None,
    title: str = "",
    size: int = 340,
) -> Any:
    """Any values on a grid, such as `grid.to_array(draw)` or a difference of two maps.

    NaN cells stay blank. `label` names the colour bar; the other keywords are as in `sample_map`.
    A 1-D array is drawn as a curve. A 3-D array is drawn as up to six evenly spread slices on one
    colour scale, or as the slices nearest to `z`, one level or several. Each slice shows the
    samples that are nearer to it than to any other layer of the grid.
    """
    about = _description(array, survey)
    dims = set(getattr(array, "dims", ()))
    if hasattr(array, "data_vars") or dims not in ({"x"}, {"x", "y"}, {"x", "y", "z"}):
        raise InputError(
            f"A map needs one array over x, y and perhaps z; this {type(array).__name__} has "
            f"dimensions {sorted(dims)}. Use grid.to_array(values), or .sel() to drop the others."
        )
    if survey is not None and survey.dimensions != len(dims):
        raise InputError(
            f"The map is {len(dims)}-D and `survey` is {survey.dimensions}-D. "
            "Give the survey that was mapped."
        )
    if z is not None and "z" not in dims:
        raise InputError(f"`z` picks a slice of a 3-D map; this is {len(dims)}-D. Leave it out.")
    label = about.label if label is None else label
    array = array.sortby(sorted(dims))
    if dims == {"x"}:
        curve = styled(hv.Curve((array["x"].values, array.values), "x", "value"), color=style.BLUE)
        log = _use_log(array.values, log, clim)
        return _along_line([curve, *_rug(survey)], about, label, log, clim, title)
    colours = _colour_scale(array.values, label, cmap, log, clim)
    rings, size = plan.outline_rings(outline), as_count(size, "size")
    if "z" not in dims:
        return _plan_view(array, colours, survey, None, rings, about, title, size)
    levels = array["z"].values
    views = []
    for index in _slices(levels, z):
        near = None if survey is None else _nearest(levels, survey.coords[:, 2]) == index
        heading = f"{plan.axis_label(about, 2)} = {levels[index]:.4g}"
        heading = f"{title}, {heading}" if title else heading
        views.append(
            _plan_view(array.isel(z=index), colours, survey, near, rings, about, heading, size)
        )
    return views[0] if len(views) == 1 else panels(views)


def transect(
    maps: xr.Dataset,
    *,
    survey: Survey | None = None,
    threshold: float | None = None,
    log: bool | None = None,
    title: str = "",
) -> hv.Overlay:
    """A 1-D `fit.map()`: the mean, the band between its outermost quantiles, and the samples."""
    mean = _variable(maps, "mean")
    if mean.dims != ("x",) or (survey is not None and require_survey(survey).dimensions != 1):
        raise InputError("A transect needs a 1-D map and survey. Draw others with map_layer.")
    about, x = _description(maps, survey), mean["x"].values
    layers, shown = [], [mean.values]
    if "quantiles" in maps and maps.sizes["quantile"] > 1:
        ends = maps["quantiles"].sortby("quantile").isel(quantile=[0, -1])
        low, high = 100 * ends["quantile"].values
        band = hv.Area((x, *ends.values), "x", ["low", "high"], label=f"{low:g} % to {high:g} %")
        layers.append(styled(band, color=style.SKY, alpha=0.35, line_color=None))
        shown += list(ends.values)
    curve = hv.Curve((x, mean.values), "x", "value", label="mean")
    layers.append(styled(curve, color=style.BLUE, hover_tooltips=[("x", "@x"), ("mean", "@value")]))
    if threshold is not None:
        level = as_number(threshold, "threshold")
        line = hv.Curve((x[[0, -1]], [level, level]), "x", "value", label="threshold")
        layers.append(styled(line, color=style.THRESHOLD, line_dash="dashed", line_width=1.2))
        shown.append(np.array([level]))
    if survey is not None:
        layers += _line_samples(survey)
        shown.append(survey.values)
    log = _use_log(np.concatenate(shown), log, None)
    return _along_line(layers, about, about.label, log, None, title)


def _plan_view(
    array: xr.DataArray,
    colours: dict[str, Any],
    survey: Survey | None,
    near: Array | None,
    rings: list[Array],
    about: Description,
    title: str,
    size: int,
) -> hv.Overlay:
    x, y, values = array["x"].values, array["y"].values, array.transpose("y", "x").values
    steps = [np.diff(axis) for axis in (x, y)]
    if not all(np.allclose(step, step[:1], rtol=1e-3, atol=0) for step in steps):
        raise InputError("The cells are not evenly spaced. Map on a kb.Grid.")
    # An axis of one cell has no step of its own, so its cell is drawn square.
    dx, dy = (np.concatenate([*order, [1.0]])[0] / 2 for order in (steps, steps[::-1]))
    bounds = (x[0] - dx, y[0] - dy, x[-1] + dx, y[-1] + dy)
    hover = [(plan.axis_label(about, i), f"${a}{{0.[000]}}") for i, a in enumerate("xy")]
    image = styled(
        hv.Image(values[::-1].astype(float), bounds=bounds, vdims="value", datatype=["image"]),
        hover_tooltips=[*hover, (colours["clabel"], "@image")],
        **colours,
    )
    rows, columns = np.nonzero(np.isfinite(values))
    cells = np.column_stack([x[columns], y[rows]])
    content = [np.subtract(cells, (dx, dy)), np.add(cells, (dx, dy)), *rings]
    if not len(cells):
        content.append(np.reshape(bounds, (2, 2)))
    layers = [image, *plan.outline_layer(rings)]
    if survey is not None:
        content.append(survey.coords[:, :2])
        if near is None or near.any():
            shown = survey if near is None else survey.subset(near)
            dot = float(np.clip(0.15 * size / np.sqrt(len(shown)), 1, 6))
            layers += plan.sample_layers(shown, shown.coords[:, :2], size=dot)
    return plan.framed(layers, np.vstack(content), about, title, size)


def _along_line(
    layers: list[Any], about: Description, label: str, log: bool, ylim: Limits | None, title: str
) -> hv.Overlay:
    return styled(
        hv.Overlay(layers),
        frame=(560, 250),
        xlabel=plan.axis_label(about, 0),
        ylabel=label,
        logy=log,
        padding=(0.02, 0.08),
        title=title,
        legend="right",
        **({} if ylim is None else {"ylim": ylim}),
    )


def _line_samples(survey: Survey) -> list[Any]:
    return plan.sample_layers(survey, np.column_stack([survey.coords, survey.values]), size=7)


def _rug(survey: Survey | None) -> list[Any]:
    """Where the samples lie, on a curve whose axis need not be that of their values."""
    if survey is None:
        return []
    return [styled(hv.VLines(survey.coords[:, 0]), color=style.GREY, alpha=0.4, line_width=0.8)]


def _slices(levels: Array, z: Any) -> Array:
    if z is None:
        return np.unique(np.linspace(0, len(levels) - 1, _MOST_SLICES).round().astype(int))
    wanted = np.atleast_1d(as_floats(z, "z")).ravel()
    reach = np.ptp(levels) / max(len(levels) - 1, 1) * 0.501 if len(levels) > 1 else np.inf
    index = _nearest(levels, wanted)
    if not wanted.size or not (np.abs(levels[index] - wanted) <= reach).all():
        raise InputError(
            f"`z` is {z!r}, but the map's layers run from {levels[0]:g} to {levels[-1]:g}. "
            "Choose a level among them."
        )
    return index


def _nearest(levels: Array, heights: Array) -> Array:
    return np.abs(heights[:, None] - levels).argmin(axis=1)


def _colour_scale(
    values: Array, label: str, cmap: Any, log: bool | None, clim: Limits | None
) -> dict[str, Any]:
    log = _use_log(values, log, clim)
    finite = values[np.isfinite(values)]
    low, high = (float(finite.min()), float(finite.max())) if clim is None else clim
    if high - low <= 1e-9 * abs(high):  # a flat map would otherwise show its rounding errors
        margin = 0.05 * abs(high) or 1.0
        low, high = low - margin, high + margin
    return {"cmap": cmap, "logz": log, "clim": (low, high), "colorbar": True, "clabel": label}


def _use_log(values: Array, log: bool | None, clim: Limits | None) -> bool:
    finite = values[np.isfinite(values)]
    if not finite.size:
        raise InputError("Every value is missing (NaN), so there is nothing to draw.")
    if clim is not None:
        ends = as_floats(clim, "clim")
        if ends.shape != (2,) or not (np.isfinite(ends).all() and ends[0] < ends[1]):
            raise InputError(f"`clim` is {clim!r}. Give two numbers, the lower first.")
    lowest = min(finite.min(), np.inf if clim is None else clim[0])
    if log and lowest <= 0:
        raise InputError(f"A log scale cannot show {lowest:g}. Use log=False.")
    if log is None:
        # Fixed limits are for comparing maps, whose scales must not then depend on their values.
        return bool(lowest > 0 and (clim[1] > 20 * clim[0] if clim else style.is_skewed(finite)))
    return bool(log)


def _description(mapped: Any, survey: Survey | None) -> Description:
    if survey is not None:
        return require_survey(survey).about
    words = getattr(mapped, "attrs", {})
    return Description(**{k: words[k] for k in ("name", "unit", "coord_unit") if k in words})


def _variable(maps: Any, name: str) -> xr.DataArray:
    if not hasattr(maps, "data_vars"):
        raise InputError(f"`maps` is a {type(maps).__name__}. Give the result of fit.map().")
    if name not in maps or maps[name].size == 0:
        how = {"exceedance": "thresholds=[...]", "quantiles": "quantiles=[...]"}.get(name, "")
        raise InputError(f"The map has no {name}. Compute it with fit.map({how}).")
    return maps[name]


def _pick(maps: Any, name: str, along: str, level: float | None) -> tuple[xr.DataArray, float]:
    array = _variable(maps, name)
    if along not in array.dims:
        array = array.expand_dims(along)
    levels = array[along].values
    if level is None and len(levels) == 1:
        level = levels[0]
    found = np.flatnonzero(np.isclose(levels, np.nan if level is None else level, 1e-9, 0))
    if len(found) == 0:
        raise InputError(
            f"The map has {along} {listing(f'{each:g}' for each in levels)}. "
            f"Choose one with {along}=..., or map others with fit.map({along}s=[...])."
        )
    return array.isel({along: found[0]}), float(levels[found[0]])


def _require_mappable(dimensions: int) -> None:
    if dimensions > 3:
        raise InputError(
            f"A map has at most 3 dimensions and the survey has {dimensions}. "
            "Choose two with survey.replace(coords=survey.coords[:, [0, 1]])."
        )
