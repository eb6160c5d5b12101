"""Every analyte against its criterion, before any model: which may matter, and why not the rest."""

from __future__ import annotations

import math
from dataclasses import asdict, dataclass
from enum import Enum

import numpy as np
import pandas as pd
from scipy.special import stdtr

import krigbook as kb
from krigbook.core.errors import InputError, holding_warnings
from krigbook.io.criteria import Criteria
from krigbook.io.investigation import Analyte, Investigation
from krigbook.report import wording
from krigbook.report.site.evidence import exceeding, undecided

FEWEST_FOR_BOUND = 5
LEAST_CHANCE = 0.01
"""An analyte is mapped if one more sample has this chance of exceeding, though none has yet."""

_NEAR = 2 / 3
"""A result above this share of its criterion may exceed when it is measured again."""

_FEWEST_TO_FIT = 3
_CHEBYSHEV = math.sqrt(0.95 / 0.05)


class Finding(Enum):
    """What the samples say of an analyte, from the worst to the best."""

    EXCEEDS = "exceeds"
    LIMIT_TOO_HIGH = "detection limit too high"
    MAY_EXCEED = "may exceed"
    BELOW = "unlikely to exceed"
    NOT_DETECTED = "never detected"
    NO_CRITERION = "no criterion"


_MATTERING = (Finding.EXCEEDS, Finding.LIMIT_TOO_HIGH, Finding.MAY_EXCEED)


@dataclass(frozen=True)
class Statistics:
    """Of one analyte, in one stratum or in all. A number that does not exist is NaN.

    `highest` is the highest detected result or, with none, the highest detection limit.
    `undecided` counts the results, such as non-detects, whose bounds lie around the criterion.
    `highest_is_open` says that the highest has no upper end, as in ">500".
    """

    samples: int
    censored: int
    highest: float
    criterion: float
    exceeding: int
    undecided: int
    highest_limit: float
    upper_bound: float
    highest_is_open: bool = False

    @property
    def detected(self) -> bool:
        return self.censored < self.samples

    @property
    def highest_sign(self) -> str:
        """What to write before `highest` where it is only a bound."""
        return ">" if self.highest_is_open else "" if self.detected else "<"


@dataclass(frozen=True)
class Screened:
    """One analyte. Its `finding` is against the lowest of its criterion and its class limits."""

    unit: str
    overall: Statistics
    strata: dict[str, Statistics]
    finding: Finding
    chosen: bool

    @property
    def matters(self) -> bool:
        return self.finding in _MATTERING


@dataclass(frozen=True, repr=False)
class Screening:
    """The analytes, in the order of the file. `results` has a row for each of their results."""

    analytes: dict[str, Screened]
    results: pd.DataFrame

    @property
    def with_criterion(self) -> list[str]:
        """Those that were compared with anything."""
        return [name for name, a in self.analytes.items() if a.finding is not Finding.NO_CRITERION]

    @property
    def to_map(self) -> list[str]:
        """Those that may matter, or were asked for, and were detected at least once."""
        return [name for name, analyte in self.analytes.items() if analyte.chosen]

    def table(self) -> pd.DataFrame:
        """A row of numbers for each analyte, followed by one for each of its strata."""
        rows = [
            {"analyte": name, "stratum": stratum, "unit": analyte.unit, **asdict(statistics)}
            for name, analyte in self.analytes.items()
            for stratum, statistics in [("all", analyte.overall), *analyte.strata.items()]
        ]
        return pd.DataFrame(rows).set_index(["analyte", "stratum"])

    def __repr__(self) -> str:
        return f"<Screening of {len(self.analytes)} analytes; to map: {self.to_map}>"


def screen(investigation: Investigation, criteria: Criteria, *, every: bool = False) -> Screening:
    """Compare each analyte with its criterion, overall and in each stratum.

    An analyte may matter if a result exceeds or a detection limit is too high to tell, or if,
    overall or in one stratum, a further sample may well exceed. `every` chooses the others for
    mapping too.

    >>> lab = kb.io.read_investigation(kb.datasets.path("meuse"), ["zinc", "copper"], z="none")
    >>> screen(lab, kb.io.read_criteria(lab, {"zinc": 500, "copper": 1000}))
    <Screening of 2 analytes; to map: ['zinc']>
    """
    found = {}
    for name, analyte in investigation.analytes.items():
        survey, level = analyte.survey, criteria.levels.get(name, math.nan)
        strata = _strata(analyte)
        finding = _finding(survey, list(strata.values()), criteria.strictest(name))
        by_stratum = {stratum: _statistics(part, level) for stratum, part in strata.items()}
        chosen = (every or finding in _MATTERING) and not survey.censored.all()
        found[name] = Screened(
            survey.about.unit, _statistics(survey, level), by_stratum, finding, chosen
        )
    results = (_results(name, a, criteria) for name, a in investigation.analytes.items())
    return Screening(found, pd.concat(results, ignore_index=True))


def _results(name: str, analyte: Analyte, criteria: Criteria) -> pd.DataFrame:
    survey, samples, level = analyte.survey, analyte.samples, criteria.levels.get(name, math.nan)
    x, y = survey.coords[:, 0], survey.coords[:, 1] if survey.dimensions > 1 else np.nan
    place = np.array([f"({', '.join(map(wording.coordinate, xy))})" for xy in survey.coords[:, :2]])
    for label in (samples.name, samples.location):
        place = place if label is None else np.where(label == "", place, label)
    depths = {end: getattr(samples, end) for end in ("top", "base", "depth")}
    return pd.DataFrame(
        {
            "analyte": name,
            "location": place,
            "sample": "" if samples.name is None else samples.name,
            "x": x,
            "y": y,
            **{end: np.nan if depth is None else depth for end, depth in depths.items()},
            "stratum": "" if samples.stratum is None else samples.stratum,
            "result": list(map(wording.result, survey.lower, survey.upper)),
            "value": survey.values,
            "unit": survey.about.unit,
            "criterion": level,
            "exceeds": exceeding(survey, level),
        }
    )


def _strata(analyte: Analyte) -> dict[str, kb.Survey]:
    labels = analyte.samples.stratum
    if labels is None:
        return {}
    return {
        label or "not logged": analyte.survey.subset(labels == label)
        for label in dict.fromkeys(labels.tolist())
    }


def _statistics(survey: kb.Survey, level: float) -> Statistics:
    limits, detected = survey.upper[survey.censored], survey.values[~survey.censored]
    highest = float((detected if len(detected) else limits).max())
    return Statistics(
        samples=len(survey),
        censored=len(limits),
        highest=highest,
        criterion=level,
        exceeding=int(exceeding(survey, level).sum()),
        undecided=int(undecided(survey, level).sum()),
        highest_limit=float(limits.max()) if len(limits) else math.nan,
        upper_bound=mean_bound(survey),
        highest_is_open=bool((survey.lower[np.isinf(survey.upper)] >= highest).any()),
    )


def mean_bound(survey: kb.Survey) -> float:
    """Chebyshev's 95 % upper bound of the mean: 4.36 standard errors above that of the samples.

    Each non-detect counts at its limit. Samples from one place in plan are alike, so the standard
    error is the larger of those that take samples, and places, as independent. It is NaN under
    `FEWEST_FOR_BOUND` samples, with one place alone, or if a result has no upper end.

    >>> round(mean_bound(kb.datasets.meuse("zinc")))
    598
    """
    values, n = survey.upper, len(survey)
    place = np.unique(survey.coords[:, :2], axis=0, return_inverse=True)[1].ravel()
    places = int(place.max()) + 1
    if n < FEWEST_FOR_BOUND or places < 2 or np.isinf(values).any():
        return math.nan
    sums = np.bincount(place, values - values.mean())
    by_place = math.sqrt(places / (places - 1) * np.square(sums).sum()) / n
    return float(values.mean() + _CHEBYSHEV * max(values.std(ddof=1) / math.sqrt(n), by_place))


def _finding(survey: kb.Survey, strata: list[kb.Survey], level: float | None) -> Finding:
    if level is None:
        return Finding.NO_CRITERION
    if exceeding(survey, level).any():
        return Finding.EXCEEDS
    if (unknown := undecided(survey, level)).any():
        return Finding.LIMIT_TOO_HIGH if survey.censored[unknown].any() else Finding.MAY_EXCEED
    if survey.censored.all():
        return Finding.NOT_DETECTED
    # A stratum of a few samples is judged with the others, unless it stands above them all.
    parts = [p for p in strata if len(p) >= FEWEST_FOR_BOUND or _stands_out(p, survey)]
    may = any(_may_exceed(part, level) for part in (survey, *parts))
    return Finding.MAY_EXCEED if may else Finding.BELOW


def _stands_out(part: kb.Survey, whole: kb.Survey) -> bool:
    """Whether a stratum's middle result is above every one that was detected elsewhere."""
    middle = np.median(np.where(part.censored, 0, part.values))
    here, anywhere = ((s.values[~s.censored] >= middle).sum() for s in (part, whole))
    return bool(here == anywhere)


def _may_exceed(survey: kb.Survey, level: float) -> bool:
    """Whether the mean may, or one more sample: by all the results, or by the highest alone."""
    detected = survey.values[~survey.censored]
    if not len(detected):
        return False
    if mean_bound(survey) > level or detected.max() > _NEAR * level:
        return True
    if len(np.unique(detected)) < _FEWEST_TO_FIT:  # Only their distance to the level tells.
        return bool(detected.max() > level / 10)
    return max(_chance_by_fit(survey, level), _chance_by_tail(survey, level)) >= LEAST_CHANCE


def _chance_by_fit(survey: kb.Survey, level: float) -> float:
    """That of one more sample from a lognormal, or else a normal, distribution with its doubt."""
    positive = bool((survey.upper > 0).all()) and level > 0
    try:
        with holding_warnings():
            fit = kb.censored.mle(survey, family="lognormal" if positive else "normal")
    except InputError:
        return 1.0
    n = len(survey)
    score = ((math.log(level) if positive else level) - fit.mu) / fit.sigma
    return float(stdtr((~survey.censored).sum() - 1, -score * math.sqrt((n - 1) / (n + 1))))


def _chance_by_tail(survey: kb.Survey, level: float) -> float:
    """That of one more sample, if the √n highest results come from a Pareto tail of unknown power.

    A few high results over an even background hardly move a fitted distribution.
    """
    detected = np.sort(survey.values[~survey.censored & (survey.values > 0)])[::-1]
    k = min(math.isqrt(len(survey)), len(detected) - 1)
    if k < 1 or (spread := np.log(detected[:k] / detected[k]).sum()) == 0:
        return 0.0
    return (k + 1) / (len(survey) + 1) * (1 + math.log(level / detected[k]) / spread) ** -k
