"""Running one random trial many times, in every case of a study."""

from collections.abc import Callable, Iterable, Mapping
from functools import partial
from itertools import product
from typing import Any

import numpy as np
import pandas as pd

from krigbook.core import parallel
from krigbook.core.arguments import as_count
from krigbook.core.errors import InputError, listing

Row = Mapping[str, Any]
Trial = Callable[..., Row | Iterable[Row]]


def replicate(
    trial: Trial,
    repeats: int,
    *,
    cases: Mapping[str, Iterable[Any]] | None = None,
    seed: int = 0,
    executor: Any = None,
    label: str = "Replicates",
) -> pd.DataFrame:
    """Call `trial(rng, **case)` `repeats` times for each combination of the values in `cases`.

    A trial gives one row as a dict, or a list of rows. The table has the case's columns,
    `replicate`, then the trial's own.

    `rng` depends on `seed` and the replicate's number alone. So the table is the same on any
    number of workers, a small study is part of the full one, and cases are compared on the same
    random numbers.

    Trials go to `executor`, or to a process per core, and report their progress under `label`.
    They must pickle: use a module's function, with `functools.partial` for fixed arguments.

    >>> def dice(rng, sides):
    ...     return {"throw": rng.integers(1, sides + 1)}
    >>> replicate(dice, 2, cases={"sides": [6, 20]}).columns.tolist()
    ['sides', 'replicate', 'throw']
    """
    numbers = range(as_count(repeats, "repeats"))
    job = partial(_rows, trial, as_count(seed, "seed", at_least=0))
    tasks = list(product(_combinations(cases or {}), numbers))
    results = parallel.run(job, tasks, executor=executor, label=label, processes=True)
    return pd.DataFrame([row for rows in results for row in rows])


def _combinations(cases: Mapping[str, Iterable[Any]]) -> list[Row]:
    levels = []
    for name, values in cases.items():
        if isinstance(values, str) or not np.iterable(values):
            raise InputError(f"Give the values of `{name}` as a list, such as [{values!r}].")
        levels.append(list(values))
        if not levels[-1]:
            raise InputError(f"The study has no value of `{name}`. Give at least one.")
    return [dict(zip(cases, values, strict=True)) for values in product(*levels)]


def _rows(trial: Trial, seed: int, task: tuple[Row, int]) -> list[Row]:
    case, number = task
    keys = {**case, "replicate": number}
    try:
        result = trial(np.random.default_rng([seed, number]), **case)
    except InputError as error:
        where = ", ".join(f"{name} = {value}" for name, value in keys.items())
        raise InputError(f"The study stopped at {where}. {error}") from None
    rows = [result] if isinstance(result, Mapping) else list(result)
    if taken := [name for name in keys if any(name in row for row in rows)]:
        raise InputError(f"The study fills in {listing(taken)} itself. Rename the trial's column.")
    return [{**keys, **row} for row in rows]
