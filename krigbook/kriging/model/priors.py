"""What is believed before the data: `Prior`, and the distributions that SciPy does not have."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, fields
from functools import partial
from typing import Any, Protocol

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import ndtr

from krigbook.core.arguments import Array, as_floats, as_number, require_finite
from krigbook.core.discrete import Discrete, as_discrete
from krigbook.core.errors import InputError

__all__ = ["ConjugateNormal", "Discrete", "Each", "Prior", "ScaledInvChi2"]


class Continuous(Protocol):
    """What the engine uses of a frozen `scipy.stats` distribution."""

    def cdf(self, x: ArrayLike, /) -> Array: ...
    def sf(self, x: ArrayLike, /) -> Array: ...
    def ppf(self, q: ArrayLike, /) -> Array: ...
    def logpdf(self, x: ArrayLike, /) -> Array: ...
    def support(self) -> tuple[float, float]: ...
    def __hash__(self) -> int: ...


@dataclass(frozen=True, repr=False)
class ConjugateNormal:
    """Trend coefficients ~ N(mean, variance × relative_covariance), given the variance.

    For a constant trend, 1 / `relative_covariance` is the number of independent samples that the
    prior is worth. It may be one number, one per coefficient, or a matrix.
    """

    mean: Any
    relative_covariance: Any

    def __post_init__(self) -> None:
        mean = require_finite(np.atleast_1d(as_floats(self.mean, "mean")), "mean")
        matrix = as_floats(self.relative_covariance, "relative_covariance")
        if matrix.ndim < 2 and matrix.size in (1, len(mean)):
            matrix = np.eye(len(mean)) * matrix
        if (
            mean.ndim != 1
            or matrix.shape != (len(mean), len(mean))
            or not np.isfinite(matrix).all()
            or not np.allclose(matrix, matrix.T)
            or np.linalg.eigvalsh(matrix).min() <= 0
        ):
            raise InputError(
                f"`relative_covariance` must be positive: one number, {len(mean)} numbers, or a "
                f"symmetric positive definite {len(mean)} × {len(mean)} matrix."
            )
        object.__setattr__(self, "mean", tuple(mean.tolist()))
        object.__setattr__(self, "relative_covariance", tuple(map(tuple, matrix.tolist())))

    def __repr__(self) -> str:
        mean, matrix = np.array(self.mean), np.array(self.relative_covariance)
        if len(mean) == 1:
            mean, matrix = mean[0], matrix[0, 0]
        return f"kb.priors.ConjugateNormal({mean.tolist()}, {matrix.tolist()})"


@dataclass(frozen=True, repr=False)
class ScaledInvChi2:
    """variance ~ df × scale / χ²(df): as if `df` earlier samples had a variance of `scale`."""

    df: float
    scale: float

    def __post_init__(self) -> None:
        object.__setattr__(self, "df", as_number(self.df, "df", above=0))
        object.__setattr__(self, "scale", as_number(self.scale, "scale", above=0))

    @property
    def law(self) -> Any:
        """The same as a frozen `scipy.stats` distribution."""
        from scipy.stats import invgamma

        return invgamma(self.df / 2, scale=self.df * self.scale / 2)

    def __repr__(self) -> str:
        return f"kb.priors.ScaledInvChi2({self.df!r}, {self.scale!r})"


@dataclass(frozen=True, repr=False)
class Each:
    """One independent prior for each range, or for each trend coefficient."""

    laws: Sequence[Any]

    def __post_init__(self) -> None:
        if isinstance(self.laws, str) or not np.iterable(self.laws) or not len(self.laws):
            raise InputError(
                "Give `Each` a list with one distribution or number per range or coefficient."
            )
        object.__setattr__(self, "laws", tuple(_tidy(law, "Each") for law in self.laws))

    def __repr__(self) -> str:
        return f"kb.priors.Each([{', '.join(map(law_code, self.laws))}])"


_SPECIAL: dict[str, tuple[type, ...]] = {
    "range": (Each,),
    "mean": (Each, ConjugateNormal),
    "variance": (ScaledInvChi2,),
    "nugget": (ScaledInvChi2,),
}


@dataclass(frozen=True, repr=False)
class Prior:
    """Priors for a `BayesianKriging`.

    Each is a number (fixed), a sequence (equal masses), a `Discrete`, a frozen `scipy.stats`
    distribution, "reference", or None for the default:

    - `range`: log-uniform from half the median nearest-neighbour distance to the largest distance;
    - `nugget_ratio` (nugget / variance): the nugget's share of the sill is uniform. Give
      `nugget` instead for a prior on the absolute nugget;
    - `mean`: flat. It also takes `ConjugateNormal` and `Each`;
    - `variance`: proportional to 1 / variance. It also takes `ScaledInvChi2`.

    Mean, variance and nugget are on the transformed scale.

    >>> Prior(range=[100, 200], nugget_ratio=0)
    kb.Prior(range=[100.0, 200.0], nugget_ratio=0.0)
    """

    range: Any = None
    nugget_ratio: Any = None
    mean: Any = None
    variance: Any = None
    nugget: Any = None

    def __post_init__(self) -> None:
        if self.nugget is not None and self.nugget_ratio is not None:
            raise InputError("Give a prior on `nugget` or on `nugget_ratio`, not on both.")
        for name in (field.name for field in fields(self)):
            law = getattr(self, name)
            if not isinstance(law, _SPECIAL.get(name, ())):
                law = _tidy(law, name)
            for part in law.laws if isinstance(law, Each) else [law]:
                _require_support(part, name)
            object.__setattr__(self, name, law)
        if self.nugget == "reference":
            raise InputError("The reference prior is on the ratio: give nugget_ratio='reference'.")

    def law(self, name: str) -> Any:
        """The prior on the named part, with numbers as `Discrete`, and None where it is flat."""
        law = getattr(self, name)
        if name in ("mean", "variance") and law == "reference":
            return None
        if self.nugget == 0 and name in ("nugget", "nugget_ratio"):
            return None if name == "nugget" else Discrete(0.0)
        return Discrete(law) if isinstance(law, float | tuple) else law

    @property
    def has_scale(self) -> bool:
        """Whether it says anything in the units of the transformed values."""
        return any(self.law(name) is not None for name in ("mean", "variance", "nugget"))

    @property
    def mean_is_conjugate(self) -> bool:
        """Whether the trend coefficients can be integrated out."""
        return self.law("mean") is None or isinstance(self.mean, ConjugateNormal)

    def replace(self, **changes: Any) -> "Prior":
        """A copy with some of its parts changed."""
        return Prior(**(vars(self) | changes))

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Prior) and repr(self) == repr(other)

    def __hash__(self) -> int:
        return hash(repr(self))

    def __repr__(self) -> str:
        given = (f"{name}={law_code(law)}" for name, law in vars(self).items() if law is not None)
        return f"kb.Prior({', '.join(given)})"


def is_continuous(law: object) -> bool:
    """Whether this is a frozen `scipy.stats` distribution with a density."""
    return hasattr(law, "logpdf") and hasattr(law, "ppf") and hasattr(law, "dist")


def _tidy(law: Any, name: str) -> Any:
    """A distribution as it is stored: numbers as floats, and sequences as tuples."""
    if law is None or isinstance(law, Discrete) or (isinstance(law, str) and law == "reference"):
        return law
    if is_continuous(law):
        if np.ndim(law.ppf(0.5)) or not np.isfinite(law.ppf(0.5)):
            raise InputError(
                f"The distribution for `{name}` has invalid parameters: {law_code(law)}."
            )
        return law
    if hasattr(law, "pmf") and hasattr(law, "dist"):
        values: Array = np.arange(law.ppf(1e-9), law.isf(1e-9) + 1)
        return Discrete(values, law.pmf(values))
    try:
        values = np.array(as_discrete(law, name).values)
    except InputError:
        raise InputError(
            f"{law!r} is no prior for `{name}`. Give a number, a list of numbers, "
            "kb.priors.Discrete(values, masses), a frozen distribution such as "
            "scipy.stats.lognorm(0.5, scale=100), or 'reference'."
        ) from None
    return tuple(values.tolist()) if np.ndim(law) else float(values[0])


def _require_support(law: Any, name: str) -> None:
    if name == "mean" or law is None or isinstance(law, str | ScaledInvChi2):
        return
    zero_is_valid = name.startswith("nugget")
    if is_continuous(law):
        # A little mass below zero, as a normal distribution has, is cut off.
        valid = law.cdf(0.0) < 0.5
    else:
        least = min(as_discrete(law, name).values)
        valid = least > 0 or (zero_is_valid and least == 0)
    if not valid:
        wanted = "0 or more" if zero_is_valid else "above 0"
        raise InputError(f"The prior on `{name}` must lie {wanted}, and {law_code(law)} does not.")


def law_code(law: Any) -> str:
    """Python that makes this distribution, given `kb` and `scipy.stats`."""
    if is_continuous(law):
        plain = [repr(np.asarray(value).tolist()) for value in law.args]
        named = [f"{key}={np.asarray(value).tolist()!r}" for key, value in law.kwds.items()]
        return f"scipy.stats.{law.dist.name}({', '.join(plain + named)})"
    return repr(list(law) if isinstance(law, tuple) else law)


def _normal(centre: float, sd: float, x: Array) -> Array:
    return -0.5 * ((x - centre) / sd) ** 2 - np.log(sd * np.sqrt(2 * np.pi))


def _lognormal(start: float, centre: float, sd: float, x: Array) -> Array:
    logs = np.log(np.maximum(x - start, 1e-300))
    return np.where(x > start, _normal(centre, sd, logs) - logs, -np.inf)


def _uniform(low: float, high: float, x: Array) -> Array:
    return np.where((x >= low) & (x <= high), -np.log(high - low), -np.inf)


def log_density_of(law: Any) -> Callable[[Array], Array]:
    """What `law.logpdf` gives. SciPy takes longer over one call than a small factorisation does."""
    low, high = law.support()
    match law.dist.name:
        case "norm":
            return partial(_normal, law.mean(), law.std())
        case "lognorm":
            centre, above = np.log(law.ppf(ndtr([0.0, 1.0])) - low)
            return partial(_lognormal, low, centre, above - centre)
        case "uniform":
            return partial(_uniform, low, high)
    return law.logpdf
