"""The measurements: where, how much, and which are only bounded."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from krigbook.core.arguments import (
    Array,
    as_column,
    as_covariates,
    as_floats,
    as_number,
    as_points,
    is_text,
    read_only,
    require_finite,
    require_labels,
)
from krigbook.core.errors import InputError, listing

if TYPE_CHECKING:
    import pandas as pd


def axis_names(dimensions: int) -> tuple[str, ...]:
    """What the coordinates are called in tables and maps."""
    if dimensions <= 3:
        return ("x", "y", "z")[:dimensions]
    return tuple(f"x{axis}" for axis in range(dimensions))


@dataclass(frozen=True)
class Description:
    """Words about a survey, for figures and reports. They never change a number.

    `name` and `unit` describe the values; `coord_names` are the file's own headers; `crs` is a
    coordinate system such as "EPSG:28992"; `notes` are doubts and remarks from reading it.
    `from_degrees` says that the file gave longitude and latitude, which were projected.
    """

    name: str = "value"
    unit: str = ""
    coord_names: tuple[str, ...] = ()
    coord_unit: str = ""
    crs: str = ""
    source: str = ""
    credit: str = ""
    notes: tuple[str, ...] = ()
    from_degrees: bool = False

    @property
    def label(self) -> str:
        """The name with its unit, for an axis."""
        return f"{self.name} ({self.unit})" if self.unit else self.name


class Survey:
    """Values at n points, some of them known only to lie in an interval.

    `coords` is (n, d). `censored[i]` true means "below `values[i]`". `error_sd` is each sample's
    known measurement error, in the unit of the values. `covariates` is a DataFrame or a dict of
    arrays, of numbers or of text. `labels` name the samples, `lines` are their lines in a file, and
    further keywords (`name`, `unit`, ...) fill in `about`, a `Description`.

    >>> survey = Survey([[0, 0], [1, 0], [0, 2]], [3.0, 0.4, 1.5], censored=[False, True, False])
    >>> survey.lower.tolist(), survey.upper.tolist()
    ([3.0, -inf, 1.5], [3.0, 0.4, 1.5])
    >>> survey.substitute(0.5).values.tolist()
    [3.0, 0.2, 1.5]
    """

    coords: Array
    lower: Array
    upper: Array
    error_sd: Array | None
    covariates: dict[str, Array]
    labels: Array | None
    lines: Array | None
    about: Description

    def __init__(
        self,
        coords: Any,
        values: Any,
        *,
        censored: Any = None,
        error_sd: Any = None,
        covariates: Any = None,
        **details: Any,
    ) -> None:
        points = as_points(coords, "coords")
        upper = require_finite(_per_sample(values, "values", len(points)), "values")
        below = as_column(False if censored is None else censored, "censored", len(points))
        if not np.isin(below, (0, 1)).all():
            raise InputError("`censored` must be true or false (1 or 0) for every sample.")
        lower = np.where(below == 1, -np.inf, upper)
        self._fill(points, lower, upper, error_sd=error_sd, covariates=covariates, **details)

    @classmethod
    def from_bounds(cls, coords: Any, lower: Any, upper: Any, **details: Any) -> Survey:
        """A survey of intervals: equal ends where measured, ±inf for an open end."""
        points = as_points(coords, "coords")
        low = _per_sample(lower, "lower", len(points))
        high = _per_sample(upper, "upper", len(points))
        wrong = ~(low <= high) | (np.isinf(low) & np.isinf(high))
        if wrong.any():
            raise InputError(
                f"The bounds in row {listing(np.flatnonzero(wrong))} (counting from 0) are no "
                "interval. Give lower <= upper, no NaN, and at least one finite end."
            )
        survey = cls.__new__(cls)
        survey._fill(points, low, high, **details)
        return survey

    def _fill(
        self,
        coords: Array,
        lower: Array,
        upper: Array,
        *,
        error_sd: Any = None,
        covariates: Any = None,
        labels: Sequence[str] | None = None,
        lines: Sequence[int] | None = None,
        about: Description | None = None,
        **words: Any,
    ) -> None:
        n = len(coords)
        if n == 0:
            raise InputError("A survey needs at least one sample, and `coords` is empty.")
        if error_sd is not None:
            error_sd = read_only(require_finite(as_column(error_sd, "error_sd", n), "error_sd"))
            if (error_sd < 0).any():
                rows = listing(np.flatnonzero(error_sd < 0))
                raise InputError(f"`error_sd` is negative in row {rows}. Give 0 or more.")
        columns = as_covariates(covariates, n)
        for name, column in columns.items():
            (require_labels if is_text(column) else require_finite)(column, f"covariate {name}")
        for name, entries in (("labels", labels), ("lines", lines)):
            if entries is not None and len(entries) != n:
                raise InputError(f"`{name}` has {len(entries)} entries for {n} samples.")
        vars(self).update(
            coords=read_only(coords),
            lower=read_only(lower),
            upper=read_only(upper),
            error_sd=error_sd,
            covariates=columns,
            labels=None if labels is None else read_only(np.array(labels, dtype=object)),
            lines=None if lines is None else read_only(np.array(lines, dtype=int)),
            about=replace(about or Description(), **words),
        )

    def __setattr__(self, name: str, value: Any) -> None:
        raise AttributeError("A Survey cannot be changed. Make another with `survey.replace(...)`.")

    def __len__(self) -> int:
        return len(self.coords)

    @property
    def dimensions(self) -> int:
        """The number of coordinates: 1 for a transect, 2 for a plan and 3 for a volume."""
        return self.coords.shape[1]

    @cached_property
    def measured(self) -> Array:
        """True where the value itself is known."""
        return read_only(self.lower == self.upper)

    @cached_property
    def censored(self) -> Array:
        """True where the value is below a limit."""
        return read_only(np.isneginf(self.lower))

    @cached_property
    def values(self) -> Array:
        """The measurement, the one finite bound, or the middle of the interval."""
        low = np.where(np.isinf(self.lower), self.upper, self.lower)
        high = np.where(np.isinf(self.upper), self.lower, self.upper)
        return read_only(low + (high - low) / 2)

    def replace(self, **changes: Any) -> Survey:
        """A copy with other `coords`, `lower`, `upper`, `error_sd`, `covariates`, `name`, ..."""
        kept = ("coords", "lower", "upper", "error_sd", "covariates", "labels", "lines", "about")
        return Survey.from_bounds(**({name: getattr(self, name) for name in kept} | changes))

    def subset(self, rows: Any) -> Survey:
        """The samples picked by a slice, by row numbers or by one truth value each."""
        try:
            picked = np.atleast_1d(np.arange(len(self))[rows])
        except IndexError as error:
            raise InputError(f"`rows` does not fit {len(self)} samples: {error}.") from None
        columns = ("coords", "lower", "upper", "error_sd", "labels", "lines")
        return self.replace(
            covariates={
                name: read_only(column[picked]) for name, column in self.covariates.items()
            },
            **{c: getattr(self, c)[picked] for c in columns if getattr(self, c) is not None},
        )

    def substitute(self, fraction: float = 0.5) -> Survey:
        """Each non-detect replaced by that fraction of its limit, as if it had been measured."""
        fraction = as_number(fraction, "fraction", at_least=0, at_most=1)
        guess = fraction * self.values
        return self.replace(
            lower=np.where(self.censored, guess, self.lower),
            upper=np.where(self.censored, guess, self.upper),
        )

    def drop_censored(self) -> Survey:
        """Only the measured samples: a baseline that is biased upwards."""
        if not self.measured.any():
            raise InputError("No sample is measured, so dropping the others would leave nothing.")
        return self.subset(self.measured)

    def censor(self, limit: Any) -> Survey:
        """What a laboratory with this limit (one, or one per sample) would have reported."""
        limits = require_finite(as_column(limit, "limit", len(self)), "limit")
        hidden = self.upper < limits
        return self.replace(
            lower=np.where(hidden, -np.inf, self.lower), upper=np.where(hidden, limits, self.upper)
        )

    def name_rows(self, rows: Any) -> str:
        """Words that point a user to these samples."""
        rows = np.atleast_1d(rows)
        plural = "s" * (len(rows) > 1)
        if self.lines is not None:
            return f"row{plural} {listing(rows)} (line{plural} {listing(self.lines[rows])})"
        return f"row{plural} {listing(rows)} (counting from 0)"

    def to_frame(self) -> pd.DataFrame:
        """One row per sample."""
        import pandas as pd

        table: dict[str, Any] = {} if self.labels is None else {"sample": self.labels}
        table |= dict(zip(axis_names(self.dimensions), self.coords.T, strict=True))
        table |= {"value": self.values, "censored": self.censored}
        if not (self.measured | self.censored).all():
            table |= {"lower": self.lower, "upper": self.upper}
        if self.error_sd is not None:
            table["error_sd"] = self.error_sd
        for name, column in self.covariates.items():
            table[f"{name} (covariate)" if name in table else name] = column
        return pd.DataFrame(table)

    def __repr__(self) -> str:
        parts = [f"{len(self)} samples in {self.dimensions}-D"]
        if below := int(self.censored.sum()):
            parts.append(f"{below} below a limit")
        if bounded := int((~self.measured).sum()) - below:
            parts.append(f"{bounded} above a limit or in an interval")
        if self.covariates:
            parts.append(f"covariates {listing(self.covariates)}")
        return f"<Survey of {self.about.label}: {', '.join(parts)}>"


def _per_sample(data: Any, name: str, length: int) -> Array:
    return as_column(np.atleast_1d(as_floats(data, name)), name, length)


def require_survey(survey: Any, name: str = "survey") -> Survey:
    """The survey itself, or an error that says how to make one."""
    if not isinstance(survey, Survey):
        raise InputError(
            f"`{name}` is a {type(survey).__name__}, not a Survey. "
            "Make one with kb.Survey(coords, values) or kb.read_survey(file)."
        )
    return survey
