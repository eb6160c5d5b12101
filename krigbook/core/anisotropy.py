"""Ranges that differ with direction."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from krigbook.core.arguments import Array
from krigbook.core.discrete import Discrete, as_discrete
from krigbook.core.errors import InputError


@dataclass(frozen=True)
class Geometry:
    """One ellipse of ranges: the major axis at `azimuth`, the others as multiples of it."""

    azimuth: float = 0.0
    ratio: float = 1.0
    vertical: float = 1.0

    def stretch(self, coords: Array) -> Array:
        """Coordinates (..., d) in which the ellipse is a circle of the major range."""
        if self.ratio == 1 and self.vertical == 1:
            return coords
        sin, cos = np.sin(np.radians(self.azimuth)), np.cos(np.radians(self.azimuth))
        matrix = np.eye(coords.shape[-1])
        matrix[:2, :2] = [[sin, cos / self.ratio], [cos, -sin / self.ratio]]
        matrix[2:3, 2:3] /= self.vertical
        return coords @ matrix


@dataclass(frozen=True, repr=False)
class Anisotropy:
    """A range that depends on the direction.

    The range is longest along `azimuth`, in degrees clockwise from north (+y). `ratio` is the minor
    range over the major one. In 3-D, `vertical` is the vertical range over the major one. A
    Bayesian model averages over sequences of each.

    >>> [(g.azimuth, g.ratio, mass) for g, mass in Anisotropy([0, 90], [1, 0.5]).geometries()]
    [(0.0, 1.0, 0.5), (0.0, 0.5, 0.25), (90.0, 0.5, 0.25)]
    """

    azimuth: Any = 0.0
    ratio: Any = 1.0
    vertical: Any = 1.0

    def __post_init__(self) -> None:
        ratios = self._law("ratio").values
        if min(ratios) <= 0 or max(ratios) > 1:
            raise InputError(
                f"`ratio` is the minor range over the major one, so it lies in (0, 1], not "
                f"{self.ratio!r}. To swap the axes, turn `azimuth` by 90 degrees."
            )
        if min(self._law("vertical").values) <= 0:
            raise InputError("`vertical` is the vertical range over the major one: give over 0.")
        for name in ("azimuth", "ratio", "vertical"):
            law = self._law(name)
            if not isinstance(getattr(self, name), Discrete):
                object.__setattr__(self, name, law.values if law.values[1:] else law.values[0])

    def _law(self, name: str) -> Discrete:
        return as_discrete(getattr(self, name), name)

    def geometries(self) -> list[tuple[Geometry, float]]:
        """Each distinct ellipse, with its prior mass."""
        masses: dict[Geometry, float] = {}
        for ratio, a in self._law("ratio").items():
            for azimuth, b in self._law("azimuth").items():
                for vertical, c in self._law("vertical").items():
                    geometry = Geometry(azimuth % 180 if ratio < 1 else 0.0, ratio, vertical)
                    masses[geometry] = masses.get(geometry, 0.0) + a * b * c
        return list(masses.items())

    def require_dimensions(self, dimensions: int) -> None:
        """Refuse coordinates that have no such directions."""
        if dimensions not in (2, 3):
            raise InputError(
                f"kb.Anisotropy needs 2 or 3 coordinates and the survey has {dimensions}. "
                "Leave it out, or use kb.PerInput() for one range per coordinate."
            )
        if dimensions == 2 and self._law("vertical").values != (1.0,):
            raise InputError("`vertical` needs a third coordinate. Leave it out, or give z.")

    def __repr__(self) -> str:
        vertical = "" if self.vertical == 1 else f", vertical={self._law('vertical').code()}"
        return (
            f"kb.Anisotropy({self._law('azimuth').code()}, {self._law('ratio').code()}{vertical})"
        )


@dataclass(frozen=True, repr=False)
class PerInput:
    """One range per input. With `product`, the correlation is a product of 1-D kernels."""

    product: bool = False

    def __repr__(self) -> str:
        return f"kb.PerInput(product={self.product})"
