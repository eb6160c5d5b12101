"""The calculation behind the report on a trial: its curve and its false calls."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

import krigbook as kb
from krigbook.core.advice import flag, option
from krigbook.core.arguments import Array
from krigbook.core.errors import InputError, holding_warnings, warn
from krigbook.io.options import SAVED_AS
from krigbook.pod import ClassicalCurve, FalseCalls, RepeatedTrial, SignalResponse
from krigbook.pod.assumptions import LEVEL, REPEATS_LEVEL, groups_differ
from krigbook.pod.blanks import contradiction, is_contradicted
from krigbook.pod.repeats import design_of
from krigbook.report.pod.settings import PodSettings
from krigbook.report.pod.trial import Trial, read_trial
from krigbook.report.script import Script
from krigbook.report.wording import count, number


@dataclass(frozen=True)
class Study:
    """What the sections are written from. `noise` holds any signals behind `false_calls`."""

    script: Script
    settings: PodSettings
    trial: Trial
    curve: ClassicalCurve
    noise: Array | None
    false_calls: FalseCalls | None

    @property
    def inspectors(self) -> tuple[str, ...]:
        """The inspectors whose differences the curve allows for."""
        return self.curve.inspectors if isinstance(self.curve, RepeatedTrial) else ()

    @property
    def handbook(self) -> ClassicalCurve:
        """The handbook's fit, which takes every row as another flaw."""
        return self.curve.stacked if isinstance(self.curve, RepeatedTrial) else self.curve

    @property
    def noise_is_repeated(self) -> bool:
        """Whether the false calls rest on sites that, like the flaws, were read several times."""
        return self.curve.flaws < len(self.curve.size) and self.settings.false_calls is None

    @property
    def extent(self) -> str:
        """How large the trial was, as in "270 readings of 45 flaws by 6 inspectors"."""
        readings, flaws = len(self.trial.size), self.curve.flaws
        text = f"{count(readings, 'reading')} of " * (readings > flaws) + count(flaws, "flaw")
        return f"{text} by {count(len(self.inspectors), 'inspector')}" if self.inspectors else text

    @property
    def unit(self) -> str:
        return self.settings.size_unit or self.trial.size_unit

    @property
    def signal_unit(self) -> str:
        return self.settings.signal_unit or self.trial.signal_unit

    @property
    def size_label(self) -> str:
        return label(self.trial.size_column, self.unit)

    def size(self, value: float) -> str:
        return "none" if math.isnan(value) else number(value, self.unit, digits=4)


def label(name: str, unit: str) -> str:
    """An axis's name with its unit."""
    return f"{name} ({unit})" if unit else name


def study_of(script: Script, file: Path, settings: PodSettings) -> Study:
    """Read the trial and fit it, with a warning for each check that fails."""
    unnamed = settings.signal is None and settings.hit is None
    prefer: dict[str, Any] = (
        {"prefer": "signal"} if unnamed and settings.threshold is not None else {}
    )
    trial = script.let(
        "trial",
        read_trial,
        file,
        **settings.given("size", "signal", "hit", "floor", "saturation", "blanks"),
        **settings.given("flaw", "inspector", "where", *SAVED_AS),
        **prefer,
        log_size=not settings.linear_size,
        log_signal=not settings.linear_signal,
    )
    settings.require_units(trial.size_unit, trial.signal_unit)
    curve = _fit(script, trial, settings)
    if isinstance(curve, SignalResponse) and curve.readings.min() > curve.threshold:
        warn(
            "Every signal is above the threshold. If flaws that were missed were left out of the "
            "file, every size is too small: add them, with a signal below the floor."
        )
    study = Study(script, settings, trial, curve, *_false_calls(script, trial, settings))
    for check in curve.checks:
        if check.holds is False:
            warn(f"In doubt: “{check.assumption}” ({check.test}). {check.remedy}")
    return study


def _fit(script: Script, trial: Trial, settings: PodSettings) -> ClassicalCurve:
    arguments = [script.get(trial, "size"), script.get(trial, "outcome")]
    options: dict[str, Any] = {"log_size": not settings.linear_size}
    fit: Callable[..., ClassicalCurve]
    if trial.is_hit_miss:
        unused = ("threshold", "floor", "saturation", "linear_signal", "signal_unit")
        settings.refuse(unused, "Hits and misses have no signal")
        fit, options = kb.pod.hit_miss, options | settings.given("link")
    elif settings.link is not None:
        raise InputError(
            f"{flag('link')} is for hits and misses: leave it out, or name a {flag('hit')} column."
        )
    elif settings.threshold is None:
        raise InputError(
            f"Give the signal above which a flaw is called, as in {flag('threshold')} 200."
        )
    else:
        limits = {"floor": trial.floor, "saturation": trial.saturation}
        options |= {name: value for name, value in limits.items() if value is not None}
        options["log_signal"] = not settings.linear_signal
        fit, arguments = kb.pod.signal_response, [*arguments, settings.threshold]
    with holding_warnings():
        pooled = fit(*arguments, **options)
    options |= {role: script.get(trial, field) for role, field in _labels(trial, pooled).items()}
    return script.let("curve", fit, *arguments, **options)


def _labels(trial: Trial, pooled: ClassicalCurve) -> dict[str, str]:
    """The trial's fields to give as `flaw` and `inspector`, once its residuals have had a say."""
    fields = {"flaw": "flaw"}
    if trial.lacks_flaw_names and (p_value := pooled._ties_agree()) < REPEATS_LEVEL:
        fields["flaw"] = "size"
        warn(
            f"Rows of one size agree more than different flaws would (p = {p_value:.1g}), so they "
            f"were taken as readings of one flaw. If each row is another flaw, give "
            f"{option('flaw', 'none')}."
        )
    elif trial.lacks_flaw_names and trial.is_hit_miss and _mostly_tied(trial.size):
        # Calls tell so little that the test misses about a third of real repeats.
        warn(
            "Most sizes stand in several rows, and no column names the flaws. Each row was taken "
            "as another flaw; if some are repeats, every bound is too small. Name the flaws with "
            f"{option('flaw')}, or confirm with {option('flaw', 'none')}."
        )
    if trial.inspector is not None:
        fields["inspector"] = "inspector"
    elif (p_value := _sameness_of_groups(trial, getattr(trial, fields["flaw"]), pooled)) < LEVEL:
        fields["inspector"] = "groups"
        warn(
            f"The groups in {trial.label_source} differ (p = {p_value:.1g}), so each was taken "
            f"as another inspector. To pool them all the same, give "
            f"{option('inspector', 'none')}."
        )
    return fields


def _mostly_tied(sizes: Array) -> bool:
    _, size, counts = np.unique(sizes, return_inverse=True, return_counts=True)
    return bool(np.mean(counts[size] > 1) >= 0.8)


def _sameness_of_groups(trial: Trial, flaw: Array, pooled: ClassicalCurve) -> float:
    """The p-value of the test that the trial's `groups` do not differ."""
    if trial.groups is None or 2 * len(np.unique(trial.groups)) > len(trial.size):
        return math.nan
    if isinstance(pooled, SignalResponse):
        residuals = pooled.residuals()
    else:
        residuals = trial.outcome - pooled.pod(trial.size)
    return groups_differ(residuals, design_of(trial.size, flaw, trial.groups))


def _false_calls(
    script: Script, trial: Trial, settings: PodSettings
) -> tuple[Array | None, FalseCalls | None]:
    if len(settings.given("blanks", "noise_below", "false_calls")) > 1:
        raise InputError(
            f"Give only one of {flag('blanks')}, {flag('noise_below')} and {flag('false_calls')}."
        )
    if settings.false_calls is not None:
        return None, script.let("false_calls", kb.pod.false_calls, *settings.false_calls)
    if settings.noise_below is not None:
        noise = script.let("noise", trial.noise, settings.noise_below)
    elif len(trial.blanks):
        noise = script.get(trial, "blanks")
    else:
        return None, None
    if settings.threshold is None:
        return None, script.let("false_calls", kb.pod.false_calls, int(noise.sum()), len(noise))
    fit, calls = kb.pod.false_calls_from_noise, int((noise > settings.threshold).sum())
    scale: dict[str, Any] = {"floor": trial.floor, "log_signal": not settings.linear_signal}
    if not _too_quiet(noise, trial.floor):
        with holding_warnings():
            fitted = fit(noise, settings.threshold, **scale)
        if not is_contradicted(fitted):
            return noise, script.let("false_calls", fit, noise, settings.threshold, **scale)
        warn(f"{contradiction(fitted)} The false-call rate comes from their count.")
    return None, script.let("false_calls", kb.pod.false_calls, calls, len(noise))


def _too_quiet(noise: Array, floor: float | None) -> bool:
    """Whether too few signals rise above the floor to show their distribution."""
    return len(np.unique(noise[noise > (-np.inf if floor is None else floor)])) < 3
