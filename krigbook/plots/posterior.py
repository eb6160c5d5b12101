"""Figures of priors and posteriors, of the weight of each choice, and of one prediction."""

from __future__ import annotations

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import holoviews as hv
import numpy as np

from krigbook.core.arguments import Array, as_count, as_number
from krigbook.core.errors import InputError, listing
from krigbook.kriging.predicting.prediction import Prediction
from krigbook.plots import marginals, series, style
from krigbook.plots.style import panels, styled

if TYPE_CHECKING:
    from krigbook.kriging.fit import Fit

__all__ = ["choice_weights", "posterior_panels", "predictive_law", "prior_and_posterior"]

_SETTINGS = {
    "kernel": "kernel",
    "direction": "direction of the longest range, from north",
    "ratio": "shortest range over longest",
    "vertical": "vertical range over horizontal",
    "power": "Box-Cox power (0: logarithm, 1: none)",
    "bend": "bend of the logarithm (1: none, 4: heaviest tail)",
    "alpha": "α of the sinh-log transform",
}


def prior_and_posterior(
    fits: Fit | Mapping[str, Fit], parameter: str = "range", *, title: str = ""
) -> hv.Overlay:
    """A parameter's posterior over its prior, for one Bayesian fit or several by name.

    `parameter` is "range", "nugget_share" (of the sill), "nugget_ratio", "nugget", "variance",
    "mean", or a column of `fit.posterior` such as "beta_x" or "range_0". Scales get a log axis, on
    which a density is per decade. Under several transforms, the nugget, variance and trend are
    those of the likeliest. A prior is drawn only where the parameter has a distribution of its own:
    not a reference prior, for example. An improper one is a level line of arbitrary height.
    """
    from krigbook.kriging.fit import Fit

    compared = series.named(fits, Fit, "kb.BayesianKriging(...).fit(survey)")
    found = [(name, marginals.marginal(_bayesian(fit), parameter), c) for name, fit, c in compared]
    return _marginal_panel(found, marginals.axis_label(compared[0][1], parameter), title)


def _marginal_panel(
    compared: list[tuple[str, marginals.Marginal, str]], label: str, title: str = ""
) -> hv.Overlay:
    laws = [law for _, law, _ in compared]
    top = max(max(law.posterior.max(), 0 if law.prior is None else law.prior.max()) for law in laws)
    layers = []
    for name, law, colour in compared:
        layers += _law_layers(law, name, colour, top)
    log = any(law.log for law in laws) and all(law.values.min() > 0 for law in laws)
    kinds = {"probability" if law.discrete else "density" for law in laws}
    return styled(
        hv.Overlay(layers),
        frame=style.SMALL,
        xlabel=label,
        ylabel=" or ".join(sorted(kinds)).replace("density", "density" + " per decade" * log),
        logx=log,
        ylim=(0, 1.32 * top),
        padding=(0.08 if "probability" in kinds else 0, 0),
        title=title,
        legend=_free_corner(laws[0].posterior) if len(laws) == 1 else "right",
    )


def choice_weights(fit: Fit, setting: str = "kernel", *, title: str = "") -> hv.Overlay:
    """The prior and posterior weight of each option that the model averages over.

    `setting` is "kernel", "direction", "ratio", "vertical", "power", "bend" or "alpha".
    """
    averaged = marginals.choices(_bayesian(fit))
    if setting not in averaged:
        raise InputError(
            f"The model does not average over {setting!r}. "
            + (f"Choose among {listing(averaged)}." if averaged else "Give it a list of options.")
        )
    return _choice_panel(setting, averaged[setting], title)


def _choice_panel(setting: str, averaged: marginals.Weights, title: str = "") -> hv.Overlay:
    options, (prior, posterior) = list(averaged), np.array([*averaged.values()]).T
    places, layers = np.arange(len(options)), []
    for label, weights, side, colour in (
        ("prior", prior, -0.4, style.LIGHT_GREY),
        ("posterior", posterior, 0, style.POSTERIOR),
    ):
        # The outline of all the bars, as one area: both back ends can show that in a legend.
        x = (places[:, None] + side + [0, 0, 0.4, 0.4]).ravel()
        bars = hv.Area(
            (x, np.outer(weights, [0, 1, 1, 0]).ravel()), "option", "weight", label=label
        )
        layers.append(styled(bars, color=colour, line_color=None))
    stride = 1 if len(options) <= 9 else len(options) // 5
    return styled(
        hv.Overlay(layers),
        frame=style.SMALL,
        xticks=list(enumerate(options))[::stride],
        xlabel=_SETTINGS.get(setting, setting),
        ylabel="probability",
        xlim=(-0.6, len(options) - 0.4),
        ylim=(0, 1.32 * max(prior.max(), posterior.max())),
        title=title,
        legend=_free_corner(posterior),
    )


def posterior_panels(fit: Fit | marginals.Overview, columns: int = 2) -> hv.Layout:
    """The range, the nugget's share, and each choice that the model averages over."""
    laws, choices = (
        fit if isinstance(fit, marginals.Overview) else marginals.overview(_bayesian(fit))
    )
    figures = [_marginal_panel([("", law, style.POSTERIOR)], label) for label, law in laws.items()]
    return panels([*figures, *(_choice_panel(*choice) for choice in choices.items())], columns)


def predictive_law(
    predictions: Prediction | Mapping[str, Prediction],
    target: int = 0,
    *,
    level: float = 0.9,
    threshold: float | None = None,
    observed: float | None = None,
    label: str = "value",
    title: str = "",
) -> hv.Overlay:
    """The predictive density at one target, for one prediction or several by name.

    A single one has its central interval of `level` shaded, or with `threshold` the chance of
    exceeding that. `observed` marks a value to compare with, and `label` names the axis.
    """
    compared = series.named(predictions, Prediction, "fit.predict(points)")
    level = as_number(level, "level", above=0, below=1)
    laws = [_at_target(prediction, target) for _, prediction, _ in compared]
    marks = {"threshold": threshold, "observed": observed}
    lines = {name: as_number(at, name) for name, at in marks.items() if at is not None}
    tail = min(0.004, (1 - level) / 4)
    ends = np.concatenate(
        [*(law.quantile([tail, 1 - tail])[:, 0] for law in laws), [*lines.values()]]
    )
    margin = 0.04 * (np.ptp(ends) or abs(ends[0]) or 1.0)
    span = np.linspace(ends.min() - margin, ends.max() + margin, 80)
    curves = [_density(law, span) for law in laws]
    top = max(density.max() for _, density in curves) or 1.0

    layers = []
    if len(laws) == 1:
        low, high = laws[0].interval(level)[:, 0]
        words, colour = f"{100 * level:g} % interval", style.SKY
        if threshold is not None:
            low, high, colour = threshold, max(threshold, span[-1]), style.THRESHOLD
            words = f"above it: {100 * laws[0].sf(threshold)[0]:.0f} %"
        x = np.linspace(low, high, 200)
        shade = hv.Area((x, np.interp(x, *curves[0])), "value", "density", label=words)
        layers.append(styled(shade, color=colour, alpha=0.35, line_color=None))
    for (name, _, colour), law, (x, density) in zip(compared, laws, curves, strict=True):
        if not density.any():  # the value is certain
            x, density = np.repeat(law.median, 2), np.array([0, top])
        layers.append(styled(hv.Curve((x, density), "value", "density", label=name), color=colour))
    for name, at in lines.items():
        line = hv.Curve(([at, at], [0, 1.1 * top]), "value", "density", label=name)
        colour = style.THRESHOLD if name == "threshold" else style.DATA
        layers.append(styled(line, color=colour, line_dash="dashed", line_width=1.2))
    return styled(
        hv.Overlay(layers),
        frame=style.NORMAL,
        xlabel=label,
        ylabel="probability density",
        xlim=(span[0], span[-1]),
        ylim=(0, 1.1 * top),
        title=title,
        legend=_free_corner(np.interp(span, *curves[0])),
    )


def _law_layers(law: marginals.Marginal, name: str, colour: str, top: float) -> list[Any]:
    def curve(heights: Array, label: str) -> hv.Curve:
        return hv.Curve((law.values, heights), "value", "density", label=label)

    prior_colour, layers = colour if name else style.PRIOR, []
    label = name or "posterior"
    if law.discrete:
        if law.prior is not None:
            rings = hv.Scatter(curve(law.prior, "" if name else "prior"))
            layers.append(styled(rings, color="white", line_color=prior_colour, size=9))
        stems = np.outer(law.posterior, [0, 1, np.nan]).ravel()
        line = hv.Curve((np.repeat(law.values, 3), stems), "value", "density", label=label)
        return [*layers, styled(line, color=colour, line_width=3)]
    if law.prior is not None or law.flat:
        heights = np.full(len(law.values), 0.1 * top) if law.prior is None else law.prior
        prior = curve(heights, "" if name else "prior (flat)" if law.flat else "prior")
        layers.append(styled(prior, color=prior_colour, line_dash="dashed", line_width=1.5))
    if not name:
        fill = hv.Area(curve(law.posterior, ""))
        layers.append(styled(fill, color=colour, alpha=0.2, line_color=None))
    return [*layers, styled(curve(law.posterior, label), color=colour, line_width=2)]


def _free_corner(heights: Array) -> str:
    half = max(len(heights) // 2, 1)
    return "top_right" if heights[:half].max() > heights[-half:].max() else "top_left"


def _bayesian(fit: Any) -> Any:
    if not hasattr(getattr(fit, "model", None), "prior"):
        raise InputError("Only a fit of kb.BayesianKriging has a prior and a posterior to draw.")
    return fit


def _at_target(prediction: Prediction, target: int) -> Prediction:
    target = as_count(target, "target", at_least=0)
    for rows, law in prediction.pieces:
        if target in rows:
            return Prediction.in_order([law.take(np.flatnonzero(rows == target))])
    raise InputError(f"`target` is {target}, but they run from 0 to {len(prediction) - 1}.")


def _density(law: Prediction, span: Array) -> tuple[Array, Array]:
    """The density across `span`, with more points where the distribution has its mass."""
    bulk = law.quantile(np.linspace(0.01, 0.99, 50))[:, 0]
    if bulk[0] == bulk[-1]:
        return span, np.zeros(len(span))
    x = np.union1d(span, bulk)
    return x, np.ravel(law.pdf(x))
