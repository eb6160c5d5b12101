"""How two variables vary together with distance (Wieskotten 2023, section 1.9.8.1)."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from krigbook.core.arguments import Array
from krigbook.core.errors import InputError, warn
from krigbook.core.survey import Survey, require_survey
from krigbook.variogram.estimators import EmpiricalVariogram, bin_means
from krigbook.variogram.lags import Direction, as_edges, sum_by_lag
from krigbook.variogram.pairs import TILE, PairBlock, count_groups, pair_blocks
from krigbook.variogram.variable import Variable, as_variable


def cross(
    first: Survey,
    second: Survey,
    bins: Any = None,
    *,
    azimuth: float | None = None,
    tolerance: float = 22.5,
    transform: Any = None,
    trend: Any = "constant",
    max_pairs: float | None = None,
    seed: int = 0,
) -> EmpiricalVariogram:
    """Half the mean product of the two variables' differences, at the locations that have both.

    It is negative where one rises as the other falls. `transform` and `trend` are one setting for
    both variables, or a dict from a variable's name or position to its own.

    >>> up, down = Survey([0, 1, 2], [1.0, 2.0, 4.0]), Survey([2, 1, 0], [0.0, 1.0, 3.0])
    >>> cross(up, down, [0, 1]).gamma.tolist()
    [-1.0]
    """
    one, two = as_variables([first, second], transform, trend)
    coords = shared_values(one, two)[0]
    if len(coords) < 2:
        raise InputError(
            f"A cross variogram needs locations where both were measured, and {one.name} and "
            f"{two.name} share {len(coords)}. kb.variogram.fit_coregionalisation needs none: it "
            "uses the cross covariance instead."
        )
    places = [len(np.unique(variable.coords, axis=0)) for variable in (one, two)]
    if len(coords) < min(places):
        warn(
            f"{one.name} and {two.name} share {len(coords)} of their {places[0]} and {places[1]} "
            "locations. The cross variogram uses only those."
        )
    direction = None if azimuth is None else Direction(azimuth, tolerance=tolerance)
    thinning = (count_groups(len(coords), max_pairs), seed)
    edges = as_edges(bins, coords)
    sums = cross_variogram_sums(one, two, edges, direction, thinning)
    subject = f"{one.name} × {two.name}"
    edges, pairs, distance, gamma = bin_means(edges, sums, subject, chosen=bins is not None)
    return EmpiricalVariogram(
        edges, distance, gamma, pairs, one, direction=direction, other=two, thinning=thinning
    )


def cross_variogram_sums(
    one: Variable,
    two: Variable,
    edges: Array,
    direction: Direction | None = None,
    thinning: tuple[int, int] = (1, 0),
) -> Array:
    """Per bin: the pairs, and their sums of distances and of half products of differences."""
    coords, a, b = (one.coords, one.values, one.values) if one is two else shared_values(one, two)
    return sum_by_lag(
        coords,
        pair_blocks(coords, edges[-1], *thinning),
        edges,
        [direction],
        lambda block: [block.difference(a) * block.difference(b) / 2],
    )[0]


def cross_covariance_sums(one: Variable, two: Variable, edges: Array) -> Array:
    """The same for products of centred values, over pairs with one sample of each variable."""
    centred = np.concatenate([v.values - v.values.mean() for v in (one, two)])
    split = len(one.values)

    def blocks() -> Iterator[PairBlock]:
        for start in range(0, split, TILE):
            rows = np.arange(start, min(start + TILE, split))
            for begin in range(split, len(centred), TILE):
                yield PairBlock(rows, np.arange(begin, min(begin + TILE, len(centred))))

    def products(block: PairBlock) -> list[Array]:
        return [np.outer(centred[block.rows], centred[block.columns]).ravel()]

    return sum_by_lag(np.vstack([one.coords, two.coords]), blocks(), edges, [None], products)[0]


def shared_values(one: Variable, two: Variable) -> tuple[Array, Array, Array]:
    """The locations that have both variables, and the values of each there.

    Surveys on the same rows are matched row by row. Otherwise repeats at one location are
    matched in their order, so that the k-th result of each is taken to come from one sample.
    """
    if np.array_equal(one.coords, two.coords):
        return one.coords, one.values, two.values
    rows_at: dict[tuple[float, ...], list[int]] = {}
    for row, point in enumerate(two.coords.tolist()):
        rows_at.setdefault(tuple(point), []).append(row)
    matches = [
        (row, rows_at[tuple(point)].pop(0))
        for row, point in enumerate(one.coords.tolist())
        if rows_at.get(tuple(point))
    ]
    rows, others = np.array(matches, dtype=int).reshape(-1, 2).T
    return one.coords[rows], one.values[rows], two.values[others]


def as_surveys(surveys: Any) -> list[Survey]:
    """Two or more surveys in the same space."""
    if not isinstance(surveys, list | tuple) or len(surveys) < 2:
        raise InputError("Give a list of at least two surveys, one per variable.")
    checked = [require_survey(survey, f"surveys[{k}]") for k, survey in enumerate(surveys)]
    if len({survey.dimensions for survey in checked}) > 1:
        counts = [survey.dimensions for survey in checked]
        raise InputError(f"The surveys have {counts} coordinates. Give all the same ones.")
    return checked


def per_variable(setting: Any, surveys: list[Survey], name: str, default: Any) -> list[Any]:
    """A setting for each survey, from one for all or a dict by name or position."""
    if not isinstance(setting, dict):
        return [setting] * len(surveys)
    settings = [default] * len(surveys)
    for key, value in setting.items():
        settings[variable_index(key, surveys, f"A key of `{name}`")] = value
    return settings


def variable_index(key: Any, surveys: list[Survey], subject: str) -> int:
    """The position of the one survey that a name or a position stands for."""
    names = [survey.about.name for survey in surveys]
    found = [k for k, name in enumerate(names) if key in (k, name)]
    if len(found) != 1:
        raise InputError(
            f"{subject} is {key!r}, which does not pick one of the variables {names}. "
            f"Give a name that only one has, or a position from 0 to {len(names) - 1}."
        )
    return found[0]


def as_variables(surveys: Any, transform: Any, trend: Any) -> list[Variable]:
    """Each survey on its own working scale."""
    surveys = as_surveys(surveys)
    transforms = per_variable(transform, surveys, "transform", None)
    trends = per_variable(trend, surveys, "trend", "constant")
    return [as_variable(*row) for row in zip(surveys, transforms, trends, strict=True)]
