"""A variogram model: a nugget and one or more nested structures (Wieskotten 2023, 1.9.3)."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np
from scipy.optimize import brentq

from krigbook.core.anisotropy import Anisotropy, Geometry
from krigbook.core.arguments import Array, as_floats, as_number
from krigbook.core.errors import InputError
from krigbook.core.kernels import NAMED, Kernel, Nested, as_kernel
from krigbook.variogram.estimators import EmpiricalVariogram
from krigbook.variogram.lags import Direction


def as_geometry(anisotropy: Any) -> Geometry:
    """The one ellipse of ranges that this setting stands for."""
    if anisotropy is None:
        return Geometry()
    if not isinstance(anisotropy, Anisotropy) or len(anisotropy.geometries()) > 1:
        raise InputError(
            f"`anisotropy` is {anisotropy!r}. Give None, or one kb.Anisotropy(azimuth, ratio)."
        )
    return anisotropy.geometries()[0][0]


@dataclass(frozen=True, repr=False)
class VariogramModel:
    """γ(h) = nugget + Σ sill · (1 - kernel(h / range)) over `structures` of (kernel, sill, range).

    >>> model = VariogramModel([("spherical", 2.0, 10.0)], nugget=0.5)
    >>> model([0, 5, 10]).tolist()
    [0.0, 1.875, 2.5]
    """

    structures: Any
    nugget: float = 0.0
    anisotropy: Anisotropy | None = None

    def __post_init__(self) -> None:
        if not self.structures or any(len(structure) != 3 for structure in self.structures):
            raise InputError("Give `structures` as a list of (kernel, sill, range).")
        structures = tuple(
            (as_kernel(k), as_number(sill, "sill", at_least=0), as_number(reach, "range", above=0))
            for k, sill, reach in self.structures
        )
        object.__setattr__(self, "structures", structures)
        object.__setattr__(self, "nugget", as_number(self.nugget, "nugget", at_least=0))
        as_geometry(self.anisotropy)

    def __call__(self, distance: Any, azimuth: float | None = None, dip: float = 0.0) -> Array:
        """The semivariance at these distances, along the major axis unless a direction is given."""
        h = np.abs(as_floats(distance, "distance"))
        if azimuth is not None or dip:
            axis = Direction(azimuth or 0.0, dip).axis(3)
            h = h * np.linalg.norm(as_geometry(self.anisotropy).stretch(axis))
        rise = sum(sill * (1 - kernel(h, reach)) for kernel, sill, reach in self.structures)
        return np.where(h == 0, 0.0, self.nugget + rise)

    @property
    def variance(self) -> float:
        """The partial sill: the sum of the structures' sills."""
        return float(sum(sill for _, sill, _ in self.structures))

    @property
    def sill(self) -> float:
        """The level that the variogram rises to: variance plus nugget."""
        return self.variance + self.nugget

    @property
    def range(self) -> float:
        """The longest range of the structures that have a sill."""
        return float(max(reach for _, _, reach in self._active))

    @property
    def practical_range(self) -> float:
        """The distance at which the correlation has fallen to 0.05: comparable between kernels."""
        kernel = self.kernel
        return self.range * float(np.exp(brentq(lambda u: kernel(np.exp(u)) - 0.05, -40, 40)))

    @property
    def kernel(self) -> Kernel:
        """The correlation as a function of distance / `range`."""
        if len(self._active) == 1:
            return self._active[0][0]
        return Nested([(k, sill, reach / self.range) for k, sill, reach in self._active])

    @property
    def _active(self) -> list[tuple[Kernel, float, float]]:
        return [structure for structure in self.structures if structure[1]] or [self.structures[0]]

    @property
    def settings(self) -> dict[str, Any]:
        """The keywords that make `kb.Kriging(**settings)` use this model."""
        kernel = self.kernel
        settings = {"kernel": kernel.name if kernel.name in NAMED else kernel, "range": self.range}
        # Kriging needs a positive variance, even for a pure nugget.
        settings |= {"variance": self.variance or 1e-12 * self.nugget, "nugget": self.nugget}
        return settings | ({} if self.anisotropy is None else {"anisotropy": self.anisotropy})

    def __repr__(self) -> str:
        parts = [f"nugget {_rounded(self.nugget)}"] + [
            f"{kernel.name} (sill {_rounded(sill)}, range {_rounded(reach)})"
            for kernel, sill, reach in self.structures
        ]
        text = " + ".join(parts)
        if self.anisotropy is not None:
            ellipse = as_geometry(self.anisotropy)
            text += f"; longest at azimuth {ellipse.azimuth:.0f}°, ratio {ellipse.ratio:.2f}"
            text += f", vertical {ellipse.vertical:.2g}" * (ellipse.vertical != 1)
        return f"<Variogram model: {text}>"


@dataclass(frozen=True, repr=False, kw_only=True)
class FittedVariogram(VariogramModel):
    """A model with the `empirical` variograms that it was fitted to.

    `misfit` is the weighted root mean square of the residuals, relative to that of the empirical
    values. `error_variance` is the known measurement error: part of what the empirical variogram
    shows at the origin, but not of `nugget`, since kriging adds it from the survey itself.
    """

    empirical: tuple[EmpiricalVariogram, ...] = field(compare=False)
    misfit: float
    error_variance: float = 0.0

    @property
    def settings(self) -> dict[str, Any]:
        """The keywords for `kb.Kriging`, with the transform and trend that the variogram had."""
        variable, settings = self.empirical[0].variable, super().settings
        if variable.transform is not None:
            settings["transform"] = variable.transform
        if variable.trend != "constant":
            settings["trend"] = variable.trend
        return settings


def _rounded(number: float) -> str:
    return f"{float(f'{number:.3g}'):g}"
