"""The sum of fractions of each sample, and the regulator's tests on those sums."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np
from scipy.spatial import KDTree

from krigbook.censored import Sample
from krigbook.core.arguments import Array
from krigbook.core.errors import InputError, listing
from krigbook.core.grid import Grid
from krigbook.core.survey import Survey
from krigbook.release.job import Job
from krigbook.release.rule import Rule
from krigbook.sampling import compliance
from krigbook.sampling.compliance import Verdict

_GAP_CHANCE = 2e-3
"""A circle is too wide if samples at random would leave it empty about this rarely."""

_GAP_CENTRES = 300


@dataclass(frozen=True, eq=False)
class Sums:
    """One row for each sampled place, with the `fractions` of every nuclide at their highest.

    A sum lies from `lower`, with non-detects as zero, to `upper`, with them at their limits. It is
    `partial` if a nuclide was not analysed there, and `undetected` if none was found.
    """

    coords: Array
    labels: Array
    planned: Array
    lower: Array
    upper: Array
    partial: Array
    undetected: Array
    fractions: dict[str, Array]

    def __len__(self) -> int:
        return len(self.coords)

    def take(self, rows: Array) -> Sums:
        columns = {name: column[rows] for name, column in vars(self).items() if name != "fractions"}
        return Sums(**columns, fractions={name: f[rows] for name, f in self.fractions.items()})

    def sample(self, *, open_ended: bool = False) -> Sample:
        """With `open_ended`, a sum that lacks a nuclide could be anything above what was found."""
        unknown = self.partial & open_ended
        lower = np.where(self.undetected & ~unknown, -np.inf, self.lower)
        return Sample(lower, np.where(unknown, np.inf, self.upper))


def sums_of(
    surveys: Mapping[str, Survey], rule: Rule, planned: Mapping[str, Array], lowest: bool = False
) -> Sums:
    """Replicates at one place are no independent samples, so the highest stands for them all.

    In a reference area it is the `lowest` that is worse for the unit.
    """
    every = np.vstack([survey.coords for survey in surveys.values()])
    _, first, place = np.unique(every, axis=0, return_index=True, return_inverse=True)
    place = np.argsort(np.argsort(first))[place.ravel()]
    count, ends = len(first), np.cumsum([len(survey) for survey in surveys.values()])
    labels = np.array([str(number) for number in range(1, count + 1)], object)
    lower, upper, fractions = np.zeros(count), np.zeros(count), dict[str, Array]()
    is_planned, partial, detected = np.zeros((3, count), bool)
    for (key, survey), rows in zip(surveys.items(), np.split(place, ends[:-1]), strict=True):
        (low, high), pick = np.full((2, count), np.nan), np.fmin if lowest else np.fmax
        pick.at(low, rows, np.where(survey.censored, 0.0, survey.lower))
        pick.at(high, rows, survey.upper)
        absent = np.isnan(high)
        low[absent] = high[absent] = 0.0
        for name, weight in rule.weights(key).items():
            fractions[name] = weight * high
            lower, upper = lower + weight * np.minimum(low, high), upper + fractions[name]
        partial |= absent
        detected[rows[~survey.censored]] = True
        is_planned[rows[planned.get(key, slice(None))]] = True
        if survey.labels is not None:
            labels[rows[::-1]] = survey.labels[::-1]
    coords = every[np.sort(first)]
    return Sums(coords, labels, is_planned, lower, upper, partial, ~detected, fractions)


def reference_sums(job: Job) -> Sums | None:
    return sums_of(job.background, job.rule, {}, lowest=True) if job.background else None


def rank_test(sums: Sums, reference: Sums | None, alpha: float) -> Verdict:
    """The Sign test of the planned samples, or with a reference area the rank-sum or Gehan's.

    A test that cannot be made is not passed, and its note says why.
    """
    planned, test = sums.take(sums.planned), "sign" if reference is None else "rank_sum"
    try:
        if not len(planned):
            raise InputError(
                "The unit has no planned sample, so the test cannot be made. Lay a grid over it "
                "with krigbook plan."
            )
        values = planned.sample(open_ended=True)
        if reference is None:
            verdict = compliance.sign_test(values, 1.0, alpha=alpha)
        else:
            verdict = compliance.rank_sum_test(values, reference.sample(), 1.0, alpha=alpha)
    except InputError as error:
        return Verdict(test, len(planned), np.nan, np.nan, False, np.nan, notes=(str(error),))  # type: ignore[arg-type]
    if lacking := int(planned.partial.sum()):
        note = (
            f"{lacking} planned sample(s) were not analysed for every nuclide, and count against "
            "the unit. Analyse them, or scale the missing nuclide from another."
        )
        verdict = replace(verdict, notes=(*verdict.notes, note))
    return verdict


def gap_in_plan(sums: Sums, grid: Grid) -> float:
    """The share of the unit in the widest circle that holds no planned sample, if it is too wide.

    It is 0 if samples at random could well leave such a circle. Shares, unlike distances, serve a
    corridor as well as a square.
    """
    planned = sums.coords[sums.planned]
    if not len(planned):
        return 0.0
    centres = grid.points[:: max(len(grid) // _GAP_CENTRES, 1)]
    radii = KDTree(planned).query(centres)[0]
    circles = KDTree(grid.points).query_ball_point(centres, radii * (1 - 1e-9))
    share = float(max(grid.weights[cells].sum() for cells in circles) / grid.weights.sum())
    return share if len(planned) * (1 - share) ** (len(planned) - 1) < _GAP_CHANCE else 0.0


def net_sums(sums: Sums, job: Job) -> Sums:
    """Each nuclide less its own background, and never negative, so that none offsets another.

    A nuclide that a sample lacks is added in the proportion that the complete samples have.
    """
    net = {name: np.maximum(each, 0) for name, each in sums.fractions.items()}
    for key, survey in job.background.items():
        weights = job.rule.weights(key)
        reference = sums_of({key: survey}, job.rule, {}, lowest=True)
        level = max(float(reference.lower.mean()), 0.0) / sum(weights.values())
        net |= {name: np.maximum(net[name] - weight * level, 0) for name, weight in weights.items()}
    found = np.sum(list(net.values()), axis=0)
    if (complete := ~sums.partial & np.isfinite(found)).any():
        lacks = {name: sums.partial & (each == 0) for name, each in sums.fractions.items()}
        usual = {name: each[complete].mean() for name, each in net.items()}
        expected = np.sum([usual[name] * ~lacks[name] for name in net], axis=0)
        scalable = (expected > 0) & np.isfinite(found)
        times = np.divide(found, expected, out=np.ones(len(sums)), where=scalable)
        net = {name: np.where(lacks[name], usual[name] * times, net[name]) for name in net}
    upper = np.sum(list(net.values()), axis=0)
    lower = np.where((sums.lower == sums.upper) & ~sums.partial, upper, -np.inf)
    return replace(sums, lower=np.where(np.isinf(upper), 0, lower), upper=upper, fractions=net)


def elevated_test(net: Sums, factors: Array) -> Verdict:
    """Every sample's `net` sum, planned or chosen, against the limit times its own area factor."""
    verdict = compliance.elevated_comparison(net.sample(), 1.0, factors)
    if net.partial.any() and not net.partial.all():
        note = (
            f"Sample {listing(net.labels[net.partial])} lacks a nuclide, which this comparison "
            "adds in the proportion that the complete samples have. Analyse it to be sure."
        )
        verdict = replace(verdict, notes=(*verdict.notes, note))
    return verdict


def sample_factors(sums: Sums, extents: Mapping[str, Array], rule: Rule, size: float) -> Array:
    """The area factor of each sample's own mixture, given the `extents` of each key nuclide."""
    if not rule.area_factors:
        return np.ones(len(sums))
    shares = {name: np.clip(each, 1e-12, 1e12) for name, each in sums.fractions.items()}
    allowed = sum(
        shares[name] / rule.factor(name, extent, size)
        for key, extent in extents.items()
        for name in rule.weights(key)
    )
    return np.maximum(np.sum(list(shares.values()), axis=0) / allowed, 1.0)
