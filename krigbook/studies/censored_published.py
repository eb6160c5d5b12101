"""What Wieskotten's thesis (2023, section 3.5) found with non-detects, and ours beside it.

No study reads these numbers: they are only ever compared with.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from scipy import stats

from krigbook.core.errors import InputError
from krigbook.stats.resampling import bootstrap
from krigbook.studies.published import NAMES, Replication

COMPARISON, SENSITIVITY, REPORTING = "censored fields", "censored priors", "reported limits"
_SHARES, _PUBLISHED_REPEATS, _FEWEST_REPEATS = (0.1, 0.4), 100, 10

# The medians that its text gives, with 10 % and 40 % censored. Its SAEM is the package CensSpatial.
_MEDIANS: dict[tuple[str, int], dict[str, dict[str, tuple[float, float]]]] = {
    (COMPARISON, 225): {
        "augmentation": {
            "q2": (0.60, 0.56),
            "pva": (0.17, 0.27),
            "pia": (0.15, 0.22),
            "mse_alpha": (0.0014, 0.0028),
        },
        "SAEM": {"q2": (0.62, 0.57), "pva": (0.14, 0.25), "mse_alpha": (0.0015, 0.0025)},
        "half the limit": {"q2": (0.62, 0.56), "pva": (0.13, 0.18), "mse_alpha": (0.0015, 0.0018)},
        "zero": {"q2": (0.59, 0.19), "pva": (0.17, 0.26), "mse_alpha": (0.0018, 0.0026)},
        "the limit": {"q2": (0.60, 0.40), "pva": (0.27, 1.13), "mse_alpha": (0.0031, 0.0341)},
    },
    (COMPARISON, 49): {
        "augmentation": {
            "q2": (0.29, 0.25),
            "pva": (0.33, 0.39),
            "pia": (0.29, 0.32),
            "mse_alpha": (0.0070, 0.0090),
        },
        "SAEM": {"q2": (0.29, 0.23), "pva": (0.24, 0.34), "mse_alpha": (0.0065, 0.0089)},
        "half the limit": {"q2": (0.25, 0.13), "pva": (0.28, 0.29), "mse_alpha": (0.0070, 0.0082)},
        "zero": {"q2": (0.21, -0.01), "pva": (0.34, 0.56), "mse_alpha": (0.0076, 0.0124)},
    },
    (REPORTING, 70): {
        "augmentation": {
            "q2": (0.23, -0.11),
            "pva": (0.26, 1.08),
            "pia": (0.31, 1.11),
            "mse_alpha": (0.0055, 0.0429),
        },
        "SAEM": {"q2": (0.29, 0.05), "pva": (0.32, 1.03), "mse_alpha": (0.0062, 0.0381)},
    },
}
_REMARKS = {
    COMPARISON: "",
    SENSITIVITY: " The thesis shows this study as box plots only, so it has no figures to compare.",
    REPORTING: " The thesis used other data, so only the trends can be expected to agree.",
}


def _lead(
    table: pd.DataFrame, criterion: str, better: str, worse: str, samples: int, share: float
) -> pd.Series:
    """By how much one method beats another in each replicate; empty if either was not run."""
    case = table[(table["samples"] == samples) & np.isclose(table["share"], share)]
    one, other = (
        case[case["method"] == method].set_index("replicate")[criterion]
        for method in (better, worse)
    )
    return (one - other).dropna() * (1 if criterion == "q2" else -1)


def _beats(criterion: str, better: str, worse: str, samples: int, share: float) -> Any:
    return partial(
        _lead, criterion=criterion, better=better, worse=worse, samples=samples, share=share
    )


def _harm_shrinks(table: pd.DataFrame) -> pd.Series:
    small, large = (_lead(table, "q2", "vague, right", "narrow, wrong", n, 0.2) for n in (49, 100))
    return (small - large).dropna()


# What it says in words, each with the leads that are positive if that is so.
_CLAIMS: dict[str, dict[str, Callable[[pd.DataFrame], pd.Series]]] = {
    COMPARISON: {
        f"SAEM has a higher Q² than Monte Carlo ({samples} samples, 40 %)": _beats(
            "q2", "SAEM", "Monte Carlo", samples, 0.4
        )
        for samples in (225, 49)
    },
    SENSITIVITY: {
        f"A vague, wrong prior has a better {NAMES[name]} than a narrow one ({n} samples)": _beats(
            name, "vague, wrong", "narrow, wrong", n, 0.2
        )
        for n in (100, 49)
        for name in ("q2", "pva")
    }
    | {"The narrow prior costs less Q² with 100 samples than with 49": _harm_shrinks},
    REPORTING: {
        "SAEM has a higher Q² than half the limit (40 %)": _beats(
            "q2", "SAEM", "half the limit", 70, 0.4
        ),
        "SAEM has a higher Q² than augmentation (40 %)": _beats(
            "q2", "SAEM", "augmentation", 70, 0.4
        ),
        "Centring the prior on the median raises Q² (40 %)": _beats(
            "q2", "augmentation, median prior", "augmentation", 70, 0.4
        ),
    },
}


@dataclass(frozen=True, eq=False, repr=False)
class ThesisReplication(Replication):
    """A `Replication` that also has all our `medians`, and the thesis's `claims` in words.

    Each claim has the number of `replicates`, those `in_favour`, and a `verdict` by a sign test at
    5 %: "holds", "is reversed" or "is not settled".
    """

    medians: pd.DataFrame
    claims: pd.DataFrame
    study: str

    @property
    def statement(self) -> str:
        """Which figures differ, and which claims hold."""
        figures = [super().statement] if len(self.table) else []
        claims = [
            f'"{row.claim}" {row.verdict}: so in {row.in_favour} of {row.replicates} replicates.'
            for row in self.claims.itertuples()
        ]
        return " ".join(figures + claims)

    def _shown(self) -> pd.DataFrame:
        published = {(r.case, r.method, r.criterion): r for r in self.table.itertuples()}

        def cell(key: tuple[str, str], name: str) -> str:
            digits, row = 4 if name == "mse_alpha" else 2, published.get((*key, name))
            theirs = f" ({row.published:.{digits}f}{'*' * (not row.agrees)})" if row else ""
            return f"{self.medians.loc[key, name]:.{digits}f}{theirs}"

        index = self.medians.index
        cells = {label: [cell(key, name) for key in index] for name, label in NAMES.items()}
        return pd.DataFrame(cells, index)

    def _caption(self) -> str:
        fewest, most = self.medians["replicates"].agg(["min", "max"])
        count = f"{fewest} to {most}" if fewest < most else most
        brackets = " The thesis's are in brackets, starred where ours differ." * (
            len(self.table) > 0
        )
        return f"Medians of {count} replicates.{brackets}{_REMARKS[self.study]}"


def beside_thesis(table: pd.DataFrame) -> ThesisReplication:
    """`censoring_study`, `censored_prior_study` or `reporting_study` beside what was published.

    Two medians agree as in `beside_published`: within twice the standard error of their difference.
    """
    study = table.attrs.get("published") if isinstance(table, pd.DataFrame) else None
    if study not in _CLAIMS:
        raise InputError(
            "Give the table of censoring_study, censored_prior_study or reporting_study."
        )
    cases = [f"{row.samples} samples, {100 * row.share:g} %" for row in table.itertuples()]
    groups = table.assign(case=cases).groupby(["case", "method"], sort=False)
    if (fewest := groups.size().min() if len(table) else 0) < _FEWEST_REPEATS:
        raise InputError(
            f"The median of {fewest} replicates is too rough to compare. "
            f"Run the study with repeats={_FEWEST_REPEATS} or more."
        )
    rows = [(*key, *row) for key, group in groups for row in _published_rows(study, group)]
    columns = ["case", "method", "criterion", "ours", "published", "margin", "agrees"]
    leads = {claim: lead(table) for claim, lead in _CLAIMS[study].items()}
    return ThesisReplication(
        table=pd.DataFrame(rows, columns=columns),
        medians=groups[list(NAMES)].median().assign(replicates=groups.size()),
        claims=pd.DataFrame(
            [(claim, *_judged(lead)) for claim, lead in leads.items() if len(lead)],
            columns=["claim", "in_favour", "replicates", "verdict"],
        ),
        study=study,
    )


def _published_rows(study: str, group: pd.DataFrame) -> list[tuple]:
    samples, share, method = group[["samples", "share", "method"]].iloc[0]
    figures = _MEDIANS.get((study, samples), {}).get(method, {})
    rows = []
    for end in np.flatnonzero(np.isclose(_SHARES, share)):
        for name, published in figures.items():
            ours = group[name].median()
            error = bootstrap(group[name].to_numpy(), np.median, resamples=500).sd
            margin = 2 * error * np.sqrt(1 + len(group) / _PUBLISHED_REPEATS)
            agrees = bool(abs(ours - published[end]) <= margin)
            rows.append((name, ours, published[end], margin, agrees))
    return rows


def _judged(leads: pd.Series) -> tuple[int, int, str]:
    wins, losses = int((leads > 0).sum()), int((leads < 0).sum())
    if wins == losses or stats.binomtest(wins, wins + losses).pvalue > 0.05:
        return wins, len(leads), "is not settled"
    return wins, len(leads), "holds" if wins > losses else "is reversed"
