"""The discrete choices of a model: each kernel with each anisotropy."""

from dataclasses import dataclass
from typing import Any

from krigbook.core.anisotropy import Anisotropy, Geometry, PerInput
from krigbook.core.kernels import Kernel
from krigbook.kriging.structure import Structure


@dataclass(frozen=True)
class Branch:
    """A structure that lacks only its range, with its prior mass."""

    kernel: Kernel
    geometry: Geometry
    product: bool
    mass: float

    def structure(self, range: Any) -> Structure:
        """With one range, or with a tuple of them."""
        ranges = tuple(map(float, range)) if isinstance(range, tuple) else float(range)
        return Structure(self.kernel, ranges, self.geometry, self.product)


def branches(kernels: tuple[Kernel, ...], anisotropy: Anisotropy | PerInput | None) -> list[Branch]:
    geometries = [(Geometry(), 1.0)]
    if isinstance(anisotropy, Anisotropy):
        geometries = anisotropy.geometries()
    product = isinstance(anisotropy, PerInput) and anisotropy.product
    return [
        Branch(kernel, geometry, product, mass / len(kernels))
        for geometry, mass in geometries
        for kernel in kernels
    ]
