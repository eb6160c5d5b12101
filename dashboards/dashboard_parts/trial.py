"""The state of the prior sensitivity dashboard: a prior on trial against a baseline."""

from __future__ import annotations

from dataclasses import dataclass, fields
from typing import Any

import numpy as np
import param

import krigbook as kb
from dashboard_parts.beliefs import TRANSFORMS, Belief, Scales
from dashboard_parts.fitted_survey import FittedSurvey, Outcome, fitted_for, scales_for
from dashboard_parts.page import State, Tone
from dashboard_parts.sites import FEWEST_SAMPLES, Site, example
from krigbook.core.caching import cached
from krigbook.core.errors import listing, warn
from krigbook.kriging import prior_verdict
from krigbook.kriging.prior_verdict import percent

KERNELS = {"exponential": "exponential", "Matérn 3/2": "matern32", "Matérn 5/2": "matern52"}
BELIEF = tuple(field.name for field in fields(Belief))
VIEWS = ("decision", "maps", "validation", "five")
FIRMNESS = {
    "typical": ("typical_worth", 10),
    "spread": ("spread_worth", 10),
    "range": ("range_factor", 2),
    "nugget": ("nugget_worth", 12),
}
"""For each guess, the setting that says how firmly it is held, and where a first move puts that."""

_POSITIVE: dict[str, Any] = {"bounds": (0, None), "inclusive_bounds": (False, True)}


class Trial(State):
    """It opens on one guess, too high, that the samples can neither refute nor outweigh.

    Its 42 Meuse samples are just enough to show a pattern.
    """

    site: Any = param.ClassSelector(class_=Site, instantiate=False)
    transform: Any = param.Selector(
        default="log",
        objects=dict(zip(("logarithm", "square root", "none"), TRANSFORMS, strict=True)),
    )
    kernel: Any = param.Selector(default="exponential", objects=KERNELS)
    samples = param.Integer(42, bounds=(FEWEST_SAMPLES, None))
    threshold = param.Number(400.0)
    typical = param.Number(900.0)
    typical_worth = param.Number(10, bounds=(0, 1000))
    spread = param.Number(2.0, **_POSITIVE)
    spread_worth = param.Number(0, bounds=(0, 1000))
    range = param.Number(500.0, **_POSITIVE)
    range_factor = param.Number(0, bounds=(0, 100))
    nugget = param.Number(0.1, bounds=(0, 1))
    nugget_worth = param.Number(0, bounds=(0, 1000))
    baseline = param.ClassSelector(class_=Belief, instantiate=False, doc="None: the vague prior.")
    view: Any = param.Selector(default=VIEWS[0], objects=list(VIEWS))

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

    def guess(self, name: str, value: float) -> None:
        """Move a guess. One that was not held at all is now, or moving it would change nothing."""
        firmness, first = FIRMNESS[name]
        self.param.update({name: value, firmness: getattr(self, firmness) or first})

    def pin(self) -> None:
        """Make the present prior the baseline."""
        self.baseline = None if self.belief.is_vague else self.belief

    def use(self, site: Site) -> None:
        """Start on all of another survey, with no prior yet."""
        vague = {firmness: 0 for firmness, _ in FIRMNESS.values()}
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
        yours = fitted.tried(self.belief)
        baseline = fitted.baseline(self.baseline)
        for note in (*self.site.notes, *yours.fit.notes):
            warn(note)
        logs, weights = self.scales.axes["spread"], yours.posterior["spread"] + 1e-300
        prior = self.scales.densities(self.belief, float(np.exp(np.average(logs, weights=weights))))
        if prior["range"] is None:
            prior["range"] = fitted.default_range_density()
        findings = Findings(self, fitted, yours, baseline, prior)
        # What the view will ask for is worked out here, off the event loop.
        for name in ("rows", "maps") if self.view == "maps" else ("rows",):
            getattr(findings, name)
        return findings


@dataclass(frozen=True)
class Findings:
    """`prior` has its density on each of the scales' axes."""

    trial: Trial
    fitted: FittedSurvey
    yours: Outcome
    baseline: Outcome
    prior: dict[str, np.ndarray | None]

    @cached
    def maps(self) -> dict[str, np.ndarray]:
        """A value for each cell. `change` is the move of the mean, in the baseline's sd there."""
        yours, baseline = self.yours.prediction, self.baseline.prediction
        return {
            "mean": yours.mean,
            "sd": yours.sd,
            "exceedance": self.yours.exceedance(self.trial.threshold),
            "change": (yours.mean - baseline.mean) / np.maximum(baseline.sd, 1e-300),
        }

    @cached
    def rows(self) -> tuple[dict[str, float], dict[str, float]]:
        """The baseline's row of `fit.sensitivity`, and yours."""
        baseline, threshold = self.baseline, self.trial.threshold
        return baseline.against(baseline, threshold), self.yours.against(baseline, threshold)

    def above(self, outcome: Outcome) -> np.ndarray:
        """The decision under a prior: whether each cell is more likely than not above."""
        return prior_verdict.is_above(outcome.exceedance(self.trial.threshold))

    @property
    def depends(self) -> bool:
        """Whether the conclusion depends on the prior, by the rule of `fit.sensitivity`."""
        return not prior_verdict.verdict(self.rows[0], {"yours": self.rows[1]})[1]

    @property
    def baseline_name(self) -> str:
        return "pinned" if self.trial.baseline else "vague"

    @property
    def verdict(self) -> tuple[str, str, Tone]:
        """A headline, the figures behind it, and its colour."""
        analyte = self.trial.site.survey.about.name or "the value"
        if self.yours.fit.model.prior == self.baseline.fit.model.prior:
            invitation = f"Drag a guess about {analyte}, to compare the two."
            return "Your prior is the baseline.", invitation, "plain"
        flipped, *others = prior_verdict.moves(*self.rows)
        before, after = (percent(self.above(o).mean()) for o in (self.baseline, self.yours))
        threshold = self.trial.scales.words("threshold")(self.trial.threshold)
        side = flipped.words() if flipped.size else "No part of the site changes side"
        detail = (
            f"{side}. The ground where {analyte} is more likely than not above {threshold} is "
            f"{before} under the {self.baseline_name} prior, and {after} under yours."
        )
        also = [move.words() for move in others if move.too_far]
        if self.rows[0]["passed"] != self.rows[1]["passed"]:
            also.append(f"the validation {'passes' if self.rows[1]['passed'] else 'fails'}")
        start = f"With {self.trial.samples} samples the conclusion"
        if not self.depends:
            return f"{start} hardly depends on the prior.", detail, "good"
        if flipped.too_far:
            detail += f" Also, {listing(also)}." if also else ""
            return f"{start} depends on the prior.", detail, "bad"
        headline = f"{start} depends on the prior, though the decision holds."
        return headline, f"{detail} But {listing(also)}.", "warn"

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
