"""Box-Cox powers that serve real contamination: heavy tails, zeros and negative net results."""

from __future__ import annotations

from dataclasses import KW_ONLY, dataclass, replace
from typing import Any

import numpy as np
from scipy.special import ndtri

from krigbook.core.arguments import Array, as_number
from krigbook.core.caching import cached
from krigbook.core.discrete import Discrete, as_discrete
from krigbook.core.errors import InputError, warn
from krigbook.core.survey import Survey
from krigbook.core.transforms import Transform

REACH = 10.0
"""The curve is trusted up to this many times the highest result."""

_BEND_ENDS, _BEND_WIDTH = 3.0, 0.5
"""Where a bend ends above the median, and how gradual it is, in sds of the logarithms."""


def _turn(x: Array, at: float, slope: float, width: float) -> Array:
    """A hyperbola that follows x below `at`, and rises by `slope` above it.

    Its inverse is the same with 1 / slope, and the width times √slope.
    """
    beyond = x - at
    return x + (slope - 1) / 2 * (beyond + np.sqrt(beyond * beyond + width**2))


def _turn_slope(x: Array, at: float, slope: float, width: float) -> Array:
    return 1 + (slope - 1) / 2 * (1 + (x - at) / np.hypot(x - at, width))


@dataclass(frozen=True, repr=False)
class TemperedBoxCox(Transform):
    """Box-Cox powers and bent logarithms, which run on as straight lines far from the results.

    A `bend` of k makes the logarithm k times flatter, from `onset` to 3 sds above the median, which
    gives a tail heavier than the lognormal. Only the power 0 is bent. From ten times the highest
    result, `high`, the transform is a straight line, so that no total becomes absurd.

    Zeros among positive results are read as below the smallest positive one. If a result is
    negative, a line of slope `low_slope` runs down from `low`; otherwise `low` is 0 and no
    prediction is negative. `scale` is the median and `spread` the sd of the logarithms. These five
    are taken from the survey, unless `scale` is given.

    >>> TemperedBoxCox(0.5, bend=1, scale=1, high=4).forward([1.0, 4.0, 8.0]).round(9).tolist()
    [0.0, 2.0, 4.0]
    """

    power: Any = (0.0, 0.25, 0.5, 0.75, 1.0)
    bend: Any = (1.0, 2.0, 4.0)
    onset: Any = (0.0, 1.0)
    _: KW_ONLY
    scale: float | None = None
    spread: float = 1.0
    high: float = 1e100
    low: float = 0.0
    low_slope: float = 1.0

    def __post_init__(self) -> None:
        for name, least, most in (("power", 0, 4), ("bend", 1, 100), ("onset", -2, 2)):
            values = as_discrete(getattr(self, name), name).values
            for value in values:
                as_number(value, name, at_least=least, at_most=most)
            if not isinstance(getattr(self, name), Discrete):
                object.__setattr__(self, name, values if values[1:] else values[0])
        for name in ("spread", "low_slope", *["scale"] * (self.scale is not None)):
            as_number(getattr(self, name), name, above=0)
        as_number(self.high, "high", above=as_number(self.low, "low", at_least=0))
        if not (members := self._members()):
            raise InputError("Only the logarithm can be bent. Add the power 0, or the bend 1.")
        if len(members) == 1:
            for name, value in members[0][0].items():
                object.__setattr__(self, name, value)

    def _members(self) -> list[tuple[dict[str, float], float]]:
        """The settings of each single transform, with its prior mass up to a factor.

        They run from the heaviest tail to the lightest, since a chain moves between neighbours.
        """
        powers, bends, onsets = (as_discrete(getattr(self, n), n) for n in self.parameters)
        every = [(at, mass * len(onsets.values)) for at, mass in onsets.items()]
        return [
            ({"power": power, "bend": bend, "onset": onset}, first * second * third)
            for bend, first in sorted(bends.items(), reverse=True)
            for power, second in powers.items()
            for onset, third in (every if bend > 1 else [(0.0, 1.0)])
            if bend == 1 or power == 0
        ]

    @property
    def _turns(self) -> list[tuple[float, float, float]]:
        """Steeper from the bend's end, then flatter from its onset: so flatter only in between."""
        if self.bend == 1:
            return []
        width = _BEND_WIDTH * self.spread
        return [
            (_BEND_ENDS * self.spread, self.bend, width),
            (self.onset * self.spread, 1 / self.bend, width),
        ]

    def _logs(self, values: Any) -> Array:
        if self.scale is None:
            raise InputError("This transform comes from data: call `.for_survey(survey)` first.")
        return np.log(np.maximum(np.divide(values, self.scale), 1e-150))

    def _curve(self, values: Any) -> Array:
        logs = self._logs(values)
        for turn in self._turns:
            logs = _turn(logs, *turn)
        return np.expm1(self.power * logs) / self.power if self.power else logs

    def _uncurved(self, scores: Array) -> Array:
        """The inverse of `_curve`, in multiples of `scale`."""
        if self.power in (0.25, 0.5, 1.0):  # A square is far quicker than a logarithm.
            root = np.maximum(self.power * scores + 1, 0.0)
            for _ in range(int(0.5 / self.power)):
                root *= root
            return root
        logs = scores
        if self.power:
            with np.errstate(divide="ignore"):
                logs = np.log1p(np.maximum(self.power * logs, -1.0)) / self.power
        for at, steepness, width in self._turns[::-1]:
            logs = _turn(logs, at, 1 / steepness, width * steepness**0.5)
        return np.exp(logs)

    def _log_slope(self, values: Any) -> Array:
        logs = self._logs(values)
        slopes = (self.power - 1) * logs - np.log(self.scale or 1.0)
        for turn in self._turns:
            slopes, logs = slopes + np.log(_turn_slope(logs, *turn)), _turn(logs, *turn)
        return slopes

    @cached
    def _ends(self) -> tuple[float, float, float]:
        """The scores at `low` and at `high`, and the slope of the line above `high`."""
        bottom, top = self._curve([self.low, self.high])
        return bottom, top, float(np.exp(self._log_slope(self.high)))

    def forward(self, values: Any) -> Array:
        values = np.asarray(values, dtype=float)
        scores = self._curve(np.clip(values, self.low, self.high))
        scores = scores + np.maximum(values - self.high, 0) * self._ends[2]
        if self.low:
            return scores + np.minimum(values - self.low, 0) * self.low_slope
        # As under Box-Cox, a power above 0 gives the value zero a probability of its own.
        return np.where(values < 0 if self.power else values <= 0, -np.inf, scores)

    def inverse(self, scores: Any) -> Array:
        scores, (bottom, top, slope) = np.asarray(scores, dtype=float), self._ends
        values = (self.scale or 1.0) * self._uncurved(scores.clip(bottom, top))
        if scores.size and not scores.max() <= top:
            values = values + np.maximum(scores - top, 0) / slope
        if self.low:
            return values + np.minimum(scores - bottom, 0) / self.low_slope
        return values * (scores > bottom)

    def log_slope(self, values: Any) -> Array:
        values = np.asarray(values, dtype=float)
        slopes = self._log_slope(np.clip(values, self.low, self.high))
        return np.where(values < self.low, np.log(self.low_slope), slopes) if self.low else slopes

    @property
    def growth(self) -> float:
        """How fast the inverse grows, which decides whether a Student-t has moments.

        It is that of the curved part. The straight line starts too far out to give a moment worth
        quoting.
        """
        return 1 / self.power if self.power else np.inf

    @property
    def parameters(self) -> dict[str, float]:
        return {"power": self.power, "bend": self.bend, "onset": self.onset}

    def choices(self) -> list[tuple[Transform, float]]:
        members: list[tuple[dict[str, Any], float]] = self._members()
        total = sum(mass for _, mass in members)
        return [(replace(self, **settings), mass / total) for settings, mass in members]

    def reading(self, survey: Survey) -> Survey:
        zeros, positive = survey.measured & (survey.values == 0), survey.values > 0
        if self.low or not zeros.any() or not positive.any() or not (zeros | positive).all():
            return survey
        limit, count = float(survey.values[positive].min()), int(zeros.sum())
        warn(
            f"{count:,} {'result is' if count == 1 else 'results are'} exactly zero, and "
            f"{'counts' if count == 1 else 'count'} as below the smallest positive one, "
            f"{f'{limit:.6g} {survey.about.unit}'.strip()}. If zero stands for “not detected”, "
            "write the detection limit instead, as in <0.5."
        )
        return survey.replace(
            lower=np.where(zeros, -np.inf, survey.lower), upper=np.where(zeros, limit, survey.upper)
        )

    def for_survey(self, survey: Survey) -> Transform:
        values = survey.values
        if self.scale is not None:
            if not self.low and (values <= 0).any():
                raise InputError(
                    "This transform was fitted to positive values, and zero or less stands in "
                    f"{survey.name_rows(np.flatnonzero(values <= 0))}. Use it on fit.survey, in "
                    "which zeros are non-detects, or give one without a `scale`."
                )
            return self
        levels = np.unique(values[values > 0])
        if not len(levels):
            raise InputError("A Box-Cox power needs some positive results. Use transform=None.")
        # Results as near zero as the negative ones are mostly noise, so the line covers them too.
        low = levels[min(np.searchsorted(levels, -values.min()), max(len(levels) // 2 - 1, 0))]
        logs = np.log(np.maximum(values, low))
        fitted = replace(
            self,
            scale=float(np.exp(np.median(logs))),
            spread=float(logs.std()) or 1.0,
            high=REACH * float(levels[-1]),
        )
        return fitted if values.min() > 0 else fitted._with_line_below(float(low), survey)

    def _with_line_below(self, low: float, survey: Survey) -> Transform:
        """The line's slope puts the results under `low` where a normal sample has its lowest."""
        line = replace(self, low=low, low_slope=float(np.exp(self._log_slope(low))))
        # A non-detect lies under its limit, but not under a result that was measured as negative.
        order = np.lexsort((~survey.censored, survey.values))
        values, known = survey.values[order], ~survey.censored[order]
        expected = ndtri((np.arange(len(values)) + 0.5) / len(values))
        above, below = known & (values >= low), known & (values < low)
        if self.power == 1 or not below.any() or len(np.unique(values[above])) < 2:
            return line
        sd = np.polyfit(expected[above], line.forward(values[above]), 1)[0]
        gaps = sd * (expected[above][0] - expected[below])
        return replace(line, low_slope=float(gaps.sum() / (low - values[below]).sum()))

    def __repr__(self) -> str:
        if self == TemperedBoxCox():
            return "kb.TemperedBoxCox()"
        names = [name for name in self.parameters if name != "onset" or self.bend != 1]
        parts = [f"{name}={as_discrete(getattr(self, name), name).code()}" for name in names]
        if self.scale is not None:
            fitted = ["scale", "spread", "high", *["low", "low_slope"] * bool(self.low)]
            parts += [f"{name}={getattr(self, name)!r}" for name in fitted]
        return f"kb.TemperedBoxCox({', '.join(parts)})"
