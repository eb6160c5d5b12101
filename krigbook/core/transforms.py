"""Increasing maps from the user's values to a scale on which the field is Gaussian."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import Any

import numpy as np
from scipy.special import ndtri

from krigbook.core.arguments import Array, as_number
from krigbook.core.discrete import Discrete, as_discrete
from krigbook.core.errors import InputError
from krigbook.core.survey import Survey

_LARGEST_LOG = 300.0
"""Back-transformed values stop at exp(300), so that their squares stay finite."""


@dataclass(frozen=True)
class Transform:
    """The identity, and the base of every transform."""

    def forward(self, values: Any) -> Array:
        """The transformed values; -inf below the values that the transform can give back."""
        return np.asarray(values, dtype=float)

    def inverse(self, scores: Any) -> Array:
        """Back to the user's scale."""
        return np.asarray(scores, dtype=float)

    def log_slope(self, values: Any) -> Array:
        """The logarithm of the derivative of `forward`: one factor of the Jacobian."""
        return np.zeros(np.shape(values))

    @property
    def growth(self) -> float:
        """The inverse grows like score^growth, which decides whether a Student-t has moments."""
        return 1.0

    @property
    def parameters(self) -> dict[str, float]:
        """What tells this transform from the others of its family."""
        return {}

    def choices(self) -> list[tuple[Transform, float]]:
        """The single transforms that this setting stands for, with their prior masses."""
        return [(self, 1.0)]

    def reading(self, survey: Survey) -> Survey:
        """The survey as a model on this scale takes it."""
        return survey

    def for_survey(self, survey: Survey) -> Transform:
        """This single transform, with whatever it takes from the data filled in."""
        return self

    def __repr__(self) -> str:
        return "None"


IDENTITY = Transform()


def _logarithm(values: Any, scale: float) -> Array:
    with np.errstate(divide="ignore"):
        return np.log(np.maximum(np.asarray(values, dtype=float), 0.0) / scale)


def _exponential(logs: Array, scale: float) -> Array:
    return scale * np.where(np.isposinf(logs), np.inf, np.exp(np.minimum(logs, _LARGEST_LOG)))


def _require_positive(survey: Survey, transform: Transform) -> None:
    rows = np.flatnonzero(survey.values <= 0)
    if len(rows):
        raise InputError(
            f"The transform {transform!r} needs positive values and limits, but zero or less "
            f"stands in {survey.name_rows(rows)}. Use transform=None, or enter such results as "
            "below their detection limit."
        )


def _settle(transform: Transform, name: str) -> None:
    """Store a parameter as a float, a tuple or a Discrete, so that transforms can be compared."""
    law = as_discrete(getattr(transform, name), name)
    if min(law.values) < 0:
        raise InputError(
            f"`{name}` must be 0 (the logarithm) or more: below 0 the transform has no inverse "
            "over the whole of a Gaussian distribution."
        )
    if not isinstance(getattr(transform, name), Discrete):
        object.__setattr__(transform, name, law.values if law.values[1:] else law.values[0])


@dataclass(frozen=True, repr=False)
class BoxCox(Transform):
    """((value / scale)^power - 1) / power, and log(value / scale) at power 0.

    `scale` is the survey's geometric mean unless given, so that the unit does not matter; the
    textbook form has `scale=1`. Scores under -1 / power stand for a value of zero.

    >>> BoxCox(0.5, scale=1).forward([1.0, 4.0]).round(9).tolist()
    [0.0, 2.0]
    """

    power: Any
    scale: float | None = None

    def __post_init__(self) -> None:
        _settle(self, "power")
        if self.scale is not None:
            object.__setattr__(self, "scale", as_number(self.scale, "scale", above=0))

    def forward(self, values: Any) -> Array:
        logs = _logarithm(values, self.scale or 1.0)
        scores = np.expm1(self.power * logs) / self.power if self.power else logs
        return np.where(np.asarray(values) < 0, -np.inf, scores)

    def inverse(self, scores: Any) -> Array:
        scores = np.asarray(scores, dtype=float)
        if self.power == 0:
            return _exponential(scores, self.scale or 1.0)
        with np.errstate(divide="ignore"):
            logs = np.log1p(np.maximum(self.power * scores, -1.0)) / self.power
        return _exponential(logs, self.scale or 1.0)

    def log_slope(self, values: Any) -> Array:
        scale = self.scale or 1.0
        return (self.power - 1) * _logarithm(values, scale) - np.log(scale)

    @property
    def growth(self) -> float:
        return 1 / self.power if self.power else np.inf

    @property
    def parameters(self) -> dict[str, float]:
        return {"power": self.power}

    def choices(self) -> list[tuple[Transform, float]]:
        return [(BoxCox(p, self.scale), m) for p, m in as_discrete(self.power, "power").items()]

    def for_survey(self, survey: Survey) -> Transform:
        _require_positive(survey, self)
        return BoxCox(self.power, self.scale or float(np.exp(np.log(survey.values).mean())))

    def __repr__(self) -> str:
        if self == LOG:
            return "'log'"
        scale = "" if self.scale is None else f", scale={self.scale!r}"
        return f"kb.BoxCox({as_discrete(self.power, 'power').code()}{scale})"


LOG = BoxCox(0, scale=1)


@dataclass(frozen=True, repr=False)
class SinhLog(Transform):
    """sinh(α log(value / scale)) / α (Muré), which maps the positive values onto the whole line.

    It is the logarithm at α = 0. Left as None, α takes the 101 values 0, 0.01, ..., 1.
    """

    alpha: Any = None
    scale: float = 1.0

    def __post_init__(self) -> None:
        if self.alpha is not None:
            _settle(self, "alpha")
        object.__setattr__(self, "scale", as_number(self.scale, "scale", above=0))

    def forward(self, values: Any) -> Array:
        logs = _logarithm(values, self.scale)
        return np.sinh(self.alpha * logs) / self.alpha if self.alpha else logs

    def inverse(self, scores: Any) -> Array:
        scores = np.asarray(scores, dtype=float)
        logs = np.arcsinh(self.alpha * scores) / self.alpha if self.alpha else scores
        return _exponential(logs, self.scale)

    def log_slope(self, values: Any) -> Array:
        logs = _logarithm(values, self.scale)
        return np.log(np.cosh(self.alpha * logs)) - logs - np.log(self.scale)

    @property
    def growth(self) -> float:
        return 1 / self.alpha if self.alpha else np.inf

    @property
    def parameters(self) -> dict[str, float]:
        return {"alpha": self.alpha}

    def choices(self) -> list[tuple[Transform, float]]:
        alphas = np.arange(101) / 100 if self.alpha is None else self.alpha
        return [(SinhLog(a, self.scale), m) for a, m in as_discrete(alphas, "alpha").items()]

    def for_survey(self, survey: Survey) -> Transform:
        _require_positive(survey, self)
        return self

    def __repr__(self) -> str:
        alpha = "None" if self.alpha is None else as_discrete(self.alpha, "alpha").code()
        return f"kb.SinhLog({alpha}, scale={self.scale!r})"


@dataclass(frozen=True, repr=False)
class NormalScore(Transform):
    """Sends the survey's value of rank k to the normal quantile of (k - ½) / n.

    Ties share their mean rank, and a limit takes the rank of all that lies below it. Between and
    beyond the data the map is linear, in the logarithm when all values are positive.
    """

    knots: tuple[float, ...] = field(default=(), kw_only=True)
    scores: tuple[float, ...] = field(default=(), kw_only=True)
    positive: bool = field(default=False, kw_only=True)

    def for_survey(self, survey: Survey) -> Transform:
        positive = bool((survey.values > 0).all())
        values = np.log(survey.values) if positive else survey.values
        knots, place, counts = np.unique(values, return_inverse=True, return_counts=True)
        if len(knots) < 2:
            raise InputError("Normal scores need at least two different values.")
        at_knot = np.maximum(np.bincount(place, weights=~survey.censored), 0.5)
        scores = ndtri((np.cumsum(counts) - at_knot / 2) / len(values))
        return NormalScore(knots=tuple(knots), scores=tuple(scores), positive=positive)

    def _line(self, x: Array, start: Any, end: Any) -> tuple[Array, Array]:
        """The broken line from `start` to `end` at x, and its slope."""
        if not self.knots:
            raise InputError("Normal scores come from data: call `.for_survey(survey)` first.")
        start, end = np.asarray(start), np.asarray(end)
        # A tail's slope spans a quarter of the data: the last gap alone is mostly noise.
        k = max(len(start) // 4, 1)
        low, high = ((end[i] - end[j]) / (start[i] - start[j]) for i, j in ((k, 0), (-1, -1 - k)))
        piece = np.searchsorted(start, x)
        slope = np.concatenate([[low], np.diff(end) / np.diff(start), [high]])[piece]
        anchor = np.maximum(piece - 1, 0)
        return end[anchor] + slope * (x - start[anchor]), slope

    def _abscissa(self, values: Any) -> Array:
        return _logarithm(values, 1.0) if self.positive else np.asarray(values, dtype=float)

    def forward(self, values: Any) -> Array:
        return self._line(self._abscissa(values), self.knots, self.scores)[0]

    def inverse(self, scores: Any) -> Array:
        line = self._line(np.asarray(scores, dtype=float), self.scores, self.knots)[0]
        return _exponential(line, 1.0) if self.positive else line

    def log_slope(self, values: Any) -> Array:
        x = self._abscissa(values)
        return np.log(self._line(x, self.knots, self.scores)[1]) - (x if self.positive else 0)

    @property
    def growth(self) -> float:
        return np.inf if self.positive else 1.0

    def __repr__(self) -> str:
        return "kb.NormalScore()"


def as_transform(transform: Any) -> Transform:
    """The transform that a model's setting names."""
    if isinstance(transform, Transform):
        return transform
    if transform is None:
        return IDENTITY
    if isinstance(transform, str) and transform == "log":
        return LOG
    raise InputError(
        f"The transform {transform!r} is unknown. Give None, 'log', kb.BoxCox(power), "
        "kb.SinhLog() or kb.NormalScore()."
    )
