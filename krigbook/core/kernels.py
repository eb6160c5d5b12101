"""Correlation as a function of u = distance / range."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.special import gammaln, kve

from krigbook.core.arguments import Array, as_number
from krigbook.core.errors import InputError, listing


class Kernel:
    """A correlation function. Subclass it as a frozen dataclass and write `correlation`."""

    most_dimensions: float = np.inf
    """In more dimensions than this, it is not a valid correlation."""

    def correlation(self, u: Array) -> Array:
        """The correlation at scaled distances u ≥ 0: 1 at u = 0."""
        raise NotImplementedError

    def __call__(self, distance: Any, range: float = 1.0) -> Array:
        """The correlation at these distances."""
        u = np.abs(np.asarray(distance, dtype=float)) / range
        return self.correlation(np.atleast_1d(u)).reshape(u.shape)

    def range_slope(self, u: Array) -> Array:
        """The derivative of the correlation with respect to log range, -u ρ'(u)."""
        return (self.correlation(u * (1 - 1e-5)) - self.correlation(u * (1 + 1e-5))) / 2e-5

    @property
    def name(self) -> str:
        """The kernel's short name if it has one, or else the code that makes it."""
        return next((name for name, kernel in NAMED.items() if kernel == self), repr(self))


def _decay(u: Array) -> Array:
    """exp(-u), in place. The cap keeps products clear of subnormal numbers, which are slow."""
    np.minimum(u, 150.0, out=u)
    return np.exp(np.negative(u, out=u), out=u)


@dataclass(frozen=True)
class Matern(Kernel):
    """The Matérn kernel of smoothness `nu`, as a function of √(2ν) u.

    >>> round(float(Matern(0.5)(2.0, range=2.0)), 4)
    0.3679
    """

    nu: float

    def __post_init__(self) -> None:
        object.__setattr__(self, "nu", as_number(self.nu, "nu", above=0, at_most=50))

    def correlation(self, u: Array) -> Array:
        s = u * (2 * self.nu) ** 0.5
        if self.nu == 0.5:
            return _decay(s)
        if self.nu in (1.5, 2.5):
            np.minimum(s, 150.0, out=s)
            factor = 1 + s if self.nu == 1.5 else 1 + s * (1 + s / 3)
            factor *= _decay(s)
            return factor
        # Below this the Bessel function overflows, and the correlation is 1 to within 1e-10.
        near = s < 10 ** (-240 / max(self.nu, 1))
        s = np.where(near, 1.0, np.minimum(s, 300.0)).astype(float)
        log = (1 - self.nu) * np.log(2) - gammaln(self.nu) + self.nu * np.log(s) - s
        return np.where(near, 1.0, np.minimum(np.exp(log + np.log(kve(self.nu, s))), 1.0))

    def range_slope(self, u: Array) -> Array:
        if self.nu not in (0.5, 1.5, 2.5):
            return super().range_slope(u)
        s = u * (2 * self.nu) ** 0.5
        factor = s.copy() if self.nu == 0.5 else s * s if self.nu == 1.5 else s * s * (1 + s) / 3
        return factor * _decay(s)

    def __repr__(self) -> str:
        return f"kb.Matern({self.nu!r})"


@dataclass(frozen=True)
class PoweredExponential(Kernel):
    """exp(-u^power), for a power in (0, 2]. Power 2 is the Gaussian kernel."""

    power: float

    def __post_init__(self) -> None:
        object.__setattr__(self, "power", as_number(self.power, "power", above=0, at_most=2))

    def correlation(self, u: Array) -> Array:
        return _decay(u**self.power)

    def range_slope(self, u: Array) -> Array:
        return self.power * u**self.power * self.correlation(u)

    def __repr__(self) -> str:
        return f"kb.PoweredExponential({self.power!r})"


@dataclass(frozen=True)
class Spherical(Kernel):
    """1 - 1.5u + 0.5u³ up to the range, and 0 beyond."""

    most_dimensions = 3

    def correlation(self, u: Array) -> Array:
        u = np.minimum(u, 1.0)
        return 1 - u * (1.5 - 0.5 * u * u)


@dataclass(frozen=True)
class Cubic(Kernel):
    """A smooth kernel that reaches 0 at the range."""

    most_dimensions = 3

    def correlation(self, u: Array) -> Array:
        u = np.minimum(u, 1.0)
        return 1 - u**2 * (7 - u * (8.75 - u**2 * (3.5 - 0.75 * u**2)))


@dataclass(frozen=True, init=False)
class Nested(Kernel):
    """A sum of structures, each `(kernel, sill, range)`.

    The sills are scaled to add up to 1, and the ranges are multiples of the model's `range`.
    """

    structures: tuple[tuple[Kernel, float, float], ...]

    def __init__(self, structures: Sequence[tuple[Any, float, float]]) -> None:
        if not structures or any(len(structure) != 3 for structure in structures):
            raise InputError("Give `structures` as a list of (kernel, sill, range).")
        checked = tuple(
            (as_kernel(k), as_number(sill, "sill", at_least=0), as_number(reach, "range", above=0))
            for k, sill, reach in structures
        )
        if not any(sill for _, sill, _ in checked):
            raise InputError("Every structure has a sill of 0. Give one a positive sill.")
        object.__setattr__(self, "structures", checked)
        object.__setattr__(self, "most_dimensions", min(k.most_dimensions for k, _, _ in checked))

    def correlation(self, u: Array) -> Array:
        total = sum(sill for _, sill, _ in self.structures)
        parts = (sill / total * k.correlation(u / reach) for k, sill, reach in self.structures)
        return sum(parts, np.zeros_like(u))

    def __repr__(self) -> str:
        parts = ", ".join(f"({kernel_code(k)}, {s!r}, {r!r})" for k, s, r in self.structures)
        return f"kb.Nested([{parts}])"


NAMED: dict[str, Kernel] = {
    "exponential": Matern(0.5),
    "matern32": Matern(1.5),
    "matern52": Matern(2.5),
    "gaussian": PoweredExponential(2),
    "spherical": Spherical(),
    "cubic": Cubic(),
}


def as_kernel(kernel: Any) -> Kernel:
    """The kernel of that name, or the kernel itself."""
    if isinstance(kernel, Kernel):
        return kernel
    if isinstance(kernel, str) and kernel in NAMED:
        return NAMED[kernel]
    raise InputError(
        f"The kernel {kernel!r} is unknown. "
        f"Choose from {listing(map(repr, NAMED), most=10)}, or give kb.Matern(nu)."
    )


def kernel_code(kernel: Kernel) -> str:
    """The shortest Python that names this kernel."""
    return repr(kernel.name if kernel.name in NAMED else kernel)
