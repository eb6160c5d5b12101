"""What a fit says about the values at some targets."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from krigbook.core import parallel
from krigbook.core.arguments import Array, as_floats, as_number, read_only
from krigbook.core.caching import cached
from krigbook.core.errors import InputError
from krigbook.core.transforms import IDENTITY, Transform
from krigbook.kriging.predicting.distribution import Distribution, Part
from krigbook.kriging.predicting.summaries import has_moment, moments, quantiles

if TYPE_CHECKING:
    import pandas as pd

_PIECE = 40_000
"""Components, over all its targets, in one piece of work."""


def _targets_per_piece(law: Distribution) -> int:
    return max(_PIECE // max(part.weight.shape[1] for part in law.parts), 1)


class Prediction:
    """The predictive distribution at each target, on the scale of the user's values.

    It is held in `pieces`: the numbers of some targets, and their `Distribution`.

    >>> prediction = Prediction.gaussian([10.0], [4.0])
    >>> prediction.sd.tolist(), prediction.cdf(10.0).tolist()
    ([2.0], [0.5])
    """

    def __init__(self, pieces: Sequence[tuple[Array, Distribution]]) -> None:
        self.pieces: list[tuple[Array, Distribution]] = []
        for rows, law in pieces:
            size = _targets_per_piece(law)
            cuts = (slice(start, start + size) for start in range(0, len(rows), size))
            self.pieces += [(rows[cut], law.take(cut)) for cut in cuts]

    @classmethod
    def in_order(cls, laws: Sequence[Distribution]) -> Prediction:
        """From the distributions of consecutive runs of targets."""
        ends = np.cumsum([len(law) for law in laws])
        return cls([(np.arange(e - len(law), e), law) for e, law in zip(ends, laws, strict=True)])

    @classmethod
    def gaussian(
        cls, mean: ArrayLike, variance: ArrayLike, transform: Transform = IDENTITY
    ) -> Prediction:
        """One Gaussian per target, with this mean and variance on the transformed scale."""
        location = as_floats(mean, "mean").reshape(-1, 1)
        scale = np.sqrt(np.maximum(as_floats(variance, "variance"), 0.0)).reshape(-1, 1)
        part = Part(transform, np.ones_like(location), location, scale + np.zeros_like(location))
        return cls.in_order([Distribution((part,), np.inf, transform.growth)])

    def replacing(self, others: Sequence[tuple[Array, Prediction]]) -> Prediction:
        """A copy in which some targets, given by number, are taken from other predictions."""
        if not others:
            return self
        new = [(np.asarray(at)[rows], law) for at, other in others for rows, law in other.pieces]
        taken = np.concatenate([np.empty(0, int), *(rows for rows, _ in new)])
        kept = [(rows, law, ~np.isin(rows, taken)) for rows, law in self.pieces]
        return Prediction([(rows[keep], law.take(keep)) for rows, law, keep in kept] + new)

    def __len__(self) -> int:
        return sum(len(rows) for rows, _ in self.pieces)

    def _gather(self, count: int, function: Callable[[Array, Distribution], ArrayLike]) -> Array:
        """`function` gives (count, targets) for each piece; put them in the targets' order."""
        result = np.empty((count, len(self)))

        def fill(piece: tuple[Array, Distribution]) -> None:
            result[:, piece[0]] = function(*piece)

        if sum(law.parts[0].weight.size for _, law in self.pieces) > _PIECE:
            parallel.on_threads(fill, self.pieces)
        else:
            for piece in self.pieces:
                fill(piece)
        return result

    @cached
    def _moments(self) -> Array:
        return read_only(self._gather(2, lambda _, law: moments(law)))

    @property
    def moments_are_clipped(self) -> bool:
        """Whether no variance exists, so that `variance` is that of the clipped distribution."""
        return not all(has_moment(law, 2) for _, law in self.pieces)

    @property
    def mean(self) -> Array:
        """The mean; where none exists, the mean after clipping at the 0.1 % and 99.9 % points."""
        return self._moments[0].copy()

    @property
    def variance(self) -> Array:
        """The variance; where none exists, that of the clipped distribution."""
        return self._moments[1].copy()

    @property
    def sd(self) -> Array:
        """The square root of `variance` at each target, (m,), in the unit of the values."""
        return np.sqrt(self._moments[1])

    @property
    def median(self) -> Array:
        """The median at each target, (m,), in the unit of the values."""
        return self.quantile(0.5)

    def quantile(self, q: ArrayLike) -> Array:
        """The value that is not exceeded with probability q. A sequence adds a first axis."""
        levels = as_floats(q, "q")
        if not ((levels >= 0) & (levels <= 1)).all():
            raise InputError(f"A quantile level lies between 0 and 1, such as 0.95, not {q!r}.")
        result = self._gather(levels.size, lambda _, law: quantiles(law, levels.ravel()))
        return result.reshape(*levels.shape, len(self))

    def interval(self, level: float = 0.9) -> Array:
        """The central interval of that probability: `low, high = prediction.interval(0.9)`."""
        level = as_number(level, "level", at_least=0, at_most=1)
        return self.quantile([(1 - level) / 2, (1 + level) / 2])

    def _at(self, x: ArrayLike, function: Callable[[Distribution, Array], Array]) -> Array:
        values = as_floats(x, "x")
        if np.isnan(values).any() or (len(self) != 1 and values.shape[-1:] not in self._shapes):
            raise InputError(
                f"`x` must be one number, or one for each of the {len(self)} targets, with no "
                "NaN. For several values at every target, give a column: x[:, None]."
            )
        if len(self) == 1 and values.shape[-1:] not in self._shapes:
            return self._at(values[..., None], function)[..., 0]
        shape = (*values.shape[:-1], len(self))
        table = np.broadcast_to(values, shape).reshape(int(np.prod(shape[:-1])), len(self))

        def evaluate(rows: Array, law: Distribution) -> Array:
            flat, targets = table[:, rows].ravel(), np.tile(np.arange(len(law)), len(table))
            size = _targets_per_piece(law)
            cuts = (slice(start, start + size) for start in range(0, len(flat), size))
            found = [function(law.take(targets[cut]), flat[cut]) for cut in cuts]
            return np.concatenate([np.empty(0), *found]).reshape(len(table), len(law))

        return self._gather(len(table), evaluate).reshape(shape)

    @property
    def _shapes(self) -> list[tuple[int, ...]]:
        return [(), (1,), (len(self),)]

    def cdf(self, x: ArrayLike) -> Array:
        """P(value ≤ x). `x` is one number or one per target; further axes come first."""
        return self._at(x, lambda law, values: law.tail(values, 1))

    def sf(self, x: ArrayLike) -> Array:
        """P(value > x): the probability of exceeding x."""
        return self._at(x, lambda law, values: law.tail(values, -1))

    def logpdf(self, x: ArrayLike) -> Array:
        """The logarithm of the density at x."""
        return self._at(x, Distribution.log_pdf)

    def pdf(self, x: ArrayLike) -> Array:
        """The density at x."""
        return np.exp(self.logpdf(x))

    def to_frame(self) -> pd.DataFrame:
        """One row per target: mean, sd, and the 5 %, 50 % and 95 % quantiles."""
        import pandas as pd

        low, median, high = self.quantile([0.05, 0.5, 0.95])
        columns = {"mean": self.mean, "sd": self.sd, "q05": low, "q50": median, "q95": high}
        return pd.DataFrame(columns)

    def __repr__(self) -> str:
        heading = f"Prediction at {len(self):,} target{'s' * (len(self) != 1)}"
        if not 0 < len(self) <= 12:
            return f"<{heading}>"
        return f"{heading}\n{self.to_frame().to_string(float_format='{:.4g}'.format)}"
