"""What a user asks of inference: the settings of each model, checked, and the chains' lengths."""

from collections.abc import Sequence
from dataclasses import KW_ONLY, dataclass, field, fields, replace
from typing import Any, Generic, Self, TypeVar

import numpy as np

from krigbook.core.anisotropy import Anisotropy, PerInput
from krigbook.core.arguments import Array, Seed, as_count, as_floats, as_number
from krigbook.core.errors import InputError, holding_warnings, listing
from krigbook.core.kernels import Kernel, as_kernel, kernel_code
from krigbook.core.survey import Survey, require_survey
from krigbook.core.transforms import Transform, as_transform
from krigbook.core.trends import TrendSetting, as_trend_setting
from krigbook.kriging.inference import checks
from krigbook.kriging.inference.large_surveys import LargeSurvey
from krigbook.kriging.model.covariance import Branch, branches
from krigbook.kriging.model.priors import Prior
from krigbook.kriging.model.zones import Zones
from krigbook.kriging.solvers.problem import Problem
from krigbook.mcmc.chains import MAX_R_HAT, MIN_ESS

Fitted = TypeVar("Fitted", covariant=True)


@dataclass(frozen=True, repr=False)
class Sampling:
    """How long the Markov chains of a `BayesianKriging` run.

    Each of the `chains` discards `warmup` sweeps and then makes `draws`. Sampling goes on until
    every parameter has R-hat ≤ `max_r_hat` and an effective sample size of `min_ess`, or warns at
    `most_draws` per chain. At most `keep` of all the draws, evenly spaced, are used to predict.
    """

    chains: int = 8
    warmup: int = 150
    draws: int = 500
    most_draws: int = 8000
    keep: int = 2400
    max_r_hat: float = MAX_R_HAT
    min_ess: float = MIN_ESS

    def __post_init__(self) -> None:
        least = {"chains": 2, "warmup": 0, "draws": 10, "most_draws": self.draws, "keep": 10}
        for name, bound in least.items():
            object.__setattr__(self, name, as_count(getattr(self, name), name, at_least=bound))
        as_number(self.max_r_hat, "max_r_hat", above=1)
        as_number(self.min_ess, "min_ess", above=0)

    def __repr__(self) -> str:
        changed = (f.name for f in fields(self) if getattr(self, f.name) != f.default)
        return f"kb.Sampling({', '.join(f'{name}={getattr(self, name)}' for name in changed)})"


@dataclass(frozen=True, repr=False)
class Model(Generic[Fitted]):
    """The settings that both models have. `Fitted` is the kind of fit that it gives."""

    kernel: str | Kernel | Sequence[str | Kernel] = "exponential"
    _: KW_ONLY
    trend: TrendSetting = "constant"
    anisotropy: Anisotropy | PerInput | None = None
    transform: Transform | str | None = None
    neighbours: int | None = None
    by: str | None = None

    def __post_init__(self) -> None:
        if not isinstance(self.kernel, str | Kernel) and np.iterable(self.kernel):
            self._settle("kernel", tuple(self.kernel))
        if not self.kernels:
            raise InputError("`kernel` is an empty list. Name at least one, such as 'exponential'.")
        self._settle("trend", as_trend_setting(self.trend))
        as_transform(self.transform)
        if not isinstance(self.anisotropy, Anisotropy | PerInput | None):
            raise InputError(
                f"`anisotropy` must be kb.Anisotropy(azimuth, ratio), kb.PerInput() or None, "
                f"not {self.anisotropy!r}."
            )
        if not isinstance(self.by, str | None):
            raise InputError(
                f"`by` names the covariate that holds each sample's zone, such as by='stratum', "
                f"not {type(self.by).__name__}. Give the labels themselves in `covariates`."
            )
        if self.neighbours is not None:
            self._settle("neighbours", as_count(self.neighbours, "neighbours"))

    def _settle(self, name: str, value: object) -> None:
        object.__setattr__(self, name, value)

    def _require_method(self, method: str, choices: tuple[str, ...]) -> None:
        if method not in choices:
            raise InputError(f"`method` is one of {listing(map(repr, choices))}, not {method!r}.")

    @property
    def kernels(self) -> tuple[Kernel, ...]:
        """The kernels that the model chooses among or averages over, even if there is only one."""
        return tuple(
            map(as_kernel, self.kernel if isinstance(self.kernel, tuple) else [self.kernel])
        )

    @property
    def branches(self) -> list[Branch]:
        """Each kernel with each anisotropy."""
        return branches(self.kernels, self.anisotropy)

    @property
    def per_input(self) -> bool:
        """Whether the model has a separate range for each coordinate."""
        return isinstance(self.anisotropy, PerInput)

    def replace(self, **changes: Any) -> Self:
        """The same model with some settings changed."""
        return replace(self, **changes)

    def problem(self, survey: Survey, whole: Survey | None = None) -> Problem:
        """A step of `fit`: the survey, prepared with this model's trend, transform and zones.

        A part of a survey keeps the zones of the `whole`.
        """
        checks.require_geometry(require_survey(survey), self.kernels, self.anisotropy)
        transform = as_transform(self.transform)
        with holding_warnings() as notes:
            survey = transform.reading(survey)
        zones = None if self.by is None else Zones(self.by, survey, whole)
        return Problem(survey, self.trend, transform, tuple(notes), zones)

    def infer(self, problem: Problem, seed: Seed) -> Fitted:
        """A step of `fit`: infer the parameters of a prepared `problem`, with exact algebra."""
        raise NotImplementedError

    def fit_problem(self, problem: Problem, seed: Seed, large: LargeSurvey | None = None) -> Fitted:
        """A step of `fit`: fit a prepared `problem`, reusing any factorisations that it holds.

        `large` holds the same for the parts of a large survey.
        """
        raise NotImplementedError

    def fit(self, survey: Survey, seed: Seed = 0) -> Fitted:
        """Fit the model to a survey, and give the `Fit`, which predicts, maps and validates.

        The seed matters only where something is sampled, as non-detects are.
        """
        return self.fit_problem(self.problem(survey), seed)

    def fit_fold(self, whole: Survey, seed: Seed, survey: Survey) -> Fitted:
        """Fit a part of the `whole` survey in such a way that it can predict all the rest."""
        return self.fit_problem(self.problem(survey, whole), seed)

    def __repr__(self) -> str:
        names = ", ".join(map(kernel_code, self.kernels))
        parts = [f"[{names}]" if isinstance(self.kernel, tuple) else names]
        for setting in fields(self)[1:]:
            value = getattr(self, setting.name)
            default = (
                setting.default_factory() if callable(setting.default_factory) else setting.default
            )
            if value != default:
                parts.append(
                    f"{setting.name}={list(value) if isinstance(value, tuple) else value!r}"
                )
        if sum(map(len, parts)) < 64:
            return f"kb.{type(self).__name__}({', '.join(parts)})"
        return "\n".join([f"kb.{type(self).__name__}(", *(f"    {part}," for part in parts), ")"])


@dataclass(frozen=True, repr=False, kw_only=True)
class PluginSettings(Model[Fitted]):
    """The settings of `Kriging`."""

    range: float | Sequence[float] | Array | None = None
    variance: float | None = None
    nugget: float | None = None
    mean: float | Sequence[float] | Array | None = None
    method: str = "reml"

    def __post_init__(self) -> None:
        super().__post_init__()
        self._require_method(self.method, ("reml", "ml"))
        for name in ("range", "variance", "nugget", "mean"):
            value = getattr(self, name)
            if value is None:
                continue
            bound = {"mean": {}, "nugget": {"at_least": 0}}.get(name, {"above": 0})
            if np.ndim(value) and (name == "mean" or (name == "range" and self.per_input)):
                numbers = as_floats(value, name).ravel().tolist()
                self._settle(name, tuple(as_number(number, name, **bound) for number in numbers))
            elif np.ndim(value):
                raise InputError(
                    f"`{name}` is one number in Kriging, or None to estimate it. To average over "
                    "several use BayesianKriging, and for one range per input, kb.PerInput()."
                )
            else:
                self._settle(name, as_number(value, name, **bound))

    @property
    def estimates(self) -> bool:
        """Whether any covariance parameter is left open."""
        return None in (self.range, self.nugget, self.variance)


@dataclass(frozen=True, repr=False, kw_only=True)
class BayesianSettings(Model[Fitted]):
    """The settings of `BayesianKriging`."""

    prior: Prior = field(default_factory=Prior)
    method: str = "auto"
    refine: int = 0
    sampling: Sampling = field(default_factory=Sampling)

    def __post_init__(self) -> None:
        super().__post_init__()
        self._require_method(self.method, ("auto", "grid", "mcmc"))
        self._settle("refine", as_count(self.refine, "refine", at_least=0))
        for name, kind in (("prior", Prior), ("sampling", Sampling)):
            if not isinstance(getattr(self, name), kind):
                raise InputError(
                    f"`{name}` must be a kb.{kind.__name__}(...), not {getattr(self, name)!r}."
                )
        if self.prior.has_scale and len(as_transform(self.transform).choices()) > 1:
            raise InputError(
                "A prior on the mean, variance or nugget is on the transformed scale, so it needs "
                "a single transform. Pick one, such as transform='log'."
            )
