"""Signal-response POD, or "â versus a" (MIL-HDBK-1823A, appendix G)."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from krigbook.core.errors import InputError, warn
from krigbook.pod import specimens
from krigbook.pod.assumptions import Check, of_signals, quantile_residuals
from krigbook.pod.curve import ClassicalCurve
from krigbook.pod.likelihood import censored_regression, powers, unstandardise
from krigbook.pod.specimens import Floats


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
        y = self.intercept + self.slope * x + self.sigma * special.ndtri(specimens.fraction(q, "q"))
        return np.exp(y) if self.log_signal else y

    @property
    def readings(self) -> Floats:
        """The signals, with each censored one at its limit."""
        return _within(self.signal, self.floor, self.saturation)

    def residuals(self, seed: int = 0) -> Floats:
        """Residuals over `sigma`. That of a censored signal is drawn from the tail it lies in."""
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
        level = float(specimens.to_scale(self.threshold, self.log_signal))
        mu, scale = (level - self.intercept) / self.slope, self.sigma / self.slope
        jacobian = np.array([[-1, -mu, 0], [0, -scale, self.sigma]]) / self.slope
        return mu, scale, jacobian @ self.covariance @ jacobian.T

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


def signal_response(
    size: ArrayLike,
    signal: ArrayLike,
    threshold: float,
    *,
    floor: float | None = None,
    saturation: float | None = None,
    log_size: bool = True,
    log_signal: bool = True,
) -> SignalResponse:
    """The POD of an inspection that calls a flaw when its signal exceeds `threshold`.

    A line is fitted to signal against size by maximum likelihood. A signal at or below `floor`,
    or at or above `saturation`, counts only as being beyond that limit.

    >>> rng = np.random.default_rng(0)
    >>> size = np.geomspace(0.2, 5, 60)
    >>> signal_response(size, 200 * size * rng.lognormal(0, 0.3, 60), threshold=200, floor=60)
    <SignalResponse of 60 flaws: a50 = 0.9958, a90 = 1.372, a90/95 = 1.487>
    """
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
            warn(
                f"{ties[end]} signals are exactly {values[end]:g}, the {word} reading, and were "
                f"fitted as measured. If that is the instrument's limit, it flattens the line: "
                f"give --{name} {values[end]:g} ({name}={values[end]:g} in Python)."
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
