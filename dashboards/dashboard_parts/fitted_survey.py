"""One survey fitted once, from which any prior's maps, densities and validation follow quickly."""

from __future__ import annotations

import threading
from collections import OrderedDict
from collections.abc import Callable, Hashable
from dataclasses import dataclass, field
from typing import Generic, TypeVar
from weakref import WeakKeyDictionary

import numpy as np
from scipy import stats

import krigbook as kb
from dashboard_parts.beliefs import Belief, Scales
from dashboard_parts.sites import Site
from krigbook.core.errors import holding_warnings
from krigbook.core.progress import track
from krigbook.kriging import previews, prior_verdict
from krigbook.kriging.bayesian import BayesianFit
from krigbook.kriging.inference.axes import range_bounds
from krigbook.kriging.predicting.fixed_cells import FixedCells

LEVELS = np.linspace(0, 1, 51)
T = TypeVar("T")


class Cache(Generic[T]):
    """The last few things made, by key. Threads that want the same one wait for its maker."""

    def __init__(self, size: int) -> None:
        self._size, self._lock = size, threading.Lock()
        self._slots: OrderedDict[Hashable, tuple[threading.Lock, list[T]]] = OrderedDict()

    def get(self, key: Hashable, make: Callable[[], T]) -> T:
        with self._lock:
            lock, held = self._slots.setdefault(key, (threading.Lock(), []))
            self._slots.move_to_end(key)
            if len(self._slots) > self._size:
                self._slots.popitem(last=False)
        with lock:
            if not held:
                held.append(make())
            return held[0]


@dataclass(frozen=True, eq=False)
class Outcome:
    """What one prior leads to. `quantiles` (5, 50 and 95 %) are at every cell."""

    fit: BayesianFit
    prediction: kb.Prediction
    quantiles: np.ndarray
    criteria: dict[str, float]
    coverage: np.ndarray
    posterior: dict[str, np.ndarray]
    _chances: Cache[np.ndarray] = field(default_factory=lambda: Cache(4))

    def exceedance(self, threshold: float) -> np.ndarray:
        return self._chances.get(threshold, lambda: self.prediction.sf(threshold))

    def against(self, baseline: Outcome, threshold: float) -> dict[str, float]:
        """This prior's row in the baseline's `fit.sensitivity`, over every cell."""
        chances = baseline.exceedance(threshold), self.exceedance(threshold)
        moves = prior_verdict.map_moves(baseline.quantiles, self.quantiles)
        return moves | prior_verdict.decision_moves(*chances) | self.criteria


class FittedSurvey:
    """`count` of a site's samples under one kernel and transform, fitted with the default prior."""

    def __init__(self, site: Site, scales: Scales, kernel: str, count: int) -> None:
        self.scales, self.survey = scales, site.survey.subset(site.rows(count))
        with holding_warnings():  # Each fit keeps its own, as `notes`.
            self.fit = kb.BayesianKriging(kernel, transform=scales.setting).fit(self.survey)
        self.cells = FixedCells(self.fit, site.grid)
        self._outcomes: Cache[Outcome] = Cache(8)
        self._tried: Cache[Outcome] = Cache(4)
        self._five: Cache[dict[str, Outcome]] = Cache(1)
        self._prepared = self.fit.method != "grid" or self.survey.error_sd is not None

    def outcome(self, prior: kb.Prior) -> Outcome:
        fit = self.fit
        if prior != fit.model.prior:
            with holding_warnings():
                fit = fit.with_prior(prior)
        prediction, validation = self.cells.predict(fit), previews.leave_one_out(fit)
        names = ("q2", "pva", "pia", "mse_alpha")
        axes = self.scales.axes
        return Outcome(
            fit,
            prediction,
            prediction.quantile(prior_verdict.QUANTILES),
            {name: getattr(validation, name) for name in names}
            | {"coverage_90": validation.coverage(0.9), "passed": prior_verdict.holds(validation)},
            validation.coverage(LEVELS),
            {
                "typical": previews.mean_density(fit, axes["typical"]),
                "spread": previews.log_variance_density(fit, axes["spread"]),
                "range": previews.log_range_density(fit, axes["range"]),
                "nugget": previews.nugget_share_density(fit, axes["nugget"]),
            },
        )

    def baseline(self, belief: Belief | None) -> Outcome:
        """The outcome of a belief that will be asked for again; None is the default prior."""
        return self._outcomes.get(
            belief, lambda: self.outcome(self.scales.prior(belief) if belief else kb.Prior())
        )

    def tried(self, belief: Belief) -> Outcome:
        """The outcome of a belief on trial, kept while only the threshold or the view changes."""
        if belief.is_vague:
            return self.baseline(None)
        return self._tried.get(belief, lambda: self.outcome(self.scales.prior(belief)))

    def five(self) -> dict[str, Outcome]:
        """Wieskotten's five priors. The "right" ones are centred on the whole survey."""

        def make() -> dict[str, Outcome]:
            centre = {"mean": self.scales.mean, "variance": self.scales.sd**2}
            priors = kb.priors.five_priors(self.survey, **centre)
            named = track(priors.items(), "Trying the five priors", len(priors))
            return {name: self.outcome(prior) for name, prior in named}

        return self._five.get(None, make)

    def default_range_density(self) -> np.ndarray:
        low, high = np.log(range_bounds(self.fit.mixture.problem))
        return stats.uniform.pdf(self.scales.axes["range"], low, high - low)

    def prepare(self) -> None:
        """Factorise now what the range's sliders could ask for later."""
        if not self._prepared:
            low, high = self.scales.spacing / 2, self.scales.extent
            centres = np.geomspace(low / 60, 60 * high, 16)
            for centre in track(centres, "Preparing other ranges", len(centres)):
                with holding_warnings():
                    fit = self.fit.with_prior(kb.Prior(range=stats.lognorm(0.4, scale=centre)))
                if low / 2 < centre < 3 * high:
                    self.cells.prepare(fit)
            self._prepared = True


_SHARED: Cache[FittedSurvey] = Cache(10)
_OWN: WeakKeyDictionary[Site, Cache[FittedSurvey]] = WeakKeyDictionary()
_SCALES: WeakKeyDictionary[Site, dict[str, Scales]] = WeakKeyDictionary()


def scales_for(site: Site, transform: str) -> Scales:
    known = _SCALES.setdefault(site, {})
    if transform not in known:
        known[transform] = Scales(site.survey, transform)
    return known[transform]


def fitted_for(site: Site, transform: str, kernel: str, count: int) -> FittedSurvey:
    """The examples' fits serve every browser. An upload's live only as long as its site."""
    cache = _SHARED if site.example else _OWN.setdefault(site, Cache(2))
    key = (site.example, transform, kernel, count)
    return cache.get(key, lambda: FittedSurvey(site, scales_for(site, transform), kernel, count))
