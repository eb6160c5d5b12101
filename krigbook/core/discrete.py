"""A distribution on a few values."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from krigbook.core.arguments import as_floats
from krigbook.core.errors import InputError


@dataclass(frozen=True, init=False)
class Discrete:
    """A prior with `masses` on `values`: equal if not given, and scaled to add up to 1.

    >>> Discrete([100, 200], [3, 1]).masses
    (0.75, 0.25)
    """

    values: tuple[float, ...]
    masses: tuple[float, ...]

    def __init__(self, values: Any, masses: Any = None) -> None:
        support = np.atleast_1d(as_floats(values, "values"))
        if support.ndim != 1 or support.size == 0 or not np.isfinite(support).all():
            raise InputError(f"Give a flat, non-empty list of finite values, not {values!r}.")
        weights = np.ones(len(support)) if masses is None else as_floats(masses, "masses")
        if weights.shape != support.shape or (weights < 0).any() or not 0 < weights.sum() < np.inf:
            raise InputError(
                f"`masses` must be {len(support)} numbers, none negative and not all zero."
            )
        if abs(weights.sum() - 1) > 1e-12:
            weights = weights / weights.sum()
        object.__setattr__(self, "values", tuple(support.tolist()))
        object.__setattr__(self, "masses", tuple(weights.tolist()))

    def items(self) -> list[tuple[float, float]]:
        """Each value that has any mass, with that mass."""
        return [(v, mass) for v, mass in zip(self.values, self.masses, strict=True) if mass > 0]

    def code(self) -> str:
        """The shortest Python that gives this distribution as a setting."""
        if len(self.values) == 1:
            return repr(self.values[0])
        return repr(list(self.values)) if len(set(self.masses)) == 1 else repr(self)

    def __repr__(self) -> str:
        return f"kb.priors.Discrete({list(self.values)}, {list(self.masses)})"


def as_discrete(setting: Any, name: str) -> Discrete:
    """A number, a sequence (equal masses) or a `Discrete`, as a `Discrete`."""
    try:
        return setting if isinstance(setting, Discrete) else Discrete(setting)
    except InputError:
        raise InputError(
            f"`{name}` must be a finite number, a list of them or kb.priors.Discrete(values, "
            f"masses), not {setting!r}."
        ) from None
