"""Values known exactly or only within bounds, and the checks that every estimator shares."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike, NDArray

from krigbook.core.errors import InputError, warn
from krigbook.core.survey import Survey

# Helsel (2012) advises against estimating a mean beyond this share of non-detects.
MOSTLY_CENSORED = 0.8
FEW_MEASURED = 3


@dataclass(frozen=True, eq=False)
class Sample:
    """Values without coordinates, each strictly between ``lower`` and ``upper``.

    Equal bounds are a measured value, and ±inf (or ``None``) is an open end. Here are 2.5, <1,
    >10 and a value between 1 and 2:

    >>> Sample([2.5, -np.inf, 10, 1], [2.5, 1, np.inf, 2])
    Sample(4 values, 3 censored)
    """

    lower: NDArray[np.float64]
    upper: NDArray[np.float64]

    def __init__(self, lower: ArrayLike, upper: ArrayLike) -> None:
        low, high = _numbers("lower", lower, -np.inf), _numbers("upper", upper, np.inf)
        if len(low) != len(high):
            raise InputError(
                f"lower has {len(low)} entries and upper {len(high)}: they must match."
            )
        bad = ~(low <= high) | ~(np.isfinite(low) | np.isfinite(high))
        if bad.any():
            i = bad.argmax()
            raise InputError(
                f"Value {i} has bounds {low[i]:g} and {high[i]:g}. It needs lower <= upper with at "
                "least one finite: write an open end as -inf or inf, and remove missing results."
            )
        low.flags.writeable = high.flags.writeable = False
        object.__setattr__(self, "lower", low)
        object.__setattr__(self, "upper", high)

    def __len__(self) -> int:
        return len(self.lower)

    def __repr__(self) -> str:
        return f"Sample({len(self)} values, {(~self.measured).sum()} censored)"

    @property
    def measured(self) -> NDArray[np.bool_]:
        """True where the value is known exactly."""
        return self.lower == self.upper

    @property
    def censored(self) -> NDArray[np.bool_]:
        """True for a non-detect: a value known only to be below a limit."""
        return self.lower == -np.inf

    @property
    def bounded(self) -> NDArray[np.bool_]:
        """True where the value is measured or lies between two finite bounds."""
        return np.isfinite(self.lower) & np.isfinite(self.upper)

    @property
    def values(self) -> NDArray[np.float64]:
        """The measurement, the one finite bound, or the middle of the interval."""
        low = np.where(self.censored, self.upper, self.lower)
        return (low + np.where(self.upper == np.inf, self.lower, self.upper)) / 2


Data = ArrayLike | Sample | Survey


def as_sample(values: Data, censored: ArrayLike | None = None) -> Sample:
    """A ``Sample`` from a survey, or from values and flags that mean "below this value"."""
    if isinstance(values, Sample | Survey):
        if censored is not None:
            raise InputError(
                f"A {type(values).__name__} already says which values are censored. Leave out "
                "censored, and pass other settings by name."
            )
        return Sample(values.lower, values.upper)
    numbers = _numbers("values", values, np.nan)
    if not np.isfinite(numbers).all():
        i = np.isfinite(numbers).argmin()
        raise InputError(
            f"Value {i} is {numbers[i]}. Give a non-detect as its limit with censored true, and "
            "remove missing results."
        )
    flags = np.zeros(len(numbers), bool) if censored is None else np.asarray(censored)
    if flags.shape != numbers.shape or not all(flag in (0, 1) for flag in set(flags.tolist())):
        raise InputError(
            f"censored must hold one True or False for each of the {len(numbers)} values, True "
            f"meaning below the value; it has shape {flags.shape} and type {flags.dtype}."
        )
    return Sample(np.where(flags.astype(bool), -np.inf, numbers), numbers)


def require_non_detects_only(sample: Sample, method: str) -> None:
    """Refuse values above a limit or inside an interval."""
    other = ~sample.measured & ~sample.censored
    if other.any():
        i = other.argmax()
        raise InputError(
            f"{method} handles only values below a limit, and value {i} lies between "
            f"{sample.lower[i]:g} and {sample.upper[i]:g}. Use turnbull or mle, which take any "
            "censoring."
        )


def require_measured(sample: Sample, method: str, distinct: int) -> None:
    """Refuse a sample with fewer than ``distinct`` different measured values."""
    found = len(np.unique(sample.lower[sample.measured]))
    if found < distinct:
        raise too_little(sample, f"{method} needs {distinct} or more different measured values")


def too_little(sample: Sample, cause: str) -> InputError:
    """The error for a sample that cannot support an estimate."""
    count = sample.measured.sum()
    state = f"{count} of the {len(sample)} values {'is' if count == 1 else 'are'} measured"
    if count == 0:
        state = f"all {len(sample)} values are censored"
    elif count > 1 and np.ptp(sample.lower[sample.measured]) == 0:
        state += f", all equal to {sample.lower[sample.measured][0]:g}"
    return InputError(
        f"{cause}, and {state}. Report the counts and the limits as they are, measure with a lower "
        "limit, or use data_augmentation with a prior."
    )


def warn_if_doubtful(sample: Sample) -> None:
    """Warn about censoring that leaves an estimate possible but fragile."""
    if sample.measured.all():
        return
    bounded, n = int(sample.bounded.sum()), len(sample)
    if bounded < FEW_MEASURED or n - bounded > MOSTLY_CENSORED * n:
        warn(
            f"{n - bounded} of the {n} values are censored ({1 - bounded / n:.0%}), which leaves "
            f"{bounded} to go on: estimates rest more on the method's assumptions than on the "
            "data. Report the counts and the limits as well."
        )
    limits = sample.upper[sample.censored]
    if not (limits.size and bounded and (sample.measured | sample.censored).all()):
        return
    detected = sample.upper[sample.measured]
    if limits.max() > detected.max():
        warn(
            f"The limit {limits.max():g} is above every detected value (the largest is "
            f"{detected.max():g}). Such a non-detect says almost nothing, and inflates any "
            "substitution. Check the limit and its unit."
        )
    elif np.ptp(limits) == 0 and detected.min() < limits[0]:
        warn(
            f"Every non-detect is written <{limits[0]:.4g}, yet {detected.min():.4g} was detected. "
            "If the laboratory censors at its decision threshold and prints the detection "
            "limit, estimates come out too high: give the threshold as the limit."
        )


def warn_if_under_results(sample: Sample, family: str, bound: float, level: float) -> None:
    """Warn of a fitted upper bound on the mean that the results themselves average more than.

    A bound at a ``level`` under 0.9 lies so near the estimate that this is no surprise.
    """
    if level < 0.9 or (sample.censored.any() and sample.upper.min() <= 0):
        return
    least = float(np.where(sample.censored, 0.0, sample.lower).mean())
    if bound < least:
        warn(
            f"The upper bound on the mean, {bound:.3g}, is under {least:.3g}, the average of the "
            f"results{' with each non-detect as zero' * bool(sample.censored.any())}. A {family} "
            "distribution may not suit them, and the bound may be far too low. Check the highest "
            "values, and compare with another family or with Kaplan-Meier."
        )


def _numbers(name: str, entries: ArrayLike, for_none: float) -> NDArray[np.float64]:
    try:
        array = np.asarray(entries)
        if array.dtype == object:
            array = np.where(np.equal(array, np.array(None)), for_none, array)
        numbers = np.array(array, dtype=float)
    except (TypeError, ValueError) as error:
        raise InputError(
            f"{name} must be numbers ({error}). Give '<0.4' as 0.4 with censored true, or let "
            "read_survey read the file."
        ) from None
    if numbers.ndim != 1 or not numbers.size:
        raise InputError(
            f"{name} must be a list of one or more numbers, not shape {numbers.shape}."
        )
    return numbers
