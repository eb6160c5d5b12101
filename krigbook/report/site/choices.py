"""From the words of the settings to a model. They are parsed, never evaluated."""

from __future__ import annotations

import math
import re
from collections.abc import Callable
from typing import Any

from scipy import stats

import krigbook as kb
from krigbook.core.advice import option
from krigbook.core.errors import InputError, listing
from krigbook.report.settings import Settings
from krigbook.report.site import beliefs

_LAWS: dict[str, tuple[str, Callable[[float, float], Any]]] = {
    "uniform": ("low, high", lambda low, high: stats.uniform(low, high - low)),
    "loguniform": ("low, high", stats.loguniform),
    "normal": ("mean, sd", stats.norm),
    "lognormal": ("median, factor", lambda m, factor: stats.lognorm(math.log(factor), scale=m)),
    "gamma": ("shape, scale", lambda shape, scale: stats.gamma(shape, scale=scale)),
    "scaled_inv_chi2": ("df, scale", lambda df, scale: kb.priors.ScaledInvChi2(df, scale)),
    "conjugate_normal": ("mean, relative variance", lambda m, v: kb.priors.ConjugateNormal(m, v)),
}
_TRANSFORMS: dict[str, Callable[[], Any]] = {
    "none": lambda: None,
    "log": lambda: "log",
    "box-cox": lambda: kb.BoxCox([0, 0.25, 0.5, 0.75, 1]),
    "tempered": lambda: kb.TemperedBoxCox(),
    "sinh-log": lambda: kb.SinhLog(),
    "normal-score": lambda: kb.NormalScore(),
}


def model_for(survey: kb.Survey, settings: Settings) -> kb.BayesianKriging | kb.Kriging:
    """The default model of the survey, changed wherever the settings say so."""
    if not settings.prior:
        _require_detections(survey)
    changes: dict[str, Any] = {}
    if settings.kernel:
        changes["kernel"] = settings.kernel[0] if len(settings.kernel) == 1 else settings.kernel
    if settings.trend:
        changes["trend"] = _trend(settings.trend, survey)
    if settings.transform is not None:
        changes["transform"] = _transform(settings.transform)
    if settings.anisotropy is not None:
        changes["anisotropy"] = _anisotropy(settings.anisotropy)
    if settings.neighbours:
        changes["neighbours"] = settings.neighbours
    default = kb.default_model(survey)
    given = settings.prior or {}
    laws = {name: law(name, text) for name, text in given.items() if name not in beliefs.PARAMETERS}
    constant = changes.get("trend", default.trend) == "constant"
    constant &= default.by is None and settings.scan is None
    laws |= beliefs.on_the_models_scale(given, settings.transform, constant)
    if settings.method not in ("reml", "ml"):
        return default.replace(**changes, prior=kb.Prior(**laws), method=settings.method or "auto")
    if "nugget_ratio" in laws or not all(isinstance(value, float) for value in laws.values()):
        raise InputError(
            f"Method {settings.method} has no priors: it can only fix the range, variance, nugget "
            "or mean at one number. Leave out the method for Bayesian kriging."
        )
    kept: dict[str, Any] = {
        "trend": default.trend,
        "neighbours": default.neighbours,
        "by": default.by,
    }
    return kb.Kriging(**(kept | changes | laws), method=settings.method)


def _require_detections(survey: kb.Survey) -> None:
    """The model would refuse too, but with a way out that is written for `kb.Prior`."""
    below = int(survey.censored.sum())
    if below and len(survey) - below < 2:
        priors = {"typical": "between(LOW, HIGH)", "scatter": "between(1.5, 4)"}
        raise InputError(
            f"{below} of the {len(survey)} results are non-detects, and a map needs at least 2 "
            "measured values. Report the counts and the limits instead. To map from what you knew "
            f"before, give {option('transform', 'log')} {option('prior', priors)}, where LOW and "
            "HIGH bound the median result that you expect."
        )


def law(name: str, given: Any) -> Any:
    """A prior from a number, several numbers, "reference", or a text like "uniform(10, 500)".

    >>> law("range", "100, 200"), float(law("range", "uniform(10, 500)").mean())
    ((100.0, 200.0), 255.0)
    """
    if not isinstance(given, str):
        return given if isinstance(given, tuple) else float(given)
    if given.strip() == "reference":
        return "reference"
    if values := _numbers(given.strip("[] ")):
        return values if len(values) > 1 else values[0]
    call = re.fullmatch(r"\s*([a-z_0-9]+)\s*\((.*)\)\s*", given)
    if call and call[1] in _LAWS:
        wanted, make = _LAWS[call[1]]
        values = _numbers(call[2])
        if len(values) != 2 or (call[1] == "lognormal" and values[1] <= 1):
            raise InputError(
                f"The prior on `{name}` is {given!r}. Give two numbers: {call[1]}({wanted})"
                + (", with a factor above 1." if call[1] == "lognormal" else ".")
            )
        return make(*values)
    laws = listing((f"{law}({wanted})" for law, (wanted, _) in _LAWS.items()), most=len(_LAWS))
    raise InputError(
        f"The prior on `{name}` is {given!r}. Give a number, several numbers, reference, or one of "
        f"{laws}."
    )


def _numbers(text: str) -> tuple[float, ...]:
    """Finite numbers between commas; none if the text is anything else."""
    try:
        values = tuple(float(part) for part in text.split(","))
    except ValueError:
        return ()
    return values if all(map(math.isfinite, values)) else ()


def _trend(name: str, survey: kb.Survey) -> Any:
    by = kb.default_model(survey).by
    covariates = [covariate for covariate in survey.covariates if covariate != by]
    if not covariates:
        return name
    if name != "linear":
        raise InputError(
            f"A {name} trend would not use the covariates. Leave out the trend, or make it linear."
        )
    return [*range(survey.dimensions), *covariates]


def _transform(given: str | float) -> Any:
    if given in _TRANSFORMS:
        return _TRANSFORMS[str(given)]()
    if len(power := _numbers(str(given))) == 1:
        return kb.BoxCox(power[0])
    raise InputError(
        f"`transform` is {given!r}. Give one of {listing(_TRANSFORMS)}, or a Box-Cox power."
    )


def _anisotropy(given: str) -> kb.Anisotropy | None:
    if given == "none":
        return None
    if len(values := _numbers(given)) in (2, 3):
        return kb.Anisotropy(*values)
    raise InputError(
        f"`anisotropy` is {given!r}. Give none, or an azimuth and a ratio as in 45,0.5; in 3-D, "
        "a third number is the vertical ratio."
    )
