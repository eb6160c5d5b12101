"""Priors: how to state one, build one from earlier data, and check it against new data."""

from krigbook.kriging.model.priors import ConjugateNormal, Discrete, Each, Prior, ScaledInvChi2
from krigbook.priors.checking import Conflict, conflict
from krigbook.priors.five import five_priors
from krigbook.priors.transfer import conjugate_from_fit, from_fit
from krigbook.priors.widening import widen

__all__ = [
    "Conflict",
    "ConjugateNormal",
    "Discrete",
    "Each",
    "Prior",
    "ScaledInvChi2",
    "conflict",
    "conjugate_from_fit",
    "five_priors",
    "from_fit",
    "widen",
]
