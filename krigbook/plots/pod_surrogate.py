"""A simulator's runs, the profile of their transform, and the POD curves of a fit to them."""

from __future__ import annotations

from itertools import cycle
from typing import Any

import holoviews as hv
import numpy as np

from krigbook.core.arguments import as_column
from krigbook.core.survey import Survey
from krigbook.core.transforms import IDENTITY, as_transform
from krigbook.kriging.profile import TransformProfile
from krigbook.plots import style
from krigbook.plots.style import styled
from krigbook.pod.surrogate import SurrogateCurve, crossing

__all__ = ["pod_runs", "pod_safety", "profile_curves"]

_PROFILES = {
    "log": ("L^LOG", {"color": style.BLUE, "line_width": 2.5}),
    "map": ("L^MAP", {"color": style.RED, "line_width": 1.5, "line_dash": "dashed"}),
    "ml": ("maximum likelihood", {"color": style.PLUG_IN, "line_width": 1.5}),
    "regression": ("regression only", {"color": style.GREY, "line_width": 1.5}),
}


def profile_curves(profile: TransformProfile, *, depth: float = 40.0) -> hv.Overlay:
    """Draw the four log likelihoods of `kb.transform_profile` against the transform's parameter.

    Each is shifted so that its peak is at 0, and is shown down to `depth` below that.
    """
    layers = [styled(hv.VLine(profile.best), color=style.LIGHT_GREY, line_width=1)]
    for key, (label, marks) in _PROFILES.items():
        heights = getattr(profile, key)
        line = hv.Curve((profile.values, heights - heights.max()), "value", "height", label=label)
        layers.append(styled(line, **marks))
    lowest = min(depth, max(np.ptp(getattr(profile, key)) for key in _PROFILES))
    return styled(
        hv.Overlay(layers),
        xlabel={"alpha": "α of the sinh-log transform"}.get(profile.name, "Box-Cox power"),
        ylabel="log likelihood, less its peak",
        ylim=(-lowest, 0.05 * lowest),
        frame=style.NORMAL,
        legend="right",
    )


def pod_runs(
    runs: Survey,
    threshold: float,
    *,
    transform: Any = None,
    size_input: int = 0,
    size_label: str = "flaw size",
    signal_label: str | None = None,
) -> hv.Overlay:
    """Each run's signal against its size, with the threshold, on the scale of one transform."""
    scale, sizes = as_transform(transform).for_survey(runs), runs.coords[:, size_input]
    label = runs.about.label if scale == IDENTITY else f"transformed {runs.about.name}"
    level = scale.forward([threshold] * 2)
    line = hv.Curve(([sizes.min(), sizes.max()], level), "size", "signal", label="threshold")
    points = hv.Scatter((sizes, scale.forward(runs.values)), "size", "signal", label="runs")
    return styled(
        styled(line, color=style.THRESHOLD, line_width=1.5, line_dash="dashed")
        * styled(points, color=style.DATA, size=5, alpha=0.75, tools=["hover"]),
        xlabel=size_label,
        ylabel=signal_label or label,
        padding=0.04,
        frame=style.NORMAL,
        legend="top_left",
    )


def pod_safety(
    curve: SurrogateCurve,
    *,
    safety: Any = (0.95, 0.99),
    band: bool = True,
    truth: Any = None,
    size_label: str = "flaw size",
) -> hv.Overlay:
    """The mean POD in its 90 % band, and the POD at each safety level, where they rise.

    `truth` is the true POD at the curve's sizes, if it is known.
    """
    order = np.argsort(curve.sizes)
    sizes, drawn = curve.sizes[order], []

    def line(pods: Any, label: str, **marks: Any) -> hv.Curve:
        drawn.append(pods[order])
        return styled(hv.Curve((sizes, drawn[-1]), "size", "pod", label=label), **marks)

    layers = [styled(hv.HLine(0.9), color=style.LIGHT_GREY, line_width=1)]
    if band:
        area = hv.Area((sizes, *curve.band()[:, order]), "size", ["pod", "high"], label="90 % band")
        layers.append(styled(area, color=style.BLUE, alpha=0.22, line_color=None))
    layers.append(line(curve.mean, "mean POD", color=style.BLUE, line_width=2, tools=["hover"]))
    for level, colour in zip(np.atleast_1d(safety).tolist(), cycle([style.GREEN, style.PURPLE])):
        label = f"at {100 * level:g} % safety"
        layers.append(line(curve.at_safety(level), label, color=colour, line_width=1.8))
    if truth is not None:
        true = as_column(truth, "truth", len(sizes))
        layers.append(line(true, "truth", color=style.TRUTH, line_width=1.5, line_dash="dashed"))
    start = np.fmax(crossing(sizes, np.max(drawn, axis=0), 0.005), sizes[0])
    end = np.fmin(crossing(sizes, np.min(drawn, axis=0), 0.995), sizes[-1])
    margin = 0.15 * (end - start)
    ends = (max(start - margin, sizes[0]), min(end + margin, sizes[-1]))
    return styled(
        hv.Overlay(layers),
        xlabel=size_label,
        ylabel="probability of detection",
        ylim=(-0.04, 1.04),
        frame=style.NORMAL,
        legend="right",
        **({"xlim": tuple(map(float, ends))} if margin > 0 else {}),
    )
