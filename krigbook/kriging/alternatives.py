"""Other priors that a reasonable person might have chosen for a fit."""

from typing import Any

from krigbook.kriging.chains.unknowns import input_bounds
from krigbook.kriging.integrating.axes import range_bounds
from krigbook.kriging.priors import Each, Prior, ScaledInvChi2
from krigbook.kriging.problem import Problem


def default_range_bounds(problem: Problem, per_input: bool) -> list[tuple[float, float]]:
    """The ends of the default prior on each range."""
    if per_input:
        return [input_bounds(column, False) for column in problem.coords.T]
    return [range_bounds(problem)]


def alternatives(model: Any, problem: Problem, variance: float | None) -> dict[str, Prior]:
    """Priors that each change one part of the model's own, by name.

    A part that the user gave goes back to its default. One left at its default is pulled to either
    side: the range to densities 1 / range² and 1, in place of 1 / range; the nugget's share to
    means of 20 % and 80 %; and a `variance`, if given, to a third and to three times that.
    """
    from scipy import stats

    own, found = model.prior, {}
    if own.range is None:
        bounds = default_range_bounds(problem, model.per_input)
        shorter = [stats.truncpareto(1, high / low, scale=low) for low, high in bounds]
        longer = [stats.uniform(low, high - low) for low, high in bounds]
        for name, laws in (("shorter ranges", shorter), ("longer ranges", longer)):
            found[name] = own.replace(range=Each(laws) if model.per_input else laws[0])
    else:
        found["default range"] = own.replace(range=None)
    if own.nugget is None and own.nugget_ratio is None:
        found["smaller nugget"] = own.replace(nugget_ratio=stats.betaprime(1, 4))
        found["larger nugget"] = own.replace(nugget_ratio=stats.betaprime(4, 1))
    else:
        found["default nugget"] = own.replace(nugget_ratio=None, nugget=None)
    if own.law("mean") is not None:
        found["flat mean"] = own.replace(mean=None)
    if own.law("variance") is not None:
        found["default variance"] = own.replace(variance=None)
    elif variance:
        found["smaller variance"] = own.replace(variance=ScaledInvChi2(3, variance / 3))
        found["larger variance"] = own.replace(variance=ScaledInvChi2(3, variance * 3))
    if sum(name.startswith(("default", "flat")) for name in found) > 1:
        found["all defaults"] = Prior()
    return found
