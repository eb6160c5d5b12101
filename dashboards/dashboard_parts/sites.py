"""The surveys that the map dashboards work on: the examples, and a user's own file."""

from __future__ import annotations

from dataclasses import dataclass, field
from functools import cache, cached_property
from pathlib import Path
from typing import Any

import numpy as np

import krigbook as kb
from krigbook.core.advice import option
from krigbook.plots.live import sample_names

CELLS = 2500
FEWEST_SAMPLES, MOST_SAMPLES = 10, 400
COLUMNS = ("value", "x", "y", "limit", "z", "sheet", "analyte", "missing")
"""The reading options that a page can set for an upload, and so the ones that a link carries."""


@dataclass(frozen=True, eq=False)
class Site:
    """A survey in plan. `code` is Python that gives it as `survey`, and its `outline`.

    An `example` has a name by which an address can ask for it, and all browsers share its fits.
    `columns` are those of `COLUMNS` that were chosen in reading a file.
    """

    survey: kb.Survey
    code: str
    outline: Any = None
    example: str = ""
    notes: tuple[str, ...] = ()
    columns: dict[str, str] = field(default_factory=dict)

    def __post_init__(self) -> None:
        survey, name = self.survey, self.survey.about.source or "The survey"
        if survey.dimensions != 2:
            way = "Name x and y"
            if survey.dimensions == 3:
                way = f"Map it in plan, with {option('z', 'none')}"
            raise kb.InputError(
                f"{name} has {survey.dimensions} coordinate(s), and the dashboards draw maps in "
                f"two. {way}, or use `krigbook report`."
            )
        if not FEWEST_SAMPLES <= len(survey) <= MOST_SAMPLES:
            raise kb.InputError(
                f"{name} has {len(survey):,} samples, and the dashboards take {FEWEST_SAMPLES} to "
                f"{MOST_SAMPLES}. Use `krigbook report`, which also tries other priors."
            )
        if len(np.unique(survey.values[survey.measured])) < 3:
            raise kb.InputError(
                f"{name} has fewer than three different measured values, too few to map. "
                "Check that the right column is the value."
            )
        if survey.covariates:
            raise kb.InputError(
                "The dashboards map without covariates. Leave them out, or use `krigbook report`."
            )

    @classmethod
    def read(cls, source: Any, **options: Any) -> Site:
        """From a path, or from bytes with a `name`. The options are those of `read_survey`."""
        survey, account = kb.io.examine_survey(source, **options)
        plain = {k: v.name if isinstance(v, Path) else v for k, v in options.items()}
        given = "".join(f", {k}={v!r}" for k, v in plain.items() if k != "name")
        code = f"survey = kb.read_survey({account.origin.name!r}{given})\noutline = None"
        notes = tuple(f"{account.origin.name}: {warning}" for warning in account.warnings)
        columns = {k: options[k] for k in COLUMNS if isinstance(options.get(k), str)}
        return cls(survey, code, notes=notes, columns=columns)

    @cached_property
    def grid(self) -> kb.Grid:
        return kb.Grid.covering(self.survey, CELLS, self.outline)

    @cached_property
    def transform(self) -> str:
        """The logarithm, for positive values that span a factor of five or hold non-detects."""
        values = self.survey.values
        wide = values.max() > 5 * values.min() or self.survey.censored.any()
        return "log" if wide and values.min() > 0 else "none"

    def names(self, count: int) -> list[str]:
        """The names of the samples in `rows(count)`, which do not change with the count."""
        names = sample_names(self.survey)
        return [names[row] for row in self.rows(count)]

    def rows(self, count: int) -> np.ndarray:
        """`count` samples from all along the site. A larger count keeps those of a smaller."""
        centred = self.survey.coords - self.survey.coords.mean(axis=0)
        along = np.argsort(centred[:, np.ptp(centred, axis=0).argmax()], kind="stable")
        # Multiples of the golden ratio leave even gaps, however few of them are taken.
        turn = np.argsort(np.arange(len(along)) * (5**0.5 - 1) / 2 % 1)
        return np.sort(along[np.argsort(turn)[:count]])


EXAMPLES = {
    "zinc": "Meuse zinc",
    "cadmium": "Meuse cadmium, with non-detects",
    "dose": "SIC2004 dose rate",
}


@cache
def example(name: str) -> Site:
    if name not in EXAMPLES:
        raise kb.InputError(f"There is no example {name!r}. Choose from {', '.join(EXAMPLES)}.")
    if name == "dose":
        code = "survey = kb.datasets.sic2004()\noutline = None"
        return Site(kb.datasets.sic2004(), code, example=name)
    code = f"survey = kb.datasets.meuse({name!r})\noutline = kb.datasets.meuse_outline()"
    return Site(kb.datasets.meuse(name), code, kb.datasets.meuse_outline(), name)
