"""POD from a kriging fit to the runs of a simulator (Muré, section 4.2)."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from krigbook.core.arguments import (
    Array,
    as_count,
    as_covariates,
    as_floats,
    as_generator,
    as_number,
    as_points,
    read_only,
    require_finite,
)
from krigbook.core.caching import cached
from krigbook.core.errors import InputError, holding_warnings, listing, warn
from krigbook.kriging.fit import Fit
from krigbook.pod.safety import Flaws, safeties, simulated_pods
from krigbook.pod.sizes import NamedSizes
from krigbook.pod.specimens import fraction

if TYPE_CHECKING:
    import pandas as pd

_REPEATS = 400
"""Inspections of each flaw when size is the only input, so that they differ only by the nugget."""


def crossing(sizes: Array, pods: Array, pod: float) -> float:
    """The size from which a curve stays at or above `pod`, or NaN if the sizes do not show it.

    >>> crossing(np.array([1.0, 2.0, 3.0]), np.array([0.0, 0.25, 0.75]), 0.5)
    2.5
    """
    order = np.argsort(sizes)
    below = np.flatnonzero(pods[order] < pod)
    if not len(below) or below[-1] == len(sizes) - 1:
        return np.nan
    pair = order[below[-1] : below[-1] + 2]
    return float(np.interp(pod, pods[pair], sizes[pair]))


@dataclass(frozen=True, eq=False, repr=False)
class SurrogateCurve(NamedSizes):
    """POD at each of the `sizes`. `safety` (sizes, draws) is each flaw's chance of detection.

    A size that the curve does not show is NaN, with a warning.
    """

    fit: Fit
    flaws: Flaws
    threshold: float
    safety: Array
    n: int
    seed: int

    @property
    def sizes(self) -> Array:
        """The flaw sizes at which the curve was computed, in the unit of the runs."""
        return self.flaws.sizes

    @property
    def mean(self) -> Array:
        """The mean POD: the fit's best estimate of the true one."""
        return self.safety.mean(axis=1)

    def at_safety(self, level: float = 0.95) -> Array:
        """The POD at a safety level, at each size.

        That is the share of flaws whose probability of detection, under the fit, reaches the level.
        """
        return (self.safety >= fraction(level, "level")).mean(axis=1)

    @property
    def sampling_error(self) -> Array:
        """The standard error of `mean` from having only so many nuisance draws."""
        return self.safety.std(axis=1) / np.sqrt(self.safety.shape[1])

    @cached
    def draws(self) -> Array:
        """Posterior draws of the POD, (n, sizes).

        Each size is drawn by itself, so do not read a row as a curve.
        """
        mixture, rng = self.fit.mixture.pruned, as_generator(self.seed)
        return read_only(
            simulated_pods(mixture, self.flaws, self.safety, self.threshold, self.n, rng)
        )

    def band(self, level: float = 0.9) -> Array:
        """The central credible interval of the POD at each size: `low, high = curve.band()`."""
        level = fraction(level, "level")
        return np.quantile(self.draws, [(1 - level) / 2, (1 + level) / 2], axis=0)

    def size_at(self, pod: float, safety: float | None = None) -> float:
        """The size from which the mean POD, or the POD at a safety level, stays above `pod`."""
        if safety is None:
            return self._size(self.mean, pod, "mean POD")
        size = self._size(self.at_safety(safety), pod, f"POD at {100 * safety:g} % safety")
        if pod > safety and size < (best := crossing(self.sizes, self.mean, pod)):
            warn(
                f"At {100 * safety:g} % safety the size for {100 * pod:g} % POD is {size:.3g}, "
                f"under the best estimate of {best:.3g}, so it is not cautious. Ask for a safety "
                "above the POD, or use size_bound."
            )
        return size

    def size_bound(self, pod: float = 0.9, confidence: float = 0.95) -> float:
        """The size from which the POD is above `pod` with this posterior probability."""
        low = np.quantile(self.draws, 1 - fraction(confidence, "confidence", 0.5), axis=0)
        return self._size(low, pod, f"{100 * confidence:g} % lower bound on the POD")

    def calibrated_size(self, pod: float = 0.9, confidence: float = 0.95) -> float:
        """As `size_bound`, but allowing also for having only a sample of the nuisance inputs."""
        flaws, chance = self.safety.shape[1], 1 - fraction(confidence, "confidence", 0.5)
        # Given the share found in the sample, that in service has Jeffreys's beta posterior.
        found = np.clip(self.draws, 0, 1) * flaws
        shares = as_generator(self.seed).beta(found + 0.5, flaws - found + 0.5)
        low = np.quantile([shares, self.draws], chance, axis=1).min(axis=0)
        return self._size(low, pod, f"calibrated {100 * confidence:g} % lower bound on the POD")

    def table(self, pods: Any = (0.5, 0.9), safety: Any = (0.95, 0.99)) -> pd.DataFrame:
        """For each POD: the size that reaches it, its 95 % bound, and the size at each safety."""
        import pandas as pd

        levels = np.atleast_1d(safety).tolist()
        return pd.DataFrame(
            [
                [self.size_at(pod), self.size_bound(pod), *(self.size_at(pod, s) for s in levels)]
                for pod in pods
            ],
            index=pd.Index([f"{100 * pod:g} %" for pod in pods], name="POD"),
            columns=["size", "95 % bound", *(f"at {100 * s:g} % safety" for s in levels)],
        )

    def curve(self, safety: Any = (0.95, 0.99)) -> pd.DataFrame:
        """`size`, the mean `pod`, its 90 % band `low` to `high`, and `safety_95` and the like."""
        import pandas as pd

        low, high = self.band(0.9)
        safe = {f"safety_{100 * s:g}": self.at_safety(s) for s in np.atleast_1d(safety).tolist()}
        return pd.DataFrame({"size": self.sizes, "pod": self.mean, "low": low, "high": high} | safe)

    def _size(self, pods: Array, pod: float, name: str) -> float:
        size = crossing(self.sizes, pods, fraction(pod, "pod"))
        if np.isnan(size):
            where = (
                f"is already {100 * pod:g} % or more at the smallest size, {self.sizes.min():g}"
                if pods.min() >= pod
                else f"is under {100 * pod:g} % at the largest size, {self.sizes.max():g}"
            )
            warn(
                f"The {name} {where}, so no size is given for it. Check the threshold, or widen "
                "the sizes and the runs."
            )
        return size

    def __repr__(self) -> str:
        with holding_warnings():
            found = {"a50": self.a50, "a90": self.a90}
            found["a90 at 95 % safety"] = self.size_at(0.9, 0.95)
        sizes = (f"no {k}" if np.isnan(v) else f"{k} = {v:.3g}" for k, v in found.items())
        return f"<SurrogateCurve from {len(self.fit.survey)} runs: {', '.join(sizes)}>"


def from_fit(
    fit: Fit,
    sizes: Any,
    threshold: float,
    *,
    nuisance: Any,
    size_input: int = 0,
    covariates: Any = None,
    nugget: bool = True,
    n: int = 1000,
    seed: Any = 0,
) -> SurrogateCurve:
    """The POD at each size, from a fit of the signal to size and to other inputs.

    `nuisance` (draws, inputs - 1) is a sample of the other inputs as they occur in service, in the
    order of the fit's coordinates; it is None if size is the only input. `covariates` have one
    value per draw. The signal includes the fit's nugget unless `nugget` is false. The band is made
    from `n` joint simulations, when it is first asked for.
    """
    if not isinstance(fit, Fit):
        raise InputError(
            f"`fit` is a {type(fit).__name__}. Give a fitted model: model.fit(survey)."
        )
    design = fit.survey.coords
    size_input = as_count(size_input, "size_input", at_least=0)
    if size_input >= design.shape[1]:
        raise InputError(
            f"`size_input` is {size_input}, and the fit has inputs 0 to {design.shape[1] - 1}. "
            "Give the number of the one that is the flaw's size."
        )
    asked = require_finite(np.atleast_1d(as_floats(sizes, "sizes")), "sizes")
    if asked.ndim != 1 or not len(asked):
        raise InputError(f"`sizes` has shape {asked.shape}. Give a flat list of one or more.")
    others = _nuisance(nuisance, design.shape[1] - 1)
    flaws = Flaws(
        read_only(asked), others, size_input, as_covariates(covariates, len(others)), nugget
    )
    threshold, n, rng = as_number(threshold, "threshold"), as_count(n, "n"), as_generator(seed)
    _warn_of_extrapolation(flaws, design)
    safe = read_only(safeties(fit.mixture.pruned, flaws, threshold, rng))
    curve = SurrogateCurve(fit, flaws, threshold, safe, n, int(rng.integers(2**32)))
    rising = curve.mean[np.argsort(asked)]
    if (fall := np.max(np.maximum.accumulate(rising) - rising)) > 0.1:
        warn(
            f"The POD falls by {fall:.2f} as size grows, so larger flaws are harder to find. Check "
            f"that input {size_input} is the size, and that a flaw raises the signal."
        )
    return curve


def _nuisance(nuisance: Any, inputs: int) -> Array:
    if not inputs:
        if nuisance is not None and np.size(nuisance):
            raise InputError("Size is this fit's only input, so give nuisance=None.")
        return np.empty((_REPEATS, 0))
    if nuisance is None or not np.size(as_floats(nuisance, "nuisance")):
        raise InputError(
            f"`nuisance` is empty. Give draws of the {inputs} other input(s), one per row."
        )
    return read_only(as_points(nuisance, "nuisance", inputs))


def _warn_of_extrapolation(flaws: Flaws, design: Array) -> None:
    # n runs spread over a span stop short of its ends by a few parts in n.
    margin = np.ptp(design, axis=0) * min(4 / len(design), 0.15)
    low, high = design.min(axis=0) - margin, design.max(axis=0) + margin
    index = flaws.size_input
    if flaws.sizes.min() < low[index] or flaws.sizes.max() > high[index]:
        warn(
            f"Some of the sizes asked for lie outside those of the runs ({design[:, index].min():g}"
            f" to {design[:, index].max():g}): the POD there is an extrapolation."
        )
    others = np.delete(np.arange(design.shape[1]), index)
    outside = ((flaws.nuisance < low[others]) | (flaws.nuisance > high[others])).mean(axis=0)
    if (outside > 0.05).any():
        warn(
            f"Up to {100 * outside.max():.0f} % of the nuisance draws lie outside the runs, in "
            f"input {listing(others[outside > 0.05])} (counting from 0): the POD is partly an "
            "extrapolation. Check the order and units of the columns, or add runs there."
        )
