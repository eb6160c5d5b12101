"""A first look at the results, as the coordinates of a small picture: a map, or a scatter plot."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
from matplotlib import colormaps, colors, ticker

from krigbook.core.arguments import Array
from krigbook.plots import style
from krigbook.plots.live import log_ticks, number

WIDTH, HEIGHT = 560, 400
LEFT, RIGHT, TOP, BOTTOM = 78, 548, 10, 352
MOST_MARKS = 2000


class Mark(NamedTuple):
    x: float
    y: float
    colour: str
    is_open: bool
    words: str


@dataclass(frozen=True)
class Sketch:
    """Places are in the picture's own pixels. `lines` are SVG paths, and `key` explains colours."""

    labels: tuple[str, str]
    ticks: tuple[list[tuple[float, str]], list[tuple[float, str]]]
    marks: list[Mark]
    caption: str
    lines: dict[str, str] = field(default_factory=dict)
    key: list[tuple[str, str]] = field(default_factory=list)


class _Axis(NamedTuple):
    low: float
    high: float
    start: float
    end: float
    log: bool = False

    def place(self, values: Array | float) -> Array:
        scaled = np.log(values) if self.log else np.asarray(values)
        share = (scaled - self.low) / (self.high - self.low)
        return np.round(self.start + share * (self.end - self.start), 1)

    def ticks(self) -> list[tuple[float, str]]:
        if self.log:
            steps = log_ticks(np.exp(self.low), np.exp(self.high))
        else:
            even = ticker.MaxNLocator(5, steps=[1, 2, 5, 10]).tick_values(self.low, self.high)
            steps = [step for step in even if self.low <= step <= self.high]
        return [(float(self.place(step)), number(step, 10)) for step in steps]


def _axis(values: Array, start: float, end: float, log: bool = False) -> _Axis:
    low, high = (np.log if log else np.asarray)([values.min(), values.max()])
    margin = 0.05 * (high - low) or 1.0
    return _Axis(low - margin, high + margin, start, end, log)


def _is_wide(values: Array) -> bool:
    return bool(0 < 5 * values.min() < values.max())


def _shown(values: Array) -> tuple[Array, str]:
    """The rows to draw, with the highest last so that no other hides them."""
    order = np.argsort(values, kind="stable")
    if len(order) <= MOST_MARKS:
        return order, ""
    rest, highest = np.split(order, [-MOST_MARKS // 4])
    some = rest[np.linspace(0, len(rest) - 1, MOST_MARKS - len(highest)).astype(int)]
    words = f" Of {len(order):,}, the highest {len(highest):,} and {len(some):,} others are drawn."
    return np.concatenate([some, highest]), words


def site_map(
    places: Array,
    values: Array,
    is_open: Array,
    words: Callable[[int], str],
    labels: tuple[str, str],
    name: str,
    lines: dict[str, Sequence[Array]],
) -> Sketch:
    """Samples at equal scales, coloured by value. `lines` holds vertices, by what they draw."""
    every = np.vstack([places, *(line for group in lines.values() for line in group)])
    middle, sides = (every.min(axis=0) + every.max(axis=0)) / 2, (RIGHT - LEFT, BOTTOM - TOP)
    half = 0.54 * (np.max(np.ptp(every, axis=0) / sides) or 0.01) * np.array(sides)
    x = _Axis(middle[0] - half[0], middle[0] + half[0], LEFT, RIGHT)
    y = _Axis(middle[1] - half[1], middle[1] + half[1], BOTTOM, TOP)
    shade = _axis(values, 0, 255, _is_wide(values))

    def colour(value: float) -> str:
        return colors.to_hex(colormaps[style.VALUE_CMAP](int(shade.place(value))))

    def path(line: Array) -> str:
        pixels = zip(x.place(line[:, 0]), y.place(line[:, 1]), strict=True)
        return "M" + " ".join(f"{across:g},{down:g}" for across, down in pixels)

    rows, thinned = _shown(values)
    across, down = x.place(places[:, 0]), y.place(places[:, 1])
    marks = [Mark(across[i], down[i], colour(values[i]), is_open[i], words(i)) for i in rows]
    caption = f"Colours show {name}. Where samples share a place, the highest is on top."
    caption += " Open triangles are non-detects." * bool(is_open.any()) + thinned
    steps = (np.geomspace if shade.log else np.linspace)(values.min(), values.max(), 5)
    key = [(colour(step), number(step)) for step in dict.fromkeys(steps)]
    paths = {kind: "".join(map(path, group)) for kind, group in lines.items()}
    return Sketch(labels, (x.ticks(), y.ticks()), marks, caption, paths, key)


def scatter(
    across: Array,
    up: Array,
    is_open: Array,
    words: Callable[[int], str],
    labels: tuple[str, str],
    level: float | None = None,
) -> Sketch:
    """Results against size or distance, with a line at the threshold `level`."""
    heights = up if level is None else np.append(up, level)
    x = _axis(across, LEFT, RIGHT, _is_wide(across))
    y = _axis(heights, BOTTOM, TOP, _is_wide(heights))
    rows, thinned = _shown(up)
    right, down = x.place(across), y.place(up)
    marks = [Mark(right[i], down[i], style.BLUE, is_open[i], words(i)) for i in rows]
    caption = "Each mark is one result." + " Open triangles are below a limit." * bool(
        is_open.any()
    )
    caption += " The dashed line is the threshold." * (level is not None) + thinned
    lines = {} if level is None else {"threshold": f"M{LEFT},{y.place(level):g}H{RIGHT}"}
    return Sketch(labels, (x.ticks(), y.ticks()), marks, caption, lines)
