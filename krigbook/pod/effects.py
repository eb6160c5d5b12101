"""The curve of a trial in which flaws were read more than once, or by several inspectors."""

from __future__ import annotations

from dataclasses import dataclass, fields, replace
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from krigbook.core.caching import cached
from krigbook.core.errors import warn
from krigbook.pod import specimens
from krigbook.pod.curve import ClassicalCurve
from krigbook.pod.draws import Draws
from krigbook.pod.likelihood import first_root
from krigbook.pod.posterior import PRIOR_SPREAD, log_spread_prior
from krigbook.pod.repeats import Design
from krigbook.pod.specimens import Floats

if TYPE_CHECKING:
    import pandas as pd


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class RepeatedTrial(ClassicalCurve):
    """POD over all flaws and all inspectors like the trial's. Every bound is a calibrated one.

    Each inspector has a line of their own height, and the heights are a sample from a normal
    distribution. Readings of one flaw are correlated. `intercept`, `slope` and `sigma` are the
    posterior medians for a typical inspector, and `covariance` is the posterior's.

    `stacked` is the handbook's fit of the same rows as if they were independent, whose bounds are
    too small; `log_likelihood` is that fit's.
    """

    stacked: ClassicalCurve
    design: Design
    draws: Draws

    @property
    def flaws(self) -> int:
        """How many different flaws were read."""
        return self.design.flaws

    @property
    def inspectors(self) -> tuple[str, ...]:
        """The inspectors' names; none if the trial cannot tell inspectors apart."""
        return self.design.names

    @cached
    def a90_95_new_inspector(self) -> float:
        """A 95 % upper bound on the a90 of one more inspector, in the unit of the sizes.

        It is at least a90/95, which is for inspectors on average. It is NaN without inspectors.
        """
        if not (self.inspectors and self._rises(0.95)):
            return np.nan
        own = self.draws.shifted(np.zeros(len(self.draws.weight))).x_at(0.9)
        rising = self.draws.slope > 0
        weight = self.draws.weight[rising] / self.draws.weight.sum()
        own, width = own[rising], (self.draws.spread / self.draws.slope)[rising]
        if weight.sum() <= 0.95:
            return np.nan

        def excess(x: float) -> float:
            return float(weight @ special.ndtr((x - own) / width)) - 0.95

        start = self._x_bound(0.9, 0.95)
        return self._as_size(
            start if excess(start) >= 0 else first_root(excess, start, self._x.std())
        )

    def inspector_pods(self, sizes: ArrayLike) -> pd.DataFrame:
        """Each inspector's own curve: a row for each size, and a column for each inspector."""
        import pandas as pd

        x, middle = specimens.asked_sizes(np.ravel(sizes), self.size, self.log_size), self._middle
        pods = middle.link.cdf(self._height(x)[:, None] + middle.offsets / middle.sigma)
        index = pd.Index(np.ravel(sizes), name="size")
        return pd.DataFrame(pods[:, : len(self.inspectors)], index, list(self.inspectors))

    def by_inspector(self) -> pd.DataFrame:
        """Each inspector's number of readings, and own a50, a90 and a90/95."""
        import pandas as pd

        rows = []
        for j in range(len(self.inspectors)):
            own = self._middle.shifted(self._middle.offsets[:, j])
            bound = self.draws.shifted(self.draws.offsets[:, j]).x_bound(0.9, 0.95)
            found = own.x_at(0.5)[0], own.x_at(0.9)[0], bound if self._rises(0.95) else np.nan
            rows.append((np.count_nonzero(self.design.inspector == j), *map(self._as_size, found)))
        index = pd.Index(self.inspectors, name="inspector")
        return pd.DataFrame(rows, index, ["readings", "a50", "a90", "a90/95"])

    def scatter(self) -> pd.DataFrame:
        """Each source's `share` of the variance, with its 90 % interval from `low` to `high`.

        "readings" is what differs between two readings of one flaw, the inspectors' lines apart.
        """
        import pandas as pd

        middle, draws = self._shares(self._middle), self._shares(self.draws)
        rows = [
            (middle[source][0], *(self.draws.quantile(share, q) for q in (0.05, 0.95)))
            for source, share in draws.items()
        ]
        return pd.DataFrame(rows, pd.Index(list(draws), name="source"), ["share", "low", "high"])

    def prior_sensitivity(self) -> pd.DataFrame:
        """a90/95 if inspectors were expected to differ half as much, as assumed, or twice as much.

        The index is the prior median of their sd, over that of one inspector's readings.
        """
        import pandas as pd

        medians, draws = PRIOR_SPREAD * np.array([0.5, 1, 2]), self.draws
        bounds = [self.a90_95] * len(medians)
        if self.inspectors and self._rises(0.95):
            ratio = draws.spread / (draws.sigma * draws.link.sd)
            for k, median in enumerate(medians):
                change = np.exp(log_spread_prior(ratio, median) - log_spread_prior(ratio))
                x = replace(draws, weight=draws.weight * change).x_bound(0.9, 0.95)
                bounds[k] = self._as_size(x)
        return pd.DataFrame({"a90/95": bounds}, pd.Index(medians, name="prior spread"))

    def warn_of_limits(self) -> None:
        """Warn also of how much the prior matters, with two or three inspectors."""
        super().warn_of_limits()
        if 2 <= len(self.inspectors) <= 3 and not np.isnan(self.a90_95):
            low, used, high = self.prior_sensitivity()["a90/95"]
            warn(
                f"Only {len(self.inspectors)} inspectors took part, so how much inspectors differ "
                f"rests partly on the prior. Halving or doubling it moves a90/95 from {used:.3g} "
                f"to {low:.3g} or {high:.3g}. Add inspectors to settle it."
            )

    def _shares(self, draws: Draws) -> dict[str, Floats]:
        own = 1 / (1 + (draws.spread / (draws.sigma * draws.link.sd)) ** 2)
        if not self.design.has_repeats:
            return {"flaws and readings": own, "inspectors": 1 - own}
        between = {"inspectors": 1 - own} if self.inspectors else {}
        flaws = own * draws.correlation
        return {"flaws": flaws, **between, "readings": own - flaws}

    @property
    def _draws(self) -> Draws:
        return self.draws

    @cached
    def _middle(self) -> Draws:
        return self.draws.median()

    def _height(self, x: Floats) -> Floats:
        return (self.intercept + self.slope * x - self.draws.level) / self._middle.sigma[0]

    def _rises(self, confidence: float) -> bool:
        rising = self.draws.weight[self.draws.slope > 0].sum() / self.draws.weight.sum()
        return bool(rising > confidence and self.stacked._rises(confidence))

    def _pod(self, x: Floats) -> Floats:
        middle = self._middle
        return middle.link.averaged(self._height(x), middle.spread[0] / middle.sigma[0])

    def _x_at(self, pod: float) -> float:
        return float(self._middle.x_at(pod)[0])

    def _x_bound(self, pod: float, confidence: float) -> float:
        return self.draws.x_bound(pod, confidence)

    def _pod_bound(self, x: Floats, confidence: float) -> Floats:
        return self.draws.pod_bound(x, confidence)


def fields_with_effects(stacked: ClassicalCurve, design: Design) -> dict[str, Any]:
    """The fields of the `RepeatedTrial` that has the rows of `stacked` and this design."""
    draws = stacked._posterior(design)
    middle = draws.median()
    found = {field.name: getattr(stacked, field.name) for field in fields(stacked)}
    found |= {
        name: float(getattr(middle, name)[0])
        for name in ("intercept", "slope", "sigma")
        if name in found
    }
    estimates = [draws.intercept, draws.slope, np.log(draws.sigma)][: len(stacked.covariance)]
    covariance = np.cov(estimates, aweights=draws.weight)
    return found | {"covariance": covariance, "stacked": stacked, "design": design, "draws": draws}
