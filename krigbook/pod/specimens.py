"""The sizes and outcomes of a POD trial: checked once, and put on the scale of the fit."""

import numpy as np
from numpy.typing import ArrayLike, NDArray

from krigbook.core.errors import InputError, warn

Floats = NDArray[np.float64]


def column(values: ArrayLike, name: str, length: int | None = None) -> Floats:
    """A read-only copy of one finite number per specimen."""
    try:
        array = np.array(values, dtype=float)
    except (TypeError, ValueError) as error:
        raise InputError(f"`{name}` must hold numbers only ({error}).") from None
    if array.ndim != 1:
        raise InputError(
            f"`{name}` has shape {array.shape}: give a flat list, with one number per specimen."
        )
    if length is not None and len(array) != length:
        raise InputError(
            f"`{name}` has {len(array)} values for {length} sizes: give one per specimen."
        )
    if (bad := np.flatnonzero(~np.isfinite(array))).size:
        raise InputError(
            f"`{name}` is {array[bad[0]]} in row {bad[0]} (counting from 0): "
            "fill it in, or leave that specimen out."
        )
    array.flags.writeable = False
    return array


def number(value: float, name: str) -> float:
    """One finite number."""
    try:
        result = float(value)
    except (TypeError, ValueError):
        result = np.nan
    if not np.isfinite(result):
        raise InputError(f"`{name}` is {value!r}: give one finite number.")
    return result


def fraction(value: float, name: str, lowest: float = 0.0) -> float:
    """A probability strictly between `lowest` and 1."""
    if not lowest < number(value, name) < 1:
        raise InputError(f"`{name}` is {value}: give a fraction between {lowest:g} and 1, as 0.95.")
    return float(value)


def flaw_sizes(size: ArrayLike, log_size: bool, fewest: int) -> Floats:
    """The sizes of at least `fewest` flaws, not all alike, that the chosen scale can hold."""
    sizes = column(size, "size")
    if len(sizes) < fewest:
        raise InputError(
            f"A POD curve needs at least {fewest} specimens and there are {len(sizes)}: "
            "inspect more flaws."
        )
    if (bad := np.flatnonzero(sizes < 0)).size:
        raise InputError(
            f"`size` is {sizes[bad[0]]:g} in row {bad[0]} (counting from 0): a flaw cannot have "
            "a negative size. Give the sizes themselves, not their logarithms."
        )
    if log_size and (bad := np.flatnonzero(sizes == 0)).size:
        raise InputError(
            f"`size` is 0 in row {bad[0]} (counting from 0), which has no logarithm. Sites without "
            "a flaw belong to the false-call rate: leave them out, or use log_size=False."
        )
    if np.ptp(sizes) == 0:
        raise InputError(
            f"Every flaw has size {sizes[0]:g}: a curve against size needs flaws of several sizes."
        )
    return sizes


def to_scale(values: ArrayLike, log: bool) -> Floats:
    """Values as the fit sees them."""
    array = np.asarray(values, dtype=float)
    return np.log(array) if log else array


def from_scale(value: float, log: bool) -> float:
    """A fitted value in the user's unit; NaN where no float can hold it."""
    with np.errstate(over="ignore"):
        result = float(np.exp(value)) if log else float(value)
    return result if np.isfinite(result) else np.nan


def asked_sizes(sizes: ArrayLike, tested: Floats, log_size: bool) -> Floats:
    """Sizes at which a curve is wanted, on the scale of the fit. Warns outside those tested."""
    asked = column(np.ravel(sizes), "sizes").reshape(np.shape(sizes))
    if np.any(asked <= 0 if log_size else asked < 0):
        raise InputError(f"`sizes` holds {asked.min():g}: ask for the POD of sizes above zero.")
    low, high = tested.min(), tested.max()
    if np.any((asked < low * (1 - 1e-9)) | (asked > high * (1 + 1e-9))):
        warn(
            f"Some of the sizes asked for lie outside those tested ({low:g} to {high:g}): "
            "the POD there is an extrapolation."
        )
    return to_scale(asked, log_size)


def warn_outside(found: dict[str, float], tested: Floats) -> None:
    """Warn of the named sizes, such as a90, that no tested flaw supports."""
    low, high = tested.min(), tested.max()
    outside = [f"{name} ({size:.4g})" for name, size in found.items() if size < low or size > high]
    if outside:
        warn(
            f"Outside the sizes tested ({low:g} to {high:g}), and so an extrapolation: "
            f"{', '.join(outside)}. Inspect flaws of that size before relying on it."
        )
