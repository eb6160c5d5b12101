"""The comparison on random parts of a real survey: what would fewer samples have given?

Wieskotten et al. (2022), section 5; the thesis, section 2.12. Their own survey, of the G3
reactor, is private.
"""

from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from krigbook.core.arguments import as_count
from krigbook.core.errors import InputError
from krigbook.core.survey import Survey, require_survey
from krigbook.studies.comparison import Models, as_sizes, paper_models, scores
from krigbook.studies.replicates import replicate


def subsample_study(
    survey: Survey,
    sizes: Any = None,
    repeats: int = 100,
    *,
    models: Models = paper_models,
    refit: bool = True,
    check: Survey | None = None,
    seed: int = 0,
    executor: Any = None,
) -> pd.DataFrame:
    """`compare` on `repeats` subsamples of each size, drawn without replacement.

    The columns are `samples`, `replicate` and those of `compare`. The sizes default to the
    paper's 20, 30, … 70, as far as the survey goes; its own size is run once. Subsamples overlap
    more as they grow, so their spread understates that between independent surveys. With `check`,
    each subsample is scored on that other survey instead of by leave-one-out.
    """
    total = len(require_survey(survey))
    if sizes is None:
        sizes = sorted({min(size, total) for size in range(20, 71, 10)})
    sizes = as_sizes(sizes)
    if max(sizes) > total:
        raise InputError(
            f"A subsample of {max(sizes)} cannot be drawn from {total} samples. "
            f"Give `sizes` of at most {total}."
        )
    trial = partial(_one_subsample, survey, models, refit, check)
    run = partial(replicate, trial, seed=seed, executor=executor, label="Subsamples")
    repeats, parts = as_count(repeats, "repeats"), [size for size in sizes if size < total]
    tables = [run(repeats, cases={"samples": parts})] if parts else []
    if total in sizes:
        tables.append(run(1, cases={"samples": [total]}))
    return pd.concat(tables, ignore_index=True)


def _one_subsample(
    survey: Survey,
    models: Models,
    refit: bool,
    check: Survey | None,
    rng: np.random.Generator,
    samples: int,
) -> list[dict[str, Any]]:
    part = survey.subset(np.sort(rng.permutation(len(survey))[:samples]))
    return scores(part, models, refit=refit, check=check, seed=int(rng.integers(2**32)))
