"""Five priors on small samples of one simulated field.

Wieskotten et al. (2022), appendix; the thesis, section 2.9.2.
"""

from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from krigbook.core.arguments import as_count, as_generator
from krigbook.core.errors import InputError
from krigbook.core.survey import Survey
from krigbook.kriging.models import Kriging
from krigbook.priors import five_priors
from krigbook.studies.comparison import as_sizes, paper_models, scores
from krigbook.studies.fields import field_survey
from krigbook.studies.replicates import replicate

POINTS = 129**2


def _some(field: Survey, count: int, rng: np.random.Generator) -> Survey:
    rows = rng.permutation(len(field))[:count]
    return Survey(field.coords[rows], field.values[rows])


def _one_sample(
    field: Survey, centres: dict[str, Any], rng: np.random.Generator, samples: int
) -> list[dict[str, Any]]:
    survey = _some(field, samples, rng)
    vague: Any = paper_models(survey)["Bayesian"]
    priors = five_priors(survey, base=vague.prior, wrong_mean=3 * centres["mean"], **centres)
    return scores(survey, {name: vague.replace(prior=prior) for name, prior in priors.items()})


def prior_study(
    sizes: Any = (20, 50),
    repeats: int = 100,
    *,
    reference_samples: int = 2000,
    range_priors: bool = False,
    seed: int = 0,
    executor: Any = None,
) -> pd.DataFrame:
    """Leave-one-out criteria under `kb.priors.five_priors`, with the prior's name as `method`.

    The surveys are drawn from one field of 129 × 129 points. The "right" priors are centred on the
    likeliest parameters for `reference_samples` of those points, which `attrs["reference"]` keeps,
    and the "wrong" ones on three times that mean and variance. With `range_priors` they also speak
    of the range, as in the thesis; in the paper they do not.
    """
    sizes, count = as_sizes(sizes), as_count(reference_samples, "reference_samples", at_least=20)
    if max(*sizes, count) > POINTS:
        raise InputError(f"The field has {POINTS:,} points. Ask for no more samples than that.")
    rng = as_generator(as_count(seed, "seed", at_least=0))
    field = field_survey(POINTS, seed=rng)
    found = Kriging(nugget=0, method="ml").fit(_some(field, count, rng)).parameters
    reference = {"mean": float(found.beta[0]), "variance": found.variance, "range": found.range}
    trial = partial(_one_sample, field, reference | ({} if range_priors else {"range": None}))
    table = replicate(
        trial, repeats, cases={"samples": sizes}, seed=seed, executor=executor, label="Five priors"
    )
    table.attrs["reference"] = reference
    return table


def prior_findings(table: pd.DataFrame) -> pd.DataFrame:
    """The paper's four findings, each with our measure of it at each size of a `prior_study`.

    The paper shows only box plots, so it has no figures to set beside these.
    """
    names = {"vague", "right, firm", "wrong, firm", "wrong, loose"}
    columns = {"samples", "method", "q2", "pva"}
    if not columns <= set(getattr(table, "columns", ())) or not names <= set(table["method"]):
        raise InputError("Give the whole table of prior_study().")
    middle = table.groupby(["method", "samples"])[["q2", "pva"]].median()
    q2, pva = middle["q2"].unstack(), middle["pva"].unstack()
    findings = {
        ("Q² is insensitive to the prior", "spread of median Q²"): q2.max() - q2.min(),
        ("PVA is very sensitive to it", "spread of median PVA"): pva.max() - pva.min(),
        ("a wrong prior hurts more if firm", "PVA, firm less loose"): pva.loc["wrong, firm"]
        - pva.loc["wrong, loose"],
        ("a right prior gains little", "PVA, vague less firm"): pva.loc["vague"]
        - pva.loc["right, firm"],
    }
    return pd.DataFrame(findings).T.rename_axis(["the paper finds", "our measure"])
