"""Signal-response POD, or "â versus a" (MIL-HDBK-1823A, appendix G)."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from krigbook.core.advice import option
from krigbook.core.errors import InputError, holding_warnings, listing, warn
from krigbook.pod import specimens
from krigbook.pod.assumptions import (
    Check,
    of_repeated_misses,
    of_repeated_signals,
    of_signals,
    quantile_residuals,
    tied_signals_agree,
)
from krigbook.pod.blanks import false_calls_from_noise, is_contradicted
from krigbook.pod.curve import ClassicalCurve
from krigbook.pod.draws import Draws
from krigbook.pod.effects import RepeatedTrial, fields_with_effects
from krigbook.pod.likelihood import censored_regression, powers, unstandardise
from krigbook.pod.links import PROBIT
from krigbook.pod.posterior import posterior
from krigbook.pod.readings import Readings
from krigbook.pod.repeats import Design, design_of, drop_missing, within_flaws
from krigbook.pod.specimens import Floats

if TYPE_CHECKING:
    import pandas as pd


@dataclass(frozen=True, eq=False, repr=False)
class SignalResponse(ClassicalCurve):
    """A line through signal against size with normal scatter `sigma`, and the POD it implies.

    `covariance` is that of (intercept, slope, log sigma). `side` is −1 for a signal at or below the
    floor, +1 for one at or above saturation, and 0 for one that was measured. Bounds on size are
    one-sided Wald bounds by the delta method, on the scale of the fit.
    """

    signal: Floats
    side: Floats
    sigma: float
    threshold: float
    floor: float | None
    saturation: float | None
    log_signal: bool

    def signal_quantile(self, sizes: ArrayLike, q: float = 0.5) -> Floats:
        """The fitted quantile `q` of the signal at each size, in the signal's unit."""
        x = specimens.asked_sizes(sizes, self.size, self.log_size)
        y = (
            self.intercept
            + self.slope * x
            + self._scatter * special.ndtri(specimens.fraction(q, "q"))
        )
        return np.exp(y) if self.log_signal else y

    @property
    def readings(self) -> Floats:
        """The signals, with each censored one at its limit."""
        return _within(self.signal, self.floor, self.saturation)

    def residuals(self, seed: int = 0) -> Floats:
        """Each residual divided by `sigma`. That of a censored signal is drawn from its tail."""
        y = specimens.to_scale(self.readings, self.log_signal)
        residual = (y - self.intercept - self.slope * self._x) / self.sigma
        return quantile_residuals(residual, self.side, seed)

    @cached_property
    def checks(self) -> tuple[Check, ...]:
        """Tests of a straight line, an even and normal scatter, and the number of flaws."""
        y = specimens.to_scale(self.readings, self.log_signal)
        return of_signals(self._x, y, self.side, self.residuals())

    @property
    def location_scale(self) -> tuple[float, float, Floats]:
        """The handbook's μ and σ, with POD = Φ((x − μ) / σ), and their covariance."""
        mu, scale = (self._level - self.intercept) / self.slope, self._scatter / self.slope
        jacobian = np.array([[-1, -mu, 0], [0, -scale, self._scatter]]) / self.slope
        return mu, scale, jacobian @ self.covariance @ jacobian.T

    def by_threshold(
        self, thresholds: ArrayLike | None = None, noise: ArrayLike | None = None
    ) -> "pd.DataFrame":
        """a90 and its bounds at other decision thresholds: by default, a third to twice this one.

        `noise` holds signals from sites without a flaw, and adds the rate of `false_calls`.
        """
        import pandas as pd

        levels = self._usual_thresholds() if thresholds is None else np.ravel(thresholds)
        rows, contradicted = [], []
        for threshold in specimens.column(levels, "thresholds").tolist():
            _check_limits(threshold, self.floor, self.saturation, self.log_signal)
            curve = self._with_threshold(threshold)
            rows.append({n: getattr(curve, n) for n in ("a90", "a90_95", "a90_95_calibrated")})
            if noise is not None:
                with holding_warnings():
                    found = false_calls_from_noise(
                        noise, threshold, floor=self.floor, log_signal=self.log_signal
                    )
                rows[-1]["false_calls"] = found.rate
                contradicted += [f"{threshold:.4g}"] * is_contradicted(found)
        if contradicted:
            warn(
                f"Where the threshold is {listing(contradicted, 3)}, more of the noise lies above "
                "it than its fitted distribution allows, so the false-call rate there is too low."
            )
        return pd.DataFrame(rows, pd.Index(levels, name="threshold"))

    def _usual_thresholds(self) -> Floats:
        reach = abs(self.threshold) or self._scatter
        levels = np.linspace(self.threshold - reach * 2 / 3, self.threshold + reach, 26)
        return np.unique(_within(levels, self.floor, self.saturation))

    def _with_threshold(self, threshold: float) -> "SignalResponse":
        other = replace(self, threshold=threshold)
        # The posterior of the line does not depend on the threshold.
        vars(other)["_draws"] = replace(self._draws, level=other._level)
        return other

    @property
    def _level(self) -> float:
        return float(specimens.to_scale(self.threshold, self.log_signal))

    @property
    def _scatter(self) -> float:
        """The standard deviation of the signals of one size, from all sources."""
        return self.sigma

    def _posterior(self, design: Design) -> Draws:
        y = specimens.to_scale(self.readings, self.log_signal)
        readings = Readings(self._x, y, self.side, PROBIT, design)
        draws = posterior(readings, "probit", self.intercept, self.slope, self.sigma)
        return replace(draws, level=self._level)

    def _ties_agree(self) -> float:
        return tied_signals_agree(self._x, self.residuals())

    def _rises(self, confidence: float) -> bool:
        # The delta method would give a finite bound even for a slope that may be zero. The second
        # condition is that under which the bound grows with the POD, so that it is a curve.
        _, scale, covariance = self.location_scale
        z = special.ndtri(confidence)
        return bool(
            self.slope**2 > z**2 * self.covariance[1, 1] and scale**2 > z**2 * covariance[1, 1]
        )

    def _pod(self, x: Floats) -> Floats:
        mu, scale, _ = self.location_scale
        return special.ndtr((x - mu) / scale)

    def _x_at(self, pod: float) -> float:
        mu, scale, _ = self.location_scale
        return mu + scale * special.ndtri(pod)

    def _x_bound(self, pod: float, confidence: float) -> float:
        gradient = np.array([1, special.ndtri(pod)])
        error = np.sqrt(gradient @ self.location_scale[2] @ gradient)
        return self._x_at(pod) + special.ndtri(confidence) * error

    def _pod_bound(self, x: Floats, confidence: float) -> Floats:
        # Solve `_x_bound` = x for the normal score of the POD: the lower root of a quadratic.
        mu, scale, covariance = self.location_scale
        v = special.ndtri(confidence) ** 2 * covariance
        a, b, c = scale**2 - v[1, 1], (x - mu) * scale + v[0, 1], (x - mu) ** 2 - v[0, 0]
        return special.ndtr((b - np.sqrt(np.maximum(b**2 - a * c, 0))) / a)


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class RepeatedSignals(RepeatedTrial, SignalResponse):
    """Signals with flaw and inspector effects. `sigma` is the scatter about an inspector's line."""

    def residuals(self, seed: int = 0) -> Floats:
        """Residuals from each inspector's own line, over `sigma`."""
        residual = (self._levelled - self.intercept - self.slope * self._x) / self.sigma
        return quantile_residuals(residual, self.side, seed)

    @cached_property
    def checks(self) -> tuple[Check, ...]:
        """The tests of independent rows, on each flaw's middle reading, then slopes and misses."""
        design, middle = self.design, self._middle
        *checks, enough = of_repeated_signals(
            self._x, self._levelled, self.side, self.residuals(), design
        )
        if design.has_repeats:
            own = self._height(self._x) + middle.offsets[0, design.inspector] / self.sigma
            missed, correlation = self.readings <= self.threshold, float(middle.correlation[0])
            checks.append(of_repeated_misses(missed, special.ndtr(own), design.flaw, correlation))
        return (*checks, enough)

    @property
    def location_scale(self) -> tuple[float, float, Floats]:
        """The handbook's μ and σ over all inspectors, and their posterior covariance."""
        draws = self.draws
        drawn = np.array([draws.level - draws.intercept, np.hypot(draws.sigma, draws.spread)])
        mu, scale = (self._level - self.intercept) / self.slope, self._scatter / self.slope
        return mu, scale, np.cov(drawn / draws.slope, aweights=draws.weight)

    @property
    def _levelled(self) -> Floats:
        """The readings on the scale of the fit, less their inspectors' offsets."""
        y = specimens.to_scale(self.readings, self.log_signal)
        return y - self._middle.offsets[0, self.design.inspector]

    @property
    def _scatter(self) -> float:
        return float(np.hypot(self.sigma, self._middle.spread[0]))

    def _with_threshold(self, threshold: float) -> "RepeatedSignals":
        level = float(specimens.to_scale(threshold, self.log_signal))
        return replace(self, threshold=threshold, draws=replace(self.draws, level=level))


def signal_response(
    size: ArrayLike,
    signal: ArrayLike,
    threshold: float,
    *,
    floor: float | None = None,
    saturation: float | None = None,
    log_size: bool = True,
    log_signal: bool = True,
    flaw: ArrayLike | None = None,
    inspector: ArrayLike | None = None,
) -> SignalResponse:
    """The POD of an inspection that calls a flaw when its signal exceeds `threshold`.

    A line is fitted to signal against size by maximum likelihood. A signal at or below `floor`,
    or at or above `saturation`, counts only as being beyond that limit. `flaw` and `inspector`
    hold one label per row; where they show repeats or several inspectors, the result is also a
    `RepeatedTrial`.

    >>> rng = np.random.default_rng(0)
    >>> size = np.geomspace(0.2, 5, 60)
    >>> signal_response(size, 200 * size * rng.lognormal(0, 0.3, 60), threshold=200, floor=60)
    <SignalResponse of 60 flaws: a50 = 0.9958, a90 = 1.372, a90/95 = 1.487>
    """
    size, signal, flaw, inspector = drop_missing(size, signal, flaw, inspector)
    sizes = specimens.flaw_sizes(size, log_size, fewest=4)
    signals = specimens.column(signal, "signal", len(sizes))
    threshold = specimens.number(threshold, "threshold")
    floor = None if floor is None else specimens.number(floor, "floor")
    saturation = None if saturation is None else specimens.number(saturation, "saturation")
    _check_limits(threshold, floor, saturation, log_signal)

    side = np.zeros(len(sizes))
    if floor is not None:
        side[signals <= floor] = -1
    if saturation is not None:
        side[signals >= saturation] = 1
    side.flags.writeable = False
    readings = _within(signals, floor, saturation)
    if log_signal and (bad := np.flatnonzero(readings <= 0)).size:
        raise InputError(
            f"`signal` is {signals[bad[0]]:g} in row {bad[0]} (counting from 0), which has no "
            "logarithm. Give the instrument's noise `floor`, or use log_signal=False."
        )
    x, y = specimens.to_scale(sizes, log_size), specimens.to_scale(readings, log_signal)
    _check_measured(x[side == 0], y[side == 0])
    design = design_of(sizes, flaw, inspector)
    _check_repeats_differ(y, side == 0, design)
    _warn_of_clipping(signals, floor, saturation)

    top = unstandardise(censored_regression(powers(x, 1), y, side), x)
    intercept, slope, log_sigma = map(float, top.estimate)
    if slope <= 0:
        raise InputError(
            f"The signal falls as size grows (slope {slope:.3g}), so there is no POD curve. Check "
            "the columns; if a flaw lowers the signal, give the size of the drop instead."
        )
    curve = SignalResponse(
        size=sizes,
        log_size=log_size,
        intercept=intercept,
        slope=slope,
        covariance=top.covariance,
        log_likelihood=float(top.log_likelihood),
        signal=signals,
        side=side,
        sigma=float(np.exp(log_sigma)),
        threshold=threshold,
        floor=floor,
        saturation=saturation,
        log_signal=log_signal,
    )
    if not design.is_independent:
        curve = RepeatedSignals(**fields_with_effects(curve, design))
    if flaw is None:
        curve._warn_of_unnamed_repeats()
    curve.warn_of_limits()
    return curve


def _within(signals: Floats, floor: float | None, saturation: float | None) -> Floats:
    low, high = -np.inf if floor is None else floor, np.inf if saturation is None else saturation
    return np.clip(signals, low, high)


def _check_limits(
    threshold: float, floor: float | None, saturation: float | None, log_signal: bool
) -> None:
    for name, value in {"threshold": threshold, "floor": floor, "saturation": saturation}.items():
        if log_signal and value is not None and value <= 0:
            raise InputError(
                f"`{name}` is {value:g}, which has no logarithm: give a positive value, "
                "or use log_signal=False."
            )
    if floor is not None and saturation is not None and floor >= saturation:
        raise InputError(
            f"`floor` ({floor:g}) is not below `saturation` ({saturation:g}): are they swapped?"
        )
    if floor is not None and threshold < floor:
        warn(
            f"The threshold ({threshold:g}) is below the noise floor ({floor:g}): the instrument "
            "cannot make that call, so the curve overstates detection."
        )
    if saturation is not None and threshold > saturation:
        warn(
            f"The threshold ({threshold:g}) is above saturation ({saturation:g}): the instrument "
            "never shows such a signal, so the curve overstates detection."
        )


def _warn_of_clipping(signals: Floats, floor: float | None, saturation: float | None) -> None:
    """Rounding makes ties all along the scale. An instrument's limit makes them at one end."""
    values, ties = np.unique(signals, return_counts=True)
    for end, word, name, given in (
        (0, "lowest", "floor", floor),
        (-1, "highest", "saturation", saturation),
    ):
        if given is None and ties[end] >= max(3, 2 * ties[1:-1].max(initial=0)):
            limit = float(values[end]) if values[end] % 1 else int(values[end])
            warn(
                f"{ties[end]} signals are exactly {values[end]:g}, the {word} reading, and were "
                f"fitted as measured. If that is the instrument's limit, it flattens the line. "
                f"Then give {option(name, limit)}."
            )


def _check_measured(x: Floats, y: Floats) -> None:
    if len(x) < 3 or np.ptp(x) == 0:
        raise InputError(
            f"{len(x)} signals lie between the floor and saturation, and a line with scatter needs "
            "at least 3, from flaws of different sizes. Check the limits, or use hit_miss."
        )
    residual = y - powers(x, 1) @ np.linalg.lstsq(powers(x, 1), y, rcond=None)[0]
    if np.ptp(y) == 0 or residual.std() <= 1e-6 * y.std():
        raise InputError(
            "The measured signals lie exactly on a line, so their scatter cannot be estimated. "
            "Give measured signals, not fitted or constant ones."
        )


def _check_repeats_differ(y: Floats, measured: Floats, design: Design) -> None:
    left, freedom = within_flaws(y, design.indicators, design.flaw, measured)
    if freedom >= 3 and left <= 1e-12 * np.var(y) * freedom:
        raise InputError(
            "The repeated signals of each flaw are copies of one another, or differ by a fixed "
            "amount, so they are not separate readings. Keep one row or column for each reading."
        )
