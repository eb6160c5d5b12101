"""A trial's settings as the query of a web address, and back. The data are never in it."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import astuple
from urllib.parse import urlencode

import krigbook as kb
from dashboard_parts.sites import example
from dashboard_parts.trial import BELIEF, Trial

_WORDS = ("transform", "kernel")
_NUMBERS = ("samples", "threshold", *BELIEF)
OWN_FILE = "own"


def query(trial: Trial) -> str:
    parts = {"data": trial.site.example or OWN_FILE}
    parts |= {name: getattr(trial, name) for name in _WORDS}
    parts |= {name: f"{getattr(trial, name):.12g}" for name in _NUMBERS}
    if trial.baseline is not None:
        parts["baseline"] = "_".join(f"{value:.12g}" for value in astuple(trial.baseline))
    return f"?{urlencode(parts)}"


def follow(trial: Trial, arguments: Mapping[str, str]) -> None:
    """Give the trial the settings of an address: all of them or, on an `InputError`, none."""
    wanted, data = trial.copy(), arguments.get("data", trial.site.example or OWN_FILE)
    if data == OWN_FILE and trial.site.example:
        raise kb.InputError(
            "This address holds settings for somebody's own survey, but not the survey. "
            "Upload the file under “Data”, and they will be applied."
        )
    try:
        if data not in (OWN_FILE, trial.site.example):
            wanted.use(example(data))
        if "transform" in arguments:
            wanted.transform = arguments["transform"]
            if wanted.transform != trial.transform:
                wanted.use_transform(wanted.transform)
        wanted.kernel = arguments.get("kernel", wanted.kernel)
        if "baseline" in arguments:
            numbers = [_number(text, "baseline") for text in arguments["baseline"].split("_")]
            if len(numbers) != len(BELIEF):
                raise kb.InputError(f"baseline has {len(numbers)} numbers, not {len(BELIEF)}.")
            wanted.baseline = Trial(**dict(zip(BELIEF, numbers, strict=True))).belief
        for name in _NUMBERS:
            if name in arguments:
                setattr(wanted, name, _number(arguments[name], name))
        wanted.check()
    except ValueError as error:
        raise kb.InputError(
            f"The settings in this address cannot be used, so the page opens without them. {error}"
        ) from None
    trial.param.update(**wanted.settings())


def _number(text: str, name: str) -> float:
    try:
        value = float(text)
    except ValueError:
        value = math.nan
    if not math.isfinite(value):
        raise kb.InputError(f"{name} is {text[:40]!r}, which is not a number.")
    return int(value) if name == "samples" and value.is_integer() else value
