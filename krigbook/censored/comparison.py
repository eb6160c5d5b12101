"""Every estimator on one sample, side by side."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial
from typing import TYPE_CHECKING

from numpy.typing import ArrayLike

from krigbook.censored.augmentation import data_augmentation
from krigbook.censored.estimate import Estimate
from krigbook.censored.expectation import em, mcem, saem
from krigbook.censored.families import FAMILIES, gaussian_family
from krigbook.censored.likelihood import mle
from krigbook.censored.order_statistics import ros
from krigbook.censored.product_limit import kaplan_meier
from krigbook.censored.sample import Data, Sample, as_sample
from krigbook.censored.self_consistent import turnbull
from krigbook.censored.substitute import measured_only, substitution
from krigbook.core.errors import InputError, holding_warnings, warn

if TYPE_CHECKING:
    import pandas as pd


def compare(
    values: Data, censored: ArrayLike | None = None, family: str = "lognormal", *, seed: int = 0
) -> pd.DataFrame:
    """A table of ``mean``, ``sd`` and ``median`` by method, with what each one ``assumes``.

    ``family``, "lognormal" or "normal", is the distribution behind ROS, the EM algorithms and data
    augmentation. Substitution, Kaplan-Meier and ROS appear when all censored values are
    non-detects. A method that refuses the data is left out, with a warning that gives its reason.

    >>> table = compare([1, 1, 1.5, 2, 2.5, 3, 4, 8], [1, 1, 0, 0, 0, 0, 0, 0])
    >>> table.loc[["0 × limit", "1 × limit"], "mean"].tolist()
    [2.625, 2.875]
    """
    import pandas as pd

    sample = as_sample(values, censored)
    gaussian_family(family, "compare")
    rows = {}
    refusals: dict[str, list[str]] = {}
    # Most doubts are about the sample, so every method would raise them again.
    with holding_warnings() as doubts:
        for name, assumes, estimator in _methods(sample, family, seed):
            try:
                fit = estimator(sample)
            except InputError as error:
                refusals.setdefault(str(error), []).append(name)
            else:
                rows[name] = (fit.mean, fit.sd, fit.median, assumes)
    if not rows:
        raise InputError(f"No method can use these values. {next(iter(refusals))}")
    for message in doubts:
        warn(message)
    for reason, names in refusals.items():
        warn(f"Left out of the table: {', '.join(names)}. {reason}")
    columns = ["mean", "sd", "median", "assumes"]
    return pd.DataFrame.from_dict(rows, orient="index", columns=columns).rename_axis("method")


def _methods(
    sample: Sample, family: str, seed: int
) -> list[tuple[str, str, Callable[[Sample], Estimate]]]:
    methods: list[tuple[str, str, Callable[[Sample], Estimate]]] = []
    if (sample.measured | sample.censored).all():
        methods += [
            (f"{share:g} × limit", "one value", partial(substitution, fraction=share))
            for share in (0.0, 0.5, 1.0)
        ]
        methods += [
            ("Kaplan-Meier", "no shape", kaplan_meier),
            ("ROS", f"{family} tail", partial(ros, family=family)),
        ]
    return [
        ("measured only", "nothing hidden", measured_only),
        *methods,
        ("Turnbull", "no shape", turnbull),
        *((f"{name} likelihood", name, partial(mle, family=name)) for name in FAMILIES),
        ("EM", family, partial(em, family=family)),
        ("MCEM", family, partial(mcem, family=family, seed=seed)),
        ("SAEM", family, partial(saem, family=family, seed=seed)),
        ("data augmentation", family, partial(data_augmentation, family=family, seed=seed)),
    ]
