"""Answers to the exercises of chapter 14, on POD from a physical trial."""

from __future__ import annotations

from typing import Any

import numpy as np
from scipy.special import ndtri

from krigbook import pod
from krigbook.core.errors import holding_warnings
from krigbook.course.grading import Exercise, Score, Wrong


def _trial() -> tuple[np.ndarray, np.ndarray]:
    size = np.geomspace(0.2, 5, 60)
    return size, 200 * size * np.random.default_rng(1).lognormal(0, 0.35, 60)


def _with_floor(floor: float | None) -> float:
    size, signal = _trial()
    with holding_warnings():
        return pod.signal_response(size, np.maximum(signal, 150), 200, floor=floor).a90_95


def _from_the_line(sigmas: float) -> float:
    return float(np.exp((np.log(200) + sigmas * 0.4 - 5.0) / 1.2))


def _read_four_times(named: bool) -> float:
    size, signal = _trial()
    flaw = np.tile(np.arange(0, 60, 4), 4)
    again = signal[flaw] * np.random.default_rng(3).lognormal(0, 0.05, 60)
    with holding_warnings():
        curve = pod.signal_response(size[flaw], again, 200, flaw=flaw if named else None)
    return curve.a90_95_calibrated


def _meets_both_demands(threshold: Any) -> Score:
    threshold = float(np.squeeze(threshold))
    if not 1 < threshold < 1e4:
        return Score(False, "The threshold must lie between 1 and 10,000 mV.")
    noise = np.random.default_rng(2).lognormal(np.log(45), 0.45, 80)
    with holding_warnings():
        bound = pod.signal_response(*_trial(), threshold).a90_95
        calls = pod.false_calls_from_noise(noise, threshold, log_signal=True)
    report = (
        f"Your threshold gives an a90/95 of {bound:.2f} mm, "
        f"and a false-call rate of at most {100 * calls.bound:.2f} %."
    )
    return Score(bool(bound < 1.3 and calls.bound < 0.02), report)


EXERCISES = {
    "14.1": Exercise(
        answer=lambda: _from_the_line(ndtri(0.9)),
        rtol=0.01,
        hint="Find the size at which the line is 1.28 σ above log 200.",
        wrong=[
            Wrong(_from_the_line(0), "That is a50, where the line meets the threshold."),
            Wrong(_from_the_line(ndtri(0.95)), "1.645 σ gives 95 %. For 90 %, take 1.28 σ."),
        ],
        lesson="Less scatter or a steeper line brings a90 nearer to a50.",
    ),
    "14.2": Exercise(
        answer=lambda: _with_floor(150),
        rtol=0.01,
        hint="Give `floor=150` to `kb.pod.signal_response`, and read `.a90_95`.",
        wrong=[Wrong(lambda: _with_floor(None), "That takes every 150 as measured. Give `floor`.")],
        lesson="A reading at the floor says only that the signal was no higher.",
    ),
    "14.3": Exercise(
        answer=lambda: [0.7, 0.4],
        rtol=0.01,
        hint="Average the five chances; then count the share of them that reach 0.95.",
        wrong=[Wrong([0.7, 0.6], "A chance of 0.90 is short of 0.95, so that one is not counted.")],
        lesson="An average can look sound while some of its parts are far from it.",
    ),
    "14.4": Exercise(
        answer=lambda: 150,
        accepts=_meets_both_demands,
        hint="Try thresholds in turn. Fit the false calls with `log_signal=True`.",
        wrong=[
            Wrong(200, "False calls are rare there, but a90/95 is too large. Go lower."),
            Wrong(100, "Small flaws are found there, but false calls are too common. Go higher."),
        ],
        lesson="A threshold trades missed flaws against false calls.",
    ),
    "14.5": Exercise(
        answer=lambda: _read_four_times(True),
        rtol=0.02,
        hint="Give `flaw=flaw` to `kb.pod.signal_response`, and read `.a90_95_calibrated`.",
        wrong=[Wrong(lambda: _read_four_times(False), "That counts 60 flaws. Give `flaw=`.")],
        lesson="Reading a flaw again tells nothing about the flaws that you did not make.",
    ),
}
