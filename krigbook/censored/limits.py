"""Decision threshold and detection limit (Currie 1968; Wieskotten 2023, section 3.2)."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import ndtri, stdtrit

from krigbook.censored.sample import Sample, as_sample
from krigbook.censored.settings import check_probability
from krigbook.core.errors import InputError, warn

# Under this many background counts a Poisson distribution is visibly not Gaussian.
_FEW_COUNTS = 25


@dataclass(frozen=True)
class DetectionLimits:
    """Two limits on a net result, that is, a reading less the background.

    A blank exceeds ``decision_threshold`` with probability ``alpha``: a false alarm. A sample whose
    true value is ``detection_limit`` stays under that threshold with probability ``beta``: a miss.
    ``sd`` is that of a blank's net result.
    """

    decision_threshold: float
    detection_limit: float
    sd: float
    alpha: float
    beta: float

    def censor(self, results: ArrayLike) -> Sample:
        """What is known of each net result once those under the threshold are withheld."""
        return self._written_as(results, self.decision_threshold)

    def report(self, results: ArrayLike) -> Sample:
        """What a laboratory prints: results under the threshold, written "< detection limit"."""
        return self._written_as(results, self.detection_limit)

    def _written_as(self, results: ArrayLike, limit: float) -> Sample:
        values = as_sample(results).values
        hidden = values < self.decision_threshold
        return as_sample(np.where(hidden, limit, values), hidden)


def currie(
    sd: float, *, df: float = np.inf, alpha: float = 0.05, beta: float = 0.05
) -> DetectionLimits:
    """The limits for Gaussian noise whose ``sd`` does not grow with the signal.

    The threshold is t(1 − alpha) × sd and the limit lies t(1 − beta) × sd above it, with ``df``
    degrees of freedom if the sd is itself an estimate.

    >>> limits = currie(1.0)
    >>> round(limits.decision_threshold, 3), round(limits.detection_limit, 2)
    (1.645, 3.29)
    """
    _check_risks(alpha, beta)
    if not (0 < sd < np.inf and df > 0):
        raise InputError(f"sd must be positive and finite and df positive, not {sd} and {df}.")
    threshold, margin = sd * stdtrit(df, [1 - alpha, 1 - beta])
    return DetectionLimits(float(threshold), float(threshold + margin), float(sd), alpha, beta)


def currie_from_blanks(
    blanks: ArrayLike, *, alpha: float = 0.05, beta: float = 0.05
) -> DetectionLimits:
    """The limits on a reading from which the mean of these repeated blanks is subtracted.

    That mean is uncertain too, so the net result of a blank has sd s √(1 + 1/n).
    """
    values = as_sample(blanks).values
    if np.ptp(values) == 0:
        raise InputError(
            "The blanks show no spread, so the noise cannot be estimated. Give two or more "
            "unrounded readings, or pass a known sd to currie."
        )
    n = len(values)
    return currie(values.std(ddof=1) * np.sqrt(1 + 1 / n), df=n - 1, alpha=alpha, beta=beta)


def currie_from_counts(
    background: float, *, time_ratio: float = 1.0, alpha: float = 0.05, beta: float = 0.05
) -> DetectionLimits:
    """The limits in net counts, where the noise is Poisson and so grows with the signal.

    ``background`` is the count expected from a blank in the sample's counting time. The blank was
    counted ``time_ratio`` times as long as the sample; ``np.inf`` is a well-known background. With
    the defaults this is Currie's 2.33 √B and 2.71 + 4.65 √B.

    >>> round(currie_from_counts(100).detection_limit, 1)
    49.2
    """
    _check_risks(alpha, beta)
    if not (0 < background < np.inf and time_ratio > 0):
        raise InputError(
            f"background and time_ratio must be positive, not {background} and {time_ratio}. "
            "If the blank gave no counts, count it for longer."
        )
    if background < _FEW_COUNTS:
        warn(
            f"With a background of only {background:g} counts the Gaussian approximation is rough, "
            "and false alarms can be more frequent than alpha. Count for longer."
        )
    variance = background * (1 + 1 / time_ratio)
    threshold = ndtri(1 - alpha) * np.sqrt(variance)
    # The root of: limit = threshold + k √(variance + limit).
    k = ndtri(1 - beta)
    limit = threshold + k**2 / 2 + k * np.sqrt(k**2 / 4 + threshold + variance)
    return DetectionLimits(float(threshold), float(limit), float(np.sqrt(variance)), alpha, beta)


def _check_risks(alpha: float, beta: float) -> None:
    check_probability("alpha, the risk of a false alarm,", alpha, high=0.5)
    check_probability("beta, the risk of a miss,", beta, high=0.5)
