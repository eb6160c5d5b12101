"""The five priors that Wieskotten et al. compare (appendix; thesis, section 2.9.2)."""

from typing import Any

import numpy as np

from krigbook.core.arguments import as_number
from krigbook.core.errors import InputError
from krigbook.core.survey import Survey, require_survey
from krigbook.core.transforms import as_transform
from krigbook.kriging.model.priors import ConjugateNormal, Prior, ScaledInvChi2

_RANGES = {
    "right, firm": (0.7, 1.3),
    "wrong, firm": (0.9, 1.5),
    "right, loose": (0.4, 1.6),
    "wrong, loose": (0.6, 1.8),
}
"""The thesis's uniform distributions for the range, as multiples of its reference value."""


def _moments(survey: Survey, transform: Any) -> tuple[float, float]:
    """The mean and variance on the transformed scale; by likelihood if some values are hidden."""
    choices = as_transform(transform).choices()
    if len(choices) > 1:
        raise InputError(
            "These priors are on the mean and variance of the transformed values, so they need a "
            "single transform. Pick one, such as transform='log'."
        )
    forward = choices[0][0].for_survey(survey).forward
    if survey.measured.all():
        return float(forward(survey.values).mean()), float(forward(survey.values).var())
    from krigbook.censored import mle

    scores = Survey.from_bounds(survey.coords, forward(survey.lower), forward(survey.upper))
    law = mle(scores, family="normal")
    return law.mean, law.sd**2


def five_priors(
    survey: Survey,
    *,
    transform: Any = None,
    mean: float | None = None,
    variance: float | None = None,
    range: float | None = None,
    wrong_mean: float | None = None,
    base: Prior | None = None,
) -> dict[str, Prior]:
    """A vague prior, then right and wrong ones that are firm or loose, for a constant trend.

    The right ones are centred on `mean` and `variance`, on the scale of `transform`. Left out,
    these are the survey's own, which uses the data twice: good for a trial, not for a result. The
    wrong ones have three times the variance. The paper triples the mean as well, which moves it by
    √10 sd in its study; that shift is the default `wrong_mean`, since it suits any unit.

    Each prior on the mean is worth n samples; on the variance, n if firm and n / 3 if loose. With a
    `range`, the four also get the thesis's uniform distributions around it. `base` supplies the
    rest.

    >>> five_priors(Survey([0, 1, 2], [1.0, 2.0, 4.0]), mean=2, variance=1)["wrong, loose"].variance
    kb.priors.ScaledInvChi2(1.0, 3.0)
    """
    from scipy.stats import uniform

    n = len(require_survey(survey))
    if mean is None or variance is None:
        own_mean, own_variance = _moments(survey, transform)
        if variance is None and own_variance == 0:
            raise InputError("All the values are equal, so they give no variance. Give `variance`.")
        mean = own_mean if mean is None else mean
        variance = own_variance if variance is None else variance
    mean, variance = as_number(mean, "mean"), as_number(variance, "variance", above=0)
    wrong_mean = mean + np.sqrt(10 * variance) if wrong_mean is None else wrong_mean
    centres = {
        "right": (mean, variance),
        "wrong": (as_number(wrong_mean, "wrong_mean"), 3 * variance),
    }
    if not isinstance(base, Prior | None):
        raise InputError(f"`base` must be a kb.Prior(...), not {base!r}.")
    vague = (base or Prior()).replace(mean=None, variance=None)
    priors = {"vague": vague}
    for name, (low, high) in _RANGES.items():
        centre, scale = centres[name.split(",")[0]]
        df = n if name.endswith("firm") else n / 3
        prior = vague.replace(
            mean=ConjugateNormal(centre, 1 / n), variance=ScaledInvChi2(df, scale)
        )
        if range is not None:
            reach = as_number(range, "range", above=0)
            prior = prior.replace(range=uniform(low * reach, (high - low) * reach))
        priors[name] = prior
    return priors
