"""Whether a survey can bear a model. Each refusal names the cause and a way out."""

from collections.abc import Sequence

import numpy as np

from krigbook.core.anisotropy import Anisotropy, PerInput
from krigbook.core.arguments import Array
from krigbook.core.errors import InputError, listing, warn
from krigbook.core.kernels import Kernel
from krigbook.core.spacing import shared_locations
from krigbook.core.survey import Survey
from krigbook.core.transforms import IDENTITY, BoxCox
from krigbook.kriging.model.nodes import Nodes
from krigbook.kriging.model.zones import Zones
from krigbook.kriging.solvers.problem import Problem

EXACT_SAMPLES = 600
"""Past this size the default model takes `neighbours`, and a model with them is approximate."""

MOST_SAMPLES = 15_000
"""The largest survey for exact algebra, whose memory grows as n²."""

_MOST_WORK = 3e12
"""Factorisations × n³: about a quarter of an hour on one core."""


def require_geometry(
    survey: Survey, kernels: Sequence[Kernel], anisotropy: Anisotropy | PerInput | None
) -> None:
    """The kernels and the anisotropy must exist in the survey's dimensions."""
    product = isinstance(anisotropy, PerInput) and anisotropy.product
    for kernel in kernels:
        if survey.dimensions > kernel.most_dimensions and not product:
            raise InputError(
                f"The {kernel.name} kernel is not valid in {survey.dimensions} dimensions. "
                "Use a Matérn kernel, such as 'matern32'."
            )
    if isinstance(anisotropy, Anisotropy):
        anisotropy.require_dimensions(survey.dimensions)
    if isinstance(anisotropy, PerInput) and len(
        idle := np.flatnonzero(~np.ptp(survey.coords, 0).astype(bool))
    ):
        raise InputError(
            f"Input {listing(idle)} (counting from 0) never varies, so it can have no range of its "
            "own. Leave it out of the coordinates."
        )


def require_size(survey: Survey, factorisations: int) -> None:
    """Refuse at once what exact algebra could not finish."""
    if len(survey) > MOST_SAMPLES or factorisations * len(survey) ** 3 > _MOST_WORK:
        raise InputError(
            f"{len(survey):,} samples are too many for this model with exact algebra. "
            "Give it neighbours=32, or use kb.default_model(survey)."
        )


def require_information(problem: Problem, *, mean: bool, variance: bool, range: bool) -> None:
    """The data must be able to fix whichever of these have neither a value nor a proper prior."""
    survey, terms = problem.survey, len(problem.trend) * mean
    located = np.isfinite(problem.upper[0] - problem.lower[0])
    way_out = (
        "give proper priors on the mean and variance (kb.priors.ConjugateNormal and ScaledInvChi2)"
    )
    needed = terms + 2 * variance
    if len(survey) < needed:
        raise InputError(
            f"{len(survey)} sample(s) are too few: {terms} trend term(s)"
            f"{' and a variance' * variance} need at least {needed}. Add samples, use a simpler "
            f"trend, fix the parameters, or {way_out}."
        )
    if located.sum() < terms + variance:
        raise InputError(
            f"Only {located.sum()} of {len(survey)} samples are measured, and the rest are "
            f"censored. At least {terms + variance} measured values are needed to set the level "
            f"and spread. Lower the detection limit, or {way_out}."
        )
    if mean:
        problem.trend.require_estimable(problem.columns[located], "measured samples")
    if variance and mean:
        exact = survey.measured.all() and np.ptp(survey.values) > 0
        size = np.abs(problem.scores[0]).max()
        if exact and np.abs(problem.centred[0]).max() <= 1e-14 * size:
            raise InputError(
                "The values lie exactly on the trend, so nothing is left to krige. "
                "Use a simpler trend, or give the variance."
            )
    if variance and survey.lower.max() <= survey.upper.min():
        raise InputError(
            f"The values are constant: all are, or could be, {survey.upper.min():g}. No variance "
            f"can be estimated from them. Check the column, fix the variance, or {way_out}."
        )
    if variance and problem.zones:
        _require_scatter(problem, problem.zones)
    if range and not np.ptp(survey.coords, axis=0).any():
        raise InputError(
            "All samples lie at one location, so no range can be estimated. Check the coordinates."
        )


def _require_scatter(problem: Problem, zones: Zones) -> None:
    survey = problem.survey
    for zone in np.flatnonzero(~zones.borrows_variance):
        own = problem.places.zone == zone
        if survey.lower[own].max() <= survey.upper[own].min():
            raise InputError(
                f"The values in {_named(zones, zone)} are constant: all are, or could be, "
                f"{survey.upper[own].min():g}. No variance can be estimated from them. If that is "
                "a detection limit, mark them as censored. Otherwise join the zone to another."
            )


def _named(zones: Zones, zone: np.integer) -> str:
    return f"{zones.groups.covariate} {zones.groups.labels[zone]!r}"


def _warn_of_borrowing(problem: Problem, zones: Zones) -> None:
    for zone in np.flatnonzero(zones.borrows_variance & (len(zones) > 1)):
        measured, censored = zones.measured[zone], zones.samples[zone] - zones.measured[zone]
        has = f"only {measured} measured value{'s' * int(measured > 1)}"
        if not measured:
            has = f"only {censored} censored result{'s' * int(censored > 1)} and no measured value"
        what = "mean and variance" if zones.borrows_mean[zone] else "variance"
        message = (
            f"The zone with {_named(zones, zone)} has {has}, so it borrows its {what} from the "
            "other zones. Its error bars rest on its being like them: sample it further, or join "
            "it to a similar zone."
        )
        unbounded = problem.transforms[0].inverse(-np.inf) < 0
        if not measured and unbounded and (problem.survey.values > 0).all():
            message += (
                " On this scale its predictions can lie far below zero and lower every total. "
                "For values that cannot be negative, use a transform such as 'log'."
            )
        warn(message)


def require_nugget_for_replicates(problem: Problem, has_nugget: bool) -> None:
    """Two samples at one place differ only by a nugget or by known errors."""
    survey = problem.survey
    exact = (
        np.arange(len(survey)) if survey.error_sd is None else np.flatnonzero(survey.error_sd == 0)
    )
    if not has_nugget and len(exact) and len(rows := shared_locations(problem.places.table[exact])):
        raise InputError(
            f"The samples in {survey.name_rows(exact[rows])} share a location, and the model has "
            "no nugget to tell them apart. Allow a nugget, give error_sd, or average them."
        )


def warn_of_heavy_tails(problem: Problem, flat_terms: int) -> None:
    """Under flat priors only the measured values thin the tails, however many the limits are."""
    located = int(np.isfinite(problem.upper[0] - problem.lower[0]).sum())
    if located < len(problem) and located - flat_terms <= 2:
        warn(
            f"With only {located} measured values the predictions have tails too heavy for a "
            "stable mean or sd. Use their quantiles and probabilities, or give a prior on the "
            "variance."
        )


def warn_of_vanishing_variance(problem: Problem, nodes: Nodes) -> None:
    """With known errors, the default prior has much of its mass where the field is all but flat."""
    if problem.errors is None or nodes.variance is None:
        return
    sill = nodes.variance * (1 + nodes.nugget_ratio) / problem.typical_variance[nodes.transform]
    if nodes.weight[sill < 0.01].sum() > 0.05:
        warn(
            "The known errors could explain all of the scatter, so the field may come out flatter "
            "and its error bars narrower than they are. Give a prior on the variance, such as "
            "kb.Prior(variance=kb.priors.ScaledInvChi2(3, ...)), or take more samples."
        )


def warn_of_rising_errors(problem: Problem, nodes: Nodes) -> None:
    """An error that is a share of its result gives the high results the least weight.

    It warns where that lowers the weighted mean by more than its standard error.
    """
    if problem.errors is None or nodes.variance is None:
        return
    transform = np.bincount(nodes.transform, nodes.weight).argmax()
    errors, own = problem.errors[transform], nodes.transform == transform
    # Under a logarithm such errors are all equal, but for rounding.
    if np.ptp(errors) <= 1e-6 * errors.max():
        return
    if not _rise_together(errors, problem.scores[transform]):
        return
    sills = (nodes.variance * (1 + nodes.nugget_ratio))[own]
    sill = np.exp(np.average(np.log(sills), weights=nodes.weight[own]))
    zone_factors = problem.typical_sd[transform] ** 2 / problem.typical_variance[transform]
    weights = 1 / (sill * zone_factors + errors)
    if -(weights @ problem.centred[transform]) > np.sqrt(weights.sum()):
        warn(
            "The known errors grow with the results, so the high results count for less, and "
            "predictions and their upper bounds come out too low. If the errors are a share of "
            "each result, use transform='log'. Otherwise compare with a fit without error_sd."
        )


def _rise_together(first: Array, second: Array) -> bool:
    """Whether the ranks are closely correlated. Ties share a rank."""
    x, y = (np.searchsorted(np.sort(column), column) for column in (first, second))
    return bool(np.mean((x - x.mean()) * (y - y.mean())) > 0.7 * x.std() * y.std())


def warn_of_far_covariates(problem: Problem, terms: Array) -> None:
    """Of targets, with trend `terms` (m, p), whose covariates lie far beyond the samples'."""
    for index, term in enumerate(problem.trend.terms):
        if len(term) != 1 or not isinstance(name := term[0], str):
            continue
        sampled, asked = problem.columns[:, index], terms[:, index]
        span = np.ptp(sampled)
        if ((asked < sampled.min() - span) | (asked > sampled.max() + span)).any():
            raw = problem.survey.covariates[name].astype(float)
            warn(
                f"At some targets the covariate {name!r} lies far outside its values at the "
                f"samples, {raw.min():.4g} to {raw.max():.4g}. The trend is extrapolated there, "
                "and the error bars take it for true. Check the covariate's unit and any code for "
                "a missing value, or sample there."
            )


def warn_of_censoring(survey: Survey) -> None:
    """Where nearly every result is only a bound."""
    if (share := 1 - np.isfinite(survey.upper - survey.lower).mean()) >= 0.8:
        warn(
            f"{100 * share:.0f} % of the samples are censored. The results rest on "
            f"{survey.measured.sum()} measured values and on the model's shape beyond the limits."
        )


def warn_of_doubts(problem: Problem, nugget_is_free: bool) -> None:
    """What does not stop a fit, but should be known."""
    survey = problem.survey
    for note in problem.notes:
        warn(note)
    if problem.zones:
        _warn_of_borrowing(problem, problem.zones)
    warn_of_censoring(survey)
    if nugget_is_free:
        exact = np.flatnonzero(survey.measured & (survey.error_sd is None))
        table = np.column_stack([problem.places.table, survey.values])[exact]
        if len(exact) and len(rows := shared_locations(table)):
            warn(
                f"The samples in {survey.name_rows(exact[rows])} have the same location and the "
                "same value. As replicates they pull the nugget towards zero; if one is a copy of "
                "the other, remove it."
            )
    linear = all(
        g == IDENTITY or (isinstance(g, BoxCox) and g.power == 1) for g in problem.transforms
    )
    if survey.error_sd is not None and not linear:
        rows = np.flatnonzero(survey.error_sd > 0.3 * np.abs(survey.values))
        if len(rows):
            warn(
                f"The measurement error is over 30 % of the value in {survey.name_rows(rows)}. It "
                "is carried through the transform by its slope, which is rough for errors so "
                "large. Compare with transform=None."
            )
