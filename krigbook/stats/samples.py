"""What counts as a sample, a table or a setting here, and the refusal when it is not one."""

from __future__ import annotations

from collections.abc import Collection, Mapping
from numbers import Real
from typing import Any, TypeAlias

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike, NDArray

from krigbook.core.arguments import as_floats, as_number, require_finite
from krigbook.core.errors import InputError
from krigbook.core.survey import Survey

Floats: TypeAlias = NDArray[np.float64]
Sample: TypeAlias = ArrayLike | Survey
Table: TypeAlias = pd.DataFrame | Mapping[str, ArrayLike] | ArrayLike
# A frozen scipy.stats distribution. SciPy has no public base class for these.
Law: TypeAlias = Any


def as_sample(values: Sample, method: str, *, at_least: int = 1, name: str = "values") -> Floats:
    """Give a copy of the sample as a vector of finite numbers. `method` names the caller."""
    if isinstance(values, Survey):
        values = _measured_values(values, method)
    try:
        sample = np.atleast_1d(as_floats(values, name))
    except InputError as error:
        raise InputError(f"{error} For results such as '<0.4', see kb.censored.") from None
    if sample.ndim != 1:
        raise InputError(f"{name} has shape {sample.shape}; {method} takes a single column.")
    require_finite(sample, name)
    if sample.size < at_least:
        raise InputError(f"{method} needs at least {at_least} values; {name} has {sample.size}.")
    return sample


def as_bounds(values: Sample, method: str, *, at_least: int = 1) -> tuple[Floats, Floats]:
    """Give each value's lower and upper bound, for methods that can use a non-detect."""
    if isinstance(values, Survey):
        return np.array(values.lower), np.array(values.upper)
    sample = as_sample(values, method, at_least=at_least)
    return sample, sample


def as_table(table: Table, method: str) -> pd.DataFrame:
    """Give named columns of finite numbers. Columns without names become x0, x1, ..."""
    if isinstance(table, Survey):
        raise InputError(
            f"{method} takes a table with one column per variable, not a Survey. Pass the "
            "columns that you want, such as survey.coords or survey.covariates."
        )
    if isinstance(table, pd.Series):
        table = table.to_frame("x0" if table.name is None else table.name)
    try:
        frame = pd.DataFrame(table)
    except (TypeError, ValueError) as error:
        raise InputError(f"{method} takes columns of equal length ({error}).") from None
    if not isinstance(table, pd.DataFrame | Mapping):
        frame = frame.add_prefix("x")
    if frame.empty:
        raise InputError(f"{method} was given an empty table: it needs rows and columns.")
    if frame.columns.has_duplicates:
        twice = frame.columns[frame.columns.duplicated()][0]
        raise InputError(f"Two columns are named {twice!r}. Rename or remove one.")
    columns = {name: as_sample(frame[name], method, name=str(name)) for name in frame}
    return pd.DataFrame(columns, index=frame.index)


def matching_columns(table: Table, names: list[Any], method: str) -> Floats:
    """Give new rows with the columns of a fit: by name where they have names, else by position."""
    if isinstance(table, Mapping):
        table = {name: np.atleast_1d(column) for name, column in table.items()}
    if isinstance(table, pd.DataFrame | Mapping):
        missing = [name for name in names if name not in table]
        if missing:
            raise InputError(f"{method} needs the columns {names}; {missing} not found.")
        return as_table({name: table[name] for name in names}, method).to_numpy()
    rows = as_table([table] if isinstance(table, Real) else table, method).to_numpy()
    if rows.shape[1] != len(names):
        raise InputError(
            f"{method} needs one row per case with the {len(names)} columns {names}; "
            f"got shape {rows.shape}."
        )
    return rows


def require_spread(sample: Floats, method: str, name: str = "values") -> None:
    """Refuse a sample whose values are all the same, to within rounding."""
    if np.ptp(sample) <= 1e-13 * np.abs(sample).max():
        raise InputError(
            f"Every entry of {name} equals {sample[0]:g}, and {method} needs some spread. "
            "Check that this is the column you meant."
        )


def require_positive_values(sample: Floats, method: str, way_out: str) -> None:
    bad = np.flatnonzero(sample <= 0)
    if bad.size:
        raise InputError(
            f"values[{bad[0]}] is {sample[bad[0]]:g}, and {method} needs values above zero. "
            f"{way_out}"
        )


def require_probability(value: float, name: str) -> None:
    as_number(value, name, above=0, below=1)


def require_choice(value: str, name: str, choices: Collection[str]) -> None:
    if not isinstance(value, str) or value not in choices:
        raise InputError(f"{name} must be one of {', '.join(map(repr, choices))}; got {value!r}.")


def _measured_values(survey: Survey, method: str) -> Floats:
    bounded = np.count_nonzero(survey.lower != survey.upper)
    if bounded:
        raise InputError(
            f"{bounded} of this survey's {survey.lower.size} results are non-detects or other "
            f"bounds, and {method} needs measured values. Use kb.censored (kaplan_meier, ros, "
            "mle), or survey.substitute(0.5) if you accept its bias."
        )
    return survey.values
