"""Controls bound to the parameters of a page's state."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping
from functools import partial
from typing import Any

import numpy as np
import panel as pn
import param
from bokeh.models import CustomJSTickFormatter

from krigbook.plots import style
from krigbook.plots.live import number

FULL = {"sizing_mode": "stretch_width", "margin": (3, 12)}
LIST = FULL | {"stylesheets": ["select.bk-input { font-size: 1em; }"]}
BUTTONS = f"""
:host(.solid) .bk-btn-group .bk-btn.bk-btn-default, :host(.solid) .bk-btn.bk-btn-default {{
  background: white; color: {style.BLUE}; border: 1.5px solid {style.BLUE}; font-weight: 600;
}}
:host(.solid) .bk-btn-group .bk-btn.bk-btn-default:hover {{ background: #dcecf6; }}
:host(.solid) .bk-btn-group .bk-btn.bk-btn-default.bk-active {{
  background: {style.BLUE}; color: white; box-shadow: none;
}}
.bk-btn {{ padding: 0.35em 0.4em; }}
.bk-btn a {{ color: inherit; }}
.bk-btn:disabled {{ opacity: 0.45; }}
"""
"""A style sheet for every kind of button."""

_SLIDER = f"""
.noUi-target {{ background: #c9ced3; border: none; box-shadow: none; }}
.noUi-connect {{ background: {style.SKY} !important; }}
.noUi-handle {{ background: {style.BLUE}; border: 2px solid white; box-shadow: 0 0 2px #555; }}
.noUi-handle:focus-visible {{ outline: 2px solid {style.BLACK}; }}
"""
_ROUND = (1, 1.2, 1.5, 1.7, 2, 2.5, 3, 3.5, 4, 5, 6, 7, 8, 9)


def round_steps(low: float, high: float) -> list[float]:
    """Round numbers from `low` to `high`, about evenly spaced on a logarithmic scale."""
    powers = range(int(np.floor(np.log10(low))), int(np.ceil(np.log10(high))) + 1)
    steps = (float(f"{step}e{power}") for power in powers for step in _ROUND)
    return [step for step in steps if low <= step <= high] or [low, high]


def nearest(steps: Iterable[float], value: float) -> float:
    return min(steps, key=lambda step: abs(step - value))


def in_unit(unit: str) -> Callable[[float], str]:
    return lambda value: f"{number(value, 9)} {unit}".strip()


class Ladder(pn.viewable.Viewer):
    """A slider over chosen steps. The browser words each step itself, so that never lags.

    A value that is not among the steps, as from an address, becomes one. A user's move calls
    `moved(name, value)`, which by default sets that parameter of the state.
    """

    def __init__(
        self,
        state: param.Parameterized,
        name: str,
        label: str,
        steps: Iterable[float] = (),
        words: Callable[[Any], str] = number,
        moved: Callable[[str, Any], None] | None = None,
    ) -> None:
        super().__init__()
        self._set = moved or partial(setattr, state)
        self._state, self._name, self._moving = state, name, False
        self._format = CustomJSTickFormatter(args={"words": []}, code="return words[tick] ?? ''")
        self.slider = pn.widgets.IntSlider(
            label=label,
            start=0,
            end=1,
            format=self._format,
            css_classes=[name],
            stylesheets=[_SLIDER],
            **FULL,
        )
        # Bokeh words a slider again only when its value or its title changes.
        self.slider.jscallback(format="cb_obj.properties.title.change.emit()")
        self.offer(steps, words)
        self.slider.param.watch(self._moved, "value")
        state.param.watch(lambda _: self._follow(), name)

    def __panel__(self) -> pn.widgets.IntSlider:
        return self.slider

    def offer(self, steps: Iterable[float], words: Callable[[Any], str]) -> None:
        """Use these steps, in this order."""
        self._steps, self._words = list(steps), words
        self._follow(renew=True)

    def _follow(self, renew: bool = False) -> None:
        value = getattr(self._state, self._name)
        if value is None:
            return
        if value not in self._steps:
            place = self._steps.index(close := nearest(self._steps, value)) if self._steps else 0
            rising = len(self._steps) > 1 and self._steps[-1] > self._steps[-2]
            self._steps.insert(place + bool(self._steps and (value > close) == rising), value)
            renew = True
        self._moving = True
        try:
            if renew:
                # A new formatter, since the browser would not notice new words in the old one.
                words = {"words": [self._words(step) for step in self._steps]}
                self._format = CustomJSTickFormatter(args=words, code=self._format.code)
                last = len(self._steps) - 1
                self.slider.param.update(end=max(last, 1), disabled=not last, format=self._format)
            self.slider.value = self._steps.index(value)
        finally:
            self._moving = False

    def _moved(self, event: Any) -> None:
        if not self._moving:
            self._set(self._name, self._steps[min(event.new, len(self._steps) - 1)])


def choice(state: param.Parameterized, name: str, label: str) -> pn.widgets.Select:
    """A list of the parameter's own options."""
    return pn.widgets.Select.from_param(state.param[name], label=label, css_classes=[name], **LIST)


def button(label: str, action: Callable[[], Any], **options: Any) -> pn.widgets.Button:
    options = FULL | {"stylesheets": [BUTTONS]} | options
    return pn.widgets.Button(label=label, on_click=lambda _: action(), **options)


def switch(options: Mapping[str, str], name: str, **layout: Any) -> pn.widgets.RadioButtonGroup:
    """A row of buttons, of which one is down. `options` gives each label's value."""
    return pn.widgets.RadioButtonGroup(
        options=dict(options), css_classes=[name], stylesheets=[BUTTONS], **(FULL | layout)
    )
