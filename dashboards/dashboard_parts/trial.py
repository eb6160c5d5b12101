"""The state of the prior sensitivity dashboard: a prior on trial against a baseline."""

from __future__ import annotations

from dataclasses import dataclass, fields
from typing import Any

import numpy as np
import param

import krigbook as kb
from dashboard_parts.beliefs import TRANSFORMS, Belief, Scales
from dashboard_parts.fitted_survey import FittedSurvey, Outcome, fitted_for, scales_for
from dashboard_parts.page import State
from dashboard_parts.sites import FEWEST_SAMPLES, Site, example
from krigbook.core.errors import listing, warn
from krigbook.kriging.prior_verdict import MOST_SHARE, MOST_SHIFT, MOST_WIDENING

KERNELS = {"exponential": "exponential", "Matérn 3/2": "matern32", "Matérn 5/2": "matern52"}
BELIEF = tuple(field.name for field in fields(Belief))
_POSITIVE: dict[str, Any] = {"bounds": (0, None), "inclusive_bounds": (False, True)}


class Trial(State):
    """It opens on 15 Meuse samples, and on a prior that is plausible but too high."""

    site: Any = param.ClassSelector(class_=Site, instantiate=False)
    transform: Any = param.Selector(
        default="log",
        objects=dict(zip(("logarithm", "square root", "none"), TRANSFORMS, strict=True)),
    )
    kernel: Any = param.Selector(default="exponential", objects=KERNELS)
    samples = param.Integer(15, bounds=(FEWEST_SAMPLES, None))
    threshold = param.Number(500.0)
    typical = param.Number(900.0)
    typical_worth = param.Number(5, bounds=(0, 1000))
    spread = param.Number(2.0, **_POSITIVE)
    spread_worth = param.Number(5, bounds=(0, 1000))
    range = param.Number(500.0, **_POSITIVE)
    range_factor = param.Number(3, bounds=(0, 100))
    nugget = param.Number(0.1, bounds=(0, 1))
    nugget_worth = param.Number(0, bounds=(0, 1000))
    baseline = param.ClassSelector(class_=Belief, instantiate=False, doc="None: the vague prior.")

    def __init__(self, **settings: Any) -> None:
        super().__init__(**({"site": example("zinc")} | settings))

    @property
    def belief(self) -> Belief:
        return Belief(*(getattr(self, name) for name in BELIEF))

    @property
    def scales(self) -> Scales:
        return scales_for(self.site, self.transform)

    @property
    def survey(self) -> kb.Survey:
        return self.site.survey.subset(self.site.rows(self.samples))

    @property
    def fitted(self) -> FittedSurvey:
        return fitted_for(self.site, self.transform, self.kernel, self.samples)

    def pin(self) -> None:
        """Make the present prior the baseline."""
        self.baseline = None if self.belief.is_vague else self.belief

    def use(self, site: Site) -> None:
        """Start on all of another survey, with no prior yet."""
        vague = dict.fromkeys(("typical_worth", "spread_worth", "range_factor", "nugget_worth"), 0)
        self.param.update(
            site=site,
            transform=site.transform,
            samples=len(site.survey),
            baseline=None,
            **vague,
            **scales_for(site, site.transform).middle(),
        )

    def use_transform(self, transform: str) -> None:
        """The spread changes its meaning with the transform, so it and the baseline start again."""
        middle = scales_for(self.site, transform).middle()
        typical = self.typical if self.typical > 0 else middle["typical"]
        self.param.update(
            transform=transform, spread=middle["spread"], typical=typical, baseline=None
        )

    def check(self) -> None:
        if self.samples > len(self.site.survey):
            raise kb.InputError(f"The survey has only {len(self.site.survey)} samples.")
        for belief in filter(None, (self.belief, self.baseline)):
            self.scales.check(belief)

    def compute(self) -> Findings:
        self.check()
        fitted = self.fitted
        yours = fitted.outcome(self.scales.prior(self.belief))
        baseline = fitted.baseline(self.baseline)
        for note in (*self.site.notes, *yours.fit.notes):
            warn(note)
        logs, weights = self.scales.axes["spread"], yours.posterior["spread"] + 1e-300
        prior = self.scales.densities(self.belief, float(np.exp(np.average(logs, weights=weights))))
        if prior["range"] is None:
            prior["range"] = fitted.default_range_density()
        exceedance = yours.exceedance(self.threshold)
        maps = {"mean": yours.prediction.mean, "sd": yours.prediction.sd, "exceedance": exceedance}
        maps["change"] = change(yours, baseline)
        return Findings(self, fitted, yours, baseline, prior, maps)


def change(outcome: Outcome, baseline: Outcome) -> np.ndarray:
    """How far the mean has moved in each cell, in the baseline's sd there."""
    moved = outcome.prediction.mean - baseline.prediction.mean
    return moved / np.maximum(baseline.prediction.sd, 1e-300)


@dataclass(frozen=True)
class Findings:
    """`prior` has its density on each of the scales' axes, and `maps` a value for each cell."""

    trial: Trial
    fitted: FittedSurvey
    yours: Outcome
    baseline: Outcome
    prior: dict[str, np.ndarray | None]
    maps: dict[str, np.ndarray]

    @property
    def depends(self) -> bool:
        """Whether the conclusion depends on the prior, by the rules of `fit.sensitivity`."""
        return any(beyond for beyond, _ in self._moves())

    def _moves(self) -> list[tuple[bool, str]]:
        yours, baseline, threshold = self.yours, self.baseline, self.trial.threshold
        shift, width = yours.shift_from(baseline), yours.width_over(baseline)
        before, after = baseline.share_above(threshold), yours.share_above(threshold)
        percent = round(100 * abs(width - 1))
        bars = f"{percent} % {'wider' if width > 1 else 'narrower'}" if percent else "as wide"
        share = f"above the threshold goes from {100 * before:.0f} % to {100 * after:.0f} %"
        return [
            (shift > MOST_SHIFT, f"the map moves by {shift:.2f} sd"),
            (max(width, 1 / width) > MOST_WIDENING, f"the error bars are {bars}"),
            (abs(after - before) > MOST_SHARE, f"the share of the site {share}"),
        ]

    @property
    def verdict(self) -> tuple[str, str]:
        """A headline, and the figures behind it."""
        if self.yours.fit.model.prior == self.baseline.fit.model.prior:
            return (
                "Your prior is the baseline.",
                "Make a guess firmer, or move it, to compare them.",
            )
        matters = "depends on the prior" if self.depends else "hardly depends on the prior"
        moves = [words for _, words in sorted(self._moves(), key=lambda move: not move[0])]
        against = "pinned" if self.trial.baseline else "vague"
        return (
            f"With {self.trial.samples} samples the conclusion {matters}.",
            f"Against the {against} prior, {listing(moves)}.".replace(" %", "\u00a0%"),
        )

    @property
    def method(self) -> str:
        """How sampled draws came to stand for this prior; nothing is said of a grid."""
        fit = self.yours.fit
        if fit.method == "grid" or fit is self.fitted.fit:
            return ""
        if fit.source is None or fit.diagnostics is None:
            return "Sampled afresh: the draws could not be reweighted."
        effective = 1 / (fit.mixture.nodes.weight**2).sum()
        return f"Draws reweighted: {min(effective, fit.diagnostics['ess'].min()):,.0f} effective."

    def conflict(self) -> tuple[bool, str]:
        """Whether the data contradict the prior, and words for it."""
        found = kb.priors.conflict(self.yours.fit)
        if not found.found:
            silent = found.table.empty
            return False, found.verdict if silent else "The data do not contradict your prior."
        names = {"mean": "typical value", "variance": "spread", "nugget_ratio": "nugget"}
        clashes = [
            f"a {'higher' if row.data > row.prior else 'lower'} {names.get(name, name)}"
            for name, row in found.table[found.table["conflict"]].iterrows()
        ]
        return True, f"The data contradict your prior: they point to {listing(clashes)}."
