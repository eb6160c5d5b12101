"""A line of text that changes when a figure's data do, and not from one processor to the next."""

from __future__ import annotations

import math
from collections import defaultdict
from typing import Any

import holoviews as hv
import numpy as np


def fingerprint(figure: Any) -> str:
    """Give the rounded mean of each numeric dimension, pooled over the layers of one kind.

    >>> fingerprint(hv.Curve([(0, 10), (1, 30)], "depth", "dose"))
    'Figure, with means: Curve(depth 0.500, dose 20.0)'
    """
    parts = figure.values() if isinstance(figure, (hv.Layout, hv.NdLayout)) else [figure]
    return "Figure, with means: " + " | ".join(_describe_panel(part) for part in parts)


def _describe_panel(panel: Any) -> str:
    pooled: dict[str, dict[str, list[np.ndarray]]] = defaultdict(lambda: defaultdict(list))
    for element in panel.traverse(specs=[hv.Element]):
        columns = pooled[type(element).__name__]
        for name, values in _columns(element).items():
            if values.dtype.kind in "biuf":
                columns[name].append(values.astype(float).ravel())
    return ", ".join(
        f"{kind}({', '.join(f'{k} {_rounded_mean(np.concatenate(v))}' for k, v in named.items())})"
        for kind, named in pooled.items()
    )


def _columns(element: Any) -> dict[str, np.ndarray]:
    if isinstance(element, hv.Slope):
        return {"slope": np.array([element.slope]), "intercept": np.array([element.y_intercept])}
    if isinstance(element, (hv.HLine, hv.VLine, hv.HSpan, hv.VSpan)):
        return {"at": np.array(element.data, dtype=float, ndmin=1)}
    return {d.name: np.asarray(element.dimension_values(d)) for d in element.dimensions()}


def _rounded_mean(values: np.ndarray) -> str:
    values = values[np.isfinite(values)]
    # Digits count from the size of the values, so that a mean of 1e-17 reads as zero. Rounding
    # to nine digits first keeps a tie such as 0.125 from being decided by the last bit.
    size = float(f"{np.abs(values).mean():.9g}") if values.size else 0.0
    if size == 0:
        return "0" if values.size else "none"
    decimals = 2 - math.floor(math.log10(size))
    mean = round(round(float(values.mean()), decimals + 6), decimals) + 0.0
    return f"{mean:.{max(decimals, 0)}f}" if abs(decimals) < 9 else f"{mean:.3g}"
