"""How well predictions of samples that the fit did not see held up."""

from __future__ import annotations

from dataclasses import dataclass
from html import escape
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import bdtr

from krigbook.core.arguments import Array, Seed, as_floats, as_generator
from krigbook.core.caching import cached
from krigbook.core.errors import InputError
from krigbook.core.survey import Survey
from krigbook.kriging.predicting.prediction import Prediction


class Verdict(str):
    """Sentences, with the two findings behind them.

    `passed`: the intervals can be trusted. `has_structure`: location helps to predict.
    """

    passed: bool
    has_structure: bool


def judge(count: int, coverage: Array, skill: float) -> Verdict:
    """The verdict on `count` samples, from their coverage at the levels 0.01 to 0.99.

    It rests on coverage and CRPS, which exist under every transform.
    Intervals fail only by a gap that matters (MSEα over 0.01, or a 90 % coverage under 0.85) and
    that chance would give less than once in a hundred surveys.
    """
    gaps, inside = coverage - np.arange(1, 100) / 100, round(coverage[89] * count)
    # For a right model, count × MSEα is the Cramér-von Mises statistic; 0.743 is its 99 % point.
    distorted = np.mean(gaps**2) > max(0.01, 0.743 / count)
    too_few = coverage[89] < 0.85 and bdtr(inside, count, 0.9) < 0.01
    held = f"{inside:,} of {count:,} samples ({100 * coverage[89]:.0f} %)"
    held += " lie inside their 90 % interval"
    if distorted:
        worst = np.abs(gaps[9::10]).argmax() * 10 + 9
        if worst != 89:
            held = (
                f"{100 * coverage[worst]:.0f} % lie inside their {worst + 1} % interval, and {held}"
            )
    if too_few or (distorted and gaps.mean() < 0 and coverage[89] < 0.9):
        intervals = f"The error bars are too narrow: {held}. Do not rely on them."
    elif distorted and gaps.mean() < 0:
        intervals = f"The error bars have the wrong shape: {held}. Rely on the wide ones only."
    elif distorted:
        intervals = f"The error bars are too wide: {held}. They mostly err on the safe side."
    else:
        intervals = f"The error bars hold: {held}."
        if count < 20:
            intervals += " So few samples can reveal only a gross fault."
    if skill < 0.03:
        use = (
            "Knowing where a sample lies does not help to predict it: at these distances the data "
            "show no usable spatial structure."
        )
    else:
        word = "only " if skill < 0.15 else ""
        use = f"Using the locations makes the errors {word}{100 * skill:.0f} % smaller."
    verdict = Verdict(f"{intervals} {use}")
    verdict.passed, verdict.has_structure = not (too_few or distorted), skill >= 0.03
    return verdict


if TYPE_CHECKING:
    import pandas as pd

LEVELS = np.arange(1, 100) / 100

_CRITERIA = {
    "q2": ("Q²", "share of the variance predicted; 1 is best"),
    "pva": ("PVA", "errors against predicted variances; 0 is best"),
    "pia": ("PIA", "errors against predicted intervals; 0 is best"),
    "mse_alpha": ("MSEα", "coverage over all levels; 0.001 is good, 0.01 poor"),
    "crps": ("CRPS", "typical error, in the unit of the values; lower is better"),
    "log_score": ("log score", "mean log density; higher is better"),
    "coverage_90": ("90 % coverage", "share of samples inside their 90 % interval"),
}


@dataclass(frozen=True, eq=False, repr=False)
class Validation:
    """The `prediction` of each sample of `survey`, and the criteria of Wieskotten et al.

    Q², PVA, PIA and CRPS need a value, so they use the measured samples only, which are a biased
    subset if there are non-detects. Coverage, MSEα and the log score use every sample.
    `refitted` lists the folds that had to be fitted afresh. With `parameters_fixed`, every fold
    kept the parameters that the whole survey gave, which flatters a small one.
    """

    survey: Survey
    prediction: Prediction
    kind: str = "test set"
    seed: Seed = 0
    notes: tuple[str, ...] = ()
    refitted: tuple[int, ...] = ()
    parameters_fixed: bool = False

    def _over_measured(self, values: Array) -> float:
        if not self.survey.measured.any():
            raise InputError(
                "No sample is measured, so only coverage, mse_alpha and log_score are defined."
            )
        return float(values[self.survey.measured].mean())

    def _log_ratio(self, errors: Array, widths: Array) -> float:
        ratios = np.minimum(np.abs(errors) / np.maximum(widths, 1e-150), 1e150) ** 2
        return float(np.log(max(self._over_measured(ratios), 1e-300)))

    @property
    def q2(self) -> float:
        """The share of the values' variance that is predicted. 1 is best, and it can be negative.

        It is 1 − (mean squared error of the predicted means) / (variance of the values).
        """
        values = self.survey.values
        spread = self._over_measured((values - self._over_measured(values)) ** 2)
        if spread == 0:
            raise InputError("Q² needs at least two different measured values.")
        return 1 - self._over_measured((values - self.prediction.mean) ** 2) / spread

    @property
    def pva(self) -> float:
        """Predictive variance adequacy: |log| of the mean of (error / predicted sd)². 0 is best."""
        return abs(self._log_ratio(self.survey.values - self.prediction.mean, self.prediction.sd))

    @cached
    def pia(self) -> float:
        """Predictive interval adequacy: like `pva`, but from quantiles. 0 is best.

        It uses the median, and the width from the 0.31 to the 0.69 quantile.
        """
        low, median, high = self.prediction.quantile([0.31, 0.5, 0.69])
        return abs(self._log_ratio(self.survey.values - median, high - low))

    @cached
    def _probabilities(self) -> tuple[Array, Array]:
        """The predicted probability below each sample's lower end, and up to its upper end."""
        survey = self.survey
        upper = self.prediction.cdf(survey.upper)
        if survey.measured.all():
            return upper, upper
        lower = self.prediction.cdf(np.nextafter(survey.lower, -np.inf))
        return np.where(survey.measured, upper, lower), upper

    @cached
    def pit(self) -> Array:
        """Each sample's predicted cdf: uniform if the model is right.

        For an interval it is drawn uniformly between the cdf at the two ends.
        """
        lower, upper = self._probabilities
        return lower + (upper - lower) * as_generator(self.seed).random(len(lower))

    def coverage(self, level: ArrayLike = 0.9) -> Any:
        """The share of samples inside their central interval of that level, or of each level."""
        levels = as_floats(level, "level")
        if not ((levels >= 0) & (levels <= 1)).all():
            raise InputError(f"`level` lies between 0 and 1, such as 0.9, not {level!r}.")
        needed = np.sort(np.abs(2 * self.pit - 1))
        shares = np.searchsorted(needed, levels, side="right") / len(needed)
        return shares if levels.ndim else float(shares)

    @property
    def mse_alpha(self) -> float:
        """The mean squared gap between coverage and level, over 99 levels."""
        return float(np.mean((self.coverage(LEVELS) - LEVELS) ** 2))

    @cached
    def percentiles(self) -> Array:
        """Each sample's predicted quantiles at `LEVELS`, (99, n)."""
        return self.prediction.quantile(LEVELS)

    @property
    def crps(self) -> float:
        """The continuous ranked probability score, in the unit of the values. Lower is better.

        It is computed as twice the mean pinball loss at the 99 percentiles.
        """
        return self._over_measured(_crps(self.survey.values, self.percentiles))

    @cached
    def skill(self) -> float:
        """The share by which the locations lower the CRPS: 0 means that they do not help.

        The comparison is with the histogram of the other samples. Values and predictions under the
        median detection limit count as that limit.
        """
        survey = self.survey
        limit = np.median(survey.values[survey.censored]) if survey.censored.any() else -np.inf
        known = survey.measured | (survey.upper <= limit)
        values = np.sort(np.maximum(survey.values[known], limit))
        pairs = len(values) * (len(values) - 1)
        # Half the mean gap between two values is the fair CRPS of their own distribution.
        blind = (
            (2 * np.arange(len(values)) + 1 - len(values)) @ (values - values[:1]) / max(pairs, 1)
        )
        ours = _crps(np.maximum(survey.values, limit), np.maximum(self.percentiles, limit))[known]
        return float(1 - ours.mean() / blind) if blind > 0 else 0.0

    @property
    def log_score(self) -> float:
        """The mean log density; a sample known as an interval counts its log probability."""
        survey, (lower, upper) = self.survey, self._probabilities
        scores = self.prediction.logpdf(survey.values)
        if survey.measured.all():
            return float(scores.mean())
        inside = np.where(
            np.isposinf(survey.upper), self.prediction.sf(survey.lower), upper - lower
        )
        return float(np.where(survey.measured, scores, np.log(np.maximum(inside, 1e-300))).mean())

    def criteria(self) -> dict[str, float]:
        """q2, pva, pia, mse_alpha, crps, log_score and coverage_90, less any that is undefined."""
        names = list(_CRITERIA)[:-1]
        if (distinct := len(np.unique(self.survey.values[self.survey.measured]))) < 2:
            names = names[1:] if distinct else ["mse_alpha", "log_score"]
        return {name: getattr(self, name) for name in names} | {"coverage_90": self.coverage(0.9)}

    def table(self) -> pd.DataFrame:
        """The criteria, each with what it means."""
        import pandas as pd

        rows = {_CRITERIA[k][0]: (value, _CRITERIA[k][1]) for k, value in self.criteria().items()}
        return pd.DataFrame.from_dict(rows, orient="index", columns=["value", "meaning"])

    def alpha_ci(self) -> pd.DataFrame:
        """The α-CI plot's numbers: the `coverage` at each `level`."""
        import pandas as pd

        return pd.DataFrame({"level": LEVELS, "coverage": self.coverage(LEVELS)})

    @cached
    def _central(self) -> Array:
        return self.prediction.quantile([0.05, 0.5, 0.95])

    def to_frame(self) -> pd.DataFrame:
        """Each sample beside its prediction. `surprise` is the probability of a worse miss."""
        lower, upper = self._probabilities
        low, median, high = self._central
        surprise = np.minimum(2 * np.minimum(upper, 1 - lower), 1.0)
        columns = {"q05": low, "q50": median, "q95": high, "pit": self.pit, "surprise": surprise}
        return self.survey.replace(covariates=None).to_frame().assign(**columns)

    def worst(self, count: int = 5) -> pd.DataFrame:
        """The samples that lie farthest out in their predictive distributions."""
        return self.to_frame().nsmallest(count, "surprise")

    @cached
    def verdict(self) -> Verdict:
        """A few sentences, as a string with `.passed` and `.has_structure`."""
        return judge(len(self.survey), self.coverage(LEVELS), self.skill)

    def _sentences(self) -> list[str]:
        sentences = [str(self.verdict), *self.notes]
        if not self.survey.measured.all():
            sentences.append(
                f"Q², PVA, PIA and CRPS use only the {self.survey.measured.sum()} measured "
                "samples, which are a biased subset; the other criteria use all."
            )
        return sentences

    def _shown(self) -> tuple[str, pd.DataFrame]:
        table = self.table()
        digits = {"MSEα": "{:.4f}", "CRPS": "{:.3g}"}
        table["value"] = [digits.get(k, "{:.2f}").format(v) for k, v in table["value"].items()]
        return f"Validation ({self.kind}) on {len(self.survey):,} samples", table

    def __repr__(self) -> str:
        from textwrap import fill

        heading, table = self._shown()
        rows = [f"  {name:<14}{value:>8}  {meaning}" for name, value, meaning in table.itertuples()]
        return "\n".join([heading, *rows, fill(" ".join(self._sentences()), 88)])

    def _repr_html_(self) -> str:
        heading, table = self._shown()
        words = escape(" ".join(self._sentences()))
        return f"<p><b>{escape(heading)}</b></p>{table.to_html(border=0)}<p>{words}</p>"


def _crps(values: Array, percentiles: Array) -> Array:
    miss = values - percentiles
    return 2 * (miss * (LEVELS[:, None] - (miss < 0))).mean(axis=0)
