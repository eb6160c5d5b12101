"""Markov chains: their traces, their autocorrelation and their path through two parameters."""

from __future__ import annotations

from collections.abc import Sequence
from itertools import cycle

import holoviews as hv
import numpy as np

from krigbook.core.arguments import as_count
from krigbook.core.errors import InputError, listing
from krigbook.mcmc.chains import Chains
from krigbook.mcmc.diagnostics import MIN_DRAWS, autocorrelation, ess, r_hat
from krigbook.plots import style
from krigbook.plots.style import panels, styled

__all__ = ["chain_autocorrelation", "chain_path", "chain_traces"]

_MOST_POINTS = 1500


def chain_traces(
    chains: Chains, names: Sequence[str] | str | None = None, *, warmup: bool = False
) -> hv.Layout:
    """One panel per parameter and one colour per chain, under its R-hat and ESS.

    Chains that have converged overlap in one level band. With ``warmup`` the discarded draws are
    shown too, shaded, at negative iterations. A long chain is thinned for drawing only.
    """
    if warmup and not chains.warmup:
        raise InputError("These chains kept no warm-up draws. Leave out warmup=True.")
    selected = _selected(chains, names)
    figures = []
    for name, draws in selected.items():
        early = _selected(Chains(chains.warmup), name)[name] if warmup else draws[:, :0]
        every = -(-(early.shape[1] + draws.shape[1]) // _MOST_POINTS)
        iterations = np.arange(-early.shape[1], draws.shape[1])[::every]
        paths = np.concatenate([early, draws], axis=1)[:, ::every]
        layers = [
            styled(hv.Curve((iterations, path), "iteration", "draw"), color=colour, line_width=0.8)
            for path, colour in zip(paths, cycle(style.PALETTE))
        ]
        if warmup:
            shade = hv.VSpan(-early.shape[1], 0)
            layers.insert(0, styled(shade, color=style.LIGHT_GREY, alpha=0.5, line_color=None))
        title = ""
        if chains.n_draws >= MIN_DRAWS:
            title = f"R-hat {r_hat(draws):.2f}, ESS {ess(draws):.0f}"
        frame = style.NORMAL if len(selected) == 1 else style.SMALL
        xlabel = "iteration (warm-up shaded)" if warmup else "iteration"
        figure = hv.Overlay(layers)
        figures.append(styled(figure, xlabel=xlabel, ylabel=name, title=title, frame=frame))
    return panels(figures, min(len(figures), 2))


def chain_autocorrelation(
    chains: Chains, names: Sequence[str] | str | None = None, *, max_lag: int = 50
) -> hv.Layout:
    """Each chain's correlation with its own past. The sooner it falls to 0, the better."""
    selected = _selected(chains, names)
    figures = []
    for name, draws in selected.items():
        layers = [styled(hv.HLine(0), color=style.GREY, line_width=1)]
        correlations = autocorrelation(draws, max_lag)
        for row, colour in zip(correlations, cycle(style.PALETTE)):
            curve = hv.Curve((np.arange(len(row)), row), "lag", "autocorrelation")
            layers.append(styled(curve, color=colour, line_width=1.5))
        figure = styled(
            hv.Overlay(layers),
            xlabel="lag (iterations)",
            ylabel="autocorrelation",
            ylim=(min(correlations.min(), -0.1) - 0.05, 1.05),
            title=name,
            frame=style.NORMAL if len(selected) == 1 else style.SMALL,
        )
        figures.append(figure)
    return panels(figures, min(len(figures), 2))


def chain_path(chains: Chains, x: str, y: str, *, steps: int = 200) -> hv.Overlay:
    """The first ``steps`` moves of each chain through two parameters, warm-up included.

    A square marks each chain's first draw. Lay it over a picture of the exact posterior.
    """
    steps = as_count(steps, "steps")
    parts = [Chains(chains.warmup), chains] if chains.warmup else [chains]
    xs, ys = (
        np.concatenate([_selected(part, name)[name] for part in parts], axis=1)[:, : steps + 1]
        for name in (x, y)
    )
    layers = []
    for along, up, colour in zip(xs, ys, cycle(style.PALETTE)):
        layers += [
            styled(hv.Curve((along, up), x, y), color=colour, line_width=1, alpha=0.8),
            styled(hv.Scatter((along[:1], up[:1]), x, y), color=colour, marker="square", size=8),
        ]
    return styled(hv.Overlay(layers), xlabel=x, ylabel=y, frame=style.NORMAL)


def _selected(chains: Chains, names: Sequence[str] | str | None) -> dict[str, np.ndarray]:
    selected = chains.scalars([names] if isinstance(names, str) else names)
    if not selected:
        raise InputError(f"There is nothing to draw. Name one or more of {listing(chains)}.")
    return selected
