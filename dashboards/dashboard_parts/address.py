"""A trial's settings as the query of a web address, and back. The data are never in it."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import astuple
from urllib.parse import urlencode

import krigbook as kb
from dashboard_parts.sites import COLUMNS, Site, example
from dashboard_parts.trial import BELIEF, Trial

_WORDS = ("transform", "kernel", "view")
_NUMBERS = ("samples", "threshold", *BELIEF)
OWN_FILE = "own"
_UNSAID = {
    "samples": 15,
    "threshold": 500.0,
    "typical": 900.0,
    "typical_worth": 5,
    "spread_worth": 5,
    "range_factor": 3,
}
"""What an address on Meuse zinc means by leaving a setting out, whatever the page opens on."""


def query(trial: Trial) -> str:
    parts = {"data": trial.site.example or OWN_FILE} | trial.site.columns
    parts |= {} if trial.site.example else analyte_of(trial.site)
    parts |= {name: getattr(trial, name) for name in _WORDS}
    parts |= {name: f"{getattr(trial, name):.12g}" for name in _NUMBERS}
    if trial.baseline is not None:
        parts["baseline"] = "_".join(f"{value:.12g}" for value in astuple(trial.baseline))
    return f"?{urlencode(parts)}"


def analyte_of(site: Site) -> dict[str, str]:
    """The `name` and the `unit` of what was measured, where the survey states them."""
    about = site.survey.about
    return {key: words for key, words in (("name", about.name), ("unit", about.unit)) if words}


def is_other_analyte(site: Site, arguments: Mapping[str, str]) -> bool:
    """Whether the survey lacks the `name` or the `unit` that the arguments give."""
    about = site.survey.about
    name, unit = arguments.get("name", about.name), arguments.get("unit", about.unit)
    return (name.casefold(), unit) != (about.name.casefold(), about.unit)


def columns(arguments: Mapping[str, str]) -> dict[str, str]:
    """The options by which an address's own survey was read, and the analyte that they gave."""
    return {name: arguments[name] for name in (*COLUMNS, "name", "unit") if name in arguments}


def waits(site: Site, arguments: Mapping[str, str]) -> bool:
    """Whether an address is for somebody's own survey, or an analyte of it, that is not here."""
    if arguments.get("data") != OWN_FILE:
        return False
    if site.example or is_other_analyte(site, arguments):
        return True
    here = {name.casefold() for name in (site.columns.get("value", ""), site.survey.about.name)}
    return "value" in arguments and arguments["value"].casefold() not in here


def follow(trial: Trial, arguments: Mapping[str, str]) -> None:
    """Give the trial the settings of an address: all of them or, on an `InputError`, none."""
    wanted, data = trial.copy(), arguments.get("data", trial.site.example or OWN_FILE)
    if waits(trial.site, arguments):
        name = arguments.get("name", arguments.get("value", ""))
        analyte = f" of {name[:60]}" if name else ""
        analyte += f" in {arguments['unit'][:20]}" if "unit" in arguments else ""
        raise kb.InputError(
            f"This address holds settings for somebody's own survey{analyte}, but not the survey. "
            "Upload the file under “Data”, and they will be applied."
        )
    try:
        if data not in (OWN_FILE, trial.site.example):
            wanted.use(example(data))
        elif data == "zinc" and arguments.keys() & {
            "data",
            "transform",
            "kernel",
            "baseline",
            *_NUMBERS,
        }:
            wanted.param.update(**_UNSAID)
        if "transform" in arguments:
            usual, wanted.transform = wanted.transform, arguments["transform"]
            if wanted.transform != usual:
                wanted.use_transform(wanted.transform)
        wanted.kernel = arguments.get("kernel", wanted.kernel)
        wanted.view = arguments.get("view", wanted.view)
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
