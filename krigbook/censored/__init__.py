"""Non-detects and other censored values, without coordinates.

Every estimator takes ``values`` and ``censored`` (true meaning "below this value"), or a ``Survey``
or ``Sample`` alone, and returns the ``mean``, ``sd`` and ``median`` of the distribution that it
estimates. All treat the values as independent draws from one distribution.
"""

from krigbook.censored.augmentation import Augmentation, ConjugatePrior, data_augmentation
from krigbook.censored.comparison import compare
from krigbook.censored.confidence import upper_confidence_limit
from krigbook.censored.estimate import Estimate
from krigbook.censored.expectation import IteratedFit, em, mcem, saem
from krigbook.censored.likelihood import FittedLaw, Mle, log_likelihood, mle
from krigbook.censored.limits import DetectionLimits, currie, currie_from_blanks, currie_from_counts
from krigbook.censored.order_statistics import Ros, ros
from krigbook.censored.product_limit import KaplanMeier, kaplan_meier
from krigbook.censored.sample import Sample
from krigbook.censored.self_consistent import Turnbull, turnbull
from krigbook.censored.substitute import Substitution, measured_only, substitution

__all__ = [
    "Augmentation",
    "ConjugatePrior",
    "DetectionLimits",
    "Estimate",
    "FittedLaw",
    "IteratedFit",
    "KaplanMeier",
    "Mle",
    "Ros",
    "Sample",
    "Substitution",
    "Turnbull",
    "compare",
    "currie",
    "currie_from_blanks",
    "currie_from_counts",
    "data_augmentation",
    "em",
    "kaplan_meier",
    "log_likelihood",
    "mcem",
    "measured_only",
    "mle",
    "ros",
    "saem",
    "substitution",
    "turnbull",
    "upper_confidence_limit",
]
